//! When cyclic reduction can stop, and what it has then left to sum.
//!
//! Near full load the plain method crawls, because G has the eigenvalue 1 and R has one close to it. Shifting that
//! eigenvalue away (He, Meini and Rhee 2001) cures this but brings negative entries. Here it is deflated at the end
//! instead: powers of G tend to the rank-one matrix 1g, so the terms not yet summed are known as soon as the other
//! eigenvalues have died out. That takes as few steps as the shift, and needs no subtraction.

use super::Level;
use crate::markov::{Block, Matrix, add_scaled};
use crate::number::Scalar;

/// Doubles give up sooner: a coarse cut with signed rates may never converge, and a true chain goes on to a wider type.
pub(super) const MAX_STEPS_IN_DOUBLES: usize = 128;

/// For each phase, a rate so small that a rounding error in it is below that of the slowest transition.
pub(super) fn negligible_rates<S: Scalar>(level: &Level<S>) -> Vec<S> {
    let rates = || level.blocks().into_iter().flat_map(Block::rates).map(S::abs);
    let range = rates().reduce(S::smaller).zip(rates().reduce(S::larger)).map_or_else(S::one, |(low, high)| low / high);
    let share = range / S::from_usize(level.phases());
    level.up.row_sums().into_iter().map(|up| up.abs() * &share).collect()
}

/// The terms of UG that are still to come: the jumps up of the next step, times a power of G.
pub(super) struct Remainder<'a, S> {
    /// The rates of those jumps.
    pub unreturned: &'a [S],
    /// The rows of that power are mixtures of these rows, normalised; or those of its square root are, if `is_squared`.
    pub falls: &'a Matrix<S>,
    pub is_squared: bool,
}

impl<S: Scalar> Remainder<'_, S> {
    /// Whether it is known to the working precision. If so, it is added to `returns`.
    pub fn ends(&self, returns: &mut Matrix<S>, floors: &[S], classes: &[Vec<usize>]) -> bool {
        let is_settled = !self.is_far_from_settled(returns, floors) && self.is_settled(returns, floors);
        if is_settled {
            self.add_to(returns, classes);
        }
        is_settled
    }

    /// A quick look at one entry and two rows, which spares most steps the whole test.
    fn is_far_from_settled(&self, returns: &Matrix<S>, floors: &[S]) -> bool {
        let Self { unreturned, falls, is_squared } = *self;
        let share = |row: usize| falls[(row, 0)].to_f64() / falls.row(row).iter().map(S::to_f64).sum::<f64>();
        let spread = (share(0) - share(falls.rows() - 1)).abs();
        let allowed = returns[(0, 0)].to_f64().abs().max(floors[0].to_f64()) * S::epsilon().to_f64();
        spread > 1e-13 * share(0).abs()
            && spread * if is_squared { spread } else { 1.0 } * unreturned[0].to_f64().abs() > 4.0 * allowed
    }

    /// Whether the terms still to come are `unreturned` × g, to the working precision of every entry.
    ///
    /// The spread of a column in `falls` bounds its spread in the power of G, and squaring that contracts it once more.
    fn is_settled(&self, returns: &Matrix<S>, floors: &[S]) -> bool {
        let Self { unreturned, falls, is_squared } = *self;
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
        let contraction = if is_squared { spreads.iter().sum::<S>().smaller(S::one()) } else { S::one() };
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
    fn add_to(&self, returns: &mut Matrix<S>, classes: &[Vec<usize>]) {
        let Self { unreturned, falls, .. } = *self;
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
}
