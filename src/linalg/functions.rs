//! Functions of symmetric matrices, applied to their eigenvalues.

use super::dense::{Mat, Matrix, scale_rows, symmetric_product};
use super::eigen::{Eigen, symmetric_eigen};
use crate::error::{Error, Result};

/// Eigenvalues below this share of the largest are rounding, and are raised to it.
const FLOOR: f64 = 1e-14;

impl Eigen {
    /// `Σ f(λ) v vᵀ`. One decomposition serves any number of functions.
    pub fn map(&self, f: impl Fn(f64) -> f64) -> Matrix {
        let mut scaled = self.vectors.clone();
        scale_rows(&mut scaled, |i| f(self.values[i]));
        symmetric_product(&scaled.t(), &self.vectors)
    }
}

/// The eigenpairs of a covariance, every eigenvalue positive even where it is singular.
pub fn positive_eigen(c: &Mat) -> Result<Eigen> {
    let mut eigen = symmetric_eigen(c)?;
    let floor = eigen.values.last().map_or(0.0, |top| top * FLOOR);
    if floor <= 0.0 {
        return Err(Error::NoVariance);
    }
    eigen.values.iter_mut().for_each(|value| *value = value.max(floor));
    Ok(eigen)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dense::product;
    use crate::linalg::testing::{covariance, distance};

    #[test]
    fn functions_invert_each_other() {
        let c = covariance(9, 40, 1);
        let eigen = positive_eigen(&c).unwrap();
        let root = eigen.map(f64::sqrt);
        assert!(distance(&product(&root, &root), &c) < 1e-13);
        assert!(distance(&symmetric_eigen(&eigen.map(f64::ln)).unwrap().map(f64::exp), &c) < 1e-13);
    }
}
