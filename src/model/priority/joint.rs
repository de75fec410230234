//! The Markov chain of several lines together.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::packing::max_weight;
use super::queues::{Quantity, Queues, View};
use super::workload::Rule;
use crate::markov::truncation::{Counts, Move, TwoCounts, Unbounded};
use crate::model::modulated::Step;
use crate::number::{Number, Rational, Scalar};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub arrival_phase: usize,
    /// For each line, its jobs and its front. Without preemption a job joins the front only as it starts.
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

    fn view(&self, line: usize, free: usize) -> View {
        let ((jobs, front), is_alone) = (self.lines[line], self.jobs().take(line).all(|jobs| jobs == 0));
        View { jobs: jobs as usize, front: front as usize, free, is_alone }
    }

    /// With so many more jobs in each of two lines.
    fn lengthened(&self, counts: Counts) -> Self {
        let lines = self.lines.iter().zip(counts).map(|(&(jobs, front), more)| (jobs + more as u32, front));
        Self { arrival_phase: self.arrival_phase, lines: lines.collect() }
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

    fn in_front(&self, state: &State, line: usize) -> usize {
        self.queues.in_front(line, state.lines[line].1 as usize)
    }

    /// Without preemption, a server that has become free takes a job of the first line in which one waits.
    fn hand_over(&self, state: State, rate: &Rational, add: &mut dyn FnMut(State, &Rational, Move)) {
        let Some((line, jobs)) = state.jobs().enumerate().find(|&(line, jobs)| jobs > self.in_front(&state, line))
        else {
            return add(state, rate, Move::Kept);
        };
        for (front, prob) in self.queues.lines[line].queue.arrivals(state.lines[line].1 as usize) {
            add(state.with_line(line, jobs, front), &(rate * prob), Move::Kept);
        }
    }

    /// For each line, the servers that the others leave it.
    fn frees(&self, state: &State) -> Vec<usize> {
        let workload = self.queues.workload;
        if workload.rule == Rule::MaxWeight {
            let served = max_weight(&self.widths, &state.jobs().collect::<Vec<_>>(), workload.servers);
            return served.iter().zip(&self.widths).map(|(served, width)| served * width).collect();
        }
        if workload.rule == Rule::ByClassUnpreempted {
            return (0..state.lines.len()).map(|line| self.in_front(state, line)).collect();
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
        let (frees, preempts) = (self.frees(state), self.queues.workload.rule != Rule::ByClassUnpreempted);
        let must_wait = !preempts && frees.iter().sum::<usize>() == self.queues.workload.servers;
        for (arrival_phase, line, rate) in &self.arrivals[state.arrival_phase] {
            let &Some(line) = line else {
                if *arrival_phase != state.arrival_phase {
                    add(State { arrival_phase: *arrival_phase, ..state.clone() }, rate, Move::Kept);
                }
                continue;
            };
            let (jobs, front) = state.lines[line];
            let (queue, front) = (&self.queues.lines[line].queue, front as usize);
            for (front, prob) in if must_wait { vec![(front, Rational::one())] } else { queue.arrivals(front) } {
                let next = State { arrival_phase: *arrival_phase, ..state.with_line(line, jobs as usize + 1, front) };
                if prob == Rational::one() { add(next, rate, kind) } else { add(next, &(rate * prob), kind) }
            }
        }
        let mut known = self.steps.borrow_mut();
        for (line, (free, &(jobs, front))) in frees.into_iter().zip(&state.lines).enumerate() {
            let (queue, jobs, front) = (&self.queues.lines[line].queue, jobs as usize, front as usize);
            let (servers, backlog) = (self.queues.workload.usable(line, free), preempts && jobs > queue.shape.slots);
            let steps = known.entry((line, front, servers, backlog));
            for step in steps.or_insert_with(|| queue.steps(front, servers, backlog)).iter() {
                let next = state.with_line(line, jobs - usize::from(step.departs), step.to);
                if must_wait && step.departs {
                    self.hand_over(next, &step.rate, add)
                } else {
                    add(next, &step.rate, Move::Kept)
                }
            }
        }
    }

    fn counts(&self, state: &State) -> impl Iterator<Item = u32> {
        state.lines.iter().map(|&(jobs, _)| jobs)
    }

    /// Each line's jobs behind its front, and then each quantity without those.
    fn tallies(&self, state: &State) -> Vec<u32> {
        let frees = self.frees(state);
        let backlogs = state.jobs().enumerate().map(|(line, jobs)| jobs - self.in_front(state, line));
        let weight =
            |&(line, quantity): &(usize, Quantity)| self.queues.weight(line, quantity, state.view(line, frees[line]));
        backlogs.chain(self.quantities.iter().map(weight)).map(|tally| tally as u32).collect()
    }

    fn outputs(&self, means: &[Number]) -> Vec<Number> {
        let (backlogs, weights) = means.split_at(self.widths.len());
        let output = |(&(line, quantity), weight): (&(usize, Quantity), &Number)| {
            weight + &backlogs[line] * Number::exact(self.queues.backlog_weight(line, quantity))
        };
        self.quantities.iter().zip(weights).map(output).collect()
    }

    fn significant_flow(&self, outputs: &[Number]) -> f64 {
        let is_of_jobs = |((_, quantity), _): &(&(usize, Quantity), &Number)| matches!(quantity, Quantity::Waiting(_));
        let waiting = self.quantities.iter().zip(outputs).filter(is_of_jobs).map(|(_, jobs)| jobs.value());
        self.arrival_rate.to_f64() * waiting.fold(1.0, f64::min)
    }
}

/// For two lines under priority. The counts are the jobs behind their fronts.
impl TwoCounts for Joint<'_> {
    fn steps(&self, shape: &State, counts: Counts) -> Vec<(State, Counts, Rational)> {
        let mut steps = Vec::new();
        self.moves(&shape.lengthened(counts), &mut |mut next, rate, _| {
            let counts = [0, 1].map(|line| next.lines[line].0 as usize - self.in_front(&next, line));
            next.lines.iter_mut().zip(counts).for_each(|((jobs, _), behind)| *jobs -= behind as u32);
            steps.push((next, counts, rate.clone()));
        });
        steps
    }

    fn rewards(&self, shape: &State, counts: Counts) -> Vec<Rational> {
        let state = shape.lengthened(counts);
        let reward = |&(line, quantity): &(usize, Quantity)| {
            Rational::from(self.queues.weight(line, quantity, state.view(line, self.frees(&state)[line])))
                + self.queues.backlog_weight(line, quantity) * Rational::from(counts[line])
        };
        [Rational::one()].into_iter().chain(self.quantities.iter().map(reward)).collect()
    }
}
