//! Bindings of `crate::classify`.

pub mod parzen;
pub mod sparse;
pub mod svm;

use pyo3::prelude::*;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    svm::register(module)?;
    parzen::register(module)?;
    sparse::register(module)?;
    Ok(())
}
