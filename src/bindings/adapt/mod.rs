//! Bindings of `crate::adapt`.

pub mod adaptive_csp;
pub mod csp_svm;
pub mod tensor;
pub mod training_set;

use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    adaptive_csp::register(module)?;
    csp_svm::register(module)?;
    tensor::register(module)?;
    Ok(())
}
