//! Cuts a chain that is infinite in several dimensions where little probability flows, whatever shape that has.
//!
//! After each solve, the flow that the cut turns back is pushed on through the states beyond it. Those that get more
//! than a threshold are taken in. The depth of the cut is the number of digits by which the threshold is small.

use std::collections::VecDeque;
use std::hash::Hash;
use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Allowance, Cuts, Settled, settle};
use crate::budget::describe_count;
use crate::error::{Error, Result};
use crate::markov::{Aim, Stationary, explore};
use crate::number::{Number, Rational};

const DEPTHS: Cuts = Cuts { first: 3, step: 2 };
/// Pushing underestimates flows, so it goes this much further than the threshold.
const OVERSHOOT: f64 = 10.0;
/// Flow below this share of the threshold is not pushed on.
const LEAST_PUSH: f64 = 1.0 / 32.0;
/// Flow that circles among new states is given up after so many pushes for each of them.
const PUSHES_PER_STATE: usize = 300;
/// Smaller flows would underflow once they are multiplied by a rate.
const LEAST_THRESHOLD: f64 = 1e-240;
/// A state, its place in the index, and its vectors.
const BYTES_PER_STATE: f64 = 300.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Move {
    /// The cut may drop it.
    Outward,
    /// The cut never drops it. Such moves must reach finitely many states, and lead back to the start.
    Kept,
}

/// A positive recurrent chain with infinitely many states.
pub(crate) trait Unbounded {
    type State: Clone + Eq + Hash;

    fn start(&self) -> Self::State;

    /// Calls `add` for each transition to another state.
    fn moves(&self, state: &Self::State, add: &mut dyn FnMut(Self::State, &Rational, Move));

    /// The outputs, from the stationary vector on `states`.
    fn measure(&self, states: &[&Self::State], stationary: &Stationary) -> Vec<Number>;

    /// A flow whose loss would change the most delicate of these outputs by about its own size.
    fn significant_flow(&self, outputs: &[Number]) -> f64;
}

/// The chain's outputs with errors that cover the cut, and the number of states that they took.
pub(crate) fn settle_region(chain: &impl Unbounded, allowance: &mut Allowance) -> Result<(Settled, usize)> {
    let mut region = Region::new(chain);
    let mut last_depth = 0;
    let mut states = 0;
    let settled = settle(DEPTHS, allowance, |depth, allowance| {
        // However little the last cut lost, this one must lose much less, or their agreement would mean nothing.
        let gain = 0.1f64.powi((depth - last_depth - 1) as i32);
        let outputs = region.deepen(0.1f64.powi(depth as i32), region.greatest_loss() * gain, allowance)?;
        (last_depth, states) = (depth, region.inside.iter().filter(|&&is_inside| is_inside).count());
        Ok(outputs)
    })?;
    Ok((settled, states))
}

#[derive(Clone, Copy)]
struct Edge {
    to: u32,
    /// A place in the table of rates.
    rate: u32,
    kind: Move,
}

struct Region<'a, C: Unbounded> {
    chain: &'a C,
    /// Every state that has been seen, inside or not.
    states: IndexSet<C::State, FxBuildHasher>,
    /// For each state, its edges once they have been listed.
    spans: Vec<Option<Range<usize>>>,
    edges: Vec<Edge>,
    rates: IndexSet<Rational, FxBuildHasher>,
    rough_rates: Vec<f64>,
    /// The states of the last solve.
    inside: Vec<bool>,
    /// For each state outside, the flow towards it in the last solve.
    losses: Vec<f64>,
    significant_flow: f64,
    needs_each_state: bool,
}

impl<'a, C: Unbounded> Region<'a, C> {
    fn new(chain: &'a C) -> Self {
        let flow = chain.significant_flow(&[]);
        Self {
            chain,
            states: [chain.start()].into_iter().collect(),
            spans: vec![None],
            edges: Vec::new(),
            rates: IndexSet::default(),
            rough_rates: Vec::new(),
            inside: vec![false],
            losses: vec![flow],
            significant_flow: flow,
            needs_each_state: false,
        }
    }

    fn greatest_loss(&self) -> f64 {
        self.losses.iter().copied().fold(0.0, f64::max)
    }

    /// Grows until no state outside gets more than `share` of a significant flow, nor more than `ceiling`.
    fn deepen(&mut self, share: f64, ceiling: f64, allowance: &mut Allowance) -> Result<Vec<Number>> {
        let threshold = |region: &Self| (region.significant_flow * share).min(ceiling);
        loop {
            // An output that is still zero does not say how far to go.
            let reach = if self.significant_flow > 0.0 { threshold(self) } else { self.greatest_loss() * 1e-4 };
            if !(LEAST_THRESHOLD..f64::INFINITY).contains(&reach) {
                return Err(Error::accuracy("the probabilities at the cut are too small to guide it")
                    .with_cure("ask for fewer Options::digits, or choose rates that are less far apart"));
            }
            let inside = self.grown(reach.min(self.greatest_loss()) / OVERSHOOT, allowance)?;
            let outputs = self.solve(inside, allowance)?;
            if self.greatest_loss() <= threshold(self) {
                return Ok(outputs);
            }
        }
    }

