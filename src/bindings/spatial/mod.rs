//! Bindings of `crate::spatial`.

pub mod csp;

use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    csp::register(module)?;
    Ok(())
}
