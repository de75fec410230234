//! The inverse of a matrix with entries of both signs, for any scalar.

use super::{Matrix, add_scaled, vectorised};
use crate::error::{Error, Result};
use crate::number::Scalar;

/// So many columns are eliminated entry by entry. The others then follow by one matrix product.
const PANEL: usize = 32;

/// By Gauss–Jordan elimination with partial pivoting, in panels (Quintana and others 2001).
pub(crate) fn inverse<S: Scalar>(mut matrix: Matrix<S>) -> Result<Matrix<S>> {
    let mut swaps = Vec::with_capacity(matrix.rows());
    eliminate(&mut matrix, &mut swaps)?;
    let swaps: Vec<_> = swaps.into_iter().enumerate().rev().filter(|(row, other)| row != other).collect();
    for row in 0..matrix.rows() {
        let row = matrix.row_mut(row);
        swaps.iter().for_each(|&(col, other)| row.swap(col, other));
    }
    Ok(matrix)
}

/// Eliminates every column, with pivots from row `swaps.len()` on. Each pivot's row is added to `swaps`.
fn eliminate<S: Scalar>(matrix: &mut Matrix<S>, swaps: &mut Vec<usize>) -> Result<()> {
    let (rows, cols) = (matrix.rows(), matrix.cols());
    if cols <= PANEL + PANEL / 2 {
        return eliminate_by_entries(matrix, swaps);
    }
    // A large matrix gains from products of a greater inner order.
    let width = if cols > 16 * PANEL { 4 * PANEL } else { PANEL };
    for start in (0..cols).step_by(width) {
        let (span, first) = (start..cols.min(start + width), swaps.len());
        let mut panel = matrix.submatrix(0..rows, span.clone());
        eliminate(&mut panel, swaps)?;
        (first..swaps.len()).for_each(|row| swap_rows(matrix, row, swaps[row]));
        let pivots = matrix.submatrix(first..swaps.len(), 0..cols);
        (first..swaps.len()).for_each(|row| matrix.row_mut(row).fill(S::zero()));
        matrix.add_product(&panel, &pivots);
        (0..rows).for_each(|row| matrix.row_mut(row)[span.clone()].clone_from_slice(panel.row(row)));
    }
    Ok(())
}

fn eliminate_by_entries<S: Scalar>(matrix: &mut Matrix<S>, swaps: &mut Vec<usize>) -> Result<()> {
    vectorised(
        #[inline(always)]
        || {
            for col in 0..matrix.cols() {
                let pivot = swaps.len();
                let (mut best, mut largest) = (pivot, S::zero());
                for row in pivot..matrix.rows() {
                    let size = matrix[(row, col)].abs();
                    if size > largest {
                        (best, largest) = (row, size);
                    }
                }
                if largest.is_zero() {
                    return Err(Error::accuracy("a matrix is singular to the working precision"));
                }
                swaps.push(best);
                swap_rows(matrix, pivot, best);
                let reciprocal = S::one() / std::mem::replace(&mut matrix[(pivot, col)], S::one());
                for entry in matrix.row_mut(pivot) {
                    *entry *= &reciprocal;
                }
                for row in (0..matrix.rows()).filter(|&row| row != pivot) {
                    let (target, source) = matrix.row_pair(row, pivot);
                    let factor = -target[col].clone();
                    if !factor.is_zero() {
                        add_scaled(target, &factor, source);
                        target[col] = factor * &reciprocal;
                    }
                }
            }
            Ok(())
        },
    )
}

fn swap_rows<S: Scalar>(matrix: &mut Matrix<S>, row: usize, later: usize) {
    if later > row {
        let cols = matrix.cols();
        let (head, tail) = matrix.entries_mut().split_at_mut(later * cols);
        head[row * cols..][..cols].swap_with_slice(&mut tail[..cols]);
    }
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
