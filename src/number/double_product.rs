//! Matrix products of doubles, on faer's kernels.

use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::{DMatrixView, DMatrixViewMut};

use crate::budget::address_limit;

/// Below this many multiply-adds a plain loop beats a call into faer.
const KERNEL_WORK: usize = 512;

/// Below this many multiply-adds, threads cost more than they save.
const THREADED_WORK: usize = 1 << 24;

pub(super) fn add_product(sum: &mut [f64], left: &[f64], right: &[f64], [rows, inner, cols]: [usize; 3]) -> bool {
    if rows * inner * cols < KERNEL_WORK {
        return false;
    }
    // On each thread, faer's kernels reserve twice the size of the last cache, which can be a gigabyte. Under a limit
    // on addresses that would abort the process. nalgebra is slower, and reserves little. It stores by columns.
    if address_limit().is_some() {
        let (left, right) = (DMatrixView::from_slice(left, inner, rows), DMatrixView::from_slice(right, cols, inner));
        DMatrixViewMut::from_slice(sum, cols, rows).gemm(1.0, &right, &left, 1.0);
        return true;
    }
    let mut parallelism = Par::Seq;
    if rows * inner * cols >= THREADED_WORK {
        // Inside the pool at least one other solve is running.
        let threads = rayon::current_num_threads() / if rayon::current_thread_index().is_some() { 2 } else { 1 };
        if threads > 1 {
            parallelism = Par::rayon(threads);
        }
    }
    let (left, right) =
        (MatRef::from_row_major_slice(left, rows, inner), MatRef::from_row_major_slice(right, inner, cols));
    let target = MatMut::from_row_major_slice_mut(sum, rows, cols);
    faer::linalg::matmul::matmul(target, Accum::Add, left, right, 1.0, parallelism);
    true
}
