//! The per-trial loops that join a spatial filter to a classifier.

pub mod adaptive_csp;
pub mod biomimetic;
pub mod csp_svm;
pub mod importance;
pub mod lesson;
pub mod reclassify;
pub mod retrain;
pub mod self_training;
pub mod svm;
pub mod tensor;
pub mod training_set;
