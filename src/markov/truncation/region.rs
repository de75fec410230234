//! Cuts a chain that is infinite in several dimensions where little probability flows, whatever shape that has.
//!
//! Each solve gives a [`Forecast`] of the flows further out, and the states that will get more than a threshold are taken
//! in. The depth of the cut is the number of digits by which the flow that it turns back is small.

use std::hash::Hash;
use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::forecast::Forecast;
use super::multilevel::{Inflows, Multilevel, ROUNDING};
use super::{Allowance, Cuts, SUFFICIENT, Settled, settle_for};
use crate::budget::describe_count;
use crate::error::{Error, Result};
use crate::markov::{Aim, explore};
use crate::number::{Number, Rational};

const DEPTHS: Cuts = Cuts { first: 3, step: 1 };
/// Each further digit takes a good part of all the work so far, so after these seconds six are enough.
const SIX_DIGITS: (f64, f64) = (10.0, -6.31);
/// A cut may turn back so many times the flow that it aimed for.
const SLACK: f64 = 3.0;
/// Smaller flows would underflow once they are multiplied by a rate.
const LEAST_THRESHOLD: f64 = 1e-240;
/// A state, its place in the index, and its vectors.
const BYTES_PER_STATE: f64 = 200.0;
const SECONDS_TO_LIST_A_MOVE: f64 = 6e-7;

/// A solve with a proven error is taken if it is as quick as this.
const SECONDS_FOR_PROOF: f64 = 0.1;
/// With rates further apart, cycles could seem to have converged while a slow change is still to come.
const WIDEST_RATE_RATIO: f64 = 1e5;
const MOST_DIGITS_BY_CYCLES: usize = 8;
/// The loss is known well enough once a cycle changes it by less than this share.
const STEADY_LOSS: f64 = 0.2;
/// Cycles go on until their error is this share of the cut's.
const CYCLE_ERROR_SHARE: f64 = 0.1;
const USUAL_CYCLES: f64 = 10.0;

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

    /// The parts of a state that have no bound. They are 0 at the start.
    fn counts(&self, state: &Self::State) -> impl Iterator<Item = u32>;

    /// As many numbers for each state, from whose means the outputs follow.
    fn tallies(&self, state: &Self::State) -> Vec<u32>;

    fn outputs(&self, means: &[Number]) -> Vec<Number>;

    /// A flow whose loss would change the most delicate of these outputs by about its own size.
    fn significant_flow(&self, outputs: &[Number]) -> f64;
}

/// The chain's outputs with errors that cover the cut, and the number of states that they took.
pub(crate) fn settle_region(chain: &impl Unbounded, allowance: &mut Allowance) -> Result<(Settled, usize)> {
    let mut region = Region::new(chain);
    let (mut last_depth, mut states) = (0, 0);
    // A line's spare servers, and what follows from them, can lose three digits.
    let log10_demanded = allowance.accuracy().demanded.map_or(0.0, |digits| -(digits as f64) - 3.0);
    let sufficient = [SIX_DIGITS].into_iter().chain(SUFFICIENT).filter(|_| is_modest(allowance));
    let sufficient: Vec<_> = sufficient.map(|(seconds, goal)| (seconds, goal.min(log10_demanded))).collect();
    let settled = settle_for(&sufficient, DEPTHS, allowance, &mut |depth, allowance| {
        // However little the last cut lost, this one must lose much less, or their agreement would mean nothing.
        let ceiling = region.last.loss * 0.1f64.powi((depth - last_depth) as i32);
        let outputs = region.deepen(0.1f64.powi(depth as i32), ceiling, allowance)?;
        (last_depth, states) = (depth, region.inside);
        Ok(outputs)
    })?;
    Ok((settled, states))
}

#[derive(Clone, Copy)]
struct Edge {
    to: u32,
    /// A place in the table of rates.
    rate: u32,
}

/// What is known of a state that has been seen.
#[derive(Clone, Default)]
struct Node {
    /// Its edges. They are listed as it is taken in.
    edges: Range<u32>,
    /// Its place in the order in which states were taken in.
    rank: u32,
    /// The flow through it, or towards it if it is outside. For a new state this is a guess.
    flow: f64,
}

/// The outputs at a cut, and the flow that it turns back.
struct Outcome {
    outputs: Vec<Number>,
    loss: f64,
}

