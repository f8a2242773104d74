//! How far to pull a covariance toward a multiple of the identity.

use crate::linalg::Mat;
use crate::linalg::dense::{inner, trace};

/// A rule for the weight `s` in `(1 − s) C + s tr(C)/p I`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shrinkage {
    Fixed(f64),
    /// Ledoit and Wolf (2004).
    LedoitWolf,
    /// Oracle approximating shrinkage (Chen et al. 2010), as scikit-learn has it.
    Oas,
}

impl Shrinkage {
    pub const NONE: Self = Self::Fixed(0.0);

    /// The weight for `c = Σ x xᵀ / samples`, which lives in `dimensions` dimensions.
    /// `fourth_moment` gives the mean of `‖x‖⁴`, and is called for Ledoit–Wolf only.
    pub fn weight(
        self,
        c: &Mat,
        dimensions: usize,
        samples: f64,
        fourth_moment: impl FnOnce() -> f64,
    ) -> f64 {
        if let Self::Fixed(weight) = self {
            return weight;
        }
        let (squares, trace_squared) = (inner(c, c), trace(c).powi(2));
        let spread = squares - trace_squared / dimensions as f64;
        let error = match self {
            Self::LedoitWolf => (fourth_moment() - squares) / samples,
            _ => (squares + trace_squared) / (samples + 1.0),
        };
        if spread > 0.0 { (error / spread).clamp(0.0, 1.0) } else { 1.0 }
    }
}

/// Replaces `c` by `(1 − weight) C + weight tr(C)/p I`.
pub fn shrink(c: &mut Mat, weight: f64) {
    if weight > 0.0 {
        let ridge = weight * trace(c) / c.nrows() as f64;
        c.mapv_inplace(|x| (1.0 - weight) * x);
        c.diag_mut().mapv_inplace(|x| x + ridge);
    }
}
