//! The boundary levels, eliminated from the bottom up (Gaver, Jacobs and Latouche 1984).

use super::Level;
use crate::error::Result;
use crate::markov::{Matrix, ScaledVector, occupation_times, stationary};
use crate::number::Scalar;

/// The levels' matrices are kept in runs of this many scalars. Of earlier runs only the first matrix is kept, and the
/// rest are computed again on the way down.
const RUN_SCALARS: f64 = 4e7;

/// The scalars held at once for `levels` levels whose sizes have squares that sum to `squares`.
pub(super) fn stored_scalars(squares: f64, levels: f64) -> f64 {
    squares.min(RUN_SCALARS + squares / RUN_SCALARS * 3.0 * squares / levels)
}

/// π₀ to πₙ up to a factor. `landing` is the matrix G of the repeating levels.
pub(super) fn stationary_levels<S: Scalar>(levels: &[Level<S>], landing: &Matrix<S>) -> Result<Vec<ScaledVector<S>>> {
    let last = levels.len() - 1;
    // Entry j is the time in level j before level j + 1 is reached.
    let mut times: Vec<Option<Matrix<S>>> = Vec::with_capacity(last);
    let (mut run_start, mut run_scalars) = (0, 0.0);
    for level in 0..last {
        times.push(Some(time_in_level(levels, level, &times)?));
        run_scalars += (levels[level].phases() as f64).powi(2);
        if run_scalars > RUN_SCALARS && level > run_start {
            times[run_start + 1..level].fill(None);
            (run_start, run_scalars) = (level, 0.0);
        }
    }
    let mut top = censored_level(levels, last, &times);
    let returns = levels[last].up.times(landing);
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
            descending.push(above.mapped(|above| time.weighted_rows(&levels[level + 1].down.weighted_rows(above))));
        }
    }
    descending.reverse();
    Ok(descending)
}

fn time_in_level<S: Scalar>(levels: &[Level<S>], level: usize, times: &[Option<Matrix<S>>]) -> Result<Matrix<S>> {
    occupation_times(censored_level(levels, level, times), levels[level].up.row_sums())
}

/// The moves within a level when all time below it is cut out.
fn censored_level<S: Scalar>(levels: &[Level<S>], level: usize, times: &[Option<Matrix<S>>]) -> Matrix<S> {
    let Some(below) = level.checked_sub(1).and_then(|below| times[below].as_ref()) else {
        return levels[level].local.to_dense();
    };
    let mut rates = levels[level].down.times(&levels[level - 1].up.after(below));
    levels[level].local.add_to(&mut rates);
    rates
}
