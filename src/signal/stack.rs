//! The form in which the filter-bank methods hold trials: one packed covariance of unit trace for
//! each band. It takes half the memory of full matrices.

use std::ops::Range;

use ndarray::{ArrayView2, s};

use super::bank::band_covariances;
use super::filter::Filter;
use super::shrinkage::Shrinkage;
use super::trials::Trials;
use crate::error::{Error, Result};
use crate::linalg::dense::{flat, flat_mut, trace};
use crate::linalg::packed::packed_len;
use crate::linalg::simd::add_scaled;
use crate::linalg::{Mat, Matrix};
use crate::parallel;

/// Trials, each a run of packed covariances.
pub struct Stack<'a> {
    pub trials: Vec<&'a [f64]>,
    pub channels: usize,
}

impl<'a> Stack<'a> {
    /// Each trial's covariance in one band.
    pub fn band(&self, band: usize) -> Vec<&'a [f64]> {
        let len = packed_len(self.channels);
        self.trials.iter().map(|trial| &trial[band * len..][..len]).collect()
    }

    /// The sum of each class's covariances in one band.
    pub fn class_sums(&self, band: usize, labels: &[usize], n_classes: usize) -> Vec<Matrix> {
        let mut sums = vec![vec![0.0; packed_len(self.channels)]; n_classes];
        for (c, &label) in self.band(band).into_iter().zip(labels) {
            add_scaled(&mut sums[label], 1.0, c);
        }
        sums.iter().map(|sum| unpack(sum, self.channels)).collect()
    }
}

/// The symmetric matrix of `size` rows whose lower triangle this is.
pub fn unpack(packed: &[f64], size: usize) -> Matrix {
    Matrix::from_shape_fn((size, size), |(i, j)| packed[packed_len(i.max(j)) + i.min(j)])
}

/// Writes the lower triangle of `c`, divided by its trace, to `out`; zeros if it has no trace.
pub fn pack_unit_trace(c: &Mat, out: &mut [f64]) {
    let factor = if trace(c) > f64::MIN_POSITIVE { trace(c).recip() } else { 0.0 };
    for (i, row) in c.rows().into_iter().enumerate() {
        out[packed_len(i)..][..=i].iter_mut().zip(row).for_each(|(out, x)| *out = factor * x);
    }
}

/// [`band_covariances`] in this form. Each thread holds the full matrices of one trial only.
pub fn band_stack(
    trials: Trials,
    filters: &[Filter],
    window: Range<usize>,
    out: &mut [f64],
) -> Result<Matrix> {
    let (count, channels, times) = trials.dim();
    let (len, mut power) = (packed_len(channels), Matrix::zeros((count, channels)));
    let cost = filters.iter().map(|filter| filter.cost() + channels / 2).sum::<usize>();
    let rows = flat_mut(&mut power).chunks_exact_mut(channels);
    let items = out.chunks_exact_mut(filters.len() * len).zip(rows);
    parallel::for_each(items, channels * times * cost, |index, (out, power)| {
        let one = match &trials {
            Trials::F32(x) => Trials::F32(x.slice(s![index..=index, .., ..])),
            Trials::F64(x) => Trials::F64(x.slice(s![index..=index, .., ..])),
        };
        let mut full = vec![0.0; filters.len() * channels * channels];
        let variances = band_covariances(one, filters, window.clone(), Shrinkage::NONE, &mut full)
            .map_err(|error| match error {
                Error::NonFinite { channel, .. } => Error::NonFinite { trial: index, channel },
                other => other,
            })?;
        power.copy_from_slice(flat(&variances));
        for (c, out) in full.chunks_exact(channels * channels).zip(out.chunks_exact_mut(len)) {
            let c = ArrayView2::from_shape((channels, channels), c).expect("c is square");
            pack_unit_trace(&c, out);
        }
        Ok(())
    })?;
    Ok(power)
}
