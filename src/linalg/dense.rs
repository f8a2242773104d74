//! Products and other small operations, and the bridge from ndarray to faer.

use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{Array2, ArrayRef, ArrayRef2, Dimension};

use super::kernels::simd::dot;
use super::kernels::transpose::mirror_lower;

/// An owned matrix. Those that this crate makes are row-major.
pub type Matrix = Array2<f64>;
/// A borrowed matrix of any layout: `&Matrix` and `&ArrayView2` both coerce to `&Mat`.
pub type Mat = ArrayRef2<f64>;

/// The numbers of a row-major array. Other layouts are a programming error.
pub fn flat<D: Dimension>(array: &ArrayRef<f64, D>) -> &[f64] {
    array.as_slice().expect("the array is row-major")
}

/// The numbers of a row-major array, for writing.
pub fn flat_mut<D: Dimension>(array: &mut ArrayRef<f64, D>) -> &mut [f64] {
    array.as_slice_mut().expect("the array is row-major")
}

/// The same matrix as faer sees it.
#[allow(unsafe_code)]
pub fn as_faer(m: &Mat) -> MatRef<'_, f64> {
    // SAFETY: ndarray guarantees that this pointer, shape and strides (in elements, as faer takes
    // them) describe initialised, aligned numbers in one allocation, borrowed for as long as `m`.
    unsafe {
        MatRef::from_raw_parts(m.as_ptr(), m.nrows(), m.ncols(), m.strides()[0], m.strides()[1])
    }
}

/// A row-major matrix as faer sees it, for writing.
pub fn as_faer_mut(m: &mut Mat) -> MatMut<'_, f64> {
    let (rows, columns) = m.dim();
    MatMut::from_row_major_slice_mut(flat_mut(m), rows, columns)
}

/// `A B`.
pub fn product(a: &Mat, b: &Mat) -> Matrix {
    let mut out = Matrix::zeros((a.nrows(), b.ncols()));
    product_into(a, b, &mut out);
    out
}

/// [`product`] into the row-major `out`.
pub fn product_into(a: &Mat, b: &Mat, out: &mut Mat) {
    let target = as_faer_mut(out);
    faer::linalg::matmul::matmul(target, Accum::Replace, as_faer(a), as_faer(b), 1.0, Par::Seq);
}

/// `A B` where that is known to be symmetric; the result is exactly so.
pub fn symmetric_product(a: &Mat, b: &Mat) -> Matrix {
    let mut out = Matrix::zeros((a.nrows(), b.ncols()));
    symmetric_product_into(a, b, &mut out);
    out
}

/// [`symmetric_product`] into the row-major `out`.
pub fn symmetric_product_into(a: &Mat, b: &Mat, out: &mut Mat) {
    product_into(a, b, out);
    mirror_lower(flat_mut(out), a.nrows());
}

/// `W C Wᵀ` for a symmetric `C`: the covariance after the filters in the rows of `W`.
pub fn congruence(w: &Mat, c: &Mat) -> Matrix {
    symmetric_product(&product(w, c), &w.t())
}

/// [`congruence`] into the row-major `out`; `scratch` is row-major and has the shape of `w`.
pub fn congruence_into(w: &Mat, c: &Mat, scratch: &mut Mat, out: &mut Mat) {
    product_into(w, c, scratch);
    symmetric_product_into(scratch, &w.t(), out);
}

/// The diagonal of `W C Wᵀ`: the variance behind each filter.
pub fn variances(w: &Mat, c: &Mat) -> Vec<f64> {
    product(w, c).rows().into_iter().zip(w.rows()).map(|(wc, w)| wc.dot(&w)).collect()
}

/// The sum of the diagonal.
pub fn trace(m: &Mat) -> f64 {
    m.diag().sum()
}

/// `Σ AᵢⱼBᵢⱼ`, which is `tr(A B)` for symmetric matrices.
pub fn inner(a: &Mat, b: &Mat) -> f64 {
    match (a.as_slice(), b.as_slice()) {
        (Some(a), Some(b)) => dot(a, b),
        _ => a.iter().zip(b).map(|(a, b)| a * b).sum(),
    }
}

/// `α A + β B`.
pub fn combine(alpha: f64, a: &Mat, beta: f64, b: &Mat) -> Matrix {
    assert_eq!(a.dim(), b.dim());
    let (a, b) = (a.as_standard_layout(), b.as_standard_layout());
    let sums = flat(&a).iter().zip(flat(&b)).map(|(a, b)| alpha * a + beta * b).collect();
    Matrix::from_shape_vec(a.dim(), sums).expect("the shapes are the same")
}

/// A row-major copy.
pub fn row_major(m: &Mat) -> Matrix {
    m.as_standard_layout().into_owned()
}

/// The matrix divided by its trace; zeros if it has none.
pub fn unit_trace(m: &Mat) -> Matrix {
    let total = trace(m);
    row_major(m) * if total > f64::MIN_POSITIVE { total.recip() } else { 0.0 }
}

/// The given rows of a matrix, in that order.
pub fn pick_rows(m: &Mat, rows: &[usize]) -> Matrix {
    Matrix::from_shape_fn((rows.len(), m.ncols()), |(i, j)| m[[rows[i], j]])
}

/// Multiplies each row by `factor(row index)`.
pub fn scale_rows(m: &mut Mat, factor: impl Fn(usize) -> f64) {
    for (index, mut row) in m.rows_mut().into_iter().enumerate() {
        row *= factor(index);
    }
}

/// Matrices of one width, one below the other.
pub fn stack_rows<'a>(parts: impl IntoIterator<Item = &'a Matrix>) -> Matrix {
    let views: Vec<_> = parts.into_iter().map(|part| part.view()).collect();
    row_major(&ndarray::concatenate(ndarray::Axis(0), &views).expect("the parts have one width"))
}

/// Rows of one length as a matrix.
pub fn from_rows(rows: &[Vec<f64>]) -> Matrix {
    let shape = (rows.len(), rows.first().map_or(0, Vec::len));
    Matrix::from_shape_vec(shape, rows.concat()).expect("the rows have one length")
}