struct Region<'a, C: Unbounded> {
    chain: &'a C,
    /// Every state that has been seen, inside or not.
    states: IndexSet<C::State, FxBuildHasher>,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    rates: IndexSet<Rational, FxBuildHasher>,
    rough_rates: Vec<f64>,
    /// How many states are inside, and the tallies of each by its rank.
    inside: usize,
    tallies: Vec<u32>,
    last: Outcome,
    needs_each_state: bool,
    /// Whether cycles have failed to converge.
    has_stalled: bool,
}

impl Node {
    fn is_inside(&self) -> bool {
        !self.edges.is_empty()
    }
}

impl<'a, C: Unbounded> Region<'a, C> {
    fn new(chain: &'a C) -> Self {
        let flow = chain.significant_flow(&[]);
        Self {
            chain,
            states: [chain.start()].into_iter().collect(),
            nodes: vec![Node { flow, ..Node::default() }],
            edges: Vec::new(),
            rates: IndexSet::default(),
            rough_rates: Vec::new(),
            inside: 0,
            tallies: Vec::new(),
            last: Outcome { outputs: Vec::new(), loss: flow },
            needs_each_state: false,
            has_stalled: false,
        }
    }

    /// Grows until the flow that is turned back is about `share` of a significant one, and about `ceiling` at most.
    fn deepen(&mut self, share: f64, ceiling: f64, allowance: &mut Allowance) -> Result<Vec<Number>> {
        let mut aim = (self.chain.significant_flow(&self.last.outputs) * share).min(ceiling);
        loop {
            let threshold = aim / (self.nodes.len() - self.inside) as f64;
            if !(LEAST_THRESHOLD..f64::INFINITY).contains(&threshold) {
                return Err(Error::accuracy("the probabilities at the cut are too small to guide it")
                    .with_cure("ask for fewer Options::digits, or choose rates that are less far apart"));
            }
            self.grow(threshold, allowance)?;
            let Some(outcome) = self.solve(SLACK * aim, allowance)? else { continue };
            let significant = self.chain.significant_flow(&outcome.outputs);
            // An output that is still zero does not say how far to go.
            aim = if significant > 0.0 { aim.min(significant * share) } else { outcome.loss * 1e-4 };
            if outcome.loss <= SLACK * aim {
                self.last = outcome;
                return Ok(self.last.outputs.clone());
            }
        }
    }

    fn edges_of(&self, state: usize) -> &[Edge] {
        let Range { start, end } = self.nodes[state].edges;
        &self.edges[start as usize..end as usize]
    }

    fn rate(&self, edge: &Edge) -> f64 {
        self.rough_rates[edge.rate as usize]
    }

    fn rate_out(&self, state: usize) -> f64 {
        self.edges_of(state).iter().map(|edge| self.rate(edge)).sum()
    }

    /// Takes in the states that will get more flow than `threshold`.
    fn grow(&mut self, threshold: f64, allowance: &mut Allowance) -> Result<()> {
        let known = self.states.iter().zip(&self.nodes).map(|(state, node)| (self.chain.counts(state), node.flow));
        let (forecast, listed, mut counts) = (Forecast::new(known), self.edges.len(), Vec::new());
        // New states are appended, so this goes on until none qualifies.
        let mut next = 0;
        while let Some(node) = self.nodes.get(next) {
            if !node.is_inside() {
                counts.clear();
                counts.extend(self.chain.counts(&self.states[next]));
                if node.flow > threshold || forecast.flow_at(&counts) > threshold {
                    self.take_in(next, threshold);
                }
            }
            next += 1;
            if next % 1024 == 0 {
                let (seconds, bytes) = self.cost(allowance);
                let listing = SECONDS_TO_LIST_A_MOVE * (self.edges.len() - listed) as f64;
                allowance.require(listing + seconds, self.bytes() + bytes, || self.describe())?;
            }
        }
        let seconds = SECONDS_TO_LIST_A_MOVE * (self.edges.len() - listed + self.nodes.len() / 4) as f64;
        allowance.spend(seconds, self.bytes(), || self.describe())
    }

