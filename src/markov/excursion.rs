//! Replaces a long excursion, such as a busy period, by a few dozen phases that have nearly the same law of duration.
//!
//! The duration's Laplace transform is expanded in the orthogonal rational functions of Takenaka and Malmquist,
//!
//! ψₖ(θ) = qₖ / (θ + qₖ) × Πⱼ₍ⱼ<ₖ₎ (qⱼ − θ) / (qⱼ + θ),
//!
//! with poles qₖ spread over the excursion's time scales. The error falls geometrically in their number, at a pace that
//! depends only on the logarithm of the spread. Each ψₖ is the transform of the time to leave a chain from its phase k.
//! Some of that chain's rates are negative, but its rows sum to zero, so the algebra of Markov chains still applies.

use std::f64::consts::{LN_2, LN_10, PI};

use super::{Factors, Transient};
use crate::number::{Real, Scalar, Wide};

/// The last phases are not interpolated: they make the total probability and two moments exact. A queue's mean grows
/// with the square of a long excursion, so without the second moment it would magnify the rounding of the weights.
const CLOSING_PHASES: usize = 3;
/// Nearer ends would bring the poles so close together that interpolation loses its digits.
const LEAST_OCTAVES: f64 = 2.0;

/// The states of an excursion. Where they are the nodes of a grid, the time in each is spread over its neighbours.
pub(crate) struct Excursion<S> {
    pub chain: Transient<S>,
    /// The rows of the grid's mass matrix M, which is the identity for plain states.
    pub mass: Vec<Vec<(usize, S)>>,
}

impl<S: Scalar> Excursion<S> {
    /// Of `shift` × M − T, where T is the chain's generator.
    pub fn factors(&self, shift: &S) -> Factors<S> {
        let (mut moves, mut exit) = (self.chain.moves.clone(), self.chain.exit.clone());
        for ((moves, exit), mass) in moves.iter_mut().zip(&mut exit).zip(&self.mass) {
            for (state, share) in mass {
                moves.push((*state, -(share.clone() * shift)));
                exit.add_product(share, shift);
            }
        }
        Factors::new(&Transient { moves, exit }, &S::zero())
    }

    /// M × `values`.
    pub fn spread(&self, values: &[S]) -> Vec<S> {
        self.mass.iter().map(|row| weighted(row, values)).collect()
    }
}

/// The poles of an expansion, fastest first.
///
/// Most interpolate the transform at their own rates. A law with little variance leaves a remainder there that only
/// alternates in sign, so some more, at the slowest rate, interpolate at or near 0. That is Euler's summation of it.
#[derive(Clone, Debug)]
pub(crate) struct Poles {
    /// log₂ of each rate.
    logs: Vec<f64>,
    /// How many interpolate at their own rates.
    spread: usize,
}

impl Poles {
    /// How many phases gain about `depth` digits, for rates from 2^`slowest` to 2^`fastest`.
    pub fn count(slowest: f64, fastest: f64, depth: usize) -> f64 {
        spread_count(slowest, fastest, depth) + (depth / 2 + CLOSING_PHASES) as f64
    }

    /// Zolotarev's points, with dn(u) ≈ (1 + e^(2u − 2K)) / cosh u.
    pub fn spread(slowest: f64, fastest: f64, depth: usize) -> Self {
        let (period, spread) = (quarter_period(slowest, fastest), spread_count(slowest, fastest, depth) as usize);
        let point = |index: usize| {
            let u = (index as f64 + 0.5) / spread as f64 * period;
            fastest + 1.0 + ((2.0 * (u - period)).exp().ln_1p() - u - (-2.0 * u).exp().ln_1p()) / LN_2
        };
        let mut logs: Vec<f64> = (0..spread).map(point).collect();
        logs.resize(Self::count(slowest, fastest, depth) as usize, slowest);
        Self { logs, spread }
    }

    /// Rounds to powers of two, so that neighbours share one factorisation.
    pub fn shared(mut self) -> Self {
        self.logs[..self.spread].iter_mut().for_each(|log| *log = log.round());
        self
    }

    /// The same poles with their rates multiplied by `factor`.
    pub fn times(mut self, factor: f64) -> Self {
        self.logs.iter_mut().for_each(|log| *log += factor.log2());
        self
    }

