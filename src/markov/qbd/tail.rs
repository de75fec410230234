//! Sums over all repeating levels, without forming I − R.
//!
//! If b flows into the first repeating level, the sum x of the levels solves xK = b with K = −(L + U + UG). Near full
//! load K is nearly singular, but it is an M-matrix with θK = δg, where θ and g are the stationary vectors of the
//! phase process and of G, and δ is the drift. That lets it be inverted without subtraction, so that the only small
//! quantity, δ, comes from outside.

use super::Level;
use super::reduction::FirstPassage;
use crate::error::{Error, Result};
use crate::markov::matrix::added;
use crate::markov::{Matrix, both, dot, occupation_times, stationary};
use crate::number::Scalar;

/// A phase with θ below 2^this counts as transient where that could underflow.
const RARE_BITS: i64 = -500;

/// K⁻¹ in factors. Transient phases have θ = 0, and are eliminated first in the ordinary way.
pub(super) struct Tail<S> {
    recurrent: Vec<usize>,
    transient: Vec<usize>,
    /// θ on the recurrent phases.
    weights: Vec<S>,
    /// The inverse of the transpose of diag(θ) × K's Schur complement on the recurrent phases.
    reversed_times: Matrix<S>,
    transient_times: Matrix<S>,
    into_transient: Matrix<S>,
    /// `transient_times` × the rates from transient to recurrent phases.
    out_of_transient: Matrix<S>,
}

impl<S: Scalar> Tail<S> {
    pub fn new(level: &Level<S>, classes: &[Vec<usize>], passage: &FirstPassage<S>, drift: Option<&S>) -> Result<Self> {
        let phases = level.phases();
        let net_down: Vec<S> = level.down.row_sums().into_iter().zip(level.up.row_sums()).map(|(d, u)| d - u).collect();
        let pick = |vector: &[S], phases: &[usize]| phases.iter().map(|&at| vector[at].clone()).collect::<Vec<S>>();
        let (mut theta, mut slack) = (vec![S::zero(); phases], vec![S::zero(); phases]);
        for class in classes {
            let (weights, shares) = both::<S, _, _>(
                phases,
                || level.phase_distribution(class),
                || stationary(passage.g.select(class, class)),
            );
            let drift = drift.cloned().unwrap_or_else(|| dot(&weights, &pick(&net_down, class)));
            if !drift.is_positive() {
                return Err(Error::accuracy("the chain cannot be told from an unstable one at the working precision"));
            }
            for ((&phase, weight), share) in class.iter().zip(weights).zip(shares) {
                (theta[phase], slack[phase]) = (weight, share * &drift);
            }
        }
        let rare = if S::BOUNDED_RANGE { S::one().scaled(RARE_BITS) } else { S::zero() };
        let (recurrent, transient): (Vec<usize>, Vec<usize>) =
            (0..phases).partition(|&phase| theta[phase].abs() > rare);

        let mut rates = passage.censored.clone();
        level.up.add_to(&mut rates);
        let (leaving, into_transient) = (rates.select(&transient, &recurrent), rates.select(&recurrent, &transient));
        let exits = added(leaving.row_sums(), &pick(&net_down, &transient));
        let transient_times = occupation_times(rates.select(&transient, &transient), exits)?;
        let out_of_transient = transient_times.times(&leaving);
        let mut censored = rates.select(&recurrent, &recurrent);
        censored.add_product(&into_transient, &out_of_transient);
        let slack = plus(out_of_transient.left_product(&pick(&slack, &transient)), &slack, &recurrent);

        let weights = pick(&theta, &recurrent);
        let order = recurrent.len();
        let reversed = Matrix::from_fn(order, order, |to, from| weights[from].clone() * &censored[(from, to)]);
        let reversed_times = occupation_times(reversed, slack)?;
        Ok(Self { recurrent, transient, weights, reversed_times, transient_times, into_transient, out_of_transient })
    }

    /// `inflow` × K⁻¹.
    pub fn sum(&self, inflow: &[S]) -> Vec<S> {
        let transient_inflow: Vec<S> = self.transient.iter().map(|&phase| inflow[phase].clone()).collect();
        let direct = plus(self.out_of_transient.left_product(&transient_inflow), inflow, &self.recurrent);
        let ratios = self.reversed_times.times_column(&direct);
        let recurrent: Vec<S> = ratios.into_iter().zip(&self.weights).map(|(ratio, weight)| ratio * weight).collect();
        let entering = plus(self.into_transient.left_product(&recurrent), inflow, &self.transient);
        let values = recurrent.into_iter().chain(self.transient_times.left_product(&entering));
        let mut sum = vec![S::zero(); inflow.len()];
        for (&phase, value) in self.recurrent.iter().chain(&self.transient).zip(values) {
            sum[phase] = value;
        }
        sum
    }
}

/// `part` plus the entries of `whole` at `phases`.
fn plus<S: Scalar>(part: Vec<S>, whole: &[S], phases: &[usize]) -> Vec<S> {
    part.into_iter().zip(phases).map(|(value, &phase)| value + &whole[phase]).collect()
}
