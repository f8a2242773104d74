//! Packed covariances of unit trace, as arrays of (trials, bands, packed entries).

use ndarray::Ix3;
use numpy::{PyReadonlyArray3, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use super::transforms::filter_from;
use crate::bindings::arrays::{Output, Power, TrialsArg, reduce};
use crate::bindings::export;
use crate::linalg::Matrix;
use crate::linalg::packed::packed_len;
use crate::signal::stack::{self, Stack, to_unit_trace};
use crate::{ensure, parallel};

/// The trials of a row-major array, and its number of bands.
pub fn as_stack<'a>(values: &'a PyReadonlyArray3<f64>) -> PyResult<(Stack<'a>, usize)> {
    let array = values.as_array();
    let (_, bands, len) = array.dim();
    let channels = (2 * len).isqrt();
    ensure!(bands * len > 0 && packed_len(channels) == len, "{len} numbers are no triangle");
    ensure!(array.is_standard_layout(), "packed covariances must be row-major");
    Ok((Stack { trials: values.as_slice()?.chunks_exact(bands * len).collect(), channels }, bands))
}

#[pyfunction]
fn band_stack<'py>(
    py: Python<'py>,
    x: TrialsArg<'py>,
    bank: Vec<PyReadonlyArrayDyn<'py, f64>>,
    causal: bool,
    window: (usize, usize),
) -> PyResult<(Output<'py, Ix3>, Power<'py>)> {
    let trials = x.view()?;
    let filters =
        bank.iter().map(|band| filter_from(band, causal)).collect::<PyResult<Vec<_>>>()?;
    ensure!(!filters.is_empty(), "a filter bank needs a band");
    let shape = (trials.dim().0, filters.len(), packed_len(trials.dim().1));
    reduce(py, shape, |out| stack::band_stack(trials, &filters, window.0..window.1, out))
}

/// Full covariances as a stack of one band.
#[pyfunction]
fn pack_covariances<'py>(
    py: Python<'py>,
    covariances: PyReadonlyArray3<'py, f64>,
) -> PyResult<Output<'py, Ix3>> {
    let covariances = covariances.as_array();
    let (count, size, columns) = covariances.dim();
    ensure!(size == columns && size > 0, "covariances must be square");
    let (packed, _) = reduce(py, (count, 1, packed_len(size)), |out| {
        let items = covariances.outer_iter().zip(out.chunks_exact_mut(packed_len(size)));
        parallel::for_each(items, size * size, |_, (c, out)| {
            for (i, row) in c.rows().into_iter().enumerate() {
                out[packed_len(i)..][..=i].iter_mut().zip(row).for_each(|(out, &x)| *out = x);
            }
            to_unit_trace(out);
            Ok(())
        })?;
        Ok(Matrix::zeros((0, 0)))
    })?;
    Ok(packed)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    export!(module, band_stack, pack_covariances)
}
