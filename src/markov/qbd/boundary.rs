//! The boundary levels, eliminated from the bottom up (Gaver, Jacobs and Latouche 1984).

use super::Level;
use crate::error::Result;
use crate::markov::gth::likely_occupation_times;
use crate::markov::{Matrix, ScaledVector, stationary};
use crate::number::Scalar;

/// The levels' matrices are kept in runs of this many scalars. Of all runs but the top one only the first matrix is kept, and the
/// rest are computed again on the way down.
const RUN_SCALARS: f64 = 1.2e8;

/// The scalars held at once for `levels` levels whose sizes have squares that sum to `squares`.
pub(super) fn stored_scalars(squares: f64, levels: f64) -> f64 {
    squares.min(RUN_SCALARS + squares / RUN_SCALARS * 3.0 * squares / levels)
}

/// π₀ to πₙ up to a factor. `g` is the matrix G of the repeating levels.
pub(super) fn stationary_levels<S: Scalar>(levels: &[Level<S>], g: &Matrix<S>) -> Result<Vec<ScaledVector<S>>> {
    let last = levels.len() - 1;
    // Entry j is the time in level j before level j + 1 is reached.
    let mut times: Vec<Option<Matrix<S>>> = Vec::with_capacity(last);
    let starts = run_starts(&levels[..last]);
    let top_run = starts.first().copied().unwrap_or(0);
    for level in 0..last {
        times.push(Some(time_in_level(levels, level, &times)?));
        if (2..=top_run).contains(&level) && !starts.contains(&(level - 1)) {
            times[level - 1] = None;
        }
    }
    let mut top = censored_level(levels, last, &times);
    let returns = levels[last].up.times(g);
    for phase in 0..returns.rows() {
        top.row_mut(phase).iter_mut().zip(returns.row(phase)).for_each(|(rate, more)| *rate += more);
    }
    let mut descending = vec![ScaledVector::new(stationary(top), 0)];
    for level in (0..last).rev() {
        let first_missing = times.iter().rposition(Option::is_some).map_or(0, |kept| kept + 1);
        for missing in first_missing..=level {
            times[missing] = Some(time_in_level(levels, missing, &times)?);
        }
        if let Some(Some(time)) = times.pop() {
            let above = &descending[descending.len() - 1];
            descending.push(above.mapped(|above| time.left_product(&levels[level + 1].down.left_product(above))));
        }
    }
    descending.reverse();
    Ok(descending)
}

/// The first level of each run but the lowest, from the top down.
fn run_starts<S: Scalar>(levels: &[Level<S>]) -> Vec<usize> {
    let (mut starts, mut scalars) = (Vec::new(), 0.0);
    for (index, level) in levels.iter().enumerate().rev() {
        scalars += (level.phases() as f64).powi(2);
        if scalars > RUN_SCALARS {
            starts.push(index);
            scalars = 0.0;
        }
    }
    starts
}

fn time_in_level<S: Scalar>(levels: &[Level<S>], level: usize, times: &[Option<Matrix<S>>]) -> Result<Matrix<S>> {
    likely_occupation_times(censored_level(levels, level, times), levels[level].up.row_sums())
}

/// The moves within a level when all time below it is cut out.
fn censored_level<S: Scalar>(levels: &[Level<S>], level: usize, times: &[Option<Matrix<S>>]) -> Matrix<S> {
    let Some(below) = level.checked_sub(1).and_then(|below| times[below].as_ref()) else {
        return levels[level].local.to_dense();
    };
    let mut rates = levels[level].down.times(&levels[level - 1].up.premultiplied(below));
    levels[level].local.add_to(&mut rates);
    rates
}
