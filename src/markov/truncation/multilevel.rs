//! The stationary vector of a very large chain, from a guess, by multilevel aggregation (Horton and Leutenegger 1994).
//!
//! Sweeps settle the ratios of neighbouring states, but hardly move probability far. So the states between which most
//! flows are merged, again and again, and each coarser chain rescales the groups of the one below. No cycle subtracts, so
//! rare states converge with the likely ones. The last few cycles are combined (Anderson 1965).

use std::collections::VecDeque;
use std::ops::Range;

use crate::markov::{Matrix, dot, inverse, stationary, total};
use crate::number::{Number, Real};

/// A chain of so few states is eliminated.
const COARSEST: usize = 60;
/// A state pairs with a free neighbour whose flow is this share of the greatest: in general, and if it would otherwise
/// join a group that is full.
const STRONG_SHARES: (f32, f32) = (0.25, 0.02);
const FULL_GROUP: u32 = 4;
/// Before the groups are chosen, so many sweeps give the guess its right proportions.
const FIRST_SWEEPS: usize = 3;
const COMBINED_CYCLES: usize = 4;
/// Keeps every flow a normal double.
const LEAST_WEIGHT: f64 = 1e-280;
/// The relative error that rounding may leave in a mean, and the probability that it moves in each cycle.
pub(super) const ROUNDING: f64 = 2e-13;
const NOISE: f64 = 3e-15;
/// Cycles have stalled if so many gain no digit, or if the second many are not enough.
const MOST_CYCLES: (usize, usize) = (25, 200);
const NONE: u32 = u32::MAX;

/// An irreducible chain, by the transitions into each state.
pub(super) struct Inflows {
    starts: Vec<u32>,
    sources: Vec<u32>,
    rates: Vec<f64>,
    rates_out: Vec<f64>,
}

/// The chain of the groups of a finer one. Its rates are flows, so that weights of 1 leave the finer ones as they are.
struct Coarser {
    chain: Inflows,
    /// For each finer state its group, and for each finer transition the one that it is part of, if any.
    groups: Vec<u32>,
    transitions: Vec<u32>,
}

pub(super) struct Multilevel {
    chain: Inflows,
    levels: Vec<Coarser>,
    /// The result of each recent cycle, and the change that it made.
    history: VecDeque<(Vec<f64>, Vec<f64>)>,
    weights: Vec<f64>,
    cycles: usize,
    /// The last two points at which a digit had been gained, the later one first.
    marks: [Mark; 2],
}

#[derive(Default)]
struct Mark {
    weights: Vec<f64>,
    cycle: usize,
    /// The probability that this cycle moved.
    moved: f64,
}

/// Sorts items into `count` lists. Gives where each list starts, and the place of each item.
fn bucketed(count: usize, lists: &[u32]) -> (Vec<u32>, impl Iterator<Item = usize>) {
    let mut starts = vec![0; count + 1];
    lists.iter().for_each(|&list| starts[list as usize + 1] += 1);
    (0..count).for_each(|list| starts[list + 1] += starts[list]);
    let mut next = starts.clone();
    let place = move |&list: &u32| {
        next[list as usize] += 1;
        next[list as usize] as usize - 1
    };
    (starts, lists.iter().map(place))
}

fn span(starts: &[u32], list: usize) -> Range<usize> {
    starts[list] as usize..starts[list + 1] as usize
}

impl Inflows {
    /// From each transition's target, and its source and rate.
    pub fn new(states: usize, targets: &[u32], transitions: &[(u32, f64)]) -> Self {
        let (starts, places) = bucketed(states, targets);
        let (sources, rates) = (vec![0; targets.len()], vec![0.0; targets.len()]);
        let mut chain = Self { starts, sources, rates, rates_out: vec![0.0; states] };
        for (place, &(source, rate)) in places.zip(transitions) {
            (chain.sources[place], chain.rates[place]) = (source, rate);
            chain.rates_out[source as usize] += rate;
        }
        chain
    }