    /// With the states that its kept moves lead to. `flow` is a guess for each.
    fn take_in(&mut self, state: usize, flow: f64) {
        let mut joining = vec![state];
        while let Some(state) = joining.pop() {
            if self.nodes[state].is_inside() {
                continue;
            }
            let (own, start) = (self.states[state].clone(), self.edges.len() as u32);
            self.chain.moves(&own, &mut |next, rate, kind| {
                let place = self.rates.get_index_of(rate).unwrap_or_else(|| {
                    self.rough_rates.push(rate.to_f64());
                    self.rates.insert_full(rate.clone()).0
                });
                let to = self.states.insert_full(next).0;
                self.edges.push(Edge { to: to as u32, rate: place as u32 });
                joining.extend((kind == Move::Kept).then_some(to));
            });
            self.nodes.resize(self.states.len(), Node::default());
            let (edges, flow) = (start..self.edges.len() as u32, self.nodes[state].flow.max(flow));
            self.nodes[state] = Node { edges, rank: self.inside as u32, flow };
            self.tallies.extend(self.chain.tallies(&own));
            self.inside += 1;
        }
    }

    fn tallies_of(&self, state: usize) -> &[u32] {
        let count = self.tallies.len() / self.inside;
        &self.tallies[self.nodes[state].rank as usize * count..][..count]
    }

    fn describe(&self) -> String {
        format!("a chain of {} states", describe_count(self.inside as f64))
    }

    fn bytes(&self) -> f64 {
        BYTES_PER_STATE * self.states.len() as f64 + 2.0 * (size_of::<Edge>() * self.edges.len()) as f64
    }

    fn can_cycle(&self) -> bool {
        let rates = || self.rough_rates.iter().copied();
        !self.has_stalled && rates().fold(0.0, f64::max) < WIDEST_RATE_RATIO * rates().fold(f64::MAX, f64::min)
    }

    /// Whether cycles give the outputs too, and not only the flows that guide the cut.
    fn ends_with_cycles(&self, allowance: &Allowance) -> bool {
        self.seconds_to_prove(allowance) > SECONDS_FOR_PROOF && self.can_cycle() && is_modest(allowance)
    }

    fn seconds_to_prove(&self, allowance: &Allowance) -> f64 {
        let digits = (allowance.log10_goal() / -14.0).max(1.0);
        1e-4 + self.edges.len() as f64 * (1e-6 + 1.5e-8 * (self.inside as f64).sqrt()) * digits * digits
    }

    /// The seconds and bytes that a solve is likely to take.
    fn cost(&self, allowance: &Allowance) -> (f64, f64) {
        let (setup, cycle, bytes) = Multilevel::cost(self.inside, self.edges.len());
        let by_cycles = self.ends_with_cycles(allowance);
        (if by_cycles { setup + USUAL_CYCLES * cycle } else { self.seconds_to_prove(allowance) }, bytes)
    }

    /// Finds the flows. `None` if the cut turns back more than `most`, which may show before any output is known.
    fn solve(&mut self, most: f64, allowance: &mut Allowance) -> Result<Option<Outcome>> {
        if self.can_cycle() {
            let (outputs, loss) = self.by_cycles(most, allowance)?;
            if outputs.is_some() || loss > most {
                return Ok(outputs.map(|outputs| Outcome { outputs, loss }));
            }
        }
        self.with_proof(allowance).map(Some)
    }

    /// Keeps the flows that follow from the probabilities of the states in `order`, and gives their loss.
    fn set_flows(&mut self, order: &[usize], probability: impl Fn(usize) -> f64) -> f64 {
        let mut flows = vec![0.0; self.nodes.len()];
        for (place, &state) in order.iter().enumerate() {
            let probability = probability(place);
            flows[state] = probability * self.rate_out(state);
            for edge in self.edges_of(state).iter().filter(|edge| !self.nodes[edge.to as usize].is_inside()) {
                flows[edge.to as usize] += probability * self.rate(edge);
            }
        }
        self.nodes.iter_mut().zip(flows).for_each(|(node, flow)| node.flow = flow);
        self.nodes.iter().filter(|node| !node.is_inside()).map(|node| node.flow).sum()
    }

