//! The subspace in which a covariance really has variance.

use super::cholesky::InverseFactor;
pub use super::cholesky::RANK_TOLERANCE;
use super::dense::{Mat, Matrix, flat_mut, product, row_major, scale_rows};
use super::eigen::symmetric_eigen;
use super::kernels::simd::{add_scaled, dot};
use crate::error::{Error, Result};

/// A `W` with `W C Wᵀ = I` and as many rows as `C` has rank.
///
/// The rank is that of the correlation matrix, so that sensors of a small scale are not lost.
pub fn whitener(c: &Mat) -> Result<Matrix> {
    if let Some(factor) = InverseFactor::new(c) {
        return Ok(row_major(&factor.view()));
    }
    let scales = c.diag().mapv(|v| if v > f64::MIN_POSITIVE { v.sqrt().recip() } else { 0.0 });
    let correlation = Matrix::from_shape_fn(c.dim(), |(i, j)| c[[i, j]] * scales[i] * scales[j]);
    let eigen = symmetric_eigen(&correlation)?;
    let floor = eigen.values.last().map_or(0.0, |top| top.max(0.0) * RANK_TOLERANCE);
    let kept: Vec<usize> = (0..c.nrows()).rev().filter(|&i| eigen.values[i] > floor).collect();
    if kept.is_empty() {
        return Err(Error::NoVariance);
    }
    let mut eigen = eigen.pick(&kept);
    scale_rows(&mut eigen.vectors, |i| eigen.values[i].sqrt().recip());
    Ok(eigen.vectors * &scales)
}

/// An inverse of `C` within its rank, `Wᵀ W` for its [`whitener`].
pub fn inverse_within_rank(c: &Mat) -> Result<Matrix> {
    let w = whitener(c)?;
    Ok(product(&w.t(), &w))
}

/// Orthonormal rows that span the range of `C`; the identity at full rank.
pub fn range_basis(c: &Mat) -> Result<Matrix> {
    let (w, size) = (whitener(c)?, c.nrows());
    if w.nrows() == size {
        return Ok(Matrix::eye(size));
    }
    let mut basis = product(&w, c);
    for index in 0..w.nrows() {
        let (done, rest) = flat_mut(&mut basis).split_at_mut(index * size);
        let row = &mut rest[..size];
        // Gram–Schmidt, twice, is orthogonal to rounding.
        for earlier in done.chunks_exact(size).chain(done.chunks_exact(size)) {
            let along = dot(earlier, row);
            add_scaled(row, -along, earlier);
        }
        let length = dot(row, row).sqrt().max(f64::MIN_POSITIVE);
        row.iter_mut().for_each(|x| *x /= length);
    }
    Ok(basis)
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;
    use crate::linalg::dense::congruence;
    use crate::linalg::testing::{covariance, distance};

    #[test]
    fn finds_the_rank_whatever_the_sensor_scales() {
        let scales = Array1::from_shape_fn(12, |i| [1e-13, 1e-5, 10.0][i % 3]);
        for rank in [1, 7, 11, 12] {
            let samples = if rank == 12 { 50 } else { rank };
            let c = congruence(&Matrix::from_diag(&scales), &covariance(12, samples, 4));
            assert!(distance(&congruence(&whitener(&c).unwrap(), &c), &Matrix::eye(rank)) < 1e-9);
        }
    }

    #[test]
    fn the_basis_spans_the_range() {
        let c = covariance(9, 5, 1);
        let basis = range_basis(&c).unwrap();
        assert!(distance(&product(&basis, &basis.t()), &Matrix::eye(5)) < 1e-12);
        assert!(distance(&congruence(&basis.t(), &congruence(&basis, &c)), &c) < 1e-12);
    }

    #[test]
    fn zeros_have_no_whitener() {
        assert_eq!(whitener(&Matrix::zeros((4, 4))), Err(Error::NoVariance));
    }
}