    fn span(&mut self, state: usize) -> Range<usize> {
        if let Some(span) = &self.spans[state] {
            return span.clone();
        }
        let start = self.edges.len();
        self.chain.moves(&self.states[state].clone(), &mut |next, rate, kind| {
            let place = self.rates.get_index_of(rate).unwrap_or_else(|| {
                self.rough_rates.push(rate.to_f64());
                self.rates.insert_full(rate.clone()).0
            });
            self.edges.push(Edge { to: self.states.insert_full(next).0 as u32, rate: place as u32, kind });
        });
        self.spans.resize(self.states.len(), None);
        self.spans[state].insert(start..self.edges.len()).clone()
    }

    /// Marks the states inside once those that get more flow than `threshold` have joined them.
    fn grown(&mut self, threshold: f64, allowance: &mut Allowance) -> Result<Vec<bool>> {
        let (mut inside, mut flows) = (self.inside.clone(), self.losses.clone());
        let mut queue: VecDeque<usize> = (0..flows.len()).filter(|&state| flows[state] > threshold).collect();
        let (mut count, mut added) = (inside.iter().filter(|&&is_inside| is_inside).count(), 0);
        let mut pushes = 0;
        while let Some(state) = queue.pop_front().filter(|_| pushes <= PUSHES_PER_STATE * added) {
            let mut joining = if inside[state] { Vec::new() } else { vec![state] };
            while let Some(state) = joining.pop() {
                if !std::mem::replace(&mut inside[state], true) {
                    let span = self.span(state);
                    inside.resize(self.states.len(), false);
                    joining.extend(
                        self.edges[span].iter().filter(|edge| edge.kind == Move::Kept).map(|edge| edge.to as usize),
                    );
                    (count, added) = (count + 1, added + 1);
                    if count % 1024 == 0 {
                        let (seconds, bytes) = self.cost(count, allowance);
                        allowance.require(seconds, bytes, || describe(count))?;
                    }
                }
            }
            flows.resize(inside.len(), 0.0);
            let span = self.span(state);
            let rate_out: f64 = self.edges[span.clone()].iter().map(|edge| self.rough_rates[edge.rate as usize]).sum();
            let time = std::mem::take(&mut flows[state]) / rate_out;
            // Flow that falls back into the solved states has been counted there.
            for edge in self.edges[span].iter().filter(|edge| self.inside.get(edge.to as usize) != Some(&true)) {
                let to = edge.to as usize;
                let (before, bar) = (flows[to], if inside[to] { threshold * LEAST_PUSH } else { threshold });
                flows[to] += time * self.rough_rates[edge.rate as usize];
                if before <= bar && flows[to] > bar {
                    queue.push_back(to);
                }
            }
            pushes += 1;
        }
        Ok(inside)
    }

    /// The seconds and bytes of a solve with so many states.
    fn cost(&self, states: usize, allowance: &Allowance) -> (f64, f64) {
        let (states, edges) = (states as f64, self.edges.len() as f64 * states as f64 / self.states.len() as f64);
        let digits = (allowance.log10_goal() / -14.0).max(1.0);
        let seconds = 1e-4 + edges * (1.5e-6 + 2e-8 * states.sqrt()) * digits * digits;
        (seconds, BYTES_PER_STATE * self.states.len() as f64 + 2.0 * size_of::<Edge>() as f64 * self.edges.len() as f64)
    }

    fn solve(&mut self, inside: Vec<bool>, allowance: &mut Allowance) -> Result<Vec<Number>> {
        let count = inside.iter().filter(|&&is_inside| is_inside).count();
        let (seconds, bytes) = self.cost(count, allowance);
        allowance.spend(seconds, bytes, || describe(count))?;
        let budget = allowance.budget.less(bytes);
        let edges = |state: usize| self.edges[self.spans[state].clone().unwrap_or_default()].iter();
        let (order, generator) = explore(0, &budget, |&state, moves| {
            for edge in edges(state).filter(|edge| inside[edge.to as usize]) {
                moves.add(edge.to as usize, &self.rates[edge.rate as usize]);
            }
        })?;
        let states: Vec<&C::State> = order.iter().map(|&state| &self.states[state]).collect();
        let goal = allowance.log10_goal();
        let (stationary, outputs) = loop {
            let aim = if self.needs_each_state { Aim::EachState(goal) } else { Aim::Means(goal) };
            let stationary = generator.stationary(aim, &budget)?;
            let outputs = self.chain.measure(&states, &stationary);
            // An output that rests on rare states needs their relative accuracy.
            let is_blurred = outputs.iter().any(|output| output.log10_relative_error() > goal + 2.0);
            if !is_blurred || std::mem::replace(&mut self.needs_each_state, true) {
                break (stationary, outputs);
            }
        };
        let mut losses = vec![0.0; inside.len()];
        for (place, &state) in order.iter().enumerate() {
            for edge in edges(state).filter(|edge| !inside[edge.to as usize]) {
                losses[edge.to as usize] += stationary.rough(place) * self.rough_rates[edge.rate as usize];
            }
        }
        (self.inside, self.losses, self.significant_flow) = (inside, losses, self.chain.significant_flow(&outputs));
        Ok(outputs)
    }
}

fn describe(states: usize) -> String {
    format!("a chain of {} states", describe_count(states as f64))
}
