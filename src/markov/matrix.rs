//! Dense matrices of any scalar.

use std::ops::{AddAssign, Index, IndexMut, Range};

use crate::number::Scalar;

/// Rows up to this long are summed plainly.
const SHORT_ROW: usize = 8;
/// Long sums are taken in runs of this many terms, which keeps their rounding small.
pub(super) const SUM_RUN: usize = 512;

/// Stored row by row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Matrix<S> {
    rows: usize,
    cols: usize,
    entries: Vec<S>,
}

/// Adds `factor` × `source` to `target`.
#[inline(always)]
pub(crate) fn add_scaled<S: Scalar>(target: &mut [S], factor: &S, source: &[S]) {
    for (sum, term) in target.iter_mut().zip(source) {
        sum.add_product(factor, term);
    }
}

/// The sums of the entries, one by one.
pub(super) fn added<S: Scalar>(left: Vec<S>, right: &[S]) -> Vec<S> {
    left.into_iter().zip(right).map(|(left, right)| left + right).collect()
}

#[inline(always)]
pub(crate) fn total<S: Scalar>(terms: &[S]) -> S {
    let mut total = S::zero();
    for run in terms.chunks(SUM_RUN) {
        let (mut sums, (eights, rest)): ([S; 8], _) = (std::array::from_fn(|_| S::zero()), run.as_chunks::<8>());
        for eight in eights {
            sums.iter_mut().zip(eight).for_each(|(sum, term)| *sum += term);
        }
        total += sums.iter().chain(rest).sum::<S>();
    }
    total
}

#[inline(always)]
pub(crate) fn dot<S: Scalar>(left: &[S], right: &[S]) -> S {
    let mut total = S::zero();
    if left.len() <= SHORT_ROW {
        left.iter().zip(right).for_each(|(a, b)| total.add_product(a, b));
        return total;
    }
    for (left, right) in left.chunks(SUM_RUN).zip(right.chunks(SUM_RUN)) {
        total += short_dot(left, right);
    }
    total
}

/// Four running sums, which are faster than one and lose less.
#[inline(always)]
fn short_dot<S: Scalar>(left: &[S], right: &[S]) -> S {
    let length = left.len().min(right.len());
    let ((left, left_rest), (right, right_rest)) = (left[..length].as_chunks::<4>(), right[..length].as_chunks::<4>());
    let mut rest = S::zero();
    for (a, b) in left_rest.iter().zip(right_rest) {
        rest.add_product(a, b);
    }
    if left.is_empty() {
        return rest;
    }
    let mut sums = [rest, S::zero(), S::zero(), S::zero()];
    for (a, b) in left.iter().zip(right) {
        for lane in 0..4 {
            sums[lane].add_product(&a[lane], &b[lane]);
        }
    }
    let [a, b, c, d] = sums;
    (a + b) + (c + d)
}

impl<S: Scalar> Matrix<S> {
    pub fn zeros(rows: usize, cols: usize) -> Self {
        // Zeros that the system lends cost two faults a page when a sum reads them first, and the second stops every core.
        Self { rows, cols, entries: std::iter::repeat_n(std::hint::black_box(S::zero()), rows * cols).collect() }
    }