    fn states(&self) -> usize {
        self.rates_out.len()
    }

    #[inline(always)]
    fn moves_into(&self, state: usize) -> impl Iterator<Item = (usize, f64)> {
        let span = span(&self.starts, state);
        self.sources[span.clone()].iter().zip(&self.rates[span]).map(|(&source, &rate)| (source as usize, rate))
    }

    /// Gauss–Seidel, there and back.
    fn sweep(&self, weights: &mut [f64]) {
        let mut balance = |state: usize| {
            let inflow: f64 = self.moves_into(state).map(|(source, rate)| weights[source] * rate).sum();
            weights[state] = (inflow / self.rates_out[state]).max(LEAST_WEIGHT);
        };
        (0..self.states()).for_each(&mut balance);
        (0..self.states()).rev().for_each(balance);
    }

    /// The group of each state, and their number. Most are pairs, and none is a single state.
    fn pairs(&self, weights: &[f64]) -> (Vec<u32>, usize) {
        let (starts, mut places) = bucketed(self.states(), &self.sources);
        let mut jumps = vec![(0, 0.0); self.sources.len()];
        for state in 0..self.states() {
            for ((source, rate), place) in self.moves_into(state).zip(&mut places) {
                jumps[place] = (state as u32, (rate / self.rates_out[source]) as f32);
            }
        }
        let (mut groups, mut sizes) = (vec![NONE; self.states()], Vec::<u32>::new());
        // The flow to and from each neighbour, as a share of the state's own.
        let (mut shares, mut neighbours) = (vec![0.0f32; self.states()], Vec::new());
        for state in 0..self.states() {
            if groups[state] != NONE {
                continue;
            }
            let flow = weights[state] * self.rates_out[state];
            let inward = self.moves_into(state).map(|(source, rate)| (source, (weights[source] * rate / flow) as f32));
            let outward = jumps[span(&starts, state)].iter().map(|&(target, share)| (target as usize, share));
            for (neighbour, share) in inward.chain(outward) {
                shares[neighbour] += share;
                neighbours.push(neighbour);
            }
            let (mut strongest, mut free) = ((state, 0.0), (state, 0.0));
            for neighbour in neighbours.drain(..) {
                let share = std::mem::take(&mut shares[neighbour]);
                if share > strongest.1 {
                    strongest = (neighbour, share);
                }
                if share > free.1 && groups[neighbour] == NONE {
                    free = (neighbour, share);
                }
            }
            let joins =
                |size: u32| free.1 < strongest.1 * if size < FULL_GROUP { STRONG_SHARES.0 } else { STRONG_SHARES.1 };
            let group = groups[strongest.0];
            if group != NONE && joins(sizes[group as usize]) {
                groups[state] = group;
                sizes[group as usize] += 1;
            } else {
                (groups[state], groups[free.0]) = (sizes.len() as u32, sizes.len() as u32);
                sizes.push(2);
            }
        }
        (groups, sizes.len())
    }

    fn paired(&self, weights: &[f64]) -> Coarser {
        let (groups, count) = self.pairs(weights);
        let (firsts, places) = bucketed(count, &groups);
        let mut members = vec![0; self.states()];
        places.enumerate().for_each(|(state, place)| members[place] = state as u32);
        let (mut starts, mut sources) = (vec![0], Vec::new());
        let (mut transitions, mut latest_from) = (vec![NONE; self.sources.len()], vec![NONE; count]);
        for group in 0..count {
            for finer in members[span(&firsts, group)].iter().flat_map(|&state| span(&self.starts, state as usize)) {
                let source = groups[self.sources[finer] as usize];
                if source as usize != group {
                    let latest = &mut latest_from[source as usize];
                    if *latest == NONE || *latest < starts[group] {
                        *latest = sources.len() as u32;
                        sources.push(source);
                    }
                    transitions[finer] = *latest;
                }
            }
            starts.push(sources.len() as u32);
        }
        let chain = Self { starts, rates: vec![0.0; sources.len()], sources, rates_out: vec![0.0; count] };
        let mut coarser = Coarser { chain, groups, transitions };
        coarser.take_flows(self, weights);
        coarser
    }

