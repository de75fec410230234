//! The matrix G of first passages down, by cyclic reduction (Bini and Meini 1996).

use super::remainder::{MAX_STEPS_IN_DOUBLES, Remainder, negligible_rates};
use super::{Level, reversible};
use crate::budget::check_watched;
use crate::error::{Error, Result};
use crate::markov::matrix::added;
use crate::markov::threads::{both, pooled};
use crate::markov::{Block, Matrix, occupation_times};
use crate::number::Scalar;

/// Each step doubles the span of levels, so this passes any margin that a number of the model file can express.
const MAX_STEPS: usize = 8000;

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
    with_returns(level, returns(level, classes)?)
}

/// UG.
pub(super) fn returns<S: Scalar>(level: &Level<S>, classes: &[Vec<usize>]) -> Result<Matrix<S>> {
    pooled::<S, _>(level.phases(), || returns_from_above(level, classes))
}

pub(super) fn with_returns<S: Scalar>(level: &Level<S>, mut censored: Matrix<S>) -> Result<FirstPassage<S>> {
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
            Self::Sparse(block) => block.times_column(&chances),
            Self::Dense(matrix) => matrix.times_column(&chances),
        }
    }
}

/// UG = Σₖ UₖNₖDₖ, where step k watches the chain only on every 2ᵏ-th level and Nₖ = −Lₖ⁻¹.
fn returns_from_above<S: Scalar>(level: &Level<S>, classes: &[Vec<usize>]) -> Result<Matrix<S>> {
    let (floors, phases) = (negligible_rates(level), level.phases());
    if let Some(returns) = reversible::returns_from_above(level, &floors, classes) {
        return returns;
    }
    let mut returns = Matrix::zeros(phases, phases);
    let mut local = level.local.to_dense();
    let (mut up, mut down) = (Jumps::Sparse(&level.up), Jumps::Sparse(&level.down));
    let mut times = occupation_times(local.clone(), added(level.up.row_sums(), &level.down.row_sums()))?;
    for _ in 0..if S::IS_DOUBLE { MAX_STEPS_IN_DOUBLES } else { MAX_STEPS } {
        check_watched()?;
        let and_back = |there: &Jumps<S>, back: &Jumps<S>| {
            let chances = back.premultiplied(&times);
            (there.times(&chances), back.rates_of_two(&chances), chances)
        };
        let ((back_from_above, unreturned_below, falls), (back_from_below, unreturned, rises)) =
            both::<S, _, _>(phases, || and_back(&up, &down), || and_back(&down, &up));
        returns += &back_from_above;
        if (Remainder { unreturned: &unreturned, falls: &falls, is_squared: true }).ends(&mut returns, &floors, classes)
        {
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
