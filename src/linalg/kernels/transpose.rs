//! Transposing in registers: from rows to a row in each lane, and back.

use pulp::bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::real::{MOST_LANES, Real, lane_count};
use super::rows::{LINE, Rows};
use super::simd::{arch, unrolled};

/// Writes `change` of each column of the rows `row(lane)` to `out`, which tells how many to take.
#[inline(always)]
pub fn gather<'a, S: Simd, T: Real, Source: Real>(
    simd: S,
    row: impl Fn(usize) -> &'a [Source],
    out: &mut [T::Register<S>],
    mut change: impl FnMut(T::Register<S>) -> T::Register<S>,
) {
    let (lanes, width) = (lane_count::<S, T>(), out.len());
    let mut rows: [&[Source]; MOST_LANES] = [&[]; MOST_LANES];
    unrolled!(k < lane_count::<S, T>() => rows[k] = &row(k)[..width]);
    let mut first = 0;
    while first + lanes <= width {
        let mut square = [T::Register::<S>::zeroed(); MOST_LANES];
        unrolled!(k < lane_count::<S, T>() => {
            square[k] = T::load::<S>(&rows[k][first..first + lanes]);
        });
        let (square, out) = (transpose::<S, T>(simd, square), &mut out[first..first + lanes]);
        unrolled!(k < lane_count::<S, T>() => out[k] = change(square[k]));
        first += lanes;
    }
    for (index, out) in out.iter_mut().enumerate().skip(first) {
        let mut column = [Source::zeroed(); MOST_LANES];
        unrolled!(k < lane_count::<S, T>() => column[k] = rows[k][index]);
        *out = change(T::load::<S>(&column));
    }
}

/// The reverse of [`gather`]: writes each lane to the start of one of `rows`, while there are any.
#[inline(always)]
pub fn spread<'a, S: Simd>(
    simd: S,
    columns: &[S::f64s],
    mut rows: impl Iterator<Item = &'a mut [f64]>,
) {
    let lanes = S::F64_LANES;
    let mut outs: [(&mut [S::f64s], &mut [f64]); LINE] = Default::default();
    unrolled!(k < S::F64_LANES, [0 1 2 3 4 5 6 7] => if let Some(row) = rows.next() {
        outs[k] = S::as_mut_simd_f64s(&mut row[..columns.len()]);
    });
    let squares = columns.chunks_exact(lanes);
    for (index, column) in squares.remainder().iter().enumerate() {
        unrolled!(k < S::F64_LANES, [0 1 2 3 4 5 6 7] => if let Some(out) = outs[k].1.get_mut(index) {
            *out = f64::numbers::<S>(column)[k];
        });
    }
    for (index, columns) in squares.enumerate() {
        let mut square = [S::f64s::zeroed(); MOST_LANES];
        unrolled!(k < S::F64_LANES, [0 1 2 3 4 5 6 7] => square[k] = columns[k]);
        let square = transpose::<S, f64>(simd, square);
        unrolled!(k < S::F64_LANES, [0 1 2 3 4 5 6 7] => if let Some(out) = outs[k].0.get_mut(index) {
            *out = square[k];
        });
    }
}

impl Rows {
    /// The transpose of a [`Self::square`].
    pub fn transposed(&self) -> Self {
        arch().dispatch(Transpose(self))
    }
}

struct Transpose<'a>(&'a Rows);

impl WithSimd for Transpose<'_> {
    type Output = Rows;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Rows {
        let (size, lanes) = (self.0.count(), S::F64_LANES);
        let mut out = Rows::new(size, size);
        for i in (0..size).step_by(lanes) {
            for j in (0..size).step_by(lanes) {
                let mut square = [S::f64s::zeroed(); MOST_LANES];
                unrolled!(k < S::F64_LANES, [0 1 2 3 4 5 6 7] => {
                    square[k] = f64::load::<S>(&self.0.row(j + k)[i..]);
                });
                let square = transpose::<S, f64>(simd, square);
                unrolled!(k < S::F64_LANES, [0 1 2 3 4 5 6 7] => {
                    S::as_mut_simd_f64s(&mut out.row_mut(i + k)[j..]).0[0] = square[k];
                });
            }
        }
        out
    }
}

/// Copies the lower triangle of a square, row-major matrix to the upper one.
pub fn mirror_lower(matrix: &mut [f64], size: usize) {
    arch().dispatch(Mirror(matrix, size));
}

struct Mirror<'a>(&'a mut [f64], usize);

