//! Aligned, padded rows of working memory, recycled within each thread.

use std::cell::RefCell;

use ndarray::{ArrayView2, ShapeBuilder};

/// Numbers in a cache line, which is also the widest SIMD register.
pub const LINE: usize = 8;
/// Buffers of more numbers than this go back to the system.
const KEEP_UP_TO: usize = 1 << 22;

thread_local! {
    static SPARE: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) };
}

/// Rows that lie `stride` apart in a slice.
#[derive(Clone, Copy)]
pub struct RowsRef<'a> {
    pub data: &'a [f64],
    pub count: usize,
    pub width: usize,
    pub stride: usize,
}

impl<'a> RowsRef<'a> {
    /// Rows of `width` numbers with no gaps between them.
    pub fn contiguous(data: &'a [f64], width: usize) -> Self {
        Self { data, count: data.len() / width.max(1), width, stride: width }
    }

    /// Row `index`.
    #[inline(always)]
    pub fn row(&self, index: usize) -> &'a [f64] {
        &self.data[index * self.stride..][..self.width]
    }

    /// The same rows as a matrix.
    pub fn as_array(&self) -> ArrayView2<'a, f64> {
        let shape = (self.count, self.width).strides((self.stride, 1));
        ArrayView2::from_shape(shape, self.data).expect("the rows are whole")
    }

    /// The same rows, cut to a range of columns.
    pub fn columns(&self, range: std::ops::Range<usize>) -> Self {
        Self { data: &self.data[range.start..], width: range.len(), ..*self }
    }
}

/// Rows that start on cache lines and are padded with zeros to whole lines.
pub struct Rows {
    buffer: Vec<f64>,
    start: usize,
    count: usize,
    width: usize,
    stride: usize,
}

impl Rows {
    /// `count` rows of `width` numbers, which hold leftovers until they are written.
    pub fn new(count: usize, width: usize) -> Self {
        let padded = width.next_multiple_of(LINE);
        // An odd number of lines keeps neighbouring rows out of each other's cache sets.
        let stride = padded | LINE;
        let mut buffer = SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
        if buffer.len() < count * stride + LINE {
            buffer = vec![0.0; count * stride + LINE];
        }
        let start = buffer.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        for row in buffer[start..].chunks_exact_mut(stride).take(count) {
            row[width..padded].fill(0.0);
        }
        Self { buffer, start, count, width, stride }
    }

    /// `count` rows of `width` zeros.
    pub fn zeros(count: usize, width: usize) -> Self {
        let mut rows = Self::new(count, width);
        rows.data_mut().fill(0.0);
        rows
    }

    /// A square matrix, filled up to whole lines each way with the identity.
    pub fn square(m: ArrayView2<f64>) -> Self {
        let (m, size) = (m.as_standard_layout(), m.nrows().next_multiple_of(LINE));
        let mut given = m.as_slice().expect("row-major").chunks_exact(m.ncols().max(1));
        let mut rows = Self::new(size, size);
        for i in 0..size {
            let row = rows.row_mut(i);
            if let Some(given) = given.next() {
                row[size - LINE..].fill(0.0);
                row[..given.len()].copy_from_slice(given);
            } else {
                row.fill(0.0);
                row[i] = 1.0;
            }
        }
        rows
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> &[f64] {
        &self.buffer[self.start + index * self.stride..][..self.width]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.buffer[self.start + index * self.stride..][..self.width]
    }

    /// All rows, [`Self::stride`] apart. The padding must stay zero.
    #[inline(always)]
    pub fn data_mut(&mut self) -> &mut [f64] {
        &mut self.buffer[self.start..][..self.count * self.stride]
    }

    /// The rows without their padding.
    pub fn view(&self) -> RowsRef<'_> {
        let Self { count, width, stride, .. } = *self;
        RowsRef { data: &self.buffer[self.start..], count, width, stride }
    }

    /// The rows with their padding, so that a kernel meets no partial register.
    pub fn padded(&self) -> RowsRef<'_> {
        RowsRef { width: self.width.next_multiple_of(LINE), ..self.view() }
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        let buffer = std::mem::take(&mut self.buffer);
        // A thread that is ending may have dropped its spares already.
        let _ = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            if buffer.len() <= KEEP_UP_TO && spare.len() < 8 {
                spare.push(buffer);
            }
        });
    }
}