    pub fn identity(order: usize) -> Self {
        Self::from_fn(order, order, |row, col| if row == col { S::one() } else { S::zero() })
    }

    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> S) -> Self {
        let mut entries = Vec::with_capacity(rows * cols);
        for row in 0..rows {
            entries.extend((0..cols).map(|col| entry(row, col)));
        }
        Self { rows, cols, entries }
    }

    /// Joins four blocks, given row by row.
    pub fn from_blocks(blocks: [[&Self; 2]; 2]) -> Self {
        let (rows, cols) = (blocks[0][0].rows + blocks[1][0].rows, blocks[0][0].cols + blocks[0][1].cols);
        let mut entries = Vec::with_capacity(rows * cols);
        for [left, right] in blocks {
            for row in 0..left.rows {
                entries.extend_from_slice(left.row(row));
                entries.extend_from_slice(right.row(row));
            }
        }
        Self { rows, cols, entries }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn cols(&self) -> usize {
        self.cols
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[S] {
        &self.entries[row * self.cols..][..self.cols]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [S] {
        &mut self.entries[row * self.cols..][..self.cols]
    }

    /// Row `target` to write and another row, `source`, to read.
    #[inline(always)]
    pub fn row_pair(&mut self, target: usize, source: usize) -> (&mut [S], &[S]) {
        let cols = self.cols;
        let (head, tail) = self.entries.split_at_mut(target.max(source) * cols);
        let (earlier, later) = (&mut head[target.min(source) * cols..][..cols], &mut tail[..cols]);
        if target < source { (earlier, later) } else { (later, earlier) }
    }

    pub fn entries(&self) -> &[S] {
        &self.entries
    }

    pub fn entries_mut(&mut self) -> &mut [S] {
        &mut self.entries
    }

    pub fn submatrix(&self, rows: Range<usize>, cols: Range<usize>) -> Self {
        let mut entries = Vec::with_capacity(rows.len() * cols.len());
        for row in rows.clone() {
            entries.extend_from_slice(&self.row(row)[cols.clone()]);
        }
        Self { rows: rows.len(), cols: cols.len(), entries }
    }

    pub fn select(&self, rows: &[usize], cols: &[usize]) -> Self {
        // Every inverse ends with this, so each row is looked up once.
        let mut entries = Vec::with_capacity(rows.len() * cols.len());
        for row in rows.iter().map(|&row| self.row(row)) {
            entries.extend(cols.iter().map(|&col| row[col].clone()));
        }
        Self { rows: rows.len(), cols: cols.len(), entries }
    }

    pub fn transposed(&self) -> Self {
        let mut entries = Vec::with_capacity(self.entries.len());
        for col in 0..self.cols {
            entries.extend(self.entries.chunks_exact(self.cols).map(|row| row[col].clone()));
        }
        Self { rows: self.cols, cols: self.rows, entries }
    }

    pub fn row_sums(&self) -> Vec<S> {
        if self.cols <= SHORT_ROW {
            return (0..self.rows).map(|row| self.row(row).iter().sum()).collect();
        }
        self.times_column(&vec![S::one(); self.cols])
    }

    pub fn times_column(&self, column: &[S]) -> Vec<S> {
        let mut product = Vec::with_capacity(self.rows);
        S::vectorised(
            #[inline(always)]
            || {
                for row in 0..self.rows {
                    product.push(dot(self.row(row), column));
                }
            },
        );
        product
    }

    /// The row vector `weights` times this matrix.
    pub fn left_product(&self, weights: &[S]) -> Vec<S> {
        let mut sum = vec![S::zero(); self.cols];
        S::vectorised(
            #[inline(always)]
            || {
                for (row, weight) in weights.iter().enumerate() {
                    add_scaled(&mut sum, weight, self.row(row));
                }
            },
        );
        sum
    }

    pub fn times(&self, right: &Self) -> Self {
        let mut product = Self::zeros(self.rows, right.cols);
        product.add_product(self, right);
        product
    }

    /// Adds `left` × `right`.
    pub fn add_product(&mut self, left: &Self, right: &Self) {
        assert_eq!((self.rows, self.cols, left.cols), (left.rows, right.cols, right.rows));
        add_product(&mut self.entries, &left.entries, &right.entries, [left.rows, left.cols, right.cols]);
    }

    pub fn negated(mut self) -> Self {
        self.entries.iter_mut().for_each(|entry| *entry = -entry.clone());
        self
    }
}

/// Adds `left` × `right` to `sum`, all stored by rows. The shape is the rows, the inner order and the columns.
pub(super) fn add_product<S: Scalar>(sum: &mut [S], left: &[S], right: &[S], shape @ [_, inner, cols]: [usize; 3]) {
    if shape.contains(&0) || S::add_product_by_kernel(sum, left, right, shape) {
        return;
    }
    S::vectorised(
        #[inline(always)]
        || {
            for (sums, factors) in sum.chunks_exact_mut(cols).zip(left.chunks_exact(inner)) {
                for (factor, terms) in factors.iter().zip(right.chunks_exact(cols)) {
                    if !factor.is_zero() {
                        add_scaled(sums, factor, terms);
                    }
                }
            }
        },
    );
}

impl<S: Scalar> AddAssign<&Self> for Matrix<S> {
    fn add_assign(&mut self, other: &Self) {
        for (sum, term) in self.entries.iter_mut().zip(&other.entries) {
            *sum += term;
        }
    }
}

impl<S> Index<(usize, usize)> for Matrix<S> {
    type Output = S;

    #[inline(always)]
    fn index(&self, (row, col): (usize, usize)) -> &S {
        &self.entries[row * self.cols + col]
    }
}

impl<S> IndexMut<(usize, usize)> for Matrix<S> {
    #[inline(always)]
    fn index_mut(&mut self, (row, col): (usize, usize)) -> &mut S {
        &mut self.entries[row * self.cols + col]
    }
}
