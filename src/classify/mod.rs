//! Classifiers of feature vectors.

pub mod kliep;
pub mod lasso;
pub mod memory;
pub mod parzen;
pub mod representation;
pub mod scores;
mod smo;
pub mod svm;
