//! Song and Yoon's loop: move the filters toward a trial, project the training trials again,
//! retrain the classifier, classify.

use ndarray::{ArrayView3, Axis, s};

use super::lesson::{Lesson, replay};
use crate::classify::memory::Memory;
use crate::classify::scores::decide;
use crate::classify::svm::{Svm, TOLERANCE};
use crate::error::Result;
use crate::linalg::dense::{flat_mut, from_rows, stack_rows, variances};
use crate::linalg::packed::{pack_into, packed_len, packed_variances};
use crate::linalg::{Mat, Matrix};
use crate::parallel;
use crate::spatial::adaptive::{Accumulation, AdaptiveCsp, Moved, likeliest_class};
use crate::spatial::csp::to_log_shares;

/// Adaptive CSP with the trials that its classifier is retrained on.
pub struct AdaptiveCspLoop<'a> {
    pub csp: AdaptiveCsp<'a>,
    pub accumulation: Accumulation,
    /// Packed, normalised covariances; `None` where there is no classifier.
    pub training: Option<(Memory<'a>, Svm)>,
}

/// One trial under the filters that were moved toward it.
pub struct Sighting {
    covariance: Matrix,
    moved: Vec<Moved>,
    /// The features of each training trial, and of this one in the last row.
    pub features: Matrix,
}

impl AdaptiveCspLoop<'_> {
    /// Stores the calibration trials and trains an SVM with `C = 1` on them.
    pub fn attach_classifier(
        &mut self,
        covariances: ArrayView3<f64>,
        labels: &[usize],
        n_classes: usize,
        limit: usize,
    ) -> Result<()> {
        let width = packed_len(covariances.dim().1);
        let mut rows = Vec::with_capacity(labels.len() * width);
        covariances.outer_iter().for_each(|c| pack_into(&self.csp.normalise(&c), &mut rows));
        let mut features = packed_variances(&self.csp.filters_and_patterns()?.0, &[&rows])?;
        self.take_logarithms(&mut features);
        let mut svm = Svm::new(labels.len(), n_classes, 1.0, TOLERANCE);
        svm.train(&features, labels)?;
        self.training = Some((Memory::new(rows, labels.to_vec(), width, limit), svm));
        Ok(())
    }

    /// Adapts the filters to the covariance `c` and takes features. Changes nothing.
    pub fn look(&self, c: &Mat) -> Result<Sighting> {
        let covariance = self.csp.normalise(c);
        let moved = self.csp.move_toward(&covariance)?;
        let filters = stack_rows(moved.iter().map(|moved| &moved.filters));
        let mut features = match &self.training {
            Some((memory, _)) => {
                packed_variances(&filters, &[&memory.calibration, &memory.adapted])?
            }
            None => Matrix::zeros((0, filters.nrows())),
        };
        let own = variances(&filters, &covariance);
        features.push_row(ndarray::aview1(&own)).expect("one variance for each filter");
        self.take_logarithms(&mut features);
        Ok(Sighting { covariance, moved, features })
    }

    /// Whether a lesson changes anything.
    pub fn learns_from(&self, lesson: Lesson) -> bool {
        lesson != Lesson::Skip
            && (lesson != Lesson::Unlabelled || self.accumulation != Accumulation::Nothing)
    }

    /// Learns a trial that was predicted to be of the class `predicted`.
    pub fn learn(&mut self, seen: Sighting, lesson: Lesson, predicted: usize) -> Result<()> {
        let class = match (lesson, self.accumulation) {
            (Lesson::Label(class), _) => class,
            (Lesson::Unlabelled, Accumulation::Class) => predicted,
            (Lesson::Unlabelled, Accumulation::Weighted) => return self.csp.keep(seen.moved),
            _ => return Ok(()),
        };
        if let Some((memory, svm)) = &mut self.training {
            let mut row = Vec::with_capacity(memory.width);
            pack_into(&seen.covariance, &mut row);
            svm.follow_push(memory.push(&row, class));
        }
        self.csp.join(&seen.covariance, class)
    }

    /// For each trial in order, its scores (its features, without a classifier); then learns it.
    pub fn run(&mut self, covariances: ArrayView3<f64>, lessons: &[Lesson]) -> Result<Matrix> {
        let trial = |index| covariances.index_axis(Axis(0), index);
        if !lessons.iter().any(|&lesson| self.learns_from(lesson)) {
            let cost = 100_000 + 8 * covariances.dim().1.pow(3);
            let output = |index| Ok(self.output(&self.look(&trial(index))?)?.0);
            return Ok(from_rows(&parallel::map(lessons.len(), cost, output)?));
        }
        replay(lessons, |index, lesson| {
            let seen = self.look(&trial(index))?;
            let (output, trained) = self.output(&seen)?;
            if self.learns_from(lesson) {
                let predicted = match (&mut self.training, trained) {
                    (Some((_, svm)), Some(trained)) => {
                        *svm = trained;
                        decide(&output)
                    }
                    _ => likeliest_class(&seen.moved),
                };
                self.learn(seen, lesson, predicted)?;
            }
            Ok(output)
        })
    }

    /// A trial's scores and the SVM that gave them, or its features.
    fn output(&self, seen: &Sighting) -> Result<(Vec<f64>, Option<Svm>)> {
        let own = seen.features.slice(s![-1, ..]).to_vec();
        let Some((memory, svm)) = &self.training else {
            return Ok((own, None));
        };
        let mut svm = svm.clone();
        let planes = svm.train(&seen.features.slice(s![..-1, ..]), &memory.labels)?;
        Ok((planes.scores(&own), Some(svm)))
    }

    fn take_logarithms(&self, variances: &mut Matrix) {
        flat_mut(variances).chunks_exact_mut(2 * self.csp.pairs).for_each(to_log_shares);
    }
}
