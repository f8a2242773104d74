//! From samples to the packed covariance of each band and window, one trial in cache at a time.

use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, Par};

use super::format1::flatten_ends;
use crate::error::Result;
use crate::linalg::dense::{as_faer, flat, flat_mut};
use crate::linalg::kernels::dots::add_dots;
use crate::linalg::kernels::rows::{Rows, RowsRef};
use crate::linalg::kernels::simd::vectorised;
use crate::linalg::packed::packed_len;
use crate::linalg::{Mat, Matrix};
use crate::signal::filter::Filter;
use crate::signal::trials::{Trial, Trials};

/// The part of a trial that is decoded.
pub struct Cut<'a> {
    /// Only these channels and samples reach the filters.
    pub picks: &'a [usize],
    pub span: Range<usize>,
    /// The share of the calibration's window that the span covers.
    pub coverage: f64,
    /// These lie within the span.
    pub windows: &'a [Range<usize>],
    /// The samples over which each end fades.
    pub ramp: usize,
    /// The slow waves, faded likewise and then [`fold`]ed: in each half, orthonormal rows that span
    /// them. `None` in model format 1.
    pub slow_waves: Option<&'a Mat>,
}

/// Writes (trials, bands × windows, packed + 1) to `out`, and returns every channel's variance.
/// Each block ends with the cut's coverage.
pub fn block_covariances(
    trials: Trials,
    cut: Cut,
    filters: &[Filter],
    out: &mut [f64],
) -> Result<Matrix> {
    let Cut { picks, span, coverage, windows, ramp, slow_waves } = cut;
    let (_, channels, times) = trials.dim();
    crate::ensure!(
        span.end <= times && 2 * ramp <= span.len() && picks.iter().all(|&pick| pick < channels),
        "samples {span:?} of channels {picks:?} lie outside the trial"
    );
    let within = |window: &Range<usize>| !window.is_empty() && window.end <= span.len();
    crate::ensure!(
        windows.iter().all(within) && slow_waves.is_none_or(|waves| waves.ncols() == span.len()),
        "the windows or the slow waves do not fit the samples {span:?}"
    );
    let cost: usize = filters.iter().map(|filter| filter.cost() + picks.len() / 2).sum();
    let rise: Vec<f64> =
        (0..ramp).map(|k| (0.5 * PI * k as f64 / ramp as f64).sin().powi(2)).collect();
    trials.reduce_into(out, cost, |whole, out| {
        let mut trial = Trial::from_some_rows(whole.rows.view().columns(span.clone()), picks);
        match slow_waves {
            Some(waves) => remove_slow_waves(&mut trial.rows, &rise, waves),
            None => (0..picks.len()).for_each(|row| flatten_ends(trial.rows.row_mut(row), &rise)),
        }
        let width = packed_len(picks.len()) + 1;
        for (filter, out) in filters.iter().zip(out.chunks_exact_mut(windows.len() * width)) {
            let band = filter.in_panels(&trial, 0..span.len())?;
            for (window, out) in windows.iter().zip(out.chunks_exact_mut(width)) {
                let (out, last) = out.split_at_mut(width - 1);
                last[0] = coverage;
                band.centred_gram_into(window.clone(), out);
                out.iter_mut().for_each(|x| *x *= (window.len() as f64).recip());
            }
        }
        Ok(())
    })
}

/// Fades both ends out, so that nothing that is cut off there makes the filters ring, and removes
/// what the rows of `slow_waves` explain.
fn remove_slow_waves(rows: &mut Rows, rise: &[f64], slow_waves: &Mat) {
    for index in 0..rows.count() {
        let row = rows.row_mut(index);
        row.iter_mut().zip(rise).for_each(|(x, r)| *x *= r);
        row.iter_mut().rev().zip(rise).for_each(|(x, r)| *x *= r);
        fold(row);
    }
    let (waves, count, width) = (slow_waves.as_standard_layout(), rows.count(), rows.width());
    for half in [0..width.div_ceil(2), width.div_ceil(2)..width] {
        let (basis, stride) = (RowsRef::contiguous(flat(&waves), width), rows.stride());
        let mut amounts = Matrix::zeros((count, basis.count));
        let (signal, basis) = (rows.view().columns(half.clone()), basis.columns(half.clone()));
        add_dots(signal, basis, flat_mut(&mut amounts));
        let all = MatMut::from_row_major_slice_mut(rows.data_mut(), count, stride);
        let (out, basis) = (all.subcols_mut(half.start, half.len()), basis.as_array());
        matmul(out, Accum::Add, as_faer(&amounts), as_faer(&basis), -1.0, Par::Seq);
    }
    (0..count).for_each(|index| fold(rows.row_mut(index)));
}

/// Puts a row's even part in its first half and its odd part in the second, and undoes that too.
/// A cosine about the middle then fills only one half, and a sine the other, which halves the work.
fn fold(row: &mut [f64]) {
    // As two arguments, the halves are known not to overlap, and the loop is vectorised.
    #[inline(always)]
    fn mix(first: &mut [f64], second: &mut [f64]) {
        for (a, b) in first[..second.len()].iter_mut().zip(second.iter_mut().rev()) {
            (*a, *b) = (FRAC_1_SQRT_2 * (*a + *b), FRAC_1_SQRT_2 * (*a - *b));
        }
    }
    let (first, second) = row.split_at_mut(row.len().div_ceil(2));
    vectorised(
        #[inline(always)]
        || mix(first, second),
    );
}
