//! From samples to the packed covariance of each band and window, one trial in cache at a time.

use std::f64::consts::PI;
use std::ops::Range;

use crate::error::Result;
use crate::linalg::Matrix;
use crate::linalg::packed::packed_len;
use crate::signal::filter::Filter;
use crate::signal::trials::{Centring, Trial, Trials};

/// Writes (trials, bands × windows, packed) to `out`, and returns every channel's variance.
///
/// Only the samples `span` of the channels `picks` reach the filters; `windows` lie within it.
pub fn block_covariances(
    trials: Trials,
    (picks, span, ramp): (&[usize], Range<usize>, usize),
    filters: &[Filter],
    windows: &[Range<usize>],
    out: &mut [f64],
) -> Result<Matrix> {
    let (_, channels, times) = trials.dim();
    crate::ensure!(
        span.end <= times && 2 * ramp <= span.len() && picks.iter().all(|&pick| pick < channels),
        "samples {span:?} of channels {picks:?} lie outside the trial"
    );
    let cost = filters.iter().map(|filter| filter.cost() + picks.len() / 2).sum();
    let rise: Vec<f64> =
        (0..ramp).map(|k| (0.5 * PI * k as f64 / ramp as f64).sin().powi(2)).collect();
    trials.reduce_into(out, cost, |whole, out| {
        let mut trial = Trial::from_some_rows(whole.rows.view().columns(span.clone()), picks);
        (0..picks.len()).for_each(|row| flatten_ends(trial.rows.row_mut(row), &rise));
        let mut blocks = out.chunks_exact_mut(packed_len(picks.len()));
        for filter in filters {
            let band = filter.apply(&trial, 0..span.len())?;
            for (window, out) in windows.iter().zip(&mut blocks) {
                let part = Trial::from_rows(band.view().columns(window.clone()));
                part.scatter_into(&part.levels(Centring::Always), out);
                out.iter_mut().for_each(|x| *x /= window.len() as f64);
            }
        }
        Ok(())
    })
}

/// Eases both ends into their local level, so that neither mains hum nor a slow wave that is cut
/// off there makes the filters ring.
fn flatten_ends(row: &mut [f64], rise: &[f64]) {
    for _ in 0..2 {
        let bell = || rise.iter().map(|r| r * (1.0 - r));
        let level = row.iter().zip(bell()).map(|(x, w)| x * w).sum::<f64>() / bell().sum::<f64>();
        row.iter_mut().zip(rise).for_each(|(x, r)| *x = level + r * (*x - level));
        row.reverse();
    }
}
