//! The averages over time and over arrivals that follow from a stationary distribution.

use super::cut::{Cut, Selection};
use super::plan::Plan;
use super::service::Change;
use super::stationary::{Above, Stationary};
use crate::markov::{ScaledVector, dot};
use crate::number::{Scalar, Scaled};

/// All have the factor of the distribution that they come from, which is `mass`.
pub(super) struct Sums<S> {
    pub mass: Scaled<S>,
    /// The time in which the front is full.
    pub full: Scaled<S>,
    /// The jobs in the front, and those behind it.
    pub in_front: Scaled<S>,
    pub behind: Scaled<S>,
    /// E[Q(Q − 1)] of the jobs behind the front, if the levels are endless.
    pub pairs: Scaled<S>,
    /// For each class, its jobs in the front, and those of them that are not served.
    pub classes: Vec<[Scaled<S>; 2]>,
    /// The rates of arrivals that join the front at once, that wait behind it, and that are turned away.
    pub at_once: Scaled<S>,
    pub delayed: Scaled<S>,
    pub blocked: Scaled<S>,
    /// That of arrivals that join the front at once, and must wait there for enough servers.
    pub held: Scaled<S>,
    /// The rate at which jobs that have waited get into the front, in a model that loses some.
    pub served_later: Scaled<S>,
    /// The mass of each level that was asked for.
    pub distribution: Vec<Scaled<S>>,
}

impl<S: Scalar> Sums<S> {
    pub fn new(plan: &Plan, cut: &Cut<S>, stationary: &Stationary<S>) -> Self {
        let zero = Scaled::<S>::zero;
        let classes = if plan.queue.layout.has_classes() { plan.queue.classes.len() } else { 0 };
        let mut sums = Self {
            mass: zero(),
            full: zero(),
            in_front: zero(),
            behind: zero(),
            pairs: zero(),
            classes: vec![[zero(), zero()]; classes],
            at_once: zero(),
            delayed: zero(),
            blocked: zero(),
            held: zero(),
            served_later: zero(),
            distribution: Vec::new(),
        };
        let (top, saturated) = (stationary.levels.len() - 1, cut.selection(cut.servers));
        let ends = saturated.mass.flows(&cut.service_block(&saturated, cut.servers + 1, Change::End));
        let asked = plan.context.options.distribution.map_or(0, |last| last + 1);
        for (jobs, level) in stationary.levels.iter().enumerate() {
            let is_blocked = jobs == top && matches!(stationary.above, Above::Nothing);
            let mass = if jobs < cut.servers {
                sums.add(cut, jobs, &cut.selection(jobs), level, is_blocked, &[])
            } else {
                sums.add(cut, jobs, &saturated, level, is_blocked, if jobs > cut.servers { &ends } else { &[] })
            };
            if plan.queue.layout.can_block() {
                sums.add_held(cut, jobs, level);
            }
            sums.distribution.extend((jobs < asked).then_some(mass));
        }
        let mass_of = |vector: &ScaledVector<S>| vector.measured(|vector| saturated.mass.of(vector));
        match &stationary.above {
            Above::Nothing | Above::Neglected => sums.distribution.resize(asked, zero()),
            Above::Endless(endless) => {
                // The sums of π, of (j − 1)π and of C(j − 1, 2)π over the levels j above the top.
                let first = stationary.levels[top].mapped(|top| endless.sum_above(top));
                let second = first.mapped(|first| endless.sum_above(first));
                let third = second.mapped(|second| endless.sum_above(second));
                sums.add(cut, top + 1, &saturated, &first, false, &[]);
                sums.behind += mass_of(&second);
                sums.pairs = (mass_of(&second) + mass_of(&third)).scaled(1);
                let next = |below: &ScaledVector<S>| Some(below.mapped(|below| endless.next(below)));
                let above = std::iter::successors(Some(stationary.levels[top].clone()), next).skip(1);
                sums.distribution.extend(above.take(asked.saturating_sub(top + 1)).map(|level| mass_of(&level)));
            }
            Above::Stretch { sums: within, full } => {
                sums.add(cut, plan.last_level.unwrap_or(top), &saturated, full, true, &ends);
                sums.mass += &within.mass;
                sums.full += &within.mass;
                sums.in_front += within.mass.clone() * &S::from_usize(cut.servers);
                sums.behind += within.mass.clone() * &S::from_usize(top - cut.servers) + &within.distance;
                sums.delayed += &within.others[0];
                sums.served_later += &within.others[1];
            }
        }
        sums
    }

    /// Gives the level's mass. `ends` are the rates of departures that let a waiting job in.
    fn add(
        &mut self,
        cut: &Cut<S>,
        jobs: usize,
        selection: &Selection,
        level: &ScaledVector<S>,
        is_blocked: bool,
        ends: &[S],
    ) -> Scaled<S> {
        let (scaled, mut whole) = (|value: S| Scaled::new(value, level.exponent), S::zero());
        let carries = &selection.mass.0;
        for (state, range) in selection.states().enumerate().filter(|(_, at)| !at.is_empty() && carries[at.start]) {
            let (values, occupants) = (&level.values[range.clone()], cut.service.occupants(jobs, state));
            let mass: S = range.filter(|&at| carries[at]).map(|at| &level.values[at]).sum();
            let times = |count: usize| scaled(S::from_usize(count) * &mass);
            self.in_front += times(occupants.jobs);
            if occupants.is_full {
                self.full += times(1);
                self.behind += times(jobs - occupants.jobs);
            }
            for tally in occupants.tallies {
                let Some([present, unserved]) = self.classes.get_mut(tally.class as usize) else { break };
                *present += times(tally.present as usize);
                *unserved += times(tally.unserved as usize);
            }
            let fate = match (is_blocked, occupants.is_full) {
                (true, _) => &mut self.blocked,
                (false, true) => &mut self.delayed,
                (false, false) => &mut self.at_once,
            };
            *fate += scaled(dot(values, &cut.arrivals.rates[..values.len()]) * cut.sources(jobs));
            whole += mass;
        }
        if !ends.is_empty() {
            self.served_later += scaled(dot(&level.values, ends));
        }
        self.mass += scaled(whole.clone());
        scaled(whole)
    }

    fn add_held(&mut self, cut: &Cut<S>, jobs: usize, level: &ScaledVector<S>) {
        let (selection, costs) = (cut.selection(jobs), cut.service.costs(jobs + 1));
        for (from, to, weight) in cut.service.entries(jobs, Change::Start) {
            let is_held = || cut.service.occupants(jobs + 1, to).tallies.iter().any(|tally| tally.unserved > 0);
            let values = &level.values[selection.of(from)];
            if costs[to] == 0.0 && !values.is_empty() && !cut.service.occupants(jobs, from).is_full && is_held() {
                self.held += Scaled::new(dot(values, &cut.arrivals.rates[..values.len()]) * weight, level.exponent);
            }
        }
    }

    pub fn admitted(&self) -> Scaled<S> {
        &self.at_once + &self.delayed
    }

    /// The rate of completions.
    pub fn served(&self, plan: &Plan) -> Scaled<S> {
        if plan.impatience.is_zero() { self.admitted() } else { &self.at_once + &self.served_later }
    }

    pub fn offered(&self) -> Scaled<S> {
        self.admitted() + &self.blocked
    }
}