    /// Pairs of pairs, so that two visits to the coarser chain cost less than one to this.
    fn coarser(&self, weights: &[f64]) -> Coarser {
        let Coarser { chain, mut groups, mut transitions } = self.paired(weights);
        let second = chain.paired(&vec![1.0; chain.states()]);
        groups.iter_mut().for_each(|group| *group = second.groups[*group as usize]);
        transitions.iter_mut().for_each(|part| *part = *second.transitions.get(*part as usize).unwrap_or(&NONE));
        Coarser { chain: second.chain, groups, transitions }
    }

    /// A W-cycle. It keeps the total flow of each coarser chain.
    fn cycle(&self, levels: &mut [Coarser], weights: &mut [f64]) {
        let Some((coarser, levels)) = levels.split_first_mut() else {
            let mut rates = Matrix::zeros(self.states(), self.states());
            for state in 0..self.states() {
                self.moves_into(state).for_each(|(source, rate)| rates[(source, state)] += rate);
            }
            return weights.copy_from_slice(&stationary(rates));
        };
        self.sweep(weights);
        coarser.take_flows(self, weights);
        let Coarser { chain, groups, .. } = coarser;
        if chain.states() > 1 {
            let mut factors = vec![1.0; chain.states()];
            (0..if levels.is_empty() { 1 } else { 2 }).for_each(|_| chain.cycle(levels, &mut factors));
            let scale = total(&chain.rates_out) / dot(&factors, &chain.rates_out);
            weights.iter_mut().zip(groups).for_each(|(weight, group)| *weight *= factors[*group as usize] * scale);
        }
        self.sweep(weights);
    }
}

impl Coarser {
    fn take_flows(&mut self, finer: &Inflows, weights: &[f64]) {
        let Inflows { sources, rates, rates_out, .. } = &mut self.chain;
        rates.fill(0.0);
        for ((&part, &source), rate) in self.transitions.iter().zip(&finer.sources).zip(&finer.rates) {
            if let Some(flow) = rates.get_mut(part as usize) {
                *flow += weights[source as usize] * rate;
            }
        }
        rates_out.fill(0.0);
        sources.iter().zip(rates).for_each(|(&source, flow)| rates_out[source as usize] += *flow);
    }
}

impl Multilevel {
    /// The nominal seconds of [`Multilevel::new`] and of one cycle, and the bytes of both.
    pub fn cost(states: usize, transitions: usize) -> (f64, f64, f64) {
        let entries = (transitions + 2 * states) as f64;
        (1e-4 + 8e-8 * entries, 2e-5 + 2.5e-8 * entries, 50.0 * transitions as f64 + 120.0 * states as f64)
    }

    pub fn new(chain: Inflows, mut weights: Vec<f64>) -> Self {
        let mut levels: Vec<Coarser> = Vec::new();
        if chain.states() > COARSEST {
            (0..FIRST_SWEEPS).for_each(|_| chain.sweep(&mut weights));
            levels.push(chain.coarser(&weights));
        }
        while let Some(last) = levels.last().map(|level| &level.chain).filter(|last| last.states() > COARSEST) {
            levels.push(last.coarser(&vec![1.0; last.states()]));
        }
        normalise(&mut weights);
        Self { chain, levels, history: VecDeque::new(), weights, cycles: 0, marks: Default::default() }
    }