    fn with_proof(&mut self, allowance: &mut Allowance) -> Result<Outcome> {
        allowance.spend(self.seconds_to_prove(allowance), self.bytes(), || self.describe())?;
        let budget = allowance.budget.less(self.bytes());
        let (order, generator) = explore(0, &budget, |&state, moves| {
            for edge in self.edges_of(state).iter().filter(|edge| self.nodes[edge.to as usize].is_inside()) {
                moves.add(edge.to as usize, &self.rates[edge.rate as usize]);
            }
        })?;
        let goal = allowance.log10_goal();
        loop {
            let aim = if self.needs_each_state { Aim::EachState(goal) } else { Aim::Means(goal) };
            let stationary = generator.stationary(aim, &budget)?;
            let mean = |tally: usize| stationary.mean(|place| self.tallies_of(order[place])[tally].into());
            let outputs = self.chain.outputs(&(0..self.tallies_of(0).len()).map(mean).collect::<Vec<_>>());
            // An output that rests on rare states needs their relative accuracy.
            let is_blurred = outputs.iter().any(|output| output.log10_relative_error() > goal + 2.0);
            if !is_blurred || std::mem::replace(&mut self.needs_each_state, true) {
                return Ok(Outcome { outputs, loss: self.set_flows(&order, |place| stationary.rough(place)) });
            }
        }
    }

    /// The states inside, nearest first, their chain, and the place and rate of each move that it drops.
    fn cut_chain(&self) -> (Vec<usize>, Inflows, Vec<(usize, f64)>) {
        let (mut order, mut places) = (vec![0], vec![None; self.nodes.len()]);
        let (mut targets, mut transitions, mut dropped) = (Vec::new(), Vec::new(), Vec::new());
        places[0] = Some(0);
        for place in 0..self.inside {
            for edge in self.edges_of(order[place]) {
                let to = edge.to as usize;
                if self.nodes[to].is_inside() {
                    targets.push(*places[to].get_or_insert_with(|| {
                        order.push(to);
                        order.len() as u32 - 1
                    }));
                    transitions.push((place as u32, self.rate(edge)));
                } else {
                    dropped.push((place, self.rate(edge)));
                }
            }
        }
        (order, Inflows::new(self.inside, &targets, &transitions), dropped)
    }

    /// The outputs, where cycles are to give them, and the loss. That is 0 if they have stalled.
    fn by_cycles(&mut self, most: f64, allowance: &mut Allowance) -> Result<(Option<Vec<Number>>, f64)> {
        let (setup, cycle, bytes) = Multilevel::cost(self.inside, self.edges.len());
        allowance.spend(setup, self.bytes() + bytes, || self.describe())?;
        let (order, chain, dropped) = self.cut_chain();
        let guess = order.iter().map(|&state| self.nodes[state].flow / self.rate_out(state)).collect();
        let (mut solver, mut loss) = (Multilevel::new(chain, guess), 0.0);
        let outputs = loop {
            allowance.spend(cycle, 0.0, || self.describe())?;
            let Some(has_gained_a_digit) = solver.improve() else {
                self.has_stalled = true;
                return Ok((None, 0.0));
            };
            let before = loss;
            loss = dropped.iter().map(|&(place, rate)| solver.weights()[place] * rate).sum();
            if (loss - before).abs() > STEADY_LOSS * loss {
                continue;
            }
            if loss > most || !self.ends_with_cycles(allowance) {
                break None;
            }
            if has_gained_a_digit {
                let tallies = order.iter().map(|&state| self.tallies_of(state));
                let outputs = self.chain.outputs(&solver.means(tallies));
                if self.last.is_told_from(&outputs, loss) {
                    break Some(outputs);
                }
            }
        };
        Ok((outputs, self.set_flows(&order, |place| solver.weights()[place])))
    }
}

impl Outcome {
    /// Whether the errors of a deeper cut's `outputs` are well below what that cut leaves out.
    fn is_told_from(&self, outputs: &[Number], loss: f64) -> bool {
        let change = |(index, output): (usize, &Number)| {
            self.outputs.get(index).map_or(1.0, |before| (1.0 - before.value() / output.value()).abs().min(1.0))
        };
        let changes: Vec<f64> = outputs.iter().enumerate().map(change).collect();
        // One output may change little by chance.
        let least = 0.03 * changes.iter().copied().fold(0.0, f64::max);
        outputs.iter().zip(changes).all(|(output, change)| {
            let left_out = change.max(least) * loss / self.loss;
            output.error() <= output.value() * (CYCLE_ERROR_SHARE * left_out).max(2.0 * ROUNDING)
        })
    }
}

/// Whether so few digits are demanded, if any, that cycles in doubles can give them.
fn is_modest(allowance: &Allowance) -> bool {
    allowance.accuracy().demanded.is_none_or(|digits| digits <= MOST_DIGITS_BY_CYCLES)
}
