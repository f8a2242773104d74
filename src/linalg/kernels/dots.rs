//! Dot products of long rows, in register tiles: the covariance of few channels, and the variances
//! behind filters.

use pulp::{Simd, WithSimd};

use super::prefetch::{Prefetcher, Upcoming, prefetch};
use super::rows::RowsRef;
use super::simd::arch;

/// Columns taken at a time, so that a tile's rows stay in the first-level cache.
const COLUMN_BLOCK: usize = 768;
/// How far ahead rows are fetched. The processor's own prefetching stops at each page's end.
const AHEAD_BYTES: usize = 2048;

/// The numbers in the lower triangle of a matrix of `size` rows.
pub fn packed_len(size: usize) -> usize {
    size * (size + 1) / 2
}

/// Adds `A Aᵀ` to the packed lower triangle `out`, and meanwhile fetches `upcoming`.
pub fn add_gram(a: RowsRef, out: &mut [f64], upcoming: Upcoming) {
    arch().dispatch(Gram(a, out, upcoming));
}

/// Adds `A Bᵀ` to the row-major `out`. Fastest where `b` has a few rows and `a` many.
pub fn add_dots(a: RowsRef, b: RowsRef, out: &mut [f64]) {
    arch().dispatch(Dots(a, b, out));
}

/// The products of `R` rows of `a`, from `i`, with `C` rows of `b`, from `j`.
/// A `DIAGONAL` tile skips what lies above the diagonal. Without `ahead`, it prefetches its own rows.
#[inline(always)]
#[allow(clippy::needless_range_loop)] // Constant bounds, unrolled into registers.
fn tile<S: Simd, const R: usize, const C: usize, const DIAGONAL: bool>(
    simd: S,
    (a, i): (RowsRef, usize),
    (b, j): (RowsRef, usize),
    mut ahead: Option<&mut Prefetcher>,
) -> [[f64; C]; R] {
    let steps = a.width / S::F64_LANES;
    let mut left: [&[S::f64s]; R] = [&[]; R];
    let mut right: [&[S::f64s]; C] = [&[]; C];
    for r in 0..R {
        left[r] = &S::as_simd_f64s(a.row(i + r)).0[..steps];
    }
    for c in 0..C {
        right[c] = &S::as_simd_f64s(b.row(j + c)).0[..steps];
    }
    let mut sums = [[simd.splat_f64s(0.0); C]; R];
    for t in 0..steps {
        match &mut ahead {
            Some(ahead) => ahead.advance(),
            None => left.iter().for_each(|row| prefetch((&raw const row[t]).addr() + AHEAD_BYTES)),
        }
        for c in 0..C {
            let y = if DIAGONAL { left[c][t] } else { right[c][t] };
            for r in if DIAGONAL { c } else { 0 }..R {
                sums[r][c] = simd.mul_add_e_f64s(left[r][t], y, sums[r][c]);
            }
        }
    }
    let mut out = [[0.0; C]; R];
    for r in 0..R {
        for c in 0..if DIAGONAL { r + 1 } else { C } {
            out[r][c] = simd.reduce_sum_f64s(sums[r][c]);
        }
    }
    for t in steps * S::F64_LANES..a.width {
        for r in 0..R {
            for c in 0..C {
                out[r][c] += a.row(i + r)[t] * b.row(j + c)[t];
            }
        }
    }
    out
}

#[inline(always)]
fn add(out: &mut [f64], values: &[f64]) {
    for (out, value) in out[..values.len()].iter_mut().zip(values) {
        *out += value;
    }
}

struct Gram<'a>(RowsRef<'a>, &'a mut [f64], Upcoming);

