//! One cut of the chain: the servers' states and the phases of arrivals whose costs together are within a budget.

use std::ops::Range;

use super::arrivals::Arrivals;
use super::service::{Change, Entry, Service};
use crate::markov::Block;
use crate::markov::signed::{Mass, SignedLevel};
use crate::number::{Cost, Rational, Scalar};

/// Building a level takes as long as this many multiply-adds, and so many more for each entry of its dense block.
const LEVEL_OVERHEAD: [f64; 2] = [3e4, 150.0];

pub(super) struct Cut<S> {
    pub service: Box<dyn Service<S>>,
    pub arrivals: Arrivals<S>,
    pub budget: f64,
    /// Those of the lowest levels, where they touch the queue so seldom that they can do with less.
    pub lower_budgets: Vec<f64>,
    /// Whether nothing is left out.
    pub is_whole: bool,
    /// The size of the largest front.
    pub servers: usize,
    /// The rate at which one waiting job gives up.
    pub impatience: S,
    /// If there are users, `arrivals` are those of one who thinks.
    pub users: Option<usize>,
    /// The unit of time of all its rates.
    pub unit: Rational,
}

/// The coordinates of one level: for each state of the servers, its first few phases of arrivals.
pub(super) struct Selection {
    firsts: Vec<usize>,
    pub mass: Mass,
}

impl Selection {
    pub fn new(state_costs: &[f64], phase_costs: &[f64], budget: f64) -> Self {
        let (mut firsts, mut mass) = (Vec::with_capacity(state_costs.len() + 1), Vec::with_capacity(state_costs.len()));
        for state in state_costs {
            firsts.push(mass.len());
            let kept = phase_costs.iter().map(|phase| state + phase).take_while(|&cost| cost <= budget);
            mass.extend(kept.map(|cost| cost == 0.0));
        }
        firsts.push(mass.len());
        Self { firsts, mass: Mass(mass) }
    }

    pub fn len(&self) -> usize {
        self.mass.0.len()
    }

    pub fn of(&self, state: usize) -> Range<usize> {
        self.firsts[state]..self.firsts[state + 1]
    }

    pub fn states(&self) -> impl Iterator<Item = Range<usize>> {
        self.firsts.windows(2).map(|pair| pair[0]..pair[1])
    }

    /// Changes of the servers that leave the arrivals alone.
    fn of_service<S: Scalar>(&self, target: &Self, changes: Vec<Entry<S>>) -> Vec<Entry<S>> {
        let mut entries = Vec::with_capacity(changes.len() + self.len());
        for (from, to, rate) in changes {
            entries.extend(self.of(from).zip(target.of(to)).map(|(from, to)| (from, to, rate.clone())));
        }
        entries
    }

    /// Changes of the arrivals, each with each of the servers' `changes`.
    fn of_both<S: Scalar>(
        &self,
        target: &Self,
        changes: impl Iterator<Item = Entry<S>>,
        phases: &[Entry<S>],
        entries: &mut Vec<Entry<S>>,
    ) {
        for (from, to, weight) in changes {
            let (from, to) = (self.of(from), target.of(to));
            let kept = phases.iter().take_while(|phase| phase.0 < from.len()).filter(|phase| phase.1 < to.len());
            entries.extend(kept.map(|(row, col, rate)| (from.start + row, to.start + col, rate.clone() * &weight)));
        }
    }

    /// Changes of the arrivals alone, times `factor`.
    pub fn of_arrivals<S: Scalar>(&self, phases: &[Entry<S>], factor: &S, entries: &mut Vec<Entry<S>>) {
        self.of_both(self, (0..self.firsts.len() - 1).map(|state| (state, state, factor.clone())), phases, entries);
    }

    pub fn block<S: Scalar>(&self, target: &Self, entries: Vec<Entry<S>>) -> Block<S> {
        Block::from_triplets(self.len(), target.len(), entries)
    }
}

/// The least budget that keeps `count` coordinates of a level, or all of them if it has fewer.
pub(super) fn budget_for(count: usize, state_costs: &[f64], phase_costs: &[f64]) -> f64 {
    let mut costs: Vec<f64> =
        state_costs.iter().flat_map(|state| phase_costs.iter().map(move |phase| state + phase)).collect();
    costs.retain(|cost| cost.is_finite());
    if costs.len() < count { f64::MAX } else { *costs.select_nth_unstable_by(count - 1, f64::total_cmp).1 }
}

impl<S: Scalar> Cut<S> {
    pub fn selection(&self, jobs: usize) -> Selection {
        let budget = self.lower_budgets.get(jobs).copied().unwrap_or(self.budget);
        Selection::new(&self.service.costs(jobs), &self.arrivals.costs, budget)
    }

    /// One kind of change of the servers, in a level with so many jobs, that leads from `selection` to itself.
    pub fn service_block(&self, selection: &Selection, jobs: usize, change: Change) -> Block<S> {
        selection.block(selection, selection.of_service(selection, self.service.entries(jobs, change)))
    }

    /// The factor on the rate of arrivals.
    pub fn sources(&self, jobs: usize) -> S {
        S::from_usize(self.users.map_or(1, |users| users.saturating_sub(jobs)))
    }

    /// In the last level, an arrival is turned away.
    pub fn level(&self, jobs: usize, is_last: bool) -> SignedLevel<S> {
        let [below, own, above] = [jobs.saturating_sub(1), jobs, jobs + 1].map(|jobs| self.selection(jobs));
        let (service, sources, mut up) = (&self.service, self.sources(jobs), Vec::new());
        let mut down = if jobs == 0 { Vec::new() } else { own.of_service(&below, service.entries(jobs, Change::End)) };
        let mut local = own.of_service(&own, service.entries(jobs, Change::Local));
        own.of_arrivals(&self.arrivals.silent, &sources, &mut local);
        if is_last {
            own.of_arrivals(&self.arrivals.arriving, &sources, &mut local);
        } else {
            let starts = service.entries(jobs, Change::Start);
            up.reserve(starts.len());
            let starts = starts.into_iter().map(|(from, to, weight)| (from, to, weight * &sources));
            own.of_both(&above, starts, &self.arrivals.arriving, &mut up);
        }
        if jobs > self.servers && !self.impatience.is_zero() {
            let leaving = S::from_usize(jobs - self.servers) * &self.impatience;
            down.extend((0..own.len()).map(|at| (at, at, leaving.clone())));
            local.extend((0..own.len()).map(|at| (at, at, -leaving.clone())));
        }
        let (down, local, up) = (own.block(&below, down), own.block(&own, local), own.block(&above, up));
        SignedLevel { down, local, up, mass: own.mass }
    }

    /// How long the elimination of this level takes.
    pub fn level_seconds(&self, jobs: usize, cost: &Cost) -> f64 {
        let order = self.selection(jobs).len() as f64;
        let overhead =
            LEVEL_OVERHEAD[0] * Cost::of_floats(53).in_general + LEVEL_OVERHEAD[1] * order * order * cost.in_general;
        overhead + order.powi(3) * cost.in_product
    }

    /// The same for all levels up to the largest front.
    pub fn boundary_seconds(&self, cost: &Cost) -> f64 {
        /// So many levels stand for the rest.
        const SAMPLES: usize = 16;
        let stride = (self.servers + 1).div_ceil(SAMPLES);
        (0..=self.servers).rev().step_by(stride).map(|jobs| self.level_seconds(jobs, cost) * stride as f64).sum()
    }
}
