//! Bindings of `crate::classify`.

pub mod svm;

use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    svm::register(module)?;
    Ok(())
}
