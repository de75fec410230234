//! A chain watched at the ticks of a Poisson clock that is faster than any state (Jensen 1953).
//!
//! A chain in discrete time ticks once in each step. Either way a tick is a product with a stochastic matrix, so
//! nothing is subtracted and every probability has a small relative error.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::markov::sparse::absorbing::Start;
use crate::markov::sparse::generator::{Generator, Places, line};
use crate::markov::sparse::rows::Rows;
use crate::number::{Rational, Real, Scalar, Wide};

/// The states that can be reached, at positions in order of their distance from the start.
pub(super) struct Ticks {
    pub states: Vec<usize>,
    pub positions: Vec<Option<u32>>,
    /// Both with the diagonal.
    pub outgoing: Places,
    pub incoming: Places,
    pub probabilities: Vec<Rational>,
    /// The probabilities of the first positions.
    pub start: Vec<Rational>,
    /// Ticks in a unit of time.
    pub rate: Rational,
    pub is_discrete: bool,
    /// The most ticks that are needed to reach a state.
    pub depth: usize,
}

/// The states that can be reached, nearest first, and the distance of the last.
///
/// Those at one distance are sorted by their numbers of transitions, so that the processor can predict a row's length.
fn by_distance(generator: &Generator, start: &Start) -> (Vec<usize>, usize) {
    let (mut states, distances) = generator.distances(&Vec::from_iter(start.iter().map(|(state, _)| *state)));
    let mut entrances = vec![0_u32; generator.states()];
    states.iter().flat_map(|&state| line(&generator.outgoing, state)).for_each(|(to, _)| entrances[to] += 1);
    let exits = |state: usize| generator.outgoing.indptr().nnz_in_outer_sz(state);
    states[start.len()..].sort_by_cached_key(|&state| (distances[state], entrances[state], exits(state)));
    let depth = distances[states[states.len() - 1]] as usize;
    (states, depth)
}

impl Ticks {
    pub fn new(generator: &Generator, start: &Start, is_discrete: bool) -> Self {
        let (states, depth) = by_distance(generator, start);
        let mut positions = vec![None; generator.states()];
        states.iter().enumerate().for_each(|(position, &state)| positions[state] = Some(position as u32));
        let mut totals = IndexSet::<Rational, FxBuildHasher>::default();
        let total = |&state: &usize| totals.insert_full(generator.moves(state).map(|(_, rate)| rate).sum()).0;
        let total_of: Vec<usize> = states.iter().map(total).collect();
        // Every state then keeps some of its mass, so the ticks cannot be periodic.
        let fastest = totals.iter().max().filter(|rate| rate.is_positive() && !is_discrete);
        let rate = fastest.map_or_else(Rational::one, |fastest| fastest * Rational::new(65, 64));
        let stays = totals.iter().map(|total| Rational::one() - total / &rate);
        let probabilities: Vec<Rational> = generator.rates.iter().map(|moving| moving / &rate).chain(stays).collect();
        let (mut ends, mut entries) = (vec![0], Vec::new());
        for (&state, total) in states.iter().zip(total_of) {
            let stay = Some((state, generator.rates.len() + total)).filter(|&(_, at)| probabilities[at].is_positive());
            let first = entries.len();
            let row = line(&generator.outgoing, state).chain(stay);
            entries.extend(row.filter_map(|(to, place)| Some((positions[to]?, place as u32))));
            entries[first..].sort_unstable();
            ends.push(entries.len());
        }
        let (targets, places) = entries.into_iter().unzip();
        let outgoing = Places::new((states.len(), states.len()), ends, targets, places);
        let start = start.iter().map(|(_, share)| share.clone()).collect();
        let incoming = outgoing.to_other_storage();
        Self { states, positions, outgoing, incoming, probabilities, start, rate, is_discrete, depth }
    }

    pub fn len(&self) -> usize {
        self.states.len()
    }

