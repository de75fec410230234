//! The boundary levels. The matrix that each keeps is the time in it before the next kept level is reached.

use super::Level;
use super::passing::Passing;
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
    // Levels are passed in turn from the top, where they are largest.
    let passed = (1..last).rev().step_by(2).take_while(|&level| Passing::suits(&levels[level - 1..=level + 1])).count();
    let plain = last - 2 * passed;
    let start = move |step: usize| step + step.saturating_sub(plain);
    let passing = move |step: usize| (step >= plain).then(|| Passing::new(&levels[start(step)..]));
    let rise = move |step: usize, censored| {
        let [time, mut censored] = match passing(step) {
            Some(passing) => passing.rise(censored)?,
            None => {
                let time = likely_occupation_times(censored, levels[step].up.row_sums())?;
                let returns = levels[step + 1].down.times(&levels[step].up.premultiplied(&time));
                [time, returns]
            }
        };
        levels[start(step + 1)].local.add_to(&mut censored);
        Ok([time, censored])
    };
    let (elimination, mut censored) = Elimination::new(levels[0].local.to_dense(), last - passed, KEPT_SCALARS, rise)?;
    Ok(move |g: &Matrix<S>| {
        let returns = levels[last].up.times(g);
        for phase in 0..returns.rows() {
            censored.row_mut(phase).iter_mut().zip(returns.row(phase)).for_each(|(rate, more)| *rate += more);
        }
        let mut kept = elimination.levels(ScaledVector::new(stationary(censored), 0), |step, time, above| {
            let falling = levels[start(step + 1)].down.left_product(above);
            time.left_product(&if let Some(passing) = passing(step) {
                passing.falls.left_product(&falling)
            } else {
                falling
            })
        })?;
        for step in (plain..last - passed).rev() {
            kept.insert(step + 1, Passing::new(&levels[start(step)..]).between(&kept[step], &kept[step + 1]));
        }
        Ok(kept)
    })
}
