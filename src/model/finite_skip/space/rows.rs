//! Lists of different lengths in one allocation.

use std::ops::{Index, Range};

#[derive(Debug)]
pub(in super::super) struct Rows<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T> Default for Rows<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Rows<T> {
    pub fn push(&mut self, item: T) {
        self.items.push(item);
    }

    pub fn end_row(&mut self) {
        self.starts.push(self.items.len());
    }

    pub fn from_rows(rows: impl Iterator<Item = impl IntoIterator<Item = T>>) -> Self {
        let mut collected = Self::default();
        for row in rows {
            collected.items.extend(row);
            collected.end_row();
        }
        collected
    }

    /// The items of several rows, one row after another.
    #[inline]
    pub fn span(&self, rows: Range<usize>) -> &[T] {
        &self.items[self.starts[rows.start]..self.starts[rows.end]]
    }

    /// Each of these rows.
    #[inline]
    pub fn each(&self, rows: Range<usize>) -> impl Iterator<Item = &[T]> {
        self.starts[rows.start..=rows.end].windows(2).map(|ends| &self.items[ends[0]..ends[1]])
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.items[..])
    }
}

impl<T> Index<usize> for Rows<T> {
    type Output = [T];

    #[inline]
    fn index(&self, row: usize) -> &[T] {
        self.span(row..row + 1)
    }
}
