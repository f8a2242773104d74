//! The per-trial loops that join a spatial filter to a classifier.

pub mod adaptive_csp;
pub mod lesson;
pub mod svm;
