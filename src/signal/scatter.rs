//! `Σ x xᵀ` over a trial's samples, which every covariance starts from.
//!
//! Each channel's first sample is taken off before anything is multiplied, so that an offset costs
//! no precision.
//!
//! Dense caps in `f32` are multiplied in single precision. That leaves errors of about 1e-7 of the
//! channels' variances, which would drown a weak direction and fill an empty one, such as a removed
//! component leaves. So the result is kept only if it has no such direction, and otherwise the trial
//! is summed again in double precision. The direction that an average reference empties is known, and
//! is emptied again instead. Nothing downstream needs to know.

use ndarray::{ArrayView2, ArrayView3, Axis, aview1};
use pulp::{Simd, WithSimd};

use super::trials::{Centring, Trial, Trials, check_finite, levels, mean_and_variance};
use crate::error::Result;
use crate::linalg::kernels::definite::is_definite;
use crate::linalg::kernels::dots::{add_gram, packed_len};
use crate::linalg::kernels::panels::gram_into;
use crate::linalg::kernels::prefetch::Upcoming;
use crate::linalg::kernels::real::Real;
use crate::linalg::kernels::simd::{add_scaled, add_scaled_with, arch, dot, vectorised};
use crate::linalg::rank::RANK_TOLERANCE;

/// Up to this many channels, dot products of whole rows are as fast as packed panels, and single
/// precision gains nothing: reading the samples takes as long as multiplying them.
const FEW_CHANNELS: usize = 32;
/// Single precision needs this share of the channels' mean squares in every direction. Its error
/// in the weakest is then below 1%.
const WEAKEST: f64 = 1e-4;
/// Mean squares that are far from where `f32` underflows or overflows. MEG in tesla has 1e-26.
const SINGLE_RANGE: std::ops::Range<f64> = 1e-30..1e30;
/// Around their average, the channels' sum has less than this share of their variances: a hundredth
/// of what counts toward the rank. Rounding to `f32` leaves less, under offsets of ten deviations.
const EMPTY: f64 = RANK_TOLERANCE / 100.0;

impl Trials<'_> {
    /// Writes a trial's `Σ x xᵀ`, packed, to `out`. Returns each channel's variance, or says where
    /// the trial is not finite.
    pub fn scatter_into(
        &self,
        trial: usize,
        centring: Centring,
        out: &mut [f64],
    ) -> Result<Vec<f64>> {
        let variances = match *self {
            Self::F64(x) => scatter::<f64, f64>(x, trial, centring, out).variances,
            Self::F32(x) => in_single_precision(x, trial, centring, out)
                .unwrap_or_else(|| scatter::<f64, f32>(x, trial, centring, out).variances),
        };
        check_finite(trial, &variances)?;
        Ok(variances)
    }
}

/// Returns each channel's variance; `None` if single precision would lose something.
fn in_single_precision(
    x: ArrayView3<f32>,
    trial: usize,
    centring: Centring,
    out: &mut [f64],
) -> Option<Vec<f64>> {
    let (_, channels, times) = x.dim();
    if channels <= FEW_CHANNELS || times <= channels {
        return None;
    }
    let Moments { means, variances } = scatter::<f32, f32>(x, trial, centring, out);
    let margin = |channel: usize| {
        // The larger of what was summed and what came out sets the rounding.
        let square = variances[channel] + means[channel].powi(2);
        let largest = out[packed_len(channel + 1) - 1].max(square * times as f64);
        SINGLE_RANGE.contains(&square).then_some(WEAKEST * largest)
    };
    let margins: Vec<f64> = (0..channels).map(margin).collect::<Option<_>>()?;
    let definite = match has_average_reference(x.index_axis(Axis(0), trial), &variances) {
        true => is_definite_around_average(out, &margins),
        false => is_definite(out, &margins),
    };
    definite.then_some(variances)
}