impl WithSimd for Gram<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        /// Rows `i..i + R` of the result.
        #[inline(always)]
        fn strip<S: Simd, const R: usize>(
            simd: S,
            (a, i): (RowsRef, usize),
            out: &mut [f64],
            ahead: &mut Prefetcher,
        ) {
            for j in (0..i).step_by(3) {
                for (r, sums) in
                    tile::<S, R, 3, false>(simd, (a, i), (a, j), Some(ahead)).iter().enumerate()
                {
                    add(&mut out[packed_len(i + r) + j..], sums);
                }
            }
            for (r, sums) in
                tile::<S, R, R, true>(simd, (a, i), (a, i), Some(ahead)).iter().enumerate()
            {
                add(&mut out[packed_len(i + r) + i..], &sums[..=r]);
            }
        }
        let Self(a, out, upcoming) = self;
        let ahead =
            &mut upcoming.in_steps(packed_len(a.count.div_ceil(3)) * a.width / S::F64_LANES);
        let block = a.width.div_ceil(a.width.div_ceil(COLUMN_BLOCK).max(1)).next_multiple_of(8);
        for start in (0..a.width).step_by(block.max(1)) {
            let a = a.columns(start..a.width.min(start + block));
            for i in (0..a.count).step_by(3) {
                match a.count - i {
                    1 => strip::<S, 1>(simd, (a, i), out, ahead),
                    2 => strip::<S, 2>(simd, (a, i), out, ahead),
                    _ => strip::<S, 3>(simd, (a, i), out, ahead),
                }
            }
        }
    }
}

struct Dots<'a>(RowsRef<'a>, RowsRef<'a>, &'a mut [f64]);

impl WithSimd for Dots<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        #[inline(always)]
        fn block<S: Simd, const R: usize, const C: usize>(
            simd: S,
            (a, i): (RowsRef, usize),
            (b, j): (RowsRef, usize),
            out: &mut [f64],
        ) {
            for (r, sums) in tile::<S, R, C, false>(simd, (a, i), (b, j), None).iter().enumerate() {
                add(&mut out[(i + r) * b.count + j..], sums);
            }
        }
        #[inline(always)]
        fn strip<S: Simd, const R: usize>(
            simd: S,
            a: (RowsRef, usize),
            b: RowsRef,
            out: &mut [f64],
        ) -> usize {
            for j in (0..b.count).step_by(4) {
                match b.count - j {
                    1 => block::<S, R, 1>(simd, a, (b, j), out),
                    2 => block::<S, R, 2>(simd, a, (b, j), out),
                    3 => block::<S, R, 3>(simd, a, (b, j), out),
                    _ => block::<S, R, 4>(simd, a, (b, j), out),
                }
            }
            R
        }
        let Self(a, b, out) = self;
        let mut i = 0;
        while i < a.count {
            i += match a.count - i {
                6.. if const { S::REGISTER_COUNT >= 32 } => strip::<S, 6>(simd, (a, i), b, out),
                3.. => strip::<S, 3>(simd, (a, i), b, out),
                _ => strip::<S, 1>(simd, (a, i), b, out),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::linalg::kernels::simd::InstructionSet::{EightLanes, Native, TwoLanes};

    fn waves(len: usize, pace: f64) -> Vec<f64> {
        (0..len).map(|k| (pace * (k * k) as f64).sin()).collect()
    }

    fn plain_dot(a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).map(|(a, b)| a * b).sum()
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 40, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default()
        })]
        #[test]
        fn tiles_match_a_plain_product(n in 1..14usize, m in 1..10usize, width in 1..900usize) {
            let (first, second) = (waves(n * width, 1.0), waves(m * width, 0.7));
            let [a, b] = [&first, &second].map(|data| RowsRef::contiguous(data, width));
            for arch in [arch(), Native(pulp::Arch::Scalar), TwoLanes, EightLanes] {
                let (mut gram, mut dots) = (vec![0.0; packed_len(n)], vec![0.0; n * m]);
                arch.dispatch(Gram(a, &mut gram, Upcoming::of(b.as_array())));
                arch.dispatch(Dots(a, b, &mut dots));
                for i in 0..n {
                    for (j, found) in gram[packed_len(i)..][..=i].iter().enumerate() {
                        prop_assert!((found - plain_dot(a.row(i), a.row(j))).abs() < 1e-10);
                    }
                    for (j, found) in dots[i * m..][..m].iter().enumerate() {
                        prop_assert!((found - plain_dot(a.row(i), b.row(j))).abs() < 1e-10);
                    }
                }
            }
        }
    }
}
