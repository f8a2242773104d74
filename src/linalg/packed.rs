//! Symmetric matrices stored as their lower triangle, row after row.

use super::dense::{Mat, Matrix, flat_mut};
use super::kernels::dots::add_dots;
pub use super::kernels::dots::packed_len;
use super::kernels::rows::{Rows, RowsRef};
use super::kernels::simd::vectorised;
use super::kernels::transpose::mirror_lower;
use crate::error::Result;
use crate::parallel;

/// Matrices that one thread takes at a time.
const CHUNK: usize = 12;

/// Appends the lower triangle of `m` to `out`.
pub fn pack_into(m: &Mat, out: &mut Vec<f64>) {
    for (i, row) in m.rows().into_iter().enumerate() {
        match row.as_slice() {
            Some(row) => out.extend_from_slice(&row[..=i]),
            None => out.extend(row.iter().take(i + 1)),
        }
    }
}

/// Writes a packed matrix, times `scale`, to the square, row-major `out`.
pub fn unpack_into(packed: &[f64], scale: f64, out: &mut [f64]) {
    let size = out.len().isqrt();
    for (i, row) in out.chunks_exact_mut(size).enumerate() {
        row[..=i].iter_mut().zip(&packed[packed_len(i)..]).for_each(|(out, x)| *out = scale * x);
    }
    mirror_lower(out, size);
}

/// A packed matrix in full.
pub fn unpack(packed: &[f64]) -> Matrix {
    let size = (2 * packed.len()).isqrt();
    let mut full = Matrix::zeros((size, size));
    unpack_into(packed, 1.0, flat_mut(&mut full));
    full
}

/// `wᵀ C w` for every packed `C` in `stores` (rows of the result) and row `w` of `filters`.
pub fn packed_variances(filters: &Mat, stores: &[&[f64]]) -> Result<Matrix> {
    let (count, size) = filters.dim();
    let len = packed_len(size);
    // wᵀCw is the dot product of packed C with packed wwᵀ, its off-diagonal entries doubled.
    let mut outer = Rows::new(count, len);
    for (index, w) in filters.rows().into_iter().enumerate() {
        let (w, outer) = (w.to_vec(), outer.row_mut(index));
        vectorised(
            #[inline(always)]
            || {
                for (i, &w_i) in w.iter().enumerate() {
                    let row = &mut outer[packed_len(i)..][..=i];
                    row.iter_mut().zip(&w[..i]).for_each(|(out, w_j)| *out = 2.0 * w_i * w_j);
                    row[i] = w_i * w_i;
                }
            },
        );
    }
    let total: usize = stores.iter().map(|store| store.len() / len).sum();
    let mut out = Matrix::zeros((total, count));
    let (outer, mut rest) = (outer.view(), flat_mut(&mut out));
    for store in stores {
        let here;
        (here, rest) = rest.split_at_mut(store.len() / len * count);
        let chunks = store.chunks(CHUNK * len).zip(here.chunks_mut(CHUNK * count));
        parallel::for_each(chunks, CHUNK * len * count, |_, (matrices, out)| {
            add_dots(RowsRef::contiguous(matrices, len), outer, out);
            Ok(())
        })?;
    }
    Ok(out)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::testing::{covariance, distance, noise};

    #[test]
    fn matches_the_full_quadratic_form() {
        let (filters, mut store) = (noise(5, 7, 1), Vec::new());
        let matrices: Vec<_> = (0..30).map(|seed| covariance(7, 20, seed)).collect();
        matrices.iter().for_each(|c| pack_into(c, &mut store));
        let (first, second) = store.split_at(13 * packed_len(7));
        let expected = Matrix::from_shape_fn((30, 5), |(i, k)| {
            filters.row(k).dot(&matrices[i].dot(&filters.row(k)))
        });
        assert!(
            distance(&packed_variances(&filters, &[first, second]).unwrap(), &expected) < 1e-12
        );
    }
}
