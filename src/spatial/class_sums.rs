//! Running sums from which each class's covariance follows, as MNE's CSP defines it.

use ndarray::{Array3, ArrayView2, Axis};

use crate::error::Result;
use crate::linalg::dense::{combine, flat, flat_mut, product, trace};
use crate::linalg::dots::mirror_lower;
use crate::linalg::rank::range_basis;
use crate::linalg::{Mat, Matrix};
use crate::signal::shrinkage::Shrinkage;
use crate::signal::trials::{Centring, Trial, Trials};
use crate::{ensure, interrupt, parallel};

/// The most partial sums that a fit keeps, and so the most threads that it uses.
const MAX_CHUNKS: usize = 16;

/// Columns of [`ClassSums::tallies`].
const TRIALS: usize = 0;
const WEIGHT: usize = 1;
const FOURTH_MOMENT: usize = 2;
const RIDGE: usize = 3;
const TALLIES: usize = 4;

/// How trials become a class's covariance.
#[derive(Clone, Copy)]
pub struct Pooling {
    /// Join a class's trials end to end and estimate once; otherwise average one estimate a trial.
    pub concatenate: bool,
    pub shrinkage: Shrinkage,
}

/// Sufficient statistics of each class.
pub struct ClassSums {
    /// (classes, channels, channels), lower triangles only.
    pub scatters: Array3<f64>,
    /// For each class: its trials; the divisor of its scatter; `Σ ‖x‖⁴`; and the variance that
    /// shrinking single trials took out, to be spread evenly over the data's range.
    pub tallies: Matrix,
}

impl ClassSums {
    pub fn new(classes: usize, channels: usize) -> Self {
        let scatters = Array3::zeros((classes, channels, channels));
        Self { scatters, tallies: Matrix::zeros((classes, TALLIES)) }
    }

    /// Sums labelled trials in parallel. Also returns each trial's channel variances.
    pub fn of_trials(
        trials: Trials,
        labels: &[usize],
        classes: usize,
        pooling: Pooling,
    ) -> Result<(Self, Matrix)> {
        let (count, channels, times) = trials.dim();
        let chunk = count.div_ceil(MAX_CHUNKS).max(4);
        let mut parts: Vec<Option<Self>> = (0..count.div_ceil(chunk)).map(|_| None).collect();
        let mut power = Matrix::zeros((count, channels));
        let items = parts.iter_mut().zip(flat_mut(&mut power).chunks_mut(chunk * channels));
        let cost = chunk * channels * times * (channels / 2 + 4);
        parallel::for_each(items, cost, |index, (part, power)| {
            let part = part.insert(Self::new(classes, channels));
            for (index, power) in (index * chunk..).zip(power.chunks_exact_mut(channels)) {
                interrupt::check()?;
                let trial = trials.load(index)?;
                power.copy_from_slice(&trial.variances);
                part.add_trial(&trial, labels[index], pooling, 0.0);
            }
            Ok(())
        })?;
        let mut sums = Self::new(classes, channels);
        for part in parts.iter().flatten() {
            sums.scatters += &part.scatters;
            sums.tallies += &part.tallies;
        }
        Ok((sums, power))
    }

    /// Adds a trial, after the class has lost the share `forgetting`. An empty trial is ignored.
    pub fn add_trial(&mut self, trial: &Trial, class: usize, pooling: Pooling, forgetting: f64) {
        if trial.variances.iter().all(|&variance| variance == 0.0) {
            return;
        }
        let (channels, times) = (trial.rows.count(), trial.rows.width() as f64);
        let levels = trial.levels(Centring::OffsetsOnly);
        if pooling.concatenate {
            self.open(class, times, forgetting);
            trial.add_scatter_lower(
                &levels,
                flat_mut(&mut self.scatters.index_axis_mut(Axis(0), class)),
            );
            if pooling.shrinkage == Shrinkage::LedoitWolf {
                self.tallies[[class, FOURTH_MOMENT]] += times * trial.fourth_moment(&levels);
            }
        } else {
            let mut c = Matrix::zeros((channels, channels));
            trial.add_scatter_lower(&levels, flat_mut(&mut c));
            mirror_lower(flat_mut(&mut c), channels);
            c /= times;
            let weight =
                pooling.shrinkage.weight(&c, channels, times, || trial.fourth_moment(&levels));
            self.add_covariance(&(c * unbias(times)), class, weight, forgetting);
        }
    }

    /// Adds one trial's covariance, to be shrunk by `shrinkage`.
    pub fn add_covariance(&mut self, c: &Mat, class: usize, shrinkage: f64, forgetting: f64) {
        if trace(c) > 0.0 {
            self.open(class, 1.0, forgetting);
            self.scatters.index_axis_mut(Axis(0), class).scaled_add(1.0 - shrinkage, c);
            self.tallies[[class, RIDGE]] += shrinkage * trace(c);
        }
    }

    /// Fades the class and counts a new trial of this weight.
    fn open(&mut self, class: usize, weight: f64, forgetting: f64) {
        if forgetting > 0.0 {
            self.scatters.index_axis_mut(Axis(0), class).mapv_inplace(|x| x * (1.0 - forgetting));
            self.tallies.row_mut(class).mapv_inplace(|x| x * (1.0 - forgetting));
        }
        self.tallies[[class, TRIALS]] += 1.0;
        self.tallies[[class, WEIGHT]] += weight;
    }

    /// The weight of each class's trials, which is their number unless some are forgotten.
    pub fn trial_counts(&self) -> Vec<f64> {
        self.tallies.column(TRIALS).to_vec()
    }

    /// The mean second moment of all trials.
    pub fn pooled(&self) -> Matrix {
        symmetric(self.scatters.sum_axis(Axis(0)).view()) / self.tallies.column(WEIGHT).sum()
    }

    /// Each class's covariance. Shrinkage stays inside the data's range unless `fill_rank`.
    pub fn covariances(&self, pooling: Pooling, fill_rank: bool) -> Result<Vec<Matrix>> {
        ensure!(
            self.trial_counts().iter().all(|&count| count > 0.0),
            "every trial of one class is flat; check the recording"
        );
        let (channels, pooled) = (self.scatters.dim().1, self.pooled());
        let (mut range, mut rank) = (Matrix::eye(channels), channels);
        if pooling.shrinkage != Shrinkage::NONE && !fill_rank && trace(&pooled) > 0.0 {
            let basis = range_basis(&pooled)?;
            (range, rank) = (product(&basis.t(), &basis), basis.nrows());
        }
        let of_class = |(scatter, tally): (ArrayView2<f64>, ndarray::ArrayView1<f64>)| {
            let (c, weight) = (symmetric(scatter) / tally[WEIGHT], tally[WEIGHT]);
            if !pooling.concatenate {
                return combine(1.0, &c, tally[RIDGE] / weight / rank as f64, &range);
            }
            let s = pooling.shrinkage.weight(&c, rank, weight, || tally[FOURTH_MOMENT] / weight);
            combine(1.0 - s, &c, s * trace(&c) / rank as f64, &range) * unbias(weight)
        };
        Ok(self.scatters.outer_iter().zip(self.tallies.rows()).map(of_class).collect())
    }
}

/// MNE divides by one less than the number of samples.
fn unbias(samples: f64) -> f64 {
    samples / (samples - 1.0).max(1.0)
}

fn symmetric(lower: ArrayView2<f64>) -> Matrix {
    let mut data = flat(&lower).to_vec();
    mirror_lower(&mut data, lower.nrows());
    Matrix::from_shape_vec(lower.dim(), data).expect("the shape is unchanged")
}
