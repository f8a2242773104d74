//! Cholesky's factorisation and products of triangular matrices, in register tiles. faer's recursion
//! over triangles is slower at the sizes of EEG caps.
//!
//! All matrices are [`Rows::square`]s of one size. A block is [`LINE`] rows or columns.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::real::Real;
use super::rows::{LINE, Rows};
use super::simd::{arch, unrolled};

/// `L⁻¹` for `C = L Lᵀ`, by Gaussian elimination of `[C | I]`; `None` unless `C` is positive definite.
pub fn inverse_factor(c: Rows) -> Option<Rows> {
    arch().dispatch(Eliminate(c))
}

/// Which terms of a product are not zero, in the block at a row and column of a square of a size.
pub type Terms = fn(usize, usize, usize) -> Range<usize>;

/// `Aᵀ B`. Blocks that have no `terms` hold leftovers.
pub fn transposed_product(a: &Rows, b: &Rows, terms: Terms) -> Rows {
    arch().dispatch(Multiply(a, b, terms))
}

/// Of `Aᵀ B`, summed over `terms`: a block of rows from `i`, and a register of columns from `j`.
#[inline(always)]
fn tile<S: Simd>(
    simd: S,
    (a, i): (&Rows, usize),
    (b, j): (&Rows, usize),
    terms: Range<usize>,
) -> [S::f64s; LINE] {
    let (mut sums, stride) = ([simd.splat_f64s(0.0); LINE], a.stride());
    let (mut a, mut b) = (a.view().data, b.view().data);
    (a, b) = (&a[..terms.end * stride][terms.start * stride..], &b[terms.start * stride..]);
    while a.len() >= stride {
        let (weights, x) = (&a[..stride][i..i + LINE], f64::load::<S>(&b[..stride][j..]));
        unrolled!(r < LINE, [0 1 2 3 4 5 6 7] => {
            sums[r] = simd.mul_add_e_f64s(simd.splat_f64s(weights[r]), x, sums[r]);
        });
        (a, b) = (&a[stride..], &b[stride..]);
    }
    sums
}

#[inline(always)]
fn register<S: Simd>(row: &mut [f64], at: usize) -> &mut S::f64s {
    &mut S::as_mut_simd_f64s(&mut row[at..at + S::F64_LANES]).0[0]
}

struct Multiply<'a>(&'a Rows, &'a Rows, Terms);

impl WithSimd for Multiply<'_> {
    type Output = Rows;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Rows {
        let (size, Self(a, b, terms)) = (self.0.count(), self);
        let mut out = Rows::new(size, size);
        for i in (0..size).step_by(LINE) {
            for j in (0..size).step_by(S::F64_LANES) {
                let terms = terms(i, j - j % LINE, size);
                if !terms.is_empty() {
                    let sums = tile(simd, (a, i), (b, j), terms);
                    unrolled!(r < LINE, [0 1 2 3 4 5 6 7] => {
                        *register::<S>(out.row_mut(i + r), j) = sums[r];
                    });
                }
            }
        }
        out
    }
}

/// Block by block of rows, `C` becomes `Lᵀ` to the right of the diagonal, and `I` becomes `L⁻¹`.
struct Eliminate(Rows);

impl WithSimd for Eliminate {
    type Output = Option<Rows>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<Rows> {
        let (size, mut upper) = (self.0.count(), self.0);
        let mut inverse = Rows::zeros(size, size);
        (0..size).for_each(|i| inverse.row_mut(i)[i] = 1.0);
        for i in (0..size).step_by(LINE) {
            let mut block = [[0.0; LINE]; LINE];
            for j in (0..LINE).step_by(S::F64_LANES) {
                let sums = tile(simd, (&upper, i), (&upper, i + j), 0..i);
                unrolled!(r < LINE, [0 1 2 3 4 5 6 7] => {
                    let x = *register::<S>(upper.row_mut(i + r), i + j);
                    *register::<S>(&mut block[r], j) = simd.sub_f64s(x, sums[r]);
                });
            }
            factorise(&mut block)?;
            for j in (i + LINE..size).step_by(S::F64_LANES) {
                let sums = tile(simd, (&upper, i), (&upper, j), 0..i);
                substitute(simd, &block, sums, &mut upper, (i, j));
            }
            for j in (0..i + LINE).step_by(S::F64_LANES) {
                let sums = tile(simd, (&upper, i), (&inverse, j), j.min(i)..i);
                substitute(simd, &block, sums, &mut inverse, (i, j));
            }
        }
        Some(inverse)
    }
}

/// Turns a block on the diagonal into its `Lᵀ`, with the reciprocals on the diagonal.
#[inline(always)]
fn factorise(block: &mut [[f64; LINE]; LINE]) -> Option<()> {
    for k in 0..LINE {
        let pivot = block[k][k];
        let scale = (pivot > 0.0 && pivot.is_finite()).then(|| pivot.sqrt().recip())?;
        let row = block[k].map(|x| scale * x);
        for (later, weight) in block[k + 1..].iter_mut().zip(&row[k + 1..]) {
            later.iter_mut().zip(row).for_each(|(out, x)| *out -= weight * x);
        }
        block[k] = row;
        block[k][k] = scale;
    }
    Some(())
}

/// Takes `sums` from a tile of `rows`, and solves it by the factorised `block`.
#[inline(always)]
#[allow(unused_assignments)] // In the branches that unrolling leaves dead.
fn substitute<S: Simd>(
    simd: S,
    block: &[[f64; LINE]; LINE],
    mut sums: [S::f64s; LINE],
    rows: &mut Rows,
    (i, j): (usize, usize),
) {
    unrolled!(r < LINE, [0 1 2 3 4 5 6 7] => {
        let x = register::<S>(rows.row_mut(i + r), j);
        *x = simd.mul_f64s(simd.sub_f64s(*x, sums[r]), simd.splat_f64s(block[r][r]));
        unrolled!(later < LINE, [1 2 3 4 5 6 7] => if later > r {
            sums[later] = simd.mul_add_e_f64s(simd.splat_f64s(block[r][later]), *x, sums[later]);
        });
    });
}
