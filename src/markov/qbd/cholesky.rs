//! −L = FᵀF for symmetric flows L, with F triangular. Its pivots are found as in GTH, so nothing is subtracted.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use crate::error::{Error, Result};
use crate::markov::{Matrix, add_scaled, total};
use crate::number::Scalar;

/// So many rows are eliminated entry by entry.
const PANEL: usize = 8;

/// F without its signs, and with the reciprocals of its diagonal.
pub(super) struct Cholesky(Matrix<f64>);

impl Cholesky {
    /// Each row has a state's flows to the later states, and then in one more column the flow that leaves.
    pub fn new(mut flows: Matrix<f64>) -> Result<Self> {
        let width = flows.cols();
        eliminate(flows.entries_mut(), width, 0).map(|()| Self(flows))
    }

    /// F⁻ᵀ × `right`, which is square.
    pub fn solve(&self, mut right: Matrix<f64>) -> Matrix<f64> {
        self.substitute(right.entries_mut(), 0);
        right
    }

    /// Forward substitution among these rows, of which the first is row `first`.
    fn substitute(&self, rows: &mut [f64], first: usize) {
        let (width, count) = (self.0.rows(), rows.len() / self.0.rows());
        if count <= PANEL {
            return f64::vectorised(
                #[inline(always)]
                || {
                    for pivot in first..first + count {
                        let (row, later) = rows[(pivot - first) * width..].split_at_mut(width);
                        let factors = &self.0.row(pivot)[pivot..];
                        scale(row, factors[0]);
                        for (target, through) in later.chunks_exact_mut(width).zip(&factors[1..]) {
                            add_scaled(target, through, row);
                        }
                    }
                },
            );
        }
        let half = (count / 2).next_multiple_of(PANEL);
        let (upper, lower) = rows.split_at_mut(half * width);
        self.substitute(upper, first);
        let through = view(&self.0).submatrix(first, first + half, half, count - half);
        let rest = MatMut::from_row_major_slice_mut(lower, count - half, width);
        matmul(rest, Accum::Add, through.transpose(), MatRef::from_row_major_slice(upper, half, width), 1.0, Par::Seq);
        self.substitute(lower, first + half);
    }
}

pub(super) fn view(matrix: &Matrix<f64>) -> MatRef<'_, f64> {
    MatRef::from_row_major_slice(matrix.entries(), matrix.rows(), matrix.cols())
}

/// Eliminates these rows among themselves. The first is row `first`.
fn eliminate(rows: &mut [f64], width: usize, first: usize) -> Result<()> {
    let count = rows.len() / width;
    if count <= PANEL {
        return f64::vectorised(
            #[inline(always)]
            || {
                for pivot in first..first + count {
                    let (row, later) = rows[(pivot - first) * width..].split_at_mut(width);
                    let (own, row) = row.split_at_mut(pivot + 1);
                    own[pivot] = total(row).sqrt().recip();
                    if !own[pivot].is_finite() {
                        return Err(Error::accuracy("a set of states could not be left, to the working precision"));
                    }
                    scale(row, own[pivot]);
                    for (target, through) in later.chunks_exact_mut(width).zip(&*row) {
                        add_scaled(&mut target[pivot + 1..], through, row);
                    }
                }
                Ok(())
            },
        );
    }
    let half = (count / 2).next_multiple_of(PANEL);
    let (upper, lower) = rows.split_at_mut(half * width);
    eliminate(upper, width, first)?;
    let known = MatRef::from_row_major_slice(upper, half, width).get(.., first + half..);
    let rest = MatMut::from_row_major_slice_mut(lower, count - half, width).get_mut(.., first + half..);
    matmul(rest, Accum::Add, known.get(.., ..count - half).transpose(), known, 1.0, Par::Seq);
    eliminate(lower, width, first + half)
}

#[inline(always)]
fn scale(row: &mut [f64], factor: f64) {
    for flow in row {
        *flow *= factor;
    }
}
