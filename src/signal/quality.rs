//! What can be wrong with a channel, and the rule that names it.
//!
//! Trials, the controller's windows and the session's signal check share [`Reading::fault`]. Each
//! measures over its own span of time, and so brings its own limits. Those of trials are here. They
//! are ratios to the calibration, so none depends on the unit or on the mix of sensor types.

use ndarray::ArrayView3;

use crate::error::{Error, Result};
use crate::linalg::dense::flat;
use crate::linalg::kernels::rows::Rows;
use crate::linalg::{Mat, Matrix};

/// A channel that has fallen this far in variance, against the trial's others, is flat.
const FLAT: f64 = 1e-8;
/// A channel that has risen this far in variance, against the trial's others, is an artefact.
const ARTEFACT: f64 = 1e3;
/// A whole trial this far from the calibration in variance is in another unit (mV to V is 1e6).
const OTHER_UNIT: f64 = 1e5;

/// What is wrong with a channel, in the order of precedence.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Kind {
    /// Samples were lost.
    Gap,
    /// A sample is NaN or infinite.
    Missing,
    /// Stuck at an extreme value.
    Railed,
    /// Stuck at an ordinary value, or far too weak.
    Flat,
    /// Far stronger than in the calibration.
    Artefact,
    /// Hum or noise, rather than EEG.
    Noisy,
}

impl Kind {
    /// The word that users see.
    pub fn name(self) -> &'static str {
        ["gap", "missing", "railed", "flat", "artefact", "noisy"][self as usize]
    }
}

/// What was measured of a channel. Each number is a multiple of its limit.
#[derive(Clone, Copy)]
pub struct Reading {
    /// Its lowest power, over the least that is allowed. NaN if a sample is missing.
    pub weakest: f64,
    /// Its highest power, over the most that is allowed.
    pub strongest: f64,
    /// The magnitude that it sticks at, if it does, over the largest that is ordinary.
    pub stuck: Option<f64>,
}

impl Reading {
    /// The first that applies. [`super::noise`] has the test for the last kind.
    pub fn fault(self) -> Option<Kind> {
        match self.stuck {
            _ if self.weakest.is_nan() => Some(Kind::Missing),
            Some(magnitude) if magnitude > 1.0 => Some(Kind::Railed),
            Some(_) => Some(Kind::Flat),
            None if self.weakest < 1.0 => Some(Kind::Flat),
            None => (self.strongest > 1.0).then_some(Kind::Artefact),
        }
    }
}

/// What is wrong with a trial.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// No channel varies.
    Empty,
    /// A fault of the channel with this index.
    Channel(Kind, usize),
    /// The whole trial's amplitude is this many times the calibration's.
    Scale(f64),
}

/// The upper middle value of a slice that is not empty; reorders it.
pub fn median(values: &mut [f64]) -> f64 {
    quantile(values, 0.5)
}

/// The value that a `share` (below one) of a slice that is not empty lies under; reorders it.
pub fn quantile(values: &mut [f64], share: f64) -> f64 {
    *values.select_nth_unstable_by((share * values.len() as f64) as usize, f64::total_cmp).1
}

/// Each channel's median variance over the trials (rows) that are not empty.
pub fn typical_power(power: &Mat) -> Vec<f64> {
    let live: Vec<_> = power.rows().into_iter().filter(|row| row.sum() > 0.0).collect();
    if live.is_empty() {
        return vec![0.0; power.ncols()];
    }
    let column = |channel| live.iter().map(|row| row[channel]).collect::<Vec<f64>>();
    (0..power.ncols()).map(|channel| median(&mut column(channel))).collect()
}

/// A quick test that passes the usual trial: every channel is so near its typical variance that no
/// two can be an artefact apart.
fn is_ordinary(power: &[f64], typical: &[f64]) -> bool {
    let reach = ARTEFACT.sqrt();
    let near =
        |(&power, &typical): (&f64, &f64)| power < reach * typical && typical < reach * power;
    !power.is_empty() && power.len() == typical.len() && power.iter().zip(typical).all(near)
}

/// The faults of the trials, by trial index, given their variances and the `typical` ones.
/// With no typical variances, only empty trials are found.
pub fn faults(power: &Mat, typical: &[f64]) -> Vec<(usize, Fault)> {
    let (mut found, mut ratios) = (Vec::new(), Vec::new());
    for (trial, row) in power.rows().into_iter().enumerate() {
        if is_ordinary(row.as_slice().unwrap_or_default(), typical) {
            continue;
        }
        if row.sum() <= 0.0 {
            found.push((trial, Fault::Empty));
            continue;
        }
        let compared = || {
            let channels = row.iter().zip(typical).enumerate().filter(|(_, (_, t))| **t > 0.0);
            channels.map(|(channel, (power, typical))| (channel, power / typical))
        };
        ratios.clear();
        ratios.extend(compared().map(|(_, ratio)| ratio).filter(|&ratio| ratio > 0.0));
        let level = if ratios.is_empty() { 1.0 } else { median(&mut ratios) };
        for (channel, ratio) in compared() {
            let (weakest, strongest) = (ratio / level / FLAT, ratio / level / ARTEFACT);
            let fault = Reading { weakest, strongest, stuck: None }.fault();
            found.extend(fault.map(|kind| (trial, Fault::Channel(kind, channel))));
        }
        if !(OTHER_UNIT.recip()..OTHER_UNIT).contains(&level) {
            found.push((trial, Fault::Scale(level.sqrt())));
        }
    }
    found
}

/// The diagonals of covariances that a user supplied, after checking that they can be covariances.
pub fn checked_diagonals(covariances: ArrayView3<f64>) -> Result<Matrix> {
    let (count, channels, _) = covariances.dim();
    let mut diagonals = Matrix::zeros((count, channels));
    for (trial, c) in covariances.outer_iter().enumerate() {
        let (c, deviations) = (c.as_standard_layout(), c.diag().mapv(f64::sqrt).to_vec());
        let mirror = Rows::square(c.view()).transposed();
        let is_implausible = |(i, row): (usize, &[f64])| {
            let entries = row[..=i].iter().zip(mirror.row(i)).zip(&deviations);
            !entries.fold(true, |plausible, ((x, mirrored), deviation)| {
                let bound = deviations[i] * deviation;
                plausible & ((x - mirrored).abs() <= 1e-4 * bound) & (x.abs() <= 1.001 * bound)
            })
        };
        if let Some(i) = flat(&c).chunks(channels.max(1)).enumerate().position(is_implausible) {
            if let Some(channel) = c.rows().into_iter().position(|row| !row.sum().is_finite()) {
                return Err(Error::NonFinite { trial, channel });
            }
            return Err(Error::Invalid(format!(
                "covariance='precomputed' needs symmetric, positive semi-definite matrices, but \
                 row {i} of trial {trial} is not part of one"
            )));
        }
        diagonals.row_mut(trial).assign(&c.diag());
    }
    Ok(diagonals)
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn finds_each_fault_among_sensors_of_different_scale() {
        let power = array![
            [2.0, 1e-20, 1.0],
            [0.0, 0.0, 0.0],
            [1.0, 1e-20, 0.0],
            [1.0, 1e-14, 1.0],
            [4e6, 4e-14, 4e6]
        ];
        let expected = [
            (1, Fault::Empty),
            (2, Fault::Channel(Kind::Flat, 2)),
            (3, Fault::Channel(Kind::Artefact, 1)),
            (4, Fault::Scale(2e3)),
        ];
        assert_eq!(faults(&power, &[1.0, 1e-20, 1.0]), expected);
    }
}
