//! Filtering fused with covariance, so that filtered signals never leave the cache.

use std::ops::Range;

use super::filter::Filter;
use super::shrinkage::Shrinkage;
use super::trials::{Trial, Trials};
use crate::error::Result;
use crate::linalg::Matrix;

/// Writes (trials, bands, channels, channels) to `out`: the covariance of the samples `window` in
/// each band. Returns each channel's variance before filtering.
pub fn band_covariances(
    trials: Trials,
    filters: &[Filter],
    window: Range<usize>,
    shrinkage: Shrinkage,
    out: &mut [f64],
) -> Result<Matrix> {
    let channels = trials.dim().1;
    let cost = filters.iter().map(|filter| filter.cost() + channels / 2).sum();
    trials.reduce_into(out, cost, |trial, out| {
        for (filter, out) in filters.iter().zip(out.chunks_exact_mut(channels * channels)) {
            let band = filter.apply(trial, window.clone())?;
            Trial::from_rows(band.view()).covariance_into(shrinkage, out);
        }
        Ok(())
    })
}
