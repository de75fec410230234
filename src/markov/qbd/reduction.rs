//! The matrix G of first passages down, by cyclic reduction (Bini and Meini 1996).
//!
//! Near full load the plain method crawls, because G has the eigenvalue 1 and R has one close to it. Shifting that
//! eigenvalue away (He, Meini and Rhee 2001) cures this but brings negative entries. Here it is deflated at the end
//! instead: powers of G tend to the rank-one matrix 1g, so the terms not yet summed are known as soon as the other
//! eigenvalues have died out. That takes as few steps as the shift, and needs no subtraction.

use super::Level;
use crate::budget::check_watched;
use crate::error::{Error, Result};
use crate::markov::matrix::added;
use crate::markov::{Block, Matrix, add_scaled, occupation_times};
use crate::number::Scalar;

/// Each step doubles the span of levels, so this passes any margin that a number of the model file can express.
const MAX_STEPS: usize = 8000;
/// Doubles give up sooner: a coarse cut with signed rates may never converge, and a true chain goes on to a wider type.
const MAX_STEPS_IN_DOUBLES: usize = 128;
/// From this many phases on, independent products run side by side.
const THREADED_PHASES: usize = 160;

pub(crate) struct FirstPassage<S> {
    /// G: the phase in which the level below is first reached.
    pub g: Matrix<S>,
    /// L + UG off its diagonal: the moves of a level when all time above it is cut out.
    pub censored: Matrix<S>,
    /// N = −(L + UG)⁻¹: the time in each phase before the level below is reached.
    pub sojourn: Matrix<S>,
}

/// `classes` are the closed classes of the phase process, none of which may drift up.
pub(crate) fn first_passage<S: Scalar>(level: &Level<S>, classes: &[Vec<usize>]) -> Result<FirstPassage<S>> {
    with_returns(level, returns_from_above(level, classes)?)
}

/// One step of G = −(L + UG)⁻¹D from `g`. It changes nothing if that is right.
pub(super) fn passage_from<S: Scalar>(level: &Level<S>, g: &Matrix<S>) -> Result<FirstPassage<S>> {
    with_returns(level, level.up.times(g))
}

fn with_returns<S: Scalar>(level: &Level<S>, mut censored: Matrix<S>) -> Result<FirstPassage<S>> {
    level.local.add_to(&mut censored);
    let sojourn = occupation_times(censored.clone(), level.down.row_sums())?;
    Ok(FirstPassage { g: level.down.premultiplied(&sojourn), censored, sojourn })
}

/// The rates up or down in one step of the reduction. The first step has the sparse blocks themselves.
enum Jumps<'a, S> {
    Sparse(&'a Block<S>),
    Dense(Matrix<S>),
}

impl<S: Scalar> Jumps<'_, S> {
    fn times(&self, right: &Matrix<S>) -> Matrix<S> {
        match self {
            Self::Sparse(block) => block.times(right),
            Self::Dense(matrix) => matrix.times(right),
        }
    }

    fn premultiplied(&self, left: &Matrix<S>) -> Matrix<S> {
        match self {
            Self::Sparse(block) => block.premultiplied(left),
            Self::Dense(matrix) => left.times(matrix),
        }
    }

    /// The rates of one of these jumps, if it is followed by one more. `next` gives the chances of that.
    fn rates_of_two(&self, next: &Matrix<S>) -> Vec<S> {
        let chances = next.row_sums();
        match self {
            Self::Sparse(block) => {
                block.times(&Matrix::from_fn(chances.len(), 1, |row, _| chances[row].clone())).row_sums()
            }
            Self::Dense(matrix) => matrix.times_column(&chances),
        }
    }
}

/// UG = Σₖ UₖNₖDₖ, where step k watches the chain only on every 2ᵏ-th level and Nₖ = −Lₖ⁻¹.
fn returns_from_above<S: Scalar>(level: &Level<S>, classes: &[Vec<usize>]) -> Result<Matrix<S>> {
    let (floors, phases) = (negligible_rates(level), level.phases());
    let mut returns = Matrix::zeros(phases, phases);
    let mut local = level.local.to_dense();
    let (mut up, mut down) = (Jumps::Sparse(&level.up), Jumps::Sparse(&level.down));
    let mut times = occupation_times(local.clone(), added(level.up.row_sums(), &level.down.row_sums()))?;
    let is_double = !S::IS_EXACT && S::epsilon().to_f64() >= f64::EPSILON / 2.0;
    for _ in 0..if is_double { MAX_STEPS_IN_DOUBLES } else { MAX_STEPS } {
        check_watched()?;
        let and_back = |there: &Jumps<S>, back: &Jumps<S>| {
            let chances = back.premultiplied(&times);
            (there.times(&chances), back.rates_of_two(&chances), chances)
        };
        let ((back_from_above, unreturned_below, falls), (back_from_below, unreturned, rises)) =
            both::<S, _, _>(phases, || and_back(&up, &down), || and_back(&down, &up));
        returns += &back_from_above;
        if !is_far_from_settled(&returns, &falls, &unreturned, &floors)
            && is_settled(&returns, &falls, &unreturned, &floors)
        {
            add_unreturned(&mut returns, &falls, &unreturned, classes);
            return Ok(returns);
        }
        if S::IS_EXACT {
            return Err(Error::no_method("fractions need a down block of rank one"));
        }
        let next_times = || {
            local += &back_from_above;
            local += &back_from_below;
            occupation_times(local.clone(), added(unreturned, &unreturned_below))
        };
        let (next_times, (next_up, next_down)) =
            both::<S, _, _>(phases, next_times, || (up.times(&rises), down.times(&falls)));
        (times, up, down) = (next_times?, Jumps::Dense(next_up), Jumps::Dense(next_down));
    }
    Err(Error::accuracy("cyclic reduction did not converge"))
}

