//! Bindings of `crate::spatial`.

pub mod bank;
pub mod csp;

use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    csp::register(module)?;
    bank::register(module)?;
    Ok(())
}