fn has_average_reference(samples: ArrayView2<f32>, variances: &[f64]) -> bool {
    let most = EMPTY * variances.iter().sum::<f64>() * samples.ncols() as f64;
    // The first sample rules out most trials.
    samples.column(0).fold(0.0, |sum, &x| sum + f64::from(x)).powi(2) < most && {
        let (samples, mut sums) = (samples.as_standard_layout(), vec![0.0; samples.ncols()]);
        vectorised(
            #[inline(always)]
            || {
                for row in samples.as_slice().expect("row-major").chunks_exact(sums.len()) {
                    sums.iter_mut().zip(row).for_each(|(sum, &x)| *sum += f64::from(x));
                }
            },
        );
        dot(&sums, &sums) < most
    }
}

/// [`is_definite`] in every direction but that of the channels' sum, which is left exactly empty.
/// Each channel takes a share of the rounding there that is in proportion to its power.
fn is_definite_around_average(out: &mut [f64], margins: &[f64]) -> bool {
    let powers: Vec<f64> = (1..=margins.len()).map(|i| out[packed_len(i) - 1]).collect();
    let root = powers.iter().sum::<f64>().sqrt();
    let levels: Vec<f64> = powers.iter().map(|power| power / root).collect();
    // With these `l`, adding `l lᵀ` gives the empty direction an average power for the test.
    let mut means = vec![0.0; levels.len()];
    arch().dispatch(AddLevels { levels: &levels, means: &means, times: 1.0, out });
    let (definite, mut sums) = (is_definite(out, margins), means.clone());
    for i in 0..sums.len() {
        let row = &out[packed_len(i)..][..=i];
        sums[i] = aview1(row).sum();
        add_scaled(&mut sums[..i], 1.0, &row[..i]);
    }
    // With these `m`, adding `l mᵀ + m lᵀ + l lᵀ` makes every row sum to zero.
    add_scaled(&mut means, 0.5 * (sums.iter().sum::<f64>() / (root * root) - 1.0), &levels);
    add_scaled(&mut means, -root.recip(), &sums);
    arch().dispatch(AddLevels { levels: &levels, means: &means, times: 1.0, out });
    definite
}

/// Of each channel less its first sample.
struct Moments {
    means: Vec<f64>,
    variances: Vec<f64>,
}

/// Dense caps are multiplied in the precision `T`. Meanwhile the next trial is fetched, which this
/// thread will probably be given.
fn scatter<T: Real, Source: Real>(
    x: ArrayView3<Source>,
    trial: usize,
    centring: Centring,
    out: &mut [f64],
) -> Moments {
    let ((count, channels, times), samples) = (x.dim(), x.index_axis(Axis(0), trial));
    let next = (trial + 1 < count).then(|| x.index_axis(Axis(0), trial + 1));
    let (shifts, means, variances);
    if channels <= FEW_CHANNELS {
        let trial = Trial::read(samples, 0..channels);
        out.fill(0.0);
        add_gram(trial.rows.padded(), out, next.map_or_else(Upcoming::default, Upcoming::of));
        (shifts, means, variances) = (trial.shifts, trial.row_means, trial.variances);
    } else {
        shifts = samples.column(0).iter().map(|&x| x.into()).collect();
        let sums = gram_into::<T, Source>(samples, &shifts, next, out);
        let moments = |(i, sum)| mean_and_variance([sum, out[packed_len(i + 1) - 1]], times as f64);
        (means, variances) = sums.into_iter().enumerate().map(moments).unzip();
    }
    let levels = levels(&shifts, &means, &variances, centring);
    arch().dispatch(AddLevels { levels: &levels, means: &means, times: times as f64, out });
    Moments { means, variances }
}

/// Turns the packed `Σ x xᵀ` of samples with these `means` into that of `x + levels`.
struct AddLevels<'a> {
    levels: &'a [f64],
    means: &'a [f64],
    times: f64,
    out: &'a mut [f64],
}

impl WithSimd for AddLevels<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { levels, means, times, out } = self;
        for (i, (level, mean)) in levels.iter().zip(means).enumerate() {
            let row = &mut out[packed_len(i)..][..=i];
            add_scaled_with(simd, row, times * level, &means[..=i]);
            if level + mean != 0.0 {
                add_scaled_with(simd, row, times * (level + mean), &levels[..=i]);
            }
        }
    }
}
