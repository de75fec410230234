//! The boundary levels. The matrix that each keeps is the time in it before the level above is reached.

use super::Level;
use crate::error::Result;
use crate::markov::elimination::Elimination;
use crate::markov::gth::likely_occupation_times;
use crate::markov::{Matrix, ScaledVector, stationary};
use crate::number::Scalar;

/// About a gigabyte of doubles. Matrices beyond these are computed twice.
const KEPT_SCALARS: f64 = 1.2e8;

/// The scalars held at once for `levels` levels whose sizes have squares that sum to `squares`.
pub(super) fn stored_scalars(squares: f64, levels: f64) -> f64 {
    squares.min(KEPT_SCALARS + squares / KEPT_SCALARS * 3.0 * squares / levels)
}

/// Eliminates the levels below the last. What it gives takes G of the repeating levels to π₀ to πₙ, up to a factor.
pub(super) fn eliminated<S: Scalar>(
    levels: &[Level<S>],
) -> Result<impl FnOnce(&Matrix<S>) -> Result<Vec<ScaledVector<S>>> + Send> {
    let last = levels.len() - 1;
    let rise = |level: usize, censored| {
        let time = likely_occupation_times(censored, levels[level].up.row_sums())?;
        let mut censored = levels[level + 1].down.times(&levels[level].up.premultiplied(&time));
        levels[level + 1].local.add_to(&mut censored);
        Ok([time, censored])
    };
    let (elimination, mut censored) = Elimination::new(levels[0].local.to_dense(), last, KEPT_SCALARS, rise)?;
    Ok(move |g: &Matrix<S>| {
        let returns = levels[last].up.times(g);
        for phase in 0..returns.rows() {
            censored.row_mut(phase).iter_mut().zip(returns.row(phase)).for_each(|(rate, more)| *rate += more);
        }
        elimination.levels(ScaledVector::new(stationary(censored), 0), |level, time, above| {
            time.left_product(&levels[level + 1].down.left_product(above))
        })
    })
}
