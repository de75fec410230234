//! A boundary level without moves of its own, as under hyperexponential sizes. The chain only passes through it, so its N
//! is diagonal, and it is cut out with sparse products in place of an inverse.

use super::Level;
use crate::error::Result;
use crate::markov::gth::likely_occupation_times;
use crate::markov::matrix::added;
use crate::markov::{Block, Matrix, ScaledVector};
use crate::number::Scalar;

/// The inverse of a smaller level costs less than the products.
const MIN_PHASES: usize = 32;
/// With rates within 2^±this, two jumps in a row stay far inside the range of doubles.
const MAX_RATE_BITS: i64 = 64;

pub(super) struct Passing<'a, S> {
    /// The rates into it, from below and from above.
    up: &'a Block<S>,
    down: &'a Block<S>,
    /// The mean stay in each of its phases.
    stays: Vec<S>,
    /// The chances of leaving it, downward and upward.
    pub falls: Block<S>,
    rises: Block<S>,
}

impl<'a, S: Scalar> Passing<'a, S> {
    /// Whether the middle one of three levels is such a level.
    pub fn suits(levels: &[Level<S>]) -> bool {
        let moderate = S::one().scaled(-MAX_RATE_BITS)..S::one().scaled(MAX_RATE_BITS);
        let blocks = [&levels[0].up, &levels[1].down, &levels[1].up, &levels[2].down];
        levels[1].phases() >= MIN_PHASES
            && levels[1].local.rates().is_empty()
            && blocks.into_iter().flat_map(Block::rates).all(|rate| moderate.contains(rate))
    }

    /// For the second of these levels.
    pub fn new(levels: &'a [Level<S>]) -> Self {
        let Level { down, up, .. } = &levels[1];
        let stays: Vec<S> = added(down.row_sums(), &up.row_sums()).into_iter().map(|rate| S::one() / rate).collect();
        let (falls, rises) = (down.scaled_rows(&stays), up.scaled_rows(&stays));
        Self { up: &levels[0].up, down: &levels[2].down, stays, falls, rises }
    }

    /// From the censored moves of the level below: the time in it before the level above is reached, and the rates at
    /// which that one is left downward and entered again.
    pub fn rise(&self, mut censored: Matrix<S>) -> Result<[Matrix<S>; 2]> {
        for (from, through, rate) in self.up.triplets() {
            self.falls.row(through).for_each(|(to, chance)| censored[(from, to)].add_product(rate, chance));
        }
        let time = likely_occupation_times(censored, self.up.times_column(&self.rises.row_sums()))?;
        let mut visits = self.falls.times(&self.up.premultiplied(&time));
        (0..visits.rows()).for_each(|phase| visits[(phase, phase)] += S::one());
        Ok([time, self.down.times(&self.rises.premultiplied(&visits))])
    }

    /// Its π, from those of its neighbours.
    pub fn between(&self, below: &ScaledVector<S>, above: &ScaledVector<S>) -> ScaledVector<S> {
        let rising =
            self.up.left_product(&below.values).into_iter().map(|flow| flow.scaled(below.exponent - above.exponent));
        above.mapped(|above| {
            let inflow = added(rising.collect(), &self.down.left_product(above));
            inflow.into_iter().zip(&self.stays).map(|(flow, stay)| flow * stay).collect()
        })
    }
}
