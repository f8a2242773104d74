//! The CSP that stands in for MNE's.

use ndarray::{Ix2, Ix3};
use numpy::{IntoPyArray, PyArray2, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3};
use pyo3::prelude::*;

use crate::bindings::arrays::{Output, Power, TrialsArg, labels, reduce};
use crate::bindings::call::run;
use crate::bindings::export;
use crate::bindings::state::State;
use crate::linalg::dense::{from_rows, row_major, unit_trace, variances};
use crate::linalg::packed::{packed_len, packed_variances};
use crate::linalg::{Mat, Matrix};
use crate::signal::projection;
use crate::signal::shrinkage::Shrinkage;
use crate::signal::trials::Centring;
use crate::spatial::class_sums::{ClassSums, Pooling};
use crate::spatial::decomposition::{confine, decompose};
use crate::{ensure, interrupt, parallel};

fn pooling(state: &State) -> PyResult<Pooling> {
    let (concatenate, shrinkage) = state.get("pooling_")?;
    Ok(Pooling { concatenate, shrinkage })
}

/// The stored sums; empty ones before the first trial.
fn read_sums(state: &State) -> PyResult<ClassSums> {
    if state.get::<Option<Bound<PyAny>>>("class_scatters_")?.is_none() {
        return Ok(ClassSums::new(state.n_classes()?, state.get("n_features_in_")?));
    }
    Ok(ClassSums {
        scatters: state.array("class_scatters_")?,
        tallies: state.array("class_tallies_")?,
    })
}

fn write_sums(py: Python<'_>, sums: ClassSums) -> PyResult<State<'_>> {
    let new = State::new(py);
    new.set_array("class_scatters_", sums.scatters)?;
    new.set_array("class_tallies_", sums.tallies)?;
    Ok(new)
}

/// The class sums of calibration trials, and each trial's packed scatter if `keep`.
#[pyfunction]
fn csp_sum_trials<'py>(
    state: State<'py>,
    x: TrialsArg<'py>,
    codes: PyReadonlyArray1<'py, i64>,
    keep: bool,
) -> PyResult<(State<'py>, Output<'py, Ix2>, Power<'py>)> {
    let (py, trials, pooling, classes) =
        (state.py(), x.view()?, pooling(&state)?, state.n_classes()?);
    let (count, channels, _) = trials.dim();
    let (labels, mut sums) = (labels(&codes, count, classes)?, ClassSums::new(0, 0));
    let (scatters, power) =
        reduce(py, (if keep { count } else { 0 }, packed_len(channels)), |out| {
            let power;
            (sums, power) = ClassSums::of_trials(trials, &labels, classes, pooling, out)?;
            Ok(power)
        })?;
    Ok((write_sums(py, sums)?, scatters, power))
}

/// Adds trials to the class sums, one by one.
#[pyfunction]
fn csp_add_trials<'py>(
    state: State<'py>,
    x: TrialsArg<'py>,
    codes: PyReadonlyArray1<'py, i64>,
    forgetting: f64,
) -> PyResult<(State<'py>, Power<'py>)> {
    let (py, trials, pooling) = (state.py(), x.view()?, pooling(&state)?);
    let (labels, mut sums) =
        (labels(&codes, trials.dim().0, state.n_classes()?)?, read_sums(&state)?);
    let power = run(py, || {
        let mut power = Matrix::zeros((labels.len(), trials.dim().1));
        let mut scatter = vec![0.0; packed_len(trials.dim().1)];
        for (index, &class) in labels.iter().enumerate() {
            interrupt::check()?;
            let trial = trials.load(index)?;
            power.row_mut(index).assign(&ndarray::aview1(&trial.variances));
            sums.add_trial(&trial, class, pooling, forgetting, &mut scatter);
        }
        Ok(power)
    })?;
    Ok((write_sums(py, sums)?, power.into_pyarray(py)))
}

#[pyfunction]
fn csp_add_covariances<'py>(
    state: State<'py>,
    covariances: PyReadonlyArray3<'py, f64>,
    codes: PyReadonlyArray1<'py, i64>,
    forgetting: f64,
) -> PyResult<State<'py>> {
    let (covariances, mut sums) = (covariances.as_array(), read_sums(&state)?);
    let labels = labels(&codes, covariances.dim().0, state.n_classes()?)?;
    let weight = match pooling(&state)?.shrinkage {
        Shrinkage::Fixed(weight) => weight,
        _ => 0.0,
    };
    run(state.py(), || {
        for (c, &class) in covariances.outer_iter().zip(&labels) {
            sums.add_covariance(&c, class, weight, forgetting);
        }
        Ok(())
    })?;
    write_sums(state.py(), sums)
}

