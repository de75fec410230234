//! The rows of a sparse matrix, for the inner loops of iterations.

use std::ops::Range;

use crate::number::Scalar;

pub(super) struct Rows<S> {
    starts: Vec<usize>,
    columns: Vec<u32>,
    entries: Vec<S>,
}

impl<S: Scalar> Rows<S> {
    pub fn new() -> Self {
        Self { starts: vec![0], columns: Vec::new(), entries: Vec::new() }
    }

    pub fn push(&mut self, column: usize, entry: S) {
        self.columns.push(column as u32);
        self.entries.push(entry);
    }

    pub fn end_row(&mut self) {
        self.starts.push(self.columns.len());
    }

    pub fn entries_in(&self, rows: Range<usize>) -> usize {
        self.starts[rows.end] - self.starts[rows.start]
    }

    /// Writes these `rows` of the product with `vector`.
    #[inline(always)]
    pub fn products(&self, rows: Range<usize>, vector: &[S], product: &mut [S]) {
        for (row, entry) in rows.clone().zip(&mut product[rows]) {
            *entry = self.dot(row, vector);
        }
    }

    #[inline(always)]
    pub fn dot(&self, row: usize, vector: &[S]) -> S {
        let range = self.starts[row]..self.starts[row + 1];
        let mut sum = S::zero();
        for (&column, entry) in self.columns[range.clone()].iter().zip(&self.entries[range]) {
            sum.add_product(entry, &vector[column as usize]);
        }
        sum
    }
}
