//! Classifiers of feature vectors.

pub mod cover;
pub mod density;
pub mod kliep;
pub mod lasso;
pub mod memory;
pub mod parzen;
pub mod peaks;
pub mod representation;
pub mod scores;
mod smo;
pub mod svm;