/// Side by side if that pays. Wide floats must stay on their thread, and inside the pool other threads have work.
fn both<S: Scalar, A: Send, B: Send>(
    phases: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if phases >= THREADED_PHASES && S::BOUNDED_RANGE && rayon::current_thread_index().is_none() {
        return rayon::join(first, second);
    }
    (first(), second())
}

/// For each phase, a rate so small that a rounding error in it is below that of the slowest transition.
fn negligible_rates<S: Scalar>(level: &Level<S>) -> Vec<S> {
    let rates = || level.phase_rates().map(|(_, _, rate)| rate.abs());
    let range = rates().reduce(S::smaller).zip(rates().reduce(S::larger)).map_or_else(S::one, |(low, high)| low / high);
    let share = range / S::from_usize(level.phases());
    level.up.row_sums().into_iter().map(|up| up.abs() * &share).collect()
}

/// A quick look at one entry and two rows, which spares most steps the whole test.
fn is_far_from_settled<S: Scalar>(returns: &Matrix<S>, falls: &Matrix<S>, unreturned: &[S], floors: &[S]) -> bool {
    let share = |row: usize| falls[(row, 0)].to_f64() / falls.row(row).iter().map(S::to_f64).sum::<f64>();
    let spread = (share(0) - share(falls.rows() - 1)).abs();
    let allowed = returns[(0, 0)].to_f64().abs().max(floors[0].to_f64()) * S::epsilon().to_f64();
    spread > 1e-13 && spread * spread * unreturned[0].to_f64().abs() > 4.0 * allowed
}

/// Whether the terms still to come are `unreturned` × g, to the working precision of every entry.
///
/// Each row of G^(2ᵏ) is a mixture of the normalised rows of NₖDₖ, so the spread of a column there bounds its
/// spread in G^(2ᵏ). What remains is multiplied by the square of that power, which contracts the spread once more.
fn is_settled<S: Scalar>(returns: &Matrix<S>, falls: &Matrix<S>, unreturned: &[S], floors: &[S]) -> bool {
    let phases = falls.cols();
    let (mut lowest, mut highest) = (vec![S::one(); phases], vec![S::zero(); phases]);
    for (row, chance) in falls.row_sums().into_iter().enumerate().filter(|(_, chance)| !chance.is_zero()) {
        let scale = S::one() / chance;
        for ((low, high), entry) in lowest.iter_mut().zip(&mut highest).zip(falls.row(row)) {
            let share = entry.clone() * &scale;
            *low = low.clone().smaller(share.clone());
            *high = high.clone().larger(share);
        }
    }
    let spreads: Vec<S> = highest.into_iter().zip(lowest).map(|(high, low)| (high - low).abs()).collect();
    let contraction = spreads.iter().sum::<S>().smaller(S::one());
    let epsilon = S::epsilon();
    (0..phases).all(|row| {
        let weight = unreturned[row].abs() * &contraction;
        let is_too_wide = |(spread, rate): (&S, &S)| {
            let doubt = spread.clone() * &weight;
            doubt > rate.abs() * &epsilon && doubt > epsilon.clone() * &floors[row]
        };
        !spreads.iter().zip(returns.row(row)).any(is_too_wide)
    })
}

/// Adds `unreturned` × g. A phase of a closed class gets that class's own g, so that the class stays closed.
fn add_unreturned<S: Scalar>(returns: &mut Matrix<S>, falls: &Matrix<S>, unreturned: &[S], classes: &[Vec<usize>]) {
    let mut is_transient = vec![true; falls.rows()];
    classes.iter().flatten().for_each(|&phase| is_transient[phase] = false);
    let transient: Vec<usize> = (0..falls.rows()).filter(|&phase| is_transient[phase]).collect();
    for phases in classes.iter().chain([&transient]).filter(|phases| !phases.is_empty()) {
        let mut limit = vec![S::zero(); falls.rows()];
        phases.iter().for_each(|&phase| limit[phase] = S::one());
        for _ in 0..2 {
            let next = falls.left_product(&limit);
            let total: S = next.iter().sum();
            if !total.is_zero() {
                let scale = S::one() / total;
                limit = next.into_iter().map(|weight| weight * &scale).collect();
            }
        }
        for &phase in phases {
            add_scaled(returns.row_mut(phase), &unreturned[phase], &limit);
        }
    }
}