    pub fn len(&self) -> usize {
        self.logs.len()
    }

    pub fn distinct(&self) -> usize {
        self.logs.chunk_by(|a, b| a == b).count()
    }

    /// How many interpolate at or near 0.
    fn smoothing(&self) -> usize {
        self.len() - self.spread - CLOSING_PHASES
    }

    /// The same values in every scalar type.
    fn rates<S: Scalar>(&self) -> Vec<S> {
        self.logs.iter().map(|log| S::from_f64((log - log.floor()).exp2()).scaled(log.floor() as i64)).collect()
    }

    /// The chain in which the time to leave from phase k has the transform ψₖ.
    pub fn chain<S: Scalar>(&self) -> Transient<S> {
        let signed = |rate: S, distance: usize| if distance.is_multiple_of(2) { rate } else { -rate };
        let (mut moves, mut exit) = (Vec::new(), Vec::new());
        for (phase, rate) in self.rates::<S>().into_iter().enumerate() {
            moves.push((0..phase).map(|to| (to, signed(rate.scaled(1), phase - to - 1))).collect());
            exit.push(signed(rate, phase));
        }
        Transient { moves, exit }
    }

    /// The rates at which [`Poles::weights_from_transform`] needs the transform.
    pub fn nodes(&self) -> Vec<Wide> {
        let (mut rates, count) = (self.rates::<Wide>(), self.smoothing());
        let step = &rates[self.spread] / Wide::from_usize(8 * count.max(1));
        rates.truncate(self.spread);
        rates.extend((1..=count).rev().map(|steps| &step * Wide::from_usize(steps)));
        rates
    }

    /// The weight of each phase for a duration with these moments, whose transform has `values` at the distinct nodes.
    ///
    /// Divided differences cancel, so the values need some bits to spare for each pole.
    pub fn weights_from_transform(&self, mut values: Vec<Wide>, [first, second]: [Wide; 2]) -> Vec<Wide> {
        let nodes = self.nodes();
        let mut weights = Vec::new();
        for (index, pole) in nodes.iter().enumerate().take(self.spread) {
            let weight = values[index].scaled(1);
            for (value, node) in values.iter_mut().zip(&nodes).skip(index + 1) {
                *value = (&*value * (pole + node) - &weight * pole) / (pole - node);
            }
            weights.push(weight);
        }
        let (pole, mut terms) = (self.rates::<Wide>().swap_remove(self.spread), Vec::new());
        for (index, own) in nodes.iter().enumerate().skip(self.spread) {
            let rate = &values[index] * (&pole + own);
            for (value, node) in values.iter_mut().zip(&nodes).skip(index + 1) {
                *value = (&*value * (&pole + node) - &rate) / (node - own);
            }
            terms.push((rate / &pole, own / &pole));
        }
        weights.extend(smoothing_weights(&terms));
        self.close(weights, [Wide::one(), first, second])
    }

    /// The same from three moments, by an expansion of the time left of a duration that is met at random.
    ///
    /// That bounds the error in each phase's share of the time. A heavy tail needs it: its slowest phases are so long
    /// that a small error in their weights would outweigh all others.
    pub fn weights_from_excess(&self, values: Vec<Wide>, [first, second, third]: [Wide; 3]) -> Vec<Wide> {
        let of_excess = values.iter().zip(self.nodes()).map(|(value, node)| (Wide::one() - value) / (node * &first));
        let moments = [second.scaled(-1) / &first, third / Wide::from_usize(3) / &first];
        let shares = self.weights_from_transform(of_excess.collect(), moments);
        // What starts in a phase is what leaves it, less what enters it from the others.
        let mut weights: Vec<Wide> =
            shares.iter().zip(self.rates::<Wide>()).map(|(share, rate)| share * rate).collect();
        for (share, moves) in shares.iter().zip(self.chain::<Wide>().moves) {
            moves.into_iter().for_each(|(to, rate)| weights[to] -= share * rate);
        }
        weights.iter_mut().for_each(|weight| *weight *= &first);
        weights[0] = Wide::one() - weights[1..].iter().sum::<Wide>();
        weights.truncate(self.len() - CLOSING_PHASES);
        self.close(weights, [Wide::one(), first, second])
    }

