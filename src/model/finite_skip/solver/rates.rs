//! A chain's rates in a solver's scalar type.

use crate::markov::Block;
use crate::model::finite_skip::chain::Chain;
use crate::model::finite_skip::phases::{Action, Step};
use crate::model::finite_skip::space::{Edge, Space};
use crate::number::{Rational, Scalar};

pub(in super::super) struct Rates<S> {
    events: Vec<S>,
    /// The space's factors: speeds and probabilities.
    pub factors: Vec<S>,
    /// Changes of the arrival process's phase without an arrival.
    pub silent: Vec<(usize, usize, S)>,
    /// Arrivals, from phase to phase. A Poisson process has one phase.
    pub arriving: Vec<(usize, usize, S)>,
    pub arrival_phases: usize,
    pub arrival_rate: S,
    pub drift: S,
    /// How many times as fast as the model's time these rates run.
    pub pace: S,
}

impl<S: Scalar> Rates<S> {
    pub fn new(chain: &Chain, pace: &Rational) -> Self {
        let (space, phases) = (&chain.space, &chain.phases);
        let is_paced = *pace != Rational::one();
        let paced = |rate: &Rational| if is_paced { S::from_rational(&(rate * pace)) } else { S::from_rational(rate) };
        let step_value = |(step, value): (&Step, &Rational)| match step.action {
            Action::Enter => S::from_rational(value),
            Action::Move(_) | Action::Exit => paced(value),
        };
        let steps: Vec<S> = phases.shape.steps.iter().zip(&phases.values).map(step_value).collect();
        let arrival_rate = chain.queue.flow.arrival_rate.middle();
        let triplets = |matrix: &[Vec<Rational>]| {
            let entries = (0..matrix.len()).flat_map(|from| (0..matrix.len()).map(move |to| (from, to)));
            let entries = entries.filter(|&(from, to)| !matrix[from][to].is_zero());
            entries.map(|(from, to)| (from, to, paced(&(&matrix[from][to] * &arrival_rate)))).collect()
        };
        let (silent, arriving) = match &chain.queue.traffic.process {
            Some(process) => (triplets(&process.silent), triplets(&process.arriving)),
            None => (Vec::new(), vec![(0, 0, paced(&arrival_rate))]),
        };
        Self {
            silent,
            arriving,
            arrival_phases: chain.queue.arrival_phases(),
            arrival_rate: paced(&arrival_rate),
            drift: paced(&chain.drift.middle()),
            pace: S::from_rational(pace),
            ..Self::of_service(space, &steps)
        }
    }

    /// From the values of the space's steps, with Poisson arrivals of rate 1 and no drift.
    pub fn of_service(space: &Space, steps: &[S]) -> Self {
        let factors: Vec<S> = space.factors.iter().map(S::from_rational).collect();
        let events = space.events.iter().map(|event| {
            S::from_usize(event.jobs as usize) * &factors[event.factor as usize] * &steps[event.step as usize]
        });
        Self {
            events: events.collect(),
            factors,
            silent: Vec::new(),
            arriving: vec![(0, 0, S::one())],
            arrival_phases: 1,
            arrival_rate: S::one(),
            drift: S::zero(),
            pace: S::one(),
        }
    }

    /// The rate of a move or a departure, or the probability of an admission.
    #[inline]
    pub fn of(&self, edge: &Edge) -> &S {
        &self.events[edge.event as usize]
    }

    pub fn total(&self, edges: &[Edge]) -> S {
        edges.iter().map(|edge| self.of(edge)).sum()
    }
}

/// The rates of a block whose states are a front and a phase of the arrival process, which counts fastest.
pub(super) struct Triplets<'a, S> {
    rates: &'a Rates<S>,
    pub entries: Vec<(usize, usize, S)>,
}

impl<'a, S: Scalar> Triplets<'a, S> {
    pub fn new(rates: &'a Rates<S>) -> Self {
        Self { rates, entries: Vec::with_capacity(16) }
    }

    /// A change of front that leaves the arrival process alone.
    pub fn add_service(&mut self, from: usize, to: usize, rate: &S) {
        let phases = self.rates.arrival_phases;
        self.entries.extend((0..phases).map(|phase| (from * phases + phase, to * phases + phase, rate.clone())));
    }

    /// The arrival process's changes without an arrival.
    pub fn add_silence(&mut self, front: usize) {
        let first = front * self.rates.arrival_phases;
        self.entries.extend(self.rates.silent.iter().map(|(i, j, rate)| (first + i, first + j, rate.clone())));
    }

    /// An arrival that changes the front with this probability.
    pub fn add_arrival(&mut self, from: usize, to: usize, prob: &S) {
        let phases = self.rates.arrival_phases;
        let entry = |(i, j, rate): &(usize, usize, S)| (from * phases + i, to * phases + j, rate.clone() * prob);
        self.entries.extend(self.rates.arriving.iter().map(entry));
    }

    /// `rows` and `cols` count fronts.
    pub fn block(self, rows: usize, cols: usize) -> Block<S> {
        let phases = self.rates.arrival_phases;
        Block::from_triplets(rows * phases, cols * phases, self.entries)
    }
}
