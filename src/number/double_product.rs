//! Matrix products of doubles, on faer's kernels.

use faer::{Accum, MatMut, MatRef, Par};
use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2};

use crate::budget::address_limit;

/// Below this many multiply-adds a plain loop beats a call into faer.
const KERNEL_WORK: usize = 512;

/// With fewer multiply-adds than this, a thread costs more than it saves.
const PIECE_WORK: usize = 1 << 22;

pub(super) fn add_product(sum: &mut [f64], left: &[f64], right: &[f64], [rows, inner, cols]: [usize; 3]) -> bool {
    if rows * inner * cols < KERNEL_WORK {
        return false;
    }
    // On each thread, faer's kernels reserve twice the size of the last cache, which can be a gigabyte. Under a limit
    // on addresses that would abort the process. ndarray is slower, and reserves little.
    if address_limit().is_some()
        && let Ok(left) = ArrayView2::from_shape((rows, inner), left)
        && let Ok(right) = ArrayView2::from_shape((inner, cols), right)
        && let Ok(mut sum) = ArrayViewMut2::from_shape((rows, cols), &mut *sum)
    {
        general_mat_mul(1.0, &left, &right, 1.0, &mut sum);
        return true;
    }
    let pieces = if rows * inner * cols < 2 * PIECE_WORK { 1 } else { rayon::current_num_threads() };
    add_in_pieces(sum, left, MatRef::from_row_major_slice(right, inner, cols), pieces);
    true
}

/// The pieces are rows. Unlike faer's own threads, they go only to a thread that has nothing else to do.
fn add_in_pieces(sum: &mut [f64], left: &[f64], right: MatRef<f64>, pieces: usize) {
    let (rows, (inner, cols)) = (sum.len() / right.ncols(), right.shape());
    if pieces > 1 && rows * inner * cols >= 2 * PIECE_WORK {
        let half = rows * (pieces / 2) / pieces;
        let (sums, lefts) = (sum.split_at_mut(half * cols), left.split_at(half * inner));
        rayon::join(
            || add_in_pieces(sums.0, lefts.0, right, pieces / 2),
            || add_in_pieces(sums.1, lefts.1, right, pieces.div_ceil(2)),
        );
        return;
    }
    let (sum, left) =
        (MatMut::from_row_major_slice_mut(sum, rows, cols), MatRef::from_row_major_slice(left, rows, inner));
    faer::linalg::matmul::matmul(sum, Accum::Add, left, right, 1.0, Par::Seq);
}
