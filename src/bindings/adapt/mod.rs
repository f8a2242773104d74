//! Bindings of `crate::adapt`.

pub mod adaptive_csp;

use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    adaptive_csp::register(module)?;
    Ok(())
}
