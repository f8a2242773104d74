//! The one solver behind every regularized form of CSP.

use super::csp::{filter_pairs, orient};
use super::sensors::sensor_scales;
use crate::error::Result;
use crate::linalg::dense::{
    combine, product, scale_rows, symmetric_product, unit_trace, variances,
};
use crate::linalg::generalized::selected_generalized_eigen;
use crate::linalg::rank::{range_basis, whitener};
use crate::linalg::{Mat, Matrix};

/// A filter that keeps less than this share of its denominator is not scaled up further.
const LEAST_VARIANCE: f64 = 1e-12;

/// The mean covariance of a class, and that of all other trials.
pub struct Contrast {
    pub own: Matrix,
    pub rest: Matrix,
}

/// Filters in the order of [`filter_pairs`], and their patterns.
#[derive(Clone)]
pub struct Filters {
    pub filters: Matrix,
    pub patterns: Matrix,
}

impl Contrast {
    /// From each class's summed covariances, and the weight of the trials in each sum.
    pub fn new(sums: &[Matrix], weights: &[f64], class: usize) -> Self {
        let (mut rest, mut weight) = (Matrix::zeros(sums[class].dim()), 0.0);
        for other in (0..sums.len()).filter(|&other| other != class) {
            rest += &sums[other];
            weight += weights[other];
        }
        Self { own: &sums[class] / weights[class], rest: rest / weight }
    }

    /// `C₁ + C₂`.
    pub fn total(&self) -> Matrix {
        &self.own + &self.rest
    }

    /// The pairs of filters that the rank allows.
    pub fn most_pairs(&self) -> Result<usize> {
        Ok(whitener(&self.total())?.nrows() / 2)
    }

    /// Each mean of unit trace as `(1 − γ) C + γ I/M`, the identity being that of the data's range.
    pub fn shrunk(self, gamma: f64) -> Result<Self> {
        if gamma == 0.0 {
            return Ok(self);
        }
        let total = self.total();
        let (basis, scales) = (range_basis(&total)?, sensor_scales(&total.diag().to_vec()));
        let mut root = product(&basis.t(), &basis);
        scale_rows(&mut root, |channel| scales[channel]);
        let target = unit_trace(&symmetric_product(&root.t(), &root));
        let shrink = |c: &Mat| combine(1.0 - gamma, c, gamma, &target);
        Ok(Self { own: shrink(&self.own), rest: shrink(&self.rest) })
    }

    /// For each class in turn, the `pairs` filters that maximise `wᵀCᵧw / wᵀ(C₁ + C₂ + P)w`, scaled
    /// so that `wᵀ(C₁ + C₂)w = 1`. Where the rank allows fewer, they are repeated.
    pub fn solve(&self, penalty: Option<&Mat>, pairs: usize) -> Result<Filters> {
        let total = self.total();
        let found = match penalty.filter(|penalty| penalty.iter().any(|&x| x != 0.0)) {
            None => filter_pairs(&self.own, &self.rest, pairs)?.vectors,
            Some(penalty) => self.penalised_pairs(&total, penalty, pairs)?,
        };
        let shape = (2 * pairs, total.ncols());
        let mut filters = Matrix::from_shape_fn(shape, |(i, j)| found[[i % found.nrows(), j]]);
        let patterns = orient(&mut filters, &total)?;
        Ok(Filters { filters, patterns })
    }

    fn penalised_pairs(&self, total: &Mat, penalty: &Mat, pairs: usize) -> Result<Matrix> {
        let denominator = combine(1.0, total, 1.0, penalty);
        let top = |rank: usize| (0..rank).rev().take(pairs).collect();
        let own = selected_generalized_eigen(&self.own, &denominator, top)?.vectors;
        let rest = selected_generalized_eigen(&self.rest, &denominator, top)?.vectors;
        let shape = (2 * own.nrows(), own.ncols());
        let mut filters = Matrix::from_shape_fn(shape, |(i, j)| [&own, &rest][i % 2][[i / 2, j]]);
        let power = variances(&filters, total);
        scale_rows(&mut filters, |row| power[row].max(LEAST_VARIANCE).sqrt().recip());
        Ok(filters)
    }
}