    pub fn position(&self, state: usize) -> Option<usize> {
        self.positions[state].map(|position| position as usize)
    }

    /// The entries and rows that a tick of the whole chain visits.
    pub fn work(&self) -> f64 {
        (self.outgoing.nnz() + self.len()) as f64
    }

    /// The lines of `matrix`, which is one of the two here.
    pub fn rows<S: Scalar>(&self, matrix: &Places) -> Rows<S> {
        let probabilities: Vec<S> = self.probabilities.iter().map(S::from_rational).collect();
        let mut rows = Rows::new();
        for position in 0..self.len() {
            line(matrix, position).for_each(|(other, place)| rows.push(other, probabilities[place].clone()));
            rows.end_row();
        }
        rows
    }

    /// The roundings that a product with `matrix` adds to an entry, with those of summing the products over time.
    pub fn roundings(&self, matrix: &Places) -> f64 {
        (0..self.len()).map(|position| matrix.indptr().nnz_in_outer_sz(position)).max().unwrap_or(0) as f64 + 3.0
    }

    pub fn start<S: Scalar>(&self) -> Vec<S> {
        let mut vector: Vec<S> = self.start.iter().map(S::from_rational).collect();
        vector.resize(self.len(), S::zero());
        vector
    }

    pub fn count_by(&self, time: &Rational) -> Count {
        Count::new(time * &self.rate, self.is_discrete)
    }
}

/// The law of the number N of ticks by some time, read off one value after another.
pub(super) struct Count {
    pub mean: Wide,
    pub is_fixed: bool,
    /// The value k that has been reached.
    pub ticks: usize,
    /// P(N = k).
    pub weight: Wide,
    /// P(N < k).
    pub passed: Wide,
}

impl Count {
    /// No walk gets within a tenth of this many ticks, so all the weights that it meets count as 0.
    const OUT_OF_REACH: f64 = 1e11;

    pub fn new(mean: Rational, is_fixed: bool) -> Self {
        let mean = Wide::from_rational(&mean);
        let weight = match is_fixed || mean.to_f64() > Self::OUT_OF_REACH {
            true => Wide::from_f64(mean.is_zero().into()),
            false => (-&mean).exp(),
        };
        Self { mean, is_fixed, ticks: 0, weight, passed: Wide::zero() }
    }

    pub fn advance(&mut self) {
        self.ticks += 1;
        self.passed += &self.weight;
        let ticks = Wide::from_usize(self.ticks);
        self.weight =
            if self.is_fixed { Wide::from_f64((ticks == self.mean).into()) } else { &self.weight * &self.mean / ticks };
    }

    pub fn is_past_mean(&self) -> bool {
        Wide::from_usize(self.ticks) > self.mean
    }

    /// A bound on both P(N ≥ k) and E[N; N ≥ k] / E[N], which is P(N ≥ k − 1).
    pub fn rest(&self) -> Wide {
        let ticks = Wide::from_usize(self.ticks);
        match self.is_past_mean() {
            false => Wide::one(),
            true if self.weight.is_zero() => Wide::zero(),
            // From k − 1 on, each weight is at most mean / k times the last.
            true => &self.weight * &ticks / &self.mean * &ticks / (ticks - &self.mean),
        }
    }

    /// P(N ≥ k) and E[N − k; N ≥ k]. Up to the mean neither cancels.
    pub fn beyond(&self) -> (Wide, Wide) {
        let (ticks, share) = (Wide::from_usize(self.ticks), Wide::one() - &self.passed);
        let excess = (&self.mean - &ticks) * &share;
        (share, if self.is_fixed { excess } else { excess + ticks * &self.weight })
    }
}

/// A Poisson count of this mean is greater with a probability below 2^−`bits`, by Bernstein's inequality.
pub(super) fn most_ticks(mean: f64, bits: f64) -> f64 {
    let log_odds = bits * std::f64::consts::LN_2;
    mean + (2.0 * log_odds * mean).sqrt() + log_odds
}
