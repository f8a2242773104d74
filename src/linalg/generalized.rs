//! The symmetric generalized eigenproblem `A w = λ B w`, solved within the rank of `B`.
//!
//! Eigenvectors are rows, scaled so that `wᵀ B w = 1`.

use super::cholesky::InverseFactor;
use super::dense::{Mat, congruence, product};
use super::eigen::{Eigen, selected_eigen};
use super::rank::whitener;
use crate::error::Result;

/// Every eigenpair, by ascending eigenvalue: as many as `B` has rank.
pub fn generalized_eigen(a: &Mat, b: &Mat) -> Result<Eigen> {
    selected_generalized_eigen(a, b, |rank| (0..rank).collect())
}

/// The eigenpairs at the indices, in the ascending order, that `choose(rank of B)` gives.
pub fn selected_generalized_eigen(
    a: &Mat,
    b: &Mat,
    choose: impl FnOnce(usize) -> Vec<usize>,
) -> Result<Eigen> {
    if let Some(factor) = InverseFactor::new(b) {
        let Eigen { values, vectors } = selected_eigen(&factor.whiten(a), &choose(b.nrows()))?;
        return Ok(Eigen { values, vectors: factor.unwhiten_filters(&vectors) });
    }
    let w = whitener(b)?;
    let Eigen { values, vectors } = selected_eigen(&congruence(&w, a), &choose(w.nrows()))?;
    Ok(Eigen { values, vectors: product(&vectors, &w) })
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use proptest::prelude::*;

    use super::*;
    use crate::linalg::Matrix;
    use crate::linalg::testing::{covariance, distance, noise, seeded};

    proptest! {
        #![proptest_config(seeded(24))]
        #[test]
        fn diagonalises_both_in_any_unit(rank in 1..20usize, extra in 0..3usize, power in -26..9) {
            let mixing = noise(rank + extra, rank, 5) + Matrix::eye(rank + extra).slice(ndarray::s![.., ..rank]).mapv(|x| 5.0 * x);
            let [a, b] = [1, 2]
                .map(|seed| congruence(&mixing, &covariance(rank, 99, seed)) * 10f64.powi(power));
            let Eigen { values, vectors } = generalized_eigen(&a, &b).unwrap();
            let values = Matrix::from_diag(&Array1::from(values));
            prop_assert!(distance(&congruence(&vectors, &b), &Matrix::eye(rank)) < 1e-9);
            prop_assert!(distance(&congruence(&vectors, &a), &values) < 1e-9);
        }
    }
}
