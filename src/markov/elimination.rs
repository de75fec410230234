//! Levels eliminated from the bottom up (Gaver, Jacobs and Latouche 1984).
//!
//! A level's censored moves are those within it when all time below it is cut out.

use std::collections::VecDeque;

use super::{Matrix, ScaledVector};
use crate::budget::check_watched;
use crate::error::Result;
use crate::number::Scalar;

/// About `max_scalars` are kept at once: the lower matrices are dropped, and are found again from a checkpoint on the
/// way down. `rise` takes a level's censored moves to a matrix to keep and those of the next level.
pub(super) struct Elimination<S, Rise> {
    rise: Rise,
    max_scalars: f64,
    checkpoints: Vec<(usize, Matrix<S>)>,
    /// Those of the levels just below `top`.
    kept: VecDeque<Matrix<S>>,
    top: usize,
}

impl<S: Scalar, Rise: FnMut(usize, Matrix<S>) -> Result<[Matrix<S>; 2]>> Elimination<S, Rise> {
    /// From the moves within level 0. It also gives the censored moves of level `top`.
    pub fn new(bottom: Matrix<S>, top: usize, max_scalars: f64, rise: Rise) -> Result<(Self, Matrix<S>)> {
        let mut elimination = Self { rise, max_scalars, checkpoints: Vec::new(), kept: VecDeque::new(), top };
        let censored = elimination.climb(0, bottom)?;
        Ok((elimination, censored))
    }

    fn climb(&mut self, start: usize, mut censored: Matrix<S>) -> Result<Matrix<S>> {
        let size = |matrix: &Matrix<S>| (matrix.rows() * matrix.cols()) as f64;
        let (mut held, mut since_checkpoint) = (0.0, f64::INFINITY);
        for level in start..self.top {
            check_watched()?;
            if since_checkpoint > self.max_scalars {
                self.checkpoints.push((level, censored.clone()));
                since_checkpoint = 0.0;
            }
            let matrix;
            [matrix, censored] = (self.rise)(level, censored)?;
            (held, since_checkpoint) = (held + size(&matrix), since_checkpoint + size(&matrix));
            while let Some(lowest) = self.kept.pop_front_if(|_| held > self.max_scalars) {
                held -= size(&lowest);
            }
            self.kept.push_back(matrix);
        }
        Ok(censored)
    }

    /// π₀ to π at the top, from the latter. `descend` gives a level's π from its matrix and the π above.
    pub fn levels(
        mut self,
        top: ScaledVector<S>,
        descend: impl Fn(usize, &Matrix<S>, &[S]) -> Vec<S>,
    ) -> Result<Vec<ScaledVector<S>>> {
        let mut vectors = vec![top];
        loop {
            while let Some(matrix) = self.kept.pop_back() {
                self.top -= 1;
                vectors.push(vectors[vectors.len() - 1].mapped(|above| descend(self.top, &matrix, above)));
            }
            let Some((start, censored)) = self.checkpoints.pop() else { break };
            self.climb(start, censored)?;
        }
        vectors.reverse();
        Ok(vectors)
    }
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
            let (elimination, _) = Elimination::new(single(1.0), 11, max_scalars, rise).unwrap();
            let levels = elimination.levels(ScaledVector::new(vec![1.0], 0), |_, own, above| own.left_product(above));
            let weights: Vec<f64> = levels.unwrap().iter().map(|level| level.plain()[0]).collect();
            let expected: Vec<f64> = (0..=11).map(|level| (level + 1..=11).map(f64::from).product()).collect();
            assert_eq!(weights, expected, "{max_scalars}");
        }
    }
}
