//! Eigenvalues and eigenvectors of symmetric matrices.

use faer::Par;
use faer::diag::DiagMut;
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};

use super::dense::{Mat, Matrix, as_faer, as_faer_mut, pick_rows, row_major, with_workspace};
use super::tridiagonal::Tridiagonal;
use crate::ensure;
use crate::error::{Error, Result};

/// Above this many rows faer changes to divide and conquer, which is faster than QL.
const QL_UP_TO: usize = 128;

/// Eigenvalues, with their eigenvectors in the rows of a matrix.
#[derive(Debug, Clone)]
pub struct Eigen {
    pub values: Vec<f64>,
    pub vectors: Matrix,
}

impl Eigen {
    /// The pairs at `indices`, in that order.
    pub fn pick(&self, indices: &[usize]) -> Self {
        let values = indices.iter().map(|&index| self.values[index]).collect();
        Self { values, vectors: pick_rows(&self.vectors, indices) }
    }
}

/// The matrix scaled to a largest entry of one, and that scale: the solvers' tolerances are absolute.
fn normalised(a: &Mat) -> Result<(Matrix, f64)> {
    let mut scaled = row_major(a);
    let (largest, sum) = scaled
        .fold((0.0, 0.0), |(top, sum), x| (if x.abs() > top { x.abs() } else { top }, sum + x));
    if !f64::is_finite(sum) {
        return Err(Error::Breakdown("the eigen-solve"));
    }
    let scale = if largest > f64::MIN_POSITIVE { largest } else { 1.0 };
    scaled *= scale.recip();
    Ok((scaled, scale))
}

/// Every eigenpair, by ascending eigenvalue.
pub fn symmetric_eigen(a: &Mat) -> Result<Eigen> {
    let (scaled, scale) = normalised(a)?;
    let small = (1..=QL_UP_TO).contains(&a.nrows()).then(|| Tridiagonal::reduce(&scaled).all());
    let mut eigen = small.flatten().map_or_else(|| faer_eigen(&scaled), Ok)?;
    eigen.values.iter_mut().for_each(|value| *value *= scale);
    Ok(eigen)
}

fn faer_eigen(a: &Matrix) -> Result<Eigen> {
    let size = a.nrows();
    let (mut values, mut vectors) = (vec![0.0; size], Matrix::zeros((size, size)));
    let need = self_adjoint_evd_scratch::<f64>(
        size,
        ComputeEigenvectors::Yes,
        Par::Seq,
        Default::default(),
    );
    with_workspace(need, |stack| {
        let columns = as_faer_mut(&mut vectors).transpose_mut();
        let (a, values) = (as_faer(a).transpose(), DiagMut::from_slice_mut(&mut values));
        self_adjoint_evd(a, values, Some(columns), Par::Seq, stack, Default::default())
    })
    .map_err(|_| Error::Breakdown("the eigen-solve"))?;
    Ok(Eigen { values, vectors })
}

/// The eigenpairs at `indices` of the ascending order. Much faster than all, for a few.
pub fn selected_eigen(a: &Mat, indices: &[usize]) -> Result<Eigen> {
    let size = a.nrows();
    ensure!(indices.iter().all(|&i| i < size), "{size} rows have no eigenvalues {indices:?}");
    if 2 * indices.len() < size {
        let (scaled, scale) = normalised(a)?;
        if let Some(mut eigen) = Tridiagonal::reduce(&scaled).selected(indices) {
            eigen.values.iter_mut().for_each(|value| *value *= scale);
            return Ok(eigen);
        }
    }
    Ok(symmetric_eigen(a)?.pick(indices))
}

/// `count` indices from both ends of an ascending order: last, first, second to last, second…
pub fn alternating_ends(size: usize, count: usize) -> Vec<usize> {
    (0..count.min(size)).map(|k| if k % 2 == 0 { size - 1 - k / 2 } else { k / 2 }).collect()
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;
    use proptest::prelude::*;

    use super::*;
    use crate::linalg::dense::{congruence, product, scale_rows};
    use crate::linalg::testing::{covariance, distance, noise, seeded};

    /// Diagonal, repeated, singular, badly scaled, tiny and plain matrices.
    fn awkward(size: usize, seed: u64) -> Vec<Matrix> {
        let plain = covariance(size, 2 * size, seed);
        let rotation = symmetric_eigen(&plain).unwrap().vectors;
        let repeated = Matrix::from_diag(&Array1::from_shape_fn(size, |i| (i % 3) as f64));
        let graded = Array1::from_shape_fn(size, |i| 1e-8_f64.powf(i as f64 / size as f64));
        vec![
            Matrix::zeros((size, size)),
            Matrix::eye(size),
            Matrix::from_diag(&noise(1, size, seed).row(0)),
            congruence(&rotation, &repeated),
            repeated,
            covariance(size, size.div_ceil(3), seed),
            congruence(&Matrix::from_diag(&graded), &plain),
            &plain * 1e-26,
            plain,
        ]
    }

    fn assert_solves(a: &Matrix, eigen: &Eigen) {
        let scale = a.fold(1e-300_f64, |top, x| top.max(x.abs())) * a.nrows() as f64;
        let mut stretched = eigen.vectors.clone();
        scale_rows(&mut stretched, |i| eigen.values[i]);
        assert!(distance(&product(&eigen.vectors, a), &stretched) < 1e-12 * scale);
        let overlap = product(&eigen.vectors, &eigen.vectors.t());
        assert!(distance(&overlap, &Matrix::eye(eigen.values.len())) < 1e-11);
    }

    fn check(size: usize, seed: u64) {
        for a in awkward(size, seed) {
            let all = symmetric_eigen(&a).unwrap();
            assert!(all.values.is_sorted());
            assert_solves(&a, &all);
            let indices = alternating_ends(size, 6);
            let some = selected_eigen(&a, &indices).unwrap();
            assert_solves(&a, &some);
            let scale = all.values[0].abs().max(all.values[size - 1].abs());
            for (found, &index) in some.values.iter().zip(&indices) {
                assert!((found - all.values[index]).abs() <= 1e-12 * scale + 1e-300);
            }
        }
    }

    #[test]
    fn solves_the_sizes_where_algorithms_change() {
        for size in [1, 2, 3, 64, 128, 129, 256, 306] {
            check(size, 3);
        }
    }

    proptest! {
        #![proptest_config(seeded(24))]
        #[test]
        fn solves_awkward_matrices(size in 1..48usize, seed in 0..1000u64) {
            check(size, seed);
        }
    }

    #[test]
    fn refuses_nan() {
        assert!(symmetric_eigen(&Matrix::from_elem((3, 3), f64::NAN)).is_err());
    }
}
