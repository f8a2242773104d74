//! An estimator's fitted state, as the dictionary of its attributes.
//!
//! A binding reads `vars(estimator)` and returns a new [`State`] of the attributes that changed. It
//! never writes to an array that it was given, so a failed call leaves the estimator as it was.

use std::borrow::Cow;

use ndarray::{Array, Array1, ArrayView2, Axis, Dimension, Ix1, Ix2};
use numpy::{Element, IntoPyArray, PyReadonlyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::classify::memory::Memory;
use crate::error::Error;
use crate::linalg::Matrix;

#[derive(FromPyObject, IntoPyObject)]
pub struct State<'py>(Bound<'py, PyDict>);

impl<'py> State<'py> {
    pub fn new(py: Python<'py>) -> Self {
        Self(PyDict::new(py))
    }

    pub fn py(&self) -> Python<'py> {
        self.0.py()
    }

    /// An attribute: a number, a string, a list, an `Option` or a borrowed array.
    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<T> {
        self.0.as_any().get_item(name)?.extract().map_err(Into::into)
    }

    /// A constructor parameter, as it was at `fit`.
    pub fn param<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<T> {
        self.get::<Self>("params_")?.get(name)
    }

    /// The number of classes.
    pub fn n_classes(&self) -> PyResult<usize> {
        self.0.as_any().get_item("classes_")?.len()
    }

    /// An array attribute, without copying it.
    pub fn borrow<D: Dimension + 'static>(
        &self,
        name: &str,
    ) -> PyResult<PyReadonlyArray<'py, f64, D>> {
        self.get(name)
    }

    /// A row-major copy of an array attribute.
    pub fn array<D: Dimension + 'static>(&self, name: &str) -> PyResult<Array<f64, D>> {
        Ok(self.borrow::<D>(name)?.as_array().as_standard_layout().into_owned())
    }

    /// A copy of a one-dimensional attribute.
    pub fn vector(&self, name: &str) -> PyResult<Vec<f64>> {
        Ok(self.borrow::<Ix1>(name)?.as_array().to_vec())
    }

    /// An attribute that holds indices or counts as int64.
    pub fn indices(&self, name: &str) -> PyResult<Vec<usize>> {
        let array: PyReadonlyArray<i64, Ix1> = self.get(name)?;
        Ok(array.as_array().to_vec().into_iter().map(|index| index as usize).collect())
    }

    pub fn set(&self, name: &str, value: impl IntoPyObject<'py>) -> PyResult<()> {
        self.0.set_item(name, value)
    }

    /// Hands an array over to NumPy without copying it.
    pub fn set_array<T: Element, D: Dimension>(
        &self,
        name: &str,
        array: Array<T, D>,
    ) -> PyResult<()> {
        self.set(name, array.into_pyarray(self.py()))
    }

    pub fn set_vector(&self, name: &str, values: Vec<f64>) -> PyResult<()> {
        self.set_array(name, Array1::from(values))
    }

    pub fn set_indices(&self, name: &str, indices: &[usize]) -> PyResult<()> {
        self.set_array(name, indices.iter().map(|&index| index as i64).collect::<Array1<i64>>())
    }

    /// Matrices of one shape, stacked along a new first axis.
    pub fn set_stack(&self, name: &str, matrices: &[ArrayView2<f64>]) -> PyResult<()> {
        let stack = ndarray::stack(Axis(0), matrices).map_err(|e| Error::Invalid(e.to_string()))?;
        self.set_array(name, stack)
    }

    /// The arrays of a [`Memory`]: `calibration_rows_`, `adapted_rows_` and `row_labels_`, limited
    /// by the parameter `max_trials`.
    pub fn memory(&self) -> PyResult<StoredMemory<'py>> {
        Ok(StoredMemory {
            calibration: self.borrow("calibration_rows_")?,
            adapted: self.borrow("adapted_rows_")?,
            labels: self.indices("row_labels_")?,
            limit: self.param("max_trials")?,
        })
    }

    /// Stores the parts of a [`Memory`] that are not still borrowed from the estimator.
    pub fn set_memory(&self, memory: Memory) -> PyResult<()> {
        let Memory { calibration, adapted, labels, width, .. } = memory;
        for (name, rows) in [("calibration_rows_", calibration), ("adapted_rows_", adapted)] {
            if rows.is_empty() || matches!(rows, Cow::Owned(_)) {
                let matrix = Matrix::from_shape_vec((rows.len() / width, width), rows.into_owned());
                self.set_array::<f64, Ix2>(name, matrix.expect("the rows are whole"))?;
            }
        }
        self.set_indices("row_labels_", &labels)
    }
}

/// Keeps the arrays alive that a [`Memory`] borrows.
pub struct StoredMemory<'py> {
    calibration: PyReadonlyArray2<'py, f64>,
    adapted: PyReadonlyArray2<'py, f64>,
    labels: Vec<usize>,
    limit: usize,
}

impl StoredMemory<'_> {
    pub fn open(&self) -> Memory<'_> {
        fn rows(array: ArrayView2<'_, f64>) -> Cow<'_, [f64]> {
            array.to_slice().map_or_else(|| array.iter().copied().collect(), Cow::Borrowed)
        }
        Memory {
            calibration: rows(self.calibration.as_array()),
            adapted: rows(self.adapted.as_array()),
            labels: self.labels.clone(),
            width: self.calibration.as_array().ncols(),
            limit: self.limit,
        }
    }
}
