//! Whitening and inversion of positive definite matrices.

use faer::linalg::triangular_inverse::invert_lower_triangular;
use faer::{MatMut, Par, Side};
use ndarray::{ArrayView2, s};

use super::dense::{Mat, Matrix, as_faer, flat_mut, product};
use super::kernels::rows::{LINE, Rows};
use super::kernels::transpose::mirror_lower;
use super::kernels::triangles::{inverse_factor, transposed_product};

/// Eigenvalues of a correlation matrix below this share of the largest count as zero.
/// Rounding to float32 leaves about 1e-14; the weakest real direction is rarely below 1e-7.
pub const RANK_TOLERANCE: f64 = 1e-10;
/// Larger matrices outgrow the caches, for which faer blocks them. It catches up at about 180 rows
/// with AVX2, and at 350 with AVX-512.
const TILES_UP_TO: usize = 200;

/// `L⁻¹` for `C = L Lᵀ`: a lower-triangular whitener.
pub struct InverseFactor {
    lower: Rows,
    size: usize,
}

impl InverseFactor {
    /// Factorises `c`; `None` unless it safely has full rank, whatever the scale of each row.
    pub fn new(c: &Mat) -> Option<Self> {
        let (size, square) = (c.nrows(), Rows::square(c.view()));
        let lower = if size <= TILES_UP_TO { inverse_factor(square) } else { by_faer(square) }?;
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

/// As [`inverse_factor`], by faer's factorisation and triangular inverse.
pub fn by_faer(c: Rows) -> Option<Rows> {
    // faer is fastest on column-major storage, which a symmetric matrix already is.
    let factor = as_faer(&c.view().as_array()).transpose().llt(Side::Lower).ok()?;
    let (size, mut inverse) = (c.count(), Rows::zeros(c.count(), c.count()));
    let rows = MatMut::from_row_major_slice_mut(inverse.data_mut(), size, c.stride());
    invert_lower_triangular(rows.subcols_mut(0, size), factor.L(), Par::Seq);
    Some(inverse)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dense::congruence;
    use crate::linalg::testing::{covariance, distance};

    #[test]
    fn inverts_and_whitens() {
        for size in (1..26).chain([70, 118, TILES_UP_TO + 1]) {
            let (c, a) = (covariance(size, 400, 1) * 1e-26, covariance(size, 400, 2) * 1e-26);
            let factor = InverseFactor::new(&c).unwrap();
            assert!(distance(&product(&factor.inverse(), &c), &Matrix::eye(size)) < 1e-10);
            assert!(distance(&factor.whiten(&a), &congruence(&factor.view(), &a)) < 1e-10);
        }
    }

    #[test]
    fn refuses_singular_matrices() {
        assert!(InverseFactor::new(&covariance(10, 9, 1)).is_none());
        for size in [19, TILES_UP_TO + 1] {
            for bad in [f64::NAN, f64::INFINITY, 1e3] {
                let mut c = covariance(size, 400, 1);
                (c[[17, 2]], c[[2, 17]]) = (bad, bad);
                assert!(InverseFactor::new(&c).is_none());
            }
        }
        assert!(InverseFactor::new(&Matrix::zeros((3, 3))).is_none());
    }
}
