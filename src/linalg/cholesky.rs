//! Whitening and inversion of positive definite matrices.

use ndarray::{ArrayView2, s};

use super::dense::{Mat, Matrix, flat_mut, product};
use super::kernels::rows::{LINE, Rows};
use super::kernels::transpose::mirror_lower;
use super::kernels::triangles::{inverse_factor, transposed_product};

/// Eigenvalues of a correlation matrix below this share of the largest count as zero.
/// Rounding to float32 leaves about 1e-14; the weakest real direction is rarely below 1e-7.
pub const RANK_TOLERANCE: f64 = 1e-10;

/// `L⁻¹` for `C = L Lᵀ`: a lower-triangular whitener.
pub struct InverseFactor {
    lower: Rows,
    size: usize,
}

impl InverseFactor {
    /// Factorises `c`; `None` unless it safely has full rank, whatever the scale of each row.
    pub fn new(c: &Mat) -> Option<Self> {
        let (size, lower) = (c.nrows(), inverse_factor(Rows::square(c.view()))?);
        // The trace of the inverse correlation matrix bounds its smallest eigenvalue.
        let mut weights = vec![0.0; size];
        for i in 0..size {
            weights.iter_mut().zip(&lower.row(i)[..=i]).for_each(|(weight, x)| *weight += x * x);
        }
        let inverse_trace: f64 = weights.iter().zip(c.diag()).map(|(w, c)| w * c).sum();
        (inverse_trace * size as f64 * RANK_TOLERANCE < 1.0).then_some(Self { lower, size })
    }

    /// `L⁻¹`.
    pub fn view(&self) -> ArrayView2<'_, f64> {
        self.lower.view().as_array().slice_move(s![..self.size, ..self.size])
    }

    /// `L⁻¹ A L⁻ᵀ` for a symmetric `A`.
    pub fn whiten(&self, a: &Mat) -> Matrix {
        let upper = self.lower.transposed();
        // The lower triangle of the result needs only the upper triangle of `A L⁻ᵀ`.
        let half = transposed_product(&Rows::square(a.view()), &upper, |i, j, _| {
            0..if i <= j { j + LINE } else { 0 }
        });
        self.mirrored(transposed_product(&half, &upper, |i, j, _| {
            0..if j <= i { j + LINE } else { 0 }
        }))
    }

    /// `C⁻¹`.
    pub fn inverse(&self) -> Matrix {
        self.mirrored(transposed_product(&self.lower, &self.lower, |i, j, size| {
            i..if j <= i { size } else { 0 }
        }))
    }

    /// `V L⁻¹`: takes filters, in rows, from the whitened space back to the original one.
    pub fn unwhiten_filters(&self, filters: &Mat) -> Matrix {
        product(filters, &self.view())
    }

    /// The symmetric matrix that has this lower triangle.
    fn mirrored(&self, lower: Rows) -> Matrix {
        let rows: Vec<_> = (0..self.size).map(|i| &lower.row(i)[..self.size]).collect();
        let mut full = Matrix::from_shape_vec([self.size; 2], rows.concat()).expect("a square");
        mirror_lower(flat_mut(&mut full), self.size);
        full
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dense::congruence;
    use crate::linalg::testing::{covariance, distance};

    #[test]
    fn inverts_and_whitens() {
        for size in (1..26).chain([70, 118]) {
            let (c, a) = (covariance(size, 200, 1) * 1e-26, covariance(size, 200, 2) * 1e-26);
            let factor = InverseFactor::new(&c).unwrap();
            assert!(distance(&product(&factor.inverse(), &c), &Matrix::eye(size)) < 1e-10);
            assert!(distance(&factor.whiten(&a), &congruence(&factor.view(), &a)) < 1e-10);
        }
    }

    #[test]
    fn refuses_singular_matrices() {
        assert!(InverseFactor::new(&covariance(10, 9, 1)).is_none());
        for bad in [f64::NAN, f64::INFINITY, 1e3] {
            let mut c = covariance(19, 99, 1);
            (c[[17, 2]], c[[2, 17]]) = (bad, bad);
            assert!(InverseFactor::new(&c).is_none());
        }
        assert!(InverseFactor::new(&Matrix::zeros((3, 3))).is_none());
    }
}
