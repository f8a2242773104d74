//! Reading trials in place, whatever their type and layout.

use ndarray::{ArrayView1, ArrayView3, s};
use pulp::{Simd, WithSimd};

use crate::error::{Error, Result};
use crate::linalg::Matrix;
use crate::linalg::dense::flat_mut;
use crate::linalg::rows::{Rows, RowsRef};
use crate::linalg::simd::arch;
use crate::parallel;

/// Squares above this would overflow when two covariances are multiplied.
const LARGEST_SQUARE: f64 = 1e140;
/// A mean of more standard deviations than this is an amplifier's offset, not signal.
const OFFSET_DEVIATIONS: f64 = 10.0;

/// An array of (trials, channels, times).
#[derive(Clone, Copy)]
pub enum Trials<'a> {
    F32(ArrayView3<'a, f32>),
    F64(ArrayView3<'a, f64>),
}

/// What to do with each channel's mean over a trial.
#[derive(Clone, Copy, PartialEq)]
pub enum Centring {
    /// Remove it.
    Always,
    /// Keep it, as MNE's CSP does, unless some channel's mean dwarfs its signal.
    OffsetsOnly,
}

/// One trial in working memory.
///
/// Each row has had its first sample subtracted, so that a large offset costs no precision and a
/// constant channel is exactly zero.
pub struct Trial {
    pub rows: Rows,
    /// The mean of each row of `rows`.
    pub row_means: Vec<f64>,
    /// What was subtracted from each row.
    pub shifts: Vec<f64>,
    /// The variance of each channel.
    pub variances: Vec<f64>,
}

impl Trial {
    fn new(channels: usize, times: usize) -> Self {
        let zeros = || vec![0.0; channels];
        let rows = Rows::new(channels, times);
        Self { rows, row_means: zeros(), shifts: zeros(), variances: zeros() }
    }

    /// A trial made of finite rows, such as a window of a filter's output.
    pub fn from_rows(source: RowsRef) -> Self {
        let mut trial = Self::new(source.count, source.width);
        for channel in 0..source.count {
            trial.fill(channel, source.row(channel).into());
        }
        trial
    }

    /// Copies a channel in; false if it is not finite.
    fn fill<T: Copy + Into<f64>>(&mut self, channel: usize, samples: ArrayView1<T>) -> bool {
        let (shift, row) = (samples[0].into(), self.rows.row_mut(channel));
        let [sum, squares] = match samples.as_slice() {
            Some(samples) => arch().dispatch(Shift(samples, shift, row)),
            None => arch().dispatch(Shift(&samples.to_vec(), shift, row)),
        };
        let (mean, mean_square) = (sum / samples.len() as f64, squares / samples.len() as f64);
        self.shifts[channel] = shift;
        self.row_means[channel] = mean;
        self.variances[channel] = (mean_square - mean * mean).max(0.0);
        mean_square < LARGEST_SQUARE
    }

    /// What to add to each row to get the signal that `centring` asks for.
    pub fn levels(&self, centring: Centring) -> Vec<f64> {
        let mut channels = self.shifts.iter().zip(&self.row_means).zip(&self.variances);
        let keep_means = centring == Centring::OffsetsOnly
            && channels.all(|((shift, mean), variance)| {
                (shift + mean).powi(2) <= OFFSET_DEVIATIONS.powi(2) * variance
            });
        if keep_means { self.shifts.clone() } else { self.row_means.iter().map(|m| -m).collect() }
    }
}

impl Trials<'_> {
    /// (trials, channels, times).
    pub fn dim(&self) -> (usize, usize, usize) {
        match self {
            Self::F32(x) => x.dim(),
            Self::F64(x) => x.dim(),
        }
    }

    /// Reads one trial, or says where it is not finite.
    pub fn load(&self, trial: usize) -> Result<Trial> {
        self.load_channels(trial, 0..self.dim().1)
    }

    /// Reads some channels of one trial.
    pub fn load_channels(
        &self,
        trial: usize,
        channels: impl ExactSizeIterator<Item = usize>,
    ) -> Result<Trial> {
        let mut loaded = Trial::new(channels.len(), self.dim().2);
        for (row, channel) in channels.enumerate() {
            let finite = match self {
                Self::F32(x) => loaded.fill(row, x.slice(s![trial, channel, ..])),
                Self::F64(x) => loaded.fill(row, x.slice(s![trial, channel, ..])),
            };
            if !finite {
                return Err(Error::NonFinite { trial, channel });
            }
        }
        Ok(loaded)
    }

    /// Calls `work(trial, its equal share of out)` in parallel, and returns the variance of every
    /// trial and channel. `cost` is the multiply-adds that `work` spends on each sample.
    pub fn reduce_into(
        &self,
        out: &mut [f64],
        cost: usize,
        work: impl Fn(&Trial, &mut [f64]) -> Result<()> + Sync,
    ) -> Result<Matrix> {
        let (count, channels, times) = self.dim();
        let mut power = Matrix::zeros((count, channels));
        let share = out.len() / count.max(1);
        let mut shares = out.chunks_exact_mut(share.max(1));
        let rows = flat_mut(&mut power).chunks_exact_mut(channels);
        let items = rows.map(move |row| (row, shares.next().unwrap_or_default()));
        parallel::for_each(items, channels * times * (cost + 4), |index, (power, out)| {
            let trial = self.load(index)?;
            power.copy_from_slice(&trial.variances);
            work(&trial, out)
        })?;
        Ok(power)
    }
}