    /// The probabilities so far.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Runs one cycle, and tells whether it completes a further digit. `None` if the cycles have stalled.
    pub fn improve(&mut self) -> Option<bool> {
        let moved = self.cycle();
        self.cycles += 1;
        let since = self.cycles - self.marks[0].cycle;
        let has_gained = self.cycles > 1 && since > 1 && moved <= (0.1 * self.marks[0].moved).max(NOISE);
        if has_gained || self.cycles == 1 {
            self.marks.swap(0, 1);
            self.marks[0] = Mark { weights: self.weights.clone(), cycle: self.cycles, moved };
        }
        (moved.is_finite() && since < MOST_CYCLES.0 && self.cycles < MOST_CYCLES.1).then_some(has_gained)
    }

    /// The means of each state's `values`, just after a digit was gained. The error is all that changed on the way to
    /// that digit, which is about ten times what is still to come.
    pub fn means<'a>(&self, values: impl Iterator<Item = &'a [u32]>) -> Vec<Number> {
        let mut sums: Vec<(Sum, f64)> = Vec::new();
        for (values, (weight, before)) in values.zip(self.weights.iter().zip(&self.marks[1].weights)) {
            sums.resize_with(values.len(), Default::default);
            for ((sum, error), &value) in sums.iter_mut().zip(values) {
                sum.add(weight * f64::from(value));
                *error += (weight - before).abs() * f64::from(value);
            }
        }
        let mean =
            |(sum, error): (Sum, f64)| Number::ball(sum.value.to_wide(), (error + ROUNDING * sum.value).to_wide(), 64);
        sums.into_iter().map(mean).collect()
    }

    /// Gives the probability that it moved.
    fn cycle(&mut self) -> f64 {
        let oldest = (self.history.len() == COMBINED_CYCLES).then(|| self.history.pop_front()).flatten();
        let (mut result, mut change) = oldest.unwrap_or_default();
        result.clone_from(&self.weights);
        self.chain.cycle(&mut self.levels, &mut result);
        normalise(&mut result);
        let pairs = || result.iter().zip(&self.weights);
        let moved = pairs().map(|(after, before)| (after - before).abs()).sum();
        change.clear();
        change.extend(pairs().map(|(after, before)| (after - before) / (after + before).sqrt()));
        self.weights.clone_from(&result);
        self.history.push_back((result, change));
        if let Some(shares) = self.shares() {
            for (state, weight) in self.weights.iter_mut().enumerate() {
                let combined: f64 = self.history.iter().zip(&shares).map(|(cycle, share)| cycle.0[state] * share).sum();
                // The shares suit the likely states, and could make a rare one negative.
                *weight = combined.max(0.5 * *weight).min(2.0 * *weight);
            }
            normalise(&mut self.weights);
        }
        moved
    }

    /// The combination of the recent cycles whose change is least.
    fn shares(&self) -> Option<Vec<f64>> {
        let mut products = Matrix::zeros(self.history.len(), self.history.len());
        for (row, (_, one)) in self.history.iter().enumerate() {
            for (col, (_, other)) in self.history.iter().enumerate().take(row + 1) {
                let product = dot(one, other);
                (products[(row, col)], products[(col, row)]) = (product, product);
            }
            // Changes that are nearly parallel must not get huge shares.
            products[(row, row)] *= 1.0 + 1e-10;
        }
        let mut shares = inverse(products).ok()?.row_sums();
        normalise(&mut shares);
        shares.iter().all(|share| share.is_finite()).then_some(shares)
    }
}

fn normalise(weights: &mut [f64]) {
    let mut sum = Sum::default();
    weights.iter().for_each(|&weight| sum.add(weight));
    weights.iter_mut().for_each(|weight| *weight /= sum.value);
}

/// It carries the rounding of each addition along (Kahan 1965).
#[derive(Default)]
struct Sum {
    value: f64,
    excess: f64,
}

impl Sum {
    fn add(&mut self, term: f64) {
        let (term, before) = (term - self.excess, self.value);
        self.value += term;
        self.excess = (self.value - before) - term;
    }
}
