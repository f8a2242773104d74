//! Classifiers of feature vectors.

pub mod kliep;
pub mod memory;
pub mod scores;
mod smo;
pub mod svm;
