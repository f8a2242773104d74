//! What a stream offers with each trial, and the loop over a stream.

use crate::error::Result;
use crate::interrupt;
use crate::linalg::Matrix;
use crate::linalg::dense::from_rows;

/// What may be learnt from a trial, once it has been predicted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lesson {
    /// Nothing: the trial is faulty, or the call is `predict`.
    Skip,
    Unlabelled,
    Label(usize),
}

/// Whether anything may be learnt from these trials.
pub fn teaches(lessons: &[Lesson]) -> bool {
    lessons.iter().any(|&lesson| lesson != Lesson::Skip)
}

/// Calls `step(index, lesson)` for each trial in order; each call gives a row of the result.
pub fn replay(
    lessons: &[Lesson],
    mut step: impl FnMut(usize, Lesson) -> Result<Vec<f64>>,
) -> Result<Matrix> {
    let mut rows = Vec::with_capacity(lessons.len());
    for (index, &lesson) in lessons.iter().enumerate() {
        interrupt::check()?;
        rows.push(step(index, lesson)?);
    }
    Ok(from_rows(&rows))
}