impl WithSimd for Mirror<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (Self(matrix, size), lanes) = (self, S::F64_LANES);
        for first in (0..size).step_by(lanes) {
            let end = size.min(first + lanes);
            for i in first..end {
                (first..i).for_each(|j| matrix[j * size + i] = matrix[i * size + j]);
            }
            // The last square of these rows may overlap the one before it, which is symmetric now.
            for i in (end..size).step_by(lanes).map(|i| i.min(size - lanes)) {
                let mut square = [S::f64s::zeroed(); MOST_LANES];
                unrolled!(k < S::F64_LANES, [0 1 2 3 4 5 6 7] => {
                    square[k] = S::as_simd_f64s(&matrix[(i + k) * size + first..][..lanes]).0[0];
                });
                let square = transpose::<S, f64>(simd, square);
                unrolled!(k < S::F64_LANES, [0 1 2 3 4 5 6 7] => {
                    let out = &mut matrix[(first + k) * size + i..][..lanes];
                    S::as_mut_simd_f64s(out).0[0] = square[k];
                });
            }
        }
    }
}

/// Transposes as many registers as each has lanes; the others are ignored.
#[inline(always)]
fn transpose<S: Simd, T: Real>(
    simd: S,
    mut square: [T::Register<S>; MOST_LANES],
) -> [T::Register<S>; MOST_LANES] {
    // Exchanges the blocks off the diagonal: first of one number, then of 2 × 2, and so on.
    unrolled!(round < lane_count::<S, T>().ilog2() as usize, [0 1 2 3] => {
        unrolled!(pair < lane_count::<S, T>() / 2, [0 1 2 3 4 5 6 7] => {
            let side = 1 << round;
            let upper = pair + pair / side * side;
            let rows = [square[upper], square[upper + side]];
            [square[upper], square[upper + side]] = exchange::<S, T>(simd, rows, side);
        })
    });
    square
}

/// Exchanges the odd runs of `run` numbers in the first register with the even runs in the second.
///
/// pulp has no such shuffle for all processors, and for x86 the compiler finds poor ones.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
fn exchange<S: Simd, T: Real>(
    simd: S,
    [a, b]: [T::Register<S>; 2],
    run: usize,
) -> [T::Register<S>; 2] {
    let (words, run) = (size_of_val(&a) / 4, run * size_of::<T>() / 4);
    #[cfg(target_arch = "x86_64")]
    {
        use pulp::bytemuck::cast;
        use pulp::x86::{V3, V4};
        let simd: &dyn std::any::Any = &simd;
        if let Some(V4 { avx512f, .. }) = simd.downcast_ref() {
            const SOURCES: [[u32; 32]; 4] = {
                let (mut table, mut k) = ([[0; 32]; 4], 0);
                while k < 4 * 32 {
                    table[k / 32][k % 32] = source(16, 1 << (k / 32), k % 32) as u32;
                    k += 1;
                }
                table
            };
            let (a, b, [first, second]) = (cast(a), cast(b), cast(SOURCES[run.ilog2() as usize]));
            return cast([
                avx512f._mm512_permutex2var_ps(a, first, b),
                avx512f._mm512_permutex2var_ps(a, second, b),
            ]);
        }
        if let Some(V3 { avx, .. }) = simd.downcast_ref() {
            let (a, b) = (cast(a), cast(b));
            return cast(match run {
                1 => [
                    avx._mm256_blend_ps::<0xAA>(a, avx._mm256_moveldup_ps(b)),
                    avx._mm256_blend_ps::<0xAA>(avx._mm256_movehdup_ps(a), b),
                ],
                2 => [avx._mm256_shuffle_ps::<0x44>(a, b), avx._mm256_shuffle_ps::<0xEE>(a, b)],
                _ => [
                    avx._mm256_permute2f128_ps::<0x20>(a, b),
                    avx._mm256_permute2f128_ps::<0x31>(a, b),
                ],
            });
        }
    }
    let mut out = [a, b];
    for (k, word) in cast_slice_mut::<_, u32>(&mut out).iter_mut().enumerate() {
        *word = cast_slice(&[a, b])[source(words, run, k)];
    }
    out
}

/// Where word `k` of the two results of [`exchange`] is among those of its two arguments. A register
/// has `words` words of 32 bits, and a run has `run`.
#[inline(always)]
const fn source(words: usize, run: usize, k: usize) -> usize {
    k % words / run % 2 * words + ((k % words) & !run) + k / words * run
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mirrors_whatever_is_left_over() {
        for size in 0..27 {
            let mut matrix: Vec<f64> = (0..size * size).map(|k| k as f64).collect();
            mirror_lower(&mut matrix, size);
            for (k, &found) in matrix.iter().enumerate() {
                let (i, j) = (k / size, k % size);
                assert_eq!(found, (i.max(j) * size + i.min(j)) as f64);
            }
        }
    }
}
