//! Running a kernel from Python: the GIL, Ctrl-C and errors.

use std::cell::RefCell;

use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::interrupt::Watch;

pyo3::create_exception!(
    mudrift._core,
    NonFiniteError,
    PyValueError,
    "NaN or infinity at the attributes `trial` and `channel`."
);

thread_local! {
    /// What a signal handler raised during the current kernel.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

fn signalled() -> bool {
    let raised = Python::attach(|py| py.check_signals()).err();
    let stop = raised.is_some();
    RAISED.set(raised);
    stop
}

/// Runs `kernel` with the GIL released, letting Python's signal handlers stop it.
pub fn run<T: Send>(py: Python<'_>, kernel: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let outcome = py.detach(|| Watch::asking(signalled).over(kernel));
    RAISED.take().map_or_else(|| Ok(outcome?), Err)
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::Interrupted => PyKeyboardInterrupt::new_err(()),
            Error::NonFinite { trial, channel } => Python::attach(|py| {
                let raised = NonFiniteError::new_err(error.to_string());
                let value = raised.value(py);
                let set = value.setattr("trial", trial).and(value.setattr("channel", channel));
                set.err().unwrap_or(raised)
            }),
            _ => PyValueError::new_err(error.to_string()),
        }
    }
}
