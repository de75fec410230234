//! The Markov chain of several lines together.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::packing::max_weight;
use super::queues::{Quantity, Queues, View};
use super::workload::Rule;
use crate::markov::Stationary;
use crate::markov::truncation::{Move, Unbounded};
use crate::model::modulated::Step;
use crate::number::{Number, Rational, Scalar};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub arrival_phase: usize,
    /// For each line, its jobs and its front.
    pub lines: Box<[(u32, u32)]>,
}

/// A line, its front, its servers, and whether it has jobs behind the front.
type Situation = (usize, usize, usize, bool);

pub(super) struct Joint<'a> {
    queues: &'a Queues<'a>,
    widths: Vec<usize>,
    quantities: &'a [(usize, Quantity)],
    arrival_rate: Rational,
    /// For each phase of the arrivals: the next phase, the line that gets a job if any does, and the rate.
    arrivals: Vec<Vec<(usize, Option<usize>, Rational)>>,
    steps: RefCell<FxHashMap<Situation, Vec<Step>>>,
}

impl State {
    pub fn jobs(&self) -> impl Iterator<Item = usize> {
        self.lines.iter().map(|&(jobs, _)| jobs as usize)
    }

    fn with_line(&self, line: usize, jobs: usize, front: usize) -> Self {
        let mut next = self.clone();
        next.lines[line] = (jobs as u32, front as u32);
        next
    }
}

impl<'a> Joint<'a> {
    /// The chain of the first `lines` lines, on which each of `quantities` is measured at its line.
    pub fn new(queues: &'a Queues<'a>, lines: usize, load: &Number, quantities: &'a [(usize, Quantity)]) -> Self {
        let (workload, arrival_rate) = (queues.workload, queues.arrival_rate(load));
        let (silent, arriving) = match workload.process {
            Some(process) => (process.silent.clone(), process.arriving.clone()),
            None => (vec![vec![Rational::zero()]], vec![vec![Rational::one()]]),
        };
        let events = |(silent, arriving): (&Vec<Rational>, &Vec<Rational>)| {
            let mut events = Vec::new();
            for (next, (silent, arriving)) in silent.iter().zip(arriving).enumerate() {
                events.push((next, None, silent * &arrival_rate));
                for (index, line) in workload.lines.iter().enumerate() {
                    events.push((next, (index < lines).then_some(index), arriving * &line.prob * &arrival_rate));
                }
            }
            events.retain(|(_, _, rate)| rate.is_positive());
            events
        };
        let arrivals = silent.iter().zip(&arriving).map(events).collect();
        let widths = workload.lines[..lines].iter().map(|line| line.width).collect();
        Self { queues, widths, quantities, arrival_rate, arrivals, steps: RefCell::default() }
    }

    /// For each line, the servers that the others leave it.
    fn frees(&self, state: &State) -> Vec<usize> {
        let workload = self.queues.workload;
        if workload.rule == Rule::MaxWeight {
            let served = max_weight(&self.widths, &state.jobs().collect::<Vec<_>>(), workload.servers);
            return served.iter().zip(&self.widths).map(|(served, width)| served * width).collect();
        }
        let take = |free: &mut usize, (line, jobs)| Some(std::mem::replace(free, workload.left_by(line, jobs, *free)));
        state.jobs().enumerate().scan(workload.servers, take).collect()
    }
}

impl Unbounded for Joint<'_> {
    type State = State;

    fn start(&self) -> State {
        State { arrival_phase: 0, lines: vec![(0, 0); self.widths.len()].into() }
    }

    fn moves(&self, state: &State, add: &mut dyn FnMut(State, &Rational, Move)) {
        let kind = if state.jobs().all(|jobs| jobs == 0) { Move::Kept } else { Move::Outward };
        for (arrival_phase, line, rate) in &self.arrivals[state.arrival_phase] {
            let &Some(line) = line else {
                if *arrival_phase != state.arrival_phase {
                    add(State { arrival_phase: *arrival_phase, ..state.clone() }, rate, Move::Kept);
                }
                continue;
            };
            let (jobs, front) = state.lines[line];
            for (front, prob) in self.queues.lines[line].queue.arrivals(front as usize) {
                let next = State { arrival_phase: *arrival_phase, ..state.with_line(line, jobs as usize + 1, front) };
                if prob == Rational::one() { add(next, rate, kind) } else { add(next, &(rate * prob), kind) }
            }
        }
        let mut known = self.steps.borrow_mut();
        for (line, (free, &(jobs, front))) in self.frees(state).into_iter().zip(&state.lines).enumerate() {
            let (queue, jobs, front) = (&self.queues.lines[line].queue, jobs as usize, front as usize);
            let (servers, backlog) = (self.queues.workload.usable(line, free), jobs > queue.shape.slots);
            let steps = known.entry((line, front, servers, backlog));
            for step in steps.or_insert_with(|| queue.steps(front, servers, backlog)).iter() {
                add(state.with_line(line, jobs - usize::from(step.departs), step.to), &step.rate, Move::Kept);
            }
        }
    }

    fn measure(&self, states: &[&State], stationary: &Stationary) -> Vec<Number> {
        let frees: Vec<usize> = states.iter().flat_map(|state| self.frees(state)).collect();
        let mean = |&(line, quantity): &(usize, Quantity)| {
            let view = |at: usize| {
                let ((jobs, front), free) = (states[at].lines[line], frees[at * self.widths.len() + line]);
                let is_alone = states[at].jobs().take(line).all(|jobs| jobs == 0);
                View { jobs: jobs as usize, front: front as usize, free, is_alone }
            };
            let slots = self.queues.lines[line].queue.shape.slots;
            let backlog = stationary.mean(|at| (states[at].lines[line].0 as usize).saturating_sub(slots) as f64);
            stationary.mean(|at| self.queues.weight(line, quantity, view(at)) as f64)
                + backlog * Number::exact(self.queues.backlog_weight(line, quantity))
        };
        self.quantities.iter().map(mean).collect()
    }

    fn significant_flow(&self, outputs: &[Number]) -> f64 {
        let is_of_jobs = |((_, quantity), _): &(&(usize, Quantity), &Number)| matches!(quantity, Quantity::Waiting(_));
        let waiting = self.quantities.iter().zip(outputs).filter(is_of_jobs).map(|(_, jobs)| jobs.value());
        self.arrival_rate.to_f64() * waiting.fold(1.0, f64::min)
    }
}
