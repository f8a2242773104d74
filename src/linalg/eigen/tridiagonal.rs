//! Householder reduction of a symmetric matrix to tridiagonal form.

use pulp::{Simd, WithSimd};

use crate::error::{Error, Result};
use crate::linalg::dense::{Mat, flat};
use crate::linalg::kernels::rows::Rows;
use crate::linalg::kernels::simd::{arch, dot_with, vectorised};

/// A sum of squares below this needs no reflector, in a matrix scaled to one.
pub(super) const NEGLIGIBLE_SQUARE: f64 = 1e-200;

/// `A = Q T Qᵀ` with `T` tridiagonal.
pub struct Tridiagonal {
    pub diagonal: Vec<f64>,
    /// `beside[k]` joins rows `k - 1` and `k`; `beside[0]` is zero.
    pub beside: Vec<f64>,
    /// Row `k` starts with the `k` numbers of a vector `v`; `Q` is the product of the `I − v vᵀ`.
    pub reflectors: Rows,
}

impl Tridiagonal {
    /// Room for matrices of `size` rows.
    pub fn new(size: usize) -> Self {
        let reflectors = Rows::new(size, size);
        Self { diagonal: vec![0.0; size], beside: vec![0.0; size], reflectors }
    }

    /// Copies `a` to the reflectors' rows, scaled to a largest entry of one, and returns that scale:
    /// the solvers' tolerances are absolute.
    pub fn load(&mut self, a: &Mat) -> Result<f64> {
        let a = a.as_standard_layout();
        vectorised(
            #[inline(always)]
            || {
                // As integers, magnitudes keep their order, NaN is the largest, and no step waits.
                let bits = flat(&a).iter().fold(0, |top, x| x.abs().to_bits().max(top));
                let largest = f64::from_bits(bits);
                let scale = if largest > f64::MIN_POSITIVE { largest } else { 1.0 };
                for (i, row) in flat(&a).chunks_exact(a.ncols().max(1)).enumerate() {
                    let out = self.reflectors.row_mut(i).iter_mut();
                    out.zip(row).for_each(|(out, x)| *out = scale.recip() * x);
                }
                largest.is_finite().then_some(scale).ok_or(Error::Breakdown("the eigen-solve"))
            },
        )
    }

    /// Reduces the loaded matrix; `work` is four rows of its width.
    pub fn reduce(&mut self, work: &mut Rows) {
        work.data_mut().fill(0.0);
        self.beside.fill(0.0);
        arch().dispatch(Reduce(self, work));
    }
}

/// The reduction, from the last row up, with four rows of working memory.
///
/// Step `k` owes the block above it `A ← A − v wᵀ − w vᵀ`. That is paid during the next step's
/// product `A u`, so that each step reads the block once.
struct Reduce<'a>(&'a mut Tridiagonal, &'a mut Rows);

impl WithSimd for Reduce<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Tridiagonal { diagonal, beside, reflectors } = self.0;
        let stride = reflectors.stride();
        let (mut v, rest) = self.1.data_mut().split_at_mut(stride);
        let (mut w, rest) = rest.split_at_mut(stride);
        let (mut u, mut p) = rest.split_at_mut(stride);
        for k in (0..diagonal.len()).rev() {
            let (block, row) = reflectors.data_mut().split_at_mut(k * stride);
            let (v_k, w_k) = (v[k], w[k]);
            for ((a, v), w) in row[..=k].iter_mut().zip(&*v).zip(&*w) {
                *a -= v_k * w + w_k * v;
            }
            diagonal[k] = row[k];
            if k == 0 {
                break;
            }
            beside[k] = make_reflector(simd, &mut row[..k]);
            u[..k].copy_from_slice(&row[..k]);

            let registers = k.div_ceil(S::F64_LANES);
            let mut at = 0;
            while at < registers {
                let vectors = [&v[..], &w[..], &u[..k]];
                at += match registers - at {
                    1 => update_and_multiply::<S, 1>(simd, block, stride, at, vectors, p),
                    2 => update_and_multiply::<S, 2>(simd, block, stride, at, vectors, p),
                    3 => update_and_multiply::<S, 3>(simd, block, stride, at, vectors, p),
                    _ => update_and_multiply::<S, 4>(simd, block, stride, at, vectors, p),
                };
            }
            let half = 0.5 * dot_with(simd, &u[..k], &p[..k]);
            for (p, u) in p[..k].iter_mut().zip(&*u) {
                *p -= half * u;
            }
            std::mem::swap(&mut v, &mut u);
            std::mem::swap(&mut w, &mut p);
        }
    }
}

/// Turns `x` into the `v` with `(I − v vᵀ) x = β e`, `e` the last unit vector, and returns `β`.
#[inline(always)]
fn make_reflector<S: Simd>(simd: S, x: &mut [f64]) -> f64 {
    let end = x.len() - 1;
    let (last, others) = (x[end], dot_with(simd, &x[..end], &x[..end]));
    if others < NEGLIGIBLE_SQUARE {
        x.fill(0.0);
        return last;
    }
    let beta = -(others + last * last).sqrt().copysign(last);
    x[end] -= beta;
    let scale = (beta * (beta - last)).sqrt().recip();
    for x in x {
        *x *= scale;
    }
    beta
}

/// On `N` registers' worth of columns from `at`: `A ← A − v wᵀ − w vᵀ`, then `p ← A u`. Returns `N`.
/// Columns past the block come along; nothing reads them.
#[inline(always)]
fn update_and_multiply<S: Simd, const N: usize>(
    simd: S,
    block: &mut [f64],
    stride: usize,
    at: usize,
    [v, w, u]: [&[f64]; 3],
    p: &mut [f64],
) -> usize {
    let mut sums = [simd.splat_f64s(0.0); N];
    let (mut v_here, mut w_here) = (sums, sums);
    v_here.copy_from_slice(&S::as_simd_f64s(v).0[at..at + N]);
    w_here.copy_from_slice(&S::as_simd_f64s(w).0[at..at + N]);
    for (((row, &v), &w), &u) in block.chunks_exact_mut(stride).zip(v).zip(w).zip(u) {
        let row = &mut S::as_mut_simd_f64s(row).0[at..at + N];
        let (v, w, u) = (simd.splat_f64s(v), simd.splat_f64s(w), simd.splat_f64s(u));
        for n in 0..N {
            let a = simd.negate_mul_add_e_f64s(v, w_here[n], row[n]);
            let a = simd.negate_mul_add_e_f64s(w, v_here[n], a);
            row[n] = a;
            sums[n] = simd.mul_add_e_f64s(a, u, sums[n]);
        }
    }
    S::as_mut_simd_f64s(p).0[at..at + N].copy_from_slice(&sums);
    N
}