    /// The weights of the phases for `excursion`, as `[ending][entry][phase]`.
    ///
    /// An entry lists the rates into the chain's states, and an ending the rates out of them to one destination.
    /// The weights of an entry are rates too, and add up to its total over all phases and endings.
    pub fn weights_from_chain<S: Real>(
        &self,
        excursion: &Excursion<S>,
        entries: &[Vec<(usize, S)>],
        endings: &[Vec<(usize, S)>],
    ) -> Vec<Vec<Vec<S>>> {
        let spread_out = |ending: &Vec<(usize, S)>| {
            let mut column = vec![S::zero(); excursion.mass.len()];
            ending.iter().for_each(|(state, rate)| column[*state] += rate);
            column
        };
        let mut weights = vec![vec![Vec::new(); entries.len()]; endings.len()];
        let mut residuals: Vec<Vec<S>> = endings.iter().map(spread_out).collect();
        for equal_poles in self.rates::<S>()[..self.spread].chunk_by(|a, b| a == b) {
            let factors = excursion.factors(&equal_poles[0]);
            for pole in equal_poles {
                for (residual, weights) in residuals.iter_mut().zip(&mut weights) {
                    let doubled: Vec<S> = factors.solve(residual.iter().map(|value| value.clone() + value).collect());
                    for (weights, entry) in weights.iter_mut().zip(entries) {
                        weights.push(weighted(entry, &doubled));
                    }
                    let doubled = excursion.spread(&doubled);
                    residual.iter_mut().zip(doubled).for_each(|(value, twice)| *value = twice * pole - &*value);
                }
            }
        }
        let factors = excursion.factors(&S::zero());
        let pole = self.rates::<S>().swap_remove(self.spread);
        for (residual, weights) in residuals.iter_mut().zip(&mut weights) {
            let mut terms = vec![Vec::new(); entries.len()];
            for _ in 0..self.smoothing() {
                let totals = factors.solve(residual.clone());
                for (terms, entry) in terms.iter_mut().zip(entries) {
                    terms.push((weighted(entry, &totals), S::zero()));
                }
                residual.iter_mut().zip(excursion.spread(&totals)).for_each(|(value, total)| *value -= total * &pole);
            }
            weights.iter_mut().zip(terms).for_each(|(weights, terms)| weights.extend(smoothing_weights(&terms)));
        }
        let close = |(ending, weights): (&Vec<(usize, S)>, Vec<Vec<S>>)| {
            let chances = factors.solve(spread_out(ending));
            let times = factors.solve(excursion.spread(&chances));
            let squares = factors.solve(excursion.spread(&times).iter().map(|time| time.scaled(1)).collect());
            let close = |(weights, entry): (Vec<S>, &Vec<(usize, S)>)| {
                self.close(weights, [&chances, &times, &squares].map(|moment| weighted(entry, moment)))
            };
            weights.into_iter().zip(entries).map(close).collect()
        };
        endings.iter().zip(weights).map(close).collect()
    }

    /// Appends the three weights that give the expansion this total, and these first and second moments.
    fn close<S: Scalar>(&self, mut weights: Vec<S>, [mut total, mut first, mut second]: [S; 3]) -> Vec<S> {
        // From phase k the mean is 1/qₖ + 2 Σⱼ₍ⱼ<ₖ₎ 1/qⱼ, and the variance 1/qₖ².
        let (rates, mut earlier) = (self.rates::<S>(), S::zero());
        for (weight, rate) in weights.iter().zip(&rates) {
            let own = S::one() / rate;
            let mean = earlier.clone() + &own;
            total -= weight;
            first -= mean.clone() * weight;
            second -= (mean.powi(2) + own.powi(2)) * weight;
            earlier += own.scaled(1);
        }
        // The closing phases have one rate, so their means are 0, 1 and 2 steps above `least`.
        let own = S::one() / &rates[weights.len()];
        let (least, step) = (earlier + &own, own.scaled(1));
        let excess = first.clone() - least.clone() * &total;
        let squared_steps = (second - own.powi(2) * &total - least * (first + &excess)) / step.powi(2);
        let steps = excess / step;
        let last = (squared_steps - &steps).scaled(-1);
        let middle = steps - last.scaled(1);
        weights.extend([total - &middle - &last, middle, last]);
        weights
    }
}

