//! The rows of a sparse matrix, for the inner loops of iterations.

use std::ops::Range;

use crate::number::Scalar;

pub(crate) struct Rows<S> {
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

    pub fn row_mut(&mut self, row: usize) -> &mut [S] {
        &mut self.entries[self.starts[row]..self.starts[row + 1]]
    }

    #[inline(always)]
    fn row(&self, row: usize) -> impl Iterator<Item = (&u32, &S)> {
        let range = self.starts[row]..self.starts[row + 1];
        self.columns[range.clone()].iter().zip(&self.entries[range])
    }

    /// Adds `weight` times one row to `sum`.
    #[inline(always)]
    pub fn add_row(&self, row: usize, weight: &S, sum: &mut [S]) {
        for (&column, entry) in self.row(row) {
            sum[column as usize].add_product(weight, entry);
        }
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
        let mut sum = S::zero();
        for (&column, entry) in self.row(row) {
            sum.add_product(entry, &vector[column as usize]);
        }
        sum
    }
}
