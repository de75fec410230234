//! Any finite-skip policy, as its fronts. A job's phase is one of its law's own, or else one of its modes.
//!
//! A job that may have to wait in the front enters it in one more phase, fresh, and takes its modes only as it begins.
//! Modes that stand still are not small, and a cut through them would converge very slowly. A front in which a fresh
//! job is served lasts for no time, and is replaced by those that follow it.

use std::borrow::Cow;

use super::service::{Change, Entry, Occupants, Service};
use crate::budget::Budget;
use crate::dist::MatrixExponential;
use crate::error::Result;
use crate::markov::Block;
use crate::model::finite_skip::phases::{Action, Shape, Step};
use crate::model::finite_skip::queue::Queue;
use crate::model::finite_skip::solver::{Blocks, Rates};
use crate::model::finite_skip::space::{self, Edge, Scope, Space};
use crate::model::finite_skip::{Batch, policies};
use crate::number::Scalar;

/// The fronts of the policy whose jobs' costs add up to at most a budget.
pub(super) struct Fronts<S> {
    pub space: Space,
    /// For each front. It is infinite for one that lasts no time.
    costs: Vec<f64>,
    /// For each step of the space.
    values: Vec<S>,
    /// The blocks of each [`Change`], for each level up to the first that repeats.
    levels: Vec<[Block<S>; 3]>,
}

impl<S: Scalar> Fronts<S> {
    /// Without their blocks. `laws` has one for each class that occurs, with rates for each unit of work done. With
    /// `has_modes`, the classes that are not exponential get a fresh phase where the policy calls for it.
    pub fn list(
        queue: &Queue,
        laws: &[Option<MatrixExponential<S>>],
        has_modes: bool,
        most_cost: f64,
        budget: &Budget,
    ) -> Result<Self> {
        let (mut shape, mut values) = (Shape { orders: vec![0; laws.len()], steps: Vec::new() }, Vec::new());
        for (class, law) in laws.iter().enumerate().filter_map(|(class, law)| Some((class, law.as_ref()?))) {
            let (prob, order) = (S::from_rational(&queue.classes[class].prob), law.initial.len());
            let has_fresh = has_modes && !queue.layout.starts_in_turn() && !queue.classes[class].law.is_exponential();
            let mut add = |phase: usize, action: Action, value: S| {
                if !value.is_zero() {
                    shape.steps.push(Step { class, phase, action });
                    values.push(value);
                }
            };
            for phase in 0..order {
                add(phase, Action::Enter, if has_fresh { S::zero() } else { prob.clone() * &law.initial[phase] });
                add(phase, Action::Exit, law.exit[phase].clone());
                // The diagonal is a move like any other.
                (0..order).for_each(|to| add(phase, Action::Move(to), law.generator[(phase, to)].clone()));
            }
            if has_fresh {
                add(order, Action::Enter, prob);
                law.initial.iter().enumerate().for_each(|(to, weight)| add(order, Action::Move(to), weight.clone()));
            }
            shape.orders[class] = order + usize::from(has_fresh);
        }
        let cost_of = |class: usize, phase: usize| laws[class].as_ref().and_then(|law| law.costs.get(phase).copied());
        let cost = |batch: &Batch| cost_of(batch.class, batch.phase).unwrap_or(0.0) * batch.count as f64;
        let scope = Scope {
            max_jobs: usize::MAX,
            keeps: &|batches| batches.iter().map(cost).sum::<f64>() <= most_cost,
            is_fresh: &|batch| cost_of(batch.class, batch.phase).is_none(),
        };
        let space = space::explore(&*policies::choose(queue.layout, &shape.orders), &shape, &scope, budget)?;
        let begins = |edge: &Edge| {
            let step = shape.steps[space.events[edge.event as usize].step as usize];
            cost_of(step.class, step.phase).is_none()
        };
        let of_front = |front: usize| {
            if space.moves[front].iter().any(begins) {
                f64::INFINITY
            } else {
                space.batches(front).map(|batch| cost(&batch)).sum()
            }
        };
        Ok(Self { costs: (0..space.len()).map(of_front).collect(), space, values, levels: Vec::new() })
    }

    /// How many full fronts last for some time.
    pub fn full(&self) -> usize {
        self.costs[..self.space.full()].iter().filter(|cost| cost.is_finite()).count()
    }

    pub fn with_blocks(mut self) -> Self {
        let rates = Rates::of_service(&self.space, &self.values);
        let mut blocks = Blocks::new(&self.space, &rates);
        let level = |jobs: usize| {
            let level = blocks.level(jobs);
            let lasts = |state: usize| self.costs[self.front(jobs, state)].is_finite();
            [(level.down, jobs.saturating_sub(1)), (level.local, jobs), (level.up, jobs + 1)].map(|(block, target)| {
                let mut entries = Vec::new();
                for (from, to, rate) in block.triplets().filter(|entry| lasts(entry.0)) {
                    self.follow(self.front(target, to), rate.clone(), &mut |front, rate| {
                        entries.extend(self.space.position(front, target).map(|to| (from, to, rate)));
                    });
                }
                Block::from_triplets(block.rows(), block.cols(), entries)
            })
        };
        self.levels = (0..=self.space.largest() + 1).map(level).collect();
        self
    }

    fn front(&self, jobs: usize, state: usize) -> usize {
        let full = self.space.full_at(jobs).len();
        if state < full { state } else { self.space.open_at(jobs).start + state - full }
    }

    /// Shares out a rate into `front` among the fronts in which all jobs that are served have begun.
    fn follow(&self, front: usize, rate: S, reach: &mut dyn FnMut(usize, S)) {
        if self.costs[front].is_finite() {
            return reach(front, rate);
        }
        for edge in &self.space.moves[front] {
            let weight = &self.values[self.space.events[edge.event as usize].step as usize];
            self.follow(edge.to as usize, rate.clone() * weight, reach);
        }
    }
}

impl<S: Scalar> Service<S> for Fronts<S> {
    fn costs(&self, jobs: usize) -> Cow<'_, [f64]> {
        self.space.fronts_at(jobs).map(|front| self.costs[front]).collect()
    }

    fn entries(&self, jobs: usize, change: Change) -> Vec<Entry<S>> {
        let block = &self.levels[jobs.min(self.levels.len() - 1)][change as usize];
        block.triplets().map(|(from, to, rate)| (from, to, rate.clone())).collect()
    }

    fn occupants(&self, jobs: usize, state: usize) -> Occupants<'_> {
        let (space, front) = (&self.space, self.front(jobs, state));
        Occupants { jobs: space.sizes[front] as usize, is_full: front < space.full(), tallies: &space.tallies[front] }
    }
}