/// The weights of phases of one rate q, from terms (aⱼ, zⱼ/q) that stand for aⱼ q/(q + θ) × Πᵢ₍ᵢ<ⱼ₎ (θ − zᵢ)/(q + θ).
///
/// Each further phase multiplies by b = (q − θ)/(q + θ), and (θ − z)/(q + θ) = ((1 − z/q) − (1 + z/q) b) / 2.
fn smoothing_weights<S: Scalar>(terms: &[(S, S)]) -> Vec<S> {
    let mut weights: Vec<S> = Vec::new();
    for (term, node) in terms.iter().rev() {
        let (same, next) = ((S::one() - node).scaled(-1), (S::one() + node).scaled(-1));
        let mut product = vec![term.clone()];
        for (power, weight) in weights.iter().enumerate() {
            product[power].add_product(weight, &same);
            product.push(-(weight.clone() * &next));
        }
        weights = product;
    }
    weights
}

fn spread_count(slowest: f64, fastest: f64, depth: usize) -> f64 {
    (depth as f64 * LN_10 * quarter_period(slowest, fastest) / (PI * PI)).ceil()
}

/// K ≈ ln 4κ for the ratio κ of the fastest rate to the slowest.
fn quarter_period(slowest: f64, fastest: f64) -> f64 {
    ((fastest - slowest).max(LEAST_OCTAVES) + 2.0) * LN_2
}

/// Σ weight × `values`[state].
pub(crate) fn weighted<S: Scalar>(weights: &[(usize, S)], values: &[S]) -> S {
    weights.iter().map(|(state, weight)| weight.clone() * &values[*state]).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ARRIVAL_RATE: f64 = 0.9;

    /// The transform of the busy period of an M/M/1 queue with service rate 1.
    fn busy_period<S: Real>(theta: &S) -> S {
        let rate = S::from_f64(ARRIVAL_RATE);
        let sum = S::one() + &rate + theta;
        S::from_usize(2) / (sum.clone() + (sum.clone() * sum - rate.scaled(2)).sqrt())
    }

    fn assert_expands_the_busy_period(poles: &Poles, weights: &[f64]) {
        let chain = poles.chain::<f64>();
        for theta in [0.0, 1e-4, 0.003, 0.07, 1.3] {
            let transforms = Factors::new(&chain, &theta).solve(chain.exit.clone());
            let expanded: f64 = weights.iter().zip(transforms).map(|(weight, value)| weight * value).sum();
            assert!((expanded - busy_period(&theta)).abs() < 1e-9, "{expanded} at {theta}");
        }
    }

    #[test]
    fn a_transform_is_expanded_from_its_values() {
        let poles = Poles::spread(-9.0, 2.0, 18);
        let weights = Wide::with_bits(300, || {
            let mean = Wide::one() / (Wide::one() - Wide::from_f64(ARRIVAL_RATE));
            poles.weights_from_transform(
                poles.nodes().iter().map(busy_period).collect(),
                [mean.clone(), mean.powi(3).scaled(1)],
            )
        });
        assert_expands_the_busy_period(&poles, &weights.iter().map(Wide::to_f64).collect::<Vec<_>>());
    }

    #[test]
    fn a_long_chain_is_expanded_from_its_rates() {
        let (poles, states) = (Poles::spread(-9.0, 2.0, 18).shared(), 400);
        let neighbours = |state: usize| {
            let up = (state + 1 < states).then_some((state + 1, ARRIVAL_RATE));
            up.into_iter().chain(state.checked_sub(1).map(|down| (down, 1.0))).collect()
        };
        let exit = (0..states).map(|state| f64::from(state == 0)).collect();
        let chain = Transient { moves: (0..states).map(neighbours).collect(), exit };
        let mass = (0..states).map(|state| vec![(state, 1.0)]).collect();
        let weights = poles.weights_from_chain(&Excursion { chain, mass }, &[vec![(0, 1.0)]], &[vec![(0, 1.0)]]);
        assert_expands_the_busy_period(&poles, &weights[0][0]);
    }
}
