//! Spatial filters: CSP and its regularized, recursive and tensor forms.

pub mod adaptive;
pub mod class_sums;
pub mod csp;
pub mod decomposition;