/// The filters of the class sums. `rank` keeps that many principal directions.
#[pyfunction]
fn csp_solve<'py>(state: State<'py>, rank: Option<usize>, fill_rank: bool) -> PyResult<State<'py>> {
    let (sums, pooling) = (read_sums(&state)?, pooling(&state)?);
    let (norm_trace, n_components) =
        (state.param("norm_trace")?, state.param::<usize>("n_components")?);
    let alternate = state.param::<String>("component_order")? == "alternate";
    let (solved, mean_power) = run(state.py(), || {
        let mut classes = sums.covariances(pooling, fill_rank)?;
        if norm_trace {
            classes.iter_mut().for_each(|c| *c = unit_trace(c));
        }
        if let Some(rank) = rank {
            confine(&mut classes, rank)?;
        }
        let weights =
            if pooling.concatenate { vec![1.0; classes.len()] } else { sums.trial_counts() };
        let solved = decompose(&classes, &weights, alternate)?;
        let used =
            solved.filters.slice(ndarray::s![..n_components.min(solved.filters.nrows()), ..]);
        let mean_power = variances(&used, &sums.pooled());
        Ok((solved, mean_power))
    })?;
    let new = State::new(state.py());
    new.set("n_components_", mean_power.len())?;
    new.set_vector("mean_", mean_power)?;
    new.set_array("filters_", solved.filters)?;
    new.set_array("patterns_", solved.patterns)?;
    new.set("evals_", solved.shares.map(|shares| shares.into_pyarray(state.py())))?;
    new.set_indices("sorter_", &solved.order)?;
    Ok(new)
}

fn checked_filters(filters: &Mat, channels: usize) -> PyResult<Matrix> {
    ensure!(filters.ncols() == channels, "filters of {} channels for {channels}", filters.ncols());
    Ok(row_major(filters))
}

/// The signal behind each filter.
#[pyfunction]
fn csp_sources<'py>(
    py: Python<'py>,
    x: TrialsArg<'py>,
    filters: PyReadonlyArray2<'py, f64>,
) -> PyResult<(Output<'py, Ix3>, Power<'py>)> {
    let trials = x.view()?;
    let ((count, channels, times), filters) = (trials.dim(), filters.as_array());
    let filters = checked_filters(&filters, channels)?;
    reduce(py, (count, filters.nrows(), times), |out| {
        projection::sources(trials, &filters, Centring::OffsetsOnly, out)
    })
}

/// The mean square behind each filter.
#[pyfunction]
fn csp_power<'py>(
    py: Python<'py>,
    x: TrialsArg<'py>,
    filters: PyReadonlyArray2<'py, f64>,
) -> PyResult<(Output<'py, Ix2>, Power<'py>)> {
    let trials = x.view()?;
    let filters = checked_filters(&filters.as_array(), trials.dim().1)?;
    reduce(py, (trials.dim().0, filters.nrows()), |out| {
        projection::source_power(trials, &filters, Centring::OffsetsOnly, out)
    })
}

/// `wᵀ C w` for each covariance and filter.
#[pyfunction]
fn filter_variances<'py>(
    py: Python<'py>,
    covariances: PyReadonlyArray3<'py, f64>,
    filters: PyReadonlyArray2<'py, f64>,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let covariances = covariances.as_array();
    let filters = checked_filters(&filters.as_array(), covariances.dim().1)?;
    let of_trial =
        |index| Ok(variances(&filters, &covariances.index_axis(ndarray::Axis(0), index)));
    let cost = filters.len() * filters.ncols();
    let rows = run(py, || parallel::map(covariances.dim().0, cost, of_trial))?;
    Ok(from_rows(&rows).into_pyarray(py))
}

/// `wᵀ S w` for each packed scatter and filter.
#[pyfunction]
fn scatter_variances<'py>(
    py: Python<'py>,
    scatters: PyReadonlyArray2<'py, f64>,
    filters: PyReadonlyArray2<'py, f64>,
) -> PyResult<Output<'py, Ix2>> {
    let (scatters, filters) = (scatters.as_slice()?, filters.as_array());
    Ok(run(py, || packed_variances(&filters, &[scatters]))?.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    export!(
        module,
        csp_sum_trials,
        scatter_variances,
        csp_add_trials,
        csp_add_covariances,
        csp_solve,
        csp_sources,
        csp_power,
        filter_variances
    )
}