/// Writes `samples − shift` to a row, and returns the sum and the sum of squares of that.
struct Shift<'a, T>(&'a [T], f64, &'a mut [f64]);

impl<T: Copy + Into<f64>> WithSimd for Shift<'_, T> {
    type Output = [f64; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 2] {
        const BLOCK: usize = 16;
        let Self(samples, shift, row) = self;
        let (blocks, tail) = samples.as_chunks::<BLOCK>();
        let (row_blocks, row_tail) = row.as_chunks_mut::<BLOCK>();
        let (mut sums, mut squares) = ([simd.splat_f64s(0.0); 4], [simd.splat_f64s(0.0); 4]);
        for (block, out) in blocks.iter().zip(row_blocks) {
            let mut shifted = [0.0; BLOCK];
            for k in 0..BLOCK {
                shifted[k] = block[k].into() - shift;
            }
            *out = shifted;
            for (k, &x) in S::as_simd_f64s(&shifted).0.iter().enumerate() {
                sums[k % 4] = simd.add_f64s(sums[k % 4], x);
                squares[k % 4] = simd.mul_add_e_f64s(x, x, squares[k % 4]);
            }
        }
        let mut totals = [0.0; 2];
        for (total, [a, b, c, d]) in totals.iter_mut().zip([sums, squares]) {
            *total = simd.reduce_sum_f64s(simd.add_f64s(simd.add_f64s(a, b), simd.add_f64s(c, d)));
        }
        for (&x, out) in tail.iter().zip(row_tail) {
            *out = x.into() - shift;
            totals = [totals[0] + *out, totals[1] + *out * *out];
        }
        totals
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array3;

    use super::*;

    #[test]
    fn a_large_offset_costs_no_precision() {
        let x = Array3::from_shape_fn((1, 1, 50), |(_, _, t)| 1e12 + (t % 2) as f64);
        assert_eq!(Trials::F64(x.view()).load(0).unwrap().variances, [0.25]);
    }

    #[test]
    fn names_the_first_bad_channel() {
        let mut x = Array3::<f32>::ones((4, 3, 20));
        x[[2, 1, 19]] = f32::INFINITY;
        let outcome = Trials::F32(x.view()).reduce_into(&mut [], 0, |_, _| Ok(()));
        assert_eq!(outcome, Err(Error::NonFinite { trial: 2, channel: 1 }));
    }
}
