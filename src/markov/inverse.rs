//! The inverse of a matrix with entries of both signs, for any scalar.
//!
//! Gauss–Jordan elimination takes the rows in order, each with its largest entry as the pivot. The rows are halved again
//! and again, so that nearly all the work is in matrix products (Toledo 1997), and nothing is swapped until the end.

use super::matrix::add_product;
use super::{Matrix, add_scaled};
use crate::error::{Error, Result};
use crate::number::Scalar;

/// So many rows are eliminated entry by entry.
const PANEL: usize = 16;

pub(crate) fn inverse<S: Scalar>(matrix: Matrix<S>) -> Result<Matrix<S>> {
    negated_inverse(matrix).map(Matrix::negated)
}

/// −`matrix`⁻¹, which for a generator is the time in each state.
pub(crate) fn negated_inverse<S: Scalar>(mut matrix: Matrix<S>) -> Result<Matrix<S>> {
    let order = matrix.rows();
    let mut pivots = Pivots { cols: Vec::with_capacity(order), free: (0..order).collect() };
    eliminate(matrix.entries_mut(), order, &mut pivots)?;
    let mut rows = pivots.cols.clone();
    pivots.cols.iter().enumerate().for_each(|(row, &col)| rows[col] = row);
    Ok(matrix.select(&rows, &pivots.cols))
}

struct Pivots {
    /// That of each row so far.
    cols: Vec<usize>,
    free: Vec<usize>,
}

/// Eliminates these rows, each of `order` entries, among themselves.
fn eliminate<S: Scalar>(rows: &mut [S], order: usize, pivots: &mut Pivots) -> Result<()> {
    if rows.len() <= PANEL * order || order <= 2 * PANEL {
        return eliminate_by_entries(rows, order, pivots);
    }
    let (mut own, mut other) = rows.split_at_mut((rows.len() / order / 2).next_multiple_of(PANEL) * order);
    for _ in 0..2 {
        let first = pivots.cols.len();
        eliminate(own, order, pivots)?;
        let cols = &pivots.cols[first..];
        let mut factors = Vec::with_capacity(other.len() / order * cols.len());
        for row in other.chunks_mut(order) {
            factors.extend(cols.iter().map(|&col| std::mem::replace(&mut row[col], S::zero())));
        }
        let shape = [other.len() / order, cols.len(), order];
        add_product(other, &factors, own, shape);
        std::mem::swap(&mut own, &mut other);
    }
    Ok(())
}

fn eliminate_by_entries<S: Scalar>(rows: &mut [S], order: usize, pivots: &mut Pivots) -> Result<()> {
    S::vectorised(
        #[inline(always)]
        || {
            for start in (0..rows.len()).step_by(order.max(1)) {
                let (before, rest) = rows.split_at_mut(start);
                let (row, after) = rest.split_at_mut(order);
                let (mut best, mut largest) = (0, S::zero());
                for (place, &col) in pivots.free.iter().enumerate() {
                    if row[col] > largest || -row[col].clone() > largest {
                        (best, largest) = (place, row[col].abs());
                    }
                }
                if largest.is_zero() {
                    return Err(Error::accuracy("a matrix is singular to the working precision"));
                }
                let col = pivots.free.swap_remove(best);
                pivots.cols.push(col);
                let holding = -S::one() / std::mem::replace(&mut row[col], S::one());
                for entry in row.iter_mut() {
                    *entry *= &holding;
                }
                for target in before.chunks_exact_mut(order).chain(after.chunks_exact_mut(order)) {
                    let factor = target[col].clone();
                    if !factor.is_zero() {
                        add_scaled(target, &factor, row);
                        target[col] = factor * &holding;
                    }
                }
            }
            Ok(())
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_matrix_with_a_zero_diagonal_times_its_inverse_is_the_identity() {
        for order in [2, 7, 101, 530] {
            let entry = |row: usize, col: usize| ((row * 7919 + col * col * 104_729 + row * col) as f64).sin();
            let matrix = Matrix::from_fn(order, order, |row, col| if row == col { 0.0 } else { entry(row, col) });
            let product = matrix.times(&inverse(matrix.clone()).unwrap());
            for (row, col) in (0..order).flat_map(|row| (0..order).map(move |col| (row, col))) {
                assert!((product[(row, col)] - f64::from(row == col)).abs() < 1e-9, "order {order}");
            }
        }
        assert!(inverse(Matrix::from_fn(3, 3, |row, _| row as f64)).is_err());
    }
}
