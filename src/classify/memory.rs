//! Bounded storage of labelled rows.

use std::borrow::Cow;

/// The calibration's rows, kept for good, then at most `limit` adapted rows, the oldest first.
pub struct Memory<'a> {
    pub calibration: Cow<'a, [f64]>,
    /// Borrowed until a row is added.
    pub adapted: Cow<'a, [f64]>,
    /// The class of every row.
    pub labels: Vec<usize>,
    pub width: usize,
    pub limit: usize,
}

impl<'a> Memory<'a> {
    pub fn new(
        rows: impl Into<Cow<'a, [f64]>>,
        labels: Vec<usize>,
        width: usize,
        limit: usize,
    ) -> Self {
        Self { calibration: rows.into(), adapted: Cow::Borrowed(&[]), labels, width, limit }
    }

    /// Every row, in the order of `labels`.
    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.calibration.chunks_exact(self.width).chain(self.adapted.chunks_exact(self.width))
    }

    /// Adds a row. If that is one too many, drops the oldest adapted one and returns the index
    /// that it had.
    pub fn push(&mut self, row: &[f64], label: usize) -> Option<usize> {
        self.labels.push(label);
        let mut adapted = match std::mem::take(&mut self.adapted) {
            Cow::Borrowed(rows) => [rows, row].concat(),
            Cow::Owned(mut rows) => {
                rows.extend_from_slice(row);
                rows
            }
        };
        let dropped = (adapted.len() > self.limit * self.width).then(|| {
            let oldest = self.calibration.len() / self.width;
            adapted.drain(..self.width);
            self.labels.remove(oldest);
            oldest
        });
        self.adapted = Cow::Owned(adapted);
        dropped
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drops_the_oldest_adapted_row() {
        let mut memory = Memory::new(vec![1.0, 2.0], vec![0, 1], 1, 2);
        let dropped: Vec<_> = [3, 4, 5].map(|k| memory.push(&[k as f64], k)).into();
        assert_eq!(dropped, [None, None, Some(2)]);
        assert_eq!(memory.rows().flatten().copied().collect::<Vec<_>>(), [1.0, 2.0, 4.0, 5.0]);
        assert_eq!(memory.labels, [0, 1, 4, 5]);
    }
}
