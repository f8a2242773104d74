//! Making a positive semi-definite penalty of symmetric errors.

use crate::error::Result;
use crate::linalg::dense::symmetric_product;
use crate::linalg::eigen::symmetric_eigen;
use crate::linalg::{Mat, Matrix};
use crate::{interrupt, parallel};

/// The most partial sums, and so the most threads.
const MAX_CHUNKS: usize = 8;

/// What becomes of an error `E = U D Uᵀ`.
#[derive(Clone, Copy)]
pub enum Operator {
    /// `E Eᵀ`.
    Square,
    /// `U |D| Uᵀ`.
    Flip,
    /// `|U| |D| |U|ᵀ`.
    Abs,
}

impl Operator {
    fn apply(self, error: &Mat) -> Result<Matrix> {
        if let Self::Square = self {
            return Ok(symmetric_product(error, &error.t()));
        }
        let mut eigen = symmetric_eigen(error)?;
        if let Self::Abs = self {
            eigen.vectors.mapv_inplace(f64::abs);
        }
        Ok(eigen.map(f64::abs))
    }

    /// The mean of the operator over `error(0)` to `error(count - 1)`, each of `size` rows.
    pub fn mean(
        self,
        count: usize,
        size: usize,
        error: impl Fn(usize) -> Matrix + Sync,
    ) -> Result<Matrix> {
        let (chunk, zeros) = (count.div_ceil(MAX_CHUNKS).max(1), || Matrix::zeros((size, size)));
        let sums = parallel::map(count.div_ceil(chunk), chunk * 4 * size.pow(3), |part| {
            (part * chunk..count.min((part + 1) * chunk)).try_fold(zeros(), |sum, index| {
                interrupt::check()?;
                Ok(sum + self.apply(&error(index))?)
            })
        })?;
        Ok(sums.iter().fold(zeros(), |total, sum| total + sum) / count.max(1) as f64)
    }
}
