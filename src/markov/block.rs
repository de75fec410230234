//! A sparse block of rates.

use sprs::CsMat;

use super::{Matrix, add_scaled};
use crate::number::Scalar;

const LANES: usize = 8;

#[derive(Clone, Debug)]
pub(crate) struct Block<S>(CsMat<S>);

impl<S: Scalar> Block<S> {
    /// From (row, column, rate) in any order. Rates at one place add, and zeros are dropped.
    pub fn from_triplets(rows: usize, cols: usize, triplets: impl IntoIterator<Item = (usize, usize, S)>) -> Self {
        Self::from_list(rows, cols, triplets.into_iter().collect())
    }

    fn from_list(rows: usize, cols: usize, mut triplets: Vec<(usize, usize, S)>) -> Self {
        triplets.sort_by_key(|&(row, col, _)| (row, col));
        let mut starts = vec![0; rows + 1];
        let (mut indices, mut rates) = (Vec::with_capacity(triplets.len()), Vec::<S>::with_capacity(triplets.len()));
        let mut previous = None;
        for (row, col, rate) in triplets.into_iter().filter(|(_, _, rate)| !rate.is_zero()) {
            match rates.last_mut() {
                Some(sum) if previous == Some((row, col)) => *sum += rate,
                _ => {
                    starts[row + 1] += 1;
                    indices.push(col);
                    rates.push(rate);
                }
            }
            previous = Some((row, col));
        }
        for row in 0..rows {
            starts[row + 1] += starts[row];
        }
        Self(CsMat::new((rows, cols), starts, indices, rates))
    }

    pub fn empty(rows: usize, cols: usize) -> Self {
        Self::from_list(rows, cols, Vec::new())
    }

    pub fn rows(&self) -> usize {
        self.0.rows()
    }

    pub fn cols(&self) -> usize {
        self.0.cols()
    }

    /// The columns and rates of one row.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, &S)> {
        let range = self.0.indptr().outer_inds_sz(row);
        self.0.indices()[range.clone()].iter().copied().zip(&self.0.data()[range])
    }

    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, &S)> {
        (0..self.rows()).flat_map(|row| self.row(row).map(move |(col, rate)| (row, col, rate)))
    }

    /// Row by row.
    pub fn rates(&self) -> &[S] {
        self.0.data()
    }

    pub fn row_sums(&self) -> Vec<S> {
        (0..self.rows()).map(|row| self.row(row).map(|(_, rate)| rate).sum()).collect()
    }

    pub fn times_column(&self, column: &[S]) -> Vec<S> {
        let mut product = vec![S::zero(); self.rows()];
        self.triplets().for_each(|(row, col, rate)| product[row].add_product(rate, &column[col]));
        product
    }

    /// Each row times its factor.
    pub fn scaled_rows(&self, factors: &[S]) -> Self {
        let mut scaled = self.0.clone();
        scaled.data_mut().iter_mut().zip(self.triplets()).for_each(|(rate, (row, ..))| *rate *= &factors[row]);
        Self(scaled)
    }

    pub fn to_dense(&self) -> Matrix<S> {
        let mut dense = Matrix::zeros(self.rows(), self.cols());
        self.add_to(&mut dense);
        dense
    }

    pub fn add_to(&self, dense: &mut Matrix<S>) {
        for (row, col, rate) in self.triplets() {
            dense[(row, col)] += rate;
        }
    }

    /// The row vector `weights` times this block. Missing weights are zero.
    pub fn left_product(&self, weights: &[S]) -> Vec<S> {
        let mut sum = vec![S::zero(); self.cols()];
        for (row, weight) in weights.iter().enumerate().take(self.rows()) {
            for (col, rate) in self.row(row) {
                sum[col].add_product(weight, rate);
            }
        }
        sum
    }

    /// This block times `right`.
    pub fn times(&self, right: &Matrix<S>) -> Matrix<S> {
        let mut product = Matrix::zeros(self.rows(), right.cols());
        S::vectorised(
            #[inline(always)]
            || {
                for row in 0..self.rows() {
                    for (inner, rate) in self.row(row) {
                        add_scaled(product.row_mut(row), rate, right.row(inner));
                    }
                }
            },
        );
        product
    }

    /// `left` times this block.
    pub fn premultiplied(&self, left: &Matrix<S>) -> Matrix<S> {
        let triplets: Vec<_> = self.triplets().collect();
        let mut product = Matrix::<S>::zeros(left.rows(), self.cols());
        // In doubles several rows go at once, side by side in a vector.
        let in_lanes = if S::IS_DOUBLE { left.rows() / LANES * LANES } else { 0 };
        for first in (0..in_lanes).step_by(LANES) {
            let column = |inner: usize| std::array::from_fn(|lane| left[(first + lane, inner)].to_f64());
            let weights: Vec<[f64; LANES]> = (0..left.cols()).map(column).collect();
            let mut sums = vec![[0.0; LANES]; self.cols()];
            triplets.iter().for_each(|&(inner, col, rate)| add_scaled(&mut sums[col], &rate.to_f64(), &weights[inner]));
            for lane in 0..LANES {
                product
                    .row_mut(first + lane)
                    .iter_mut()
                    .zip(&sums)
                    .for_each(|(entry, sums)| *entry = S::from_f64(sums[lane]));
            }
        }
        for row in in_lanes..left.rows() {
            let (sums, weights) = (product.row_mut(row), left.row(row));
            for &(inner, col, rate) in &triplets {
                sums[col].add_product(&weights[inner], rate);
            }
        }
        product
    }
}
