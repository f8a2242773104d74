//! Plain CSP and a linear SVM: the model that the papers' rival methods rebuild as they adapt.

use super::training_set::{TrainingSet, features_of};
use crate::classify::svm::{Planes, Svm};
use crate::error::Result;
use crate::linalg::dense::stack_rows;
use crate::linalg::{Mat, Matrix};
use crate::spatial::csp::{contrasted_classes, filter_pairs, orient};

pub struct CspSvm {
    /// `block` filters for each class against the rest.
    pub filters: Matrix,
    pub patterns: Matrix,
    pub block: usize,
    pub planes: Planes,
}

impl CspSvm {
    /// Solves up to `pairs` pairs on class means of the given `weights`, and trains an SVM on `set`.
    pub fn build(
        means: &[Matrix],
        weights: &[f64],
        pairs: usize,
        set: &TrainingSet,
    ) -> Result<(Self, Svm)> {
        let (mut filters, mut patterns) = (Vec::new(), Vec::new());
        for class in contrasted_classes(means.len()) {
            let others = || (0..means.len()).filter(|&other| other != class);
            let mut rest = Matrix::zeros(means[class].dim());
            let total: f64 = others().map(|other| weights[other]).sum();
            others().for_each(|other| rest.scaled_add(weights[other] / total, &means[other]));
            let mut own = filter_pairs(&means[class], &rest, pairs)?.vectors;
            patterns.push(orient(&mut own, &(rest + &means[class]))?);
            filters.push(own);
        }
        // Each contrast finds its own rank, and rounding may make them differ.
        let block = filters.iter().map(Matrix::nrows).min().unwrap_or(0);
        let [filters, patterns] = [filters, patterns].map(|mut parts| {
            parts.iter_mut().for_each(|part| part.slice_collapse(ndarray::s![..block, ..]));
            stack_rows(&parts)
        });
        let (svm, planes) = set.retrained(&filters, block)?;
        Ok((Self { filters, patterns, block, planes }, svm))
    }

    pub fn scores(&self, c: &Mat) -> Vec<f64> {
        self.planes.scores(&features_of(c, &self.filters, self.block))
    }
}
