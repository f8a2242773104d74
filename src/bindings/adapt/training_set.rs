//! The fitted state of a [`TrainingSet`].

use pyo3::prelude::*;

use crate::adapt::training_set::{SVM_COST, TrainingSet};
use crate::bindings::classify::svm::{read_svm, write_svm};
use crate::bindings::state::{State, StoredMemory};
use crate::classify::svm::TOLERANCE;

pub fn open_training_set<'a>(state: &State, stored: &'a StoredMemory) -> PyResult<TrainingSet<'a>> {
    Ok(TrainingSet { memory: stored.open(), svm: read_svm(state, SVM_COST, TOLERANCE)? })
}

pub fn write_training_set(new: &State, set: TrainingSet) -> PyResult<()> {
    new.set_memory(set.memory)?;
    write_svm(new, &set.svm)
}
