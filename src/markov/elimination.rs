//! Levels eliminated from the bottom up (Gaver, Jacobs and Latouche 1984).
//!
//! A level's censored moves are those within it when all time below it is cut out.

use std::collections::VecDeque;

use super::{Matrix, ScaledVector};
use crate::budget::check_watched;
use crate::error::Result;
use crate::number::Scalar;

/// π₀ to π at `top`, up to a factor, from the moves within level 0.
///
/// `rise` takes a level's censored moves to a matrix to keep and those of the next level, and `close` takes those of
/// the top to its π. `descend` gives a level's π from its matrix and the π above. About `max_scalars` are kept at once:
/// the lower matrices are dropped, and are found again from a checkpoint on the way down.
pub(super) fn eliminate_levels<S: Scalar>(
    (bottom, mut top): (Matrix<S>, usize),
    max_scalars: f64,
    mut rise: impl FnMut(usize, Matrix<S>) -> Result<[Matrix<S>; 2]>,
    close: &mut dyn FnMut(Matrix<S>) -> Result<ScaledVector<S>>,
    descend: impl Fn(usize, &Matrix<S>, &[S]) -> Vec<S>,
) -> Result<Vec<ScaledVector<S>>> {
    let size = |matrix: &Matrix<S>| (matrix.rows() * matrix.cols()) as f64;
    let (mut checkpoints, mut vectors) = (vec![(0, bottom)], Vec::new());
    while let Some((start, mut censored)) = checkpoints.pop() {
        let (mut kept, mut held, mut since_checkpoint) = (VecDeque::new(), 0.0, f64::INFINITY);
        for level in start..top {
            check_watched()?;
            if since_checkpoint > max_scalars {
                checkpoints.push((level, censored.clone()));
                since_checkpoint = 0.0;
            }
            let matrix;
            [matrix, censored] = rise(level, censored)?;
            (held, since_checkpoint) = (held + size(&matrix), since_checkpoint + size(&matrix));
            while let Some(lowest) = kept.pop_front_if(|_| held > max_scalars) {
                held -= size(&lowest);
            }
            kept.push_back(matrix);
        }
        if vectors.is_empty() {
            vectors.push(close(censored)?);
        }
        for matrix in kept.iter().rev() {
            top -= 1;
            vectors.push(vectors[vectors.len() - 1].mapped(|above| descend(top, matrix, above)));
        }
    }
    vectors.reverse();
    Ok(vectors)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_that_were_dropped_are_found_again() {
        // Level n is handed n + 1, and has n + 1 times the weight of the level above.
        for max_scalars in [0.0, 1.0, 3.0, 5.0, 100.0] {
            let single = |value: f64| Matrix::from_fn(1, 1, |_, _| value);
            let rise = |_, own: Matrix<f64>| Ok([own.clone(), single(own[(0, 0)] + 1.0)]);
            let close = &mut |_| Ok(ScaledVector::new(vec![1.0], 0));
            let levels =
                eliminate_levels((single(1.0), 11), max_scalars, rise, close, |_, own, above| own.left_product(above));
            let weights: Vec<f64> = levels.unwrap().iter().map(|level| level.plain()[0]).collect();
            let expected: Vec<f64> = (0..=11).map(|level| (level + 1..=11).map(f64::from).product()).collect();
            assert_eq!(weights, expected, "{max_scalars}");
        }
    }
}
