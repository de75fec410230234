//! The queue at a beneficiary's own server, which gets jobs only while the donor's server is busy.

use std::collections::hash_map::{Entry, HashMap};

use super::busy_period::{BusyPeriod, Expansion};
use super::farm::{Farm, Sharing};
use super::streams::Streams;
use crate::budget::Budget;
use crate::dist::{Law, Origin};
use crate::error::Result;
use crate::markov::truncation::{Allowance, Cuts, settle};
use crate::markov::{Block, stationary};
use crate::model::modulated::{Environment, Measure, Modulated, Queue, Rates};
use crate::number::{Accuracy, Computation, Estimate, Kind, Number, Rational, Real, Scalar};
use crate::solution::{Field, Solution};

/// The cut is the number of digits that the busy period's expansion aims for.
const DEPTHS: Cuts = Cuts { first: 4, step: 2 };

/// What a beneficiary's jobs wait on average, over both servers.
pub(super) struct Wait {
    pub mean: Number,
    pub by_three_moments: Option<Number>,
    /// The probability that its server and the donor's are both idle, where that takes a solve.
    pub both_idle: Option<Number>,
}

pub(super) struct Solver<'a> {
    farm: &'a Farm<'a>,
    allowance: Allowance<'a>,
    expansion: Option<Expansion>,
    by_depth: HashMap<usize, BusyPeriod>,
    solution: Solution,
    /// `Fitted` once a law that shapes the busy periods has been replaced.
    kind: Kind,
}

/// The donor's server with the streams: each phase of its busy period with every joint phase, and then idle.
struct Donor<'a> {
    streams: &'a Streams,
    /// None if no job steals.
    busy: Option<&'a BusyPeriod>,
    /// log₂ of the unit of time.
    unit: i64,
}

impl Donor<'_> {
    fn first_idle(&self) -> usize {
        self.busy.map_or(0, |busy| busy.chain.exit.len()) * self.streams.phases
    }
}

impl Environment for Donor<'_> {
    fn states(&self) -> usize {
        self.first_idle() + self.streams.phases
    }

    fn servers(&self) -> Vec<usize> {
        vec![1; self.states()]
    }

    fn rates<S: Real>(&self, factor: f64) -> Rates<S> {
        let (joint, idle) = (self.streams.phases, self.first_idle());
        let factor = S::from_f64(factor);
        let (mut silent, mut arriving) = (Vec::new(), Vec::new());
        for event in &self.streams.events {
            let rate = S::from_rational(&event.rate.scaled(self.unit)) * &factor;
            let unstolen = (0..idle.max(joint)).step_by(joint).map(|at| (at + event.from, at + event.to, rate.clone()));
            if event.watched.is_some() {
                arriving.extend(unstolen)
            } else {
                silent.extend(unstolen)
            }
            match (self.busy, event.starter) {
                (Some(busy), Some(starter)) => {
                    let start =
                        |(phase, weight)| (idle + event.from, phase * joint + event.to, S::from_wide(weight) * &rate);
                    silent.extend(busy.starts[starter].iter().enumerate().map(start));
                }
                (Some(_), None) => silent.push((idle + event.from, idle + event.to, rate)),
                (None, _) => {}
            }
        }
        for (phase, (moves, exit)) in
            self.busy.iter().flat_map(|busy| busy.chain.moves.iter().zip(&busy.chain.exit)).enumerate()
        {
            for (to, rate) in moves.iter().map(|(to, rate)| (to * joint, rate)).chain([(idle, exit)]) {
                let rate = S::from_wide(&rate.scaled(self.unit)) * &factor;
                silent.extend((0..joint).map(|at| (phase * joint + at, to + at, rate.clone())));
            }
        }
        Rates { silent, arriving }
    }
}

/// The rate at which each of the first `starters` arrives while the donor's server is idle.
struct IdleRates<'a> {
    donor: &'a Donor<'a>,
    starters: usize,
    factor: f64,
}

impl Computation for IdleRates<'_> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        let (states, unit) = (self.donor.states(), self.donor.unit);
        let rates = self.donor.rates::<S>(self.factor).silent;
        let probs = stationary(Block::from_triplets(states, states, rates).to_dense());
        let idle = &probs[self.donor.first_idle()..];
        let rate = |starter| {
            let events = self.donor.streams.events.iter().filter(|event| event.starter == Some(starter));
            events.map(|event| S::from_rational(&event.rate.scaled(unit)) * &idle[event.from]).sum::<S>()
                / idle.iter().sum::<S>()
        };
        Ok((0..self.starters).map(rate).map(|rate| Estimate { exponent: -unit, ..Estimate::new(rate) }).collect())
    }

    fn operations(&self) -> f64 {
        2.0 * (self.donor.states() as f64).powi(3)
    }

    fn stored_scalars(&self) -> f64 {
        2.0 * (self.donor.states() as f64).powi(2)
    }
}

impl<'a> Solver<'a> {
    pub fn new(farm: &'a Farm<'a>, accuracy: &'a Accuracy, budget: &'a Budget) -> Self {
        Self {
            farm,
            allowance: Allowance::new(accuracy, budget),
            expansion: None,
            by_depth: HashMap::new(),
            solution: Solution::by_method("formula"),
            kind: Kind::Exact,
        }
    }

    /// The solution so far: its method and notes.
    pub fn finish(self) -> Solution {
        self.solution
    }

    /// How the donor's server is shared, or the reason why the farm is unstable.
    pub fn stable_sharing(&mut self) -> Result<Sharing> {
        let farm = self.farm;
        farm.require_stable_donor()?;
        let mut rates = farm.poisson_stealing_rates();
        if farm.steals && !farm.is_poisson() {
            let (streams, starters) = (Streams::new(farm, &[])?, farm.modulated_classes().count());
            let totals = self.settle(&streams, |donor, allowance| {
                let what = || format!("a chain of {} states", donor.states());
                allowance.evaluate(|factor| IdleRates { donor, starters, factor }, what)
            })?;
            for (class, total) in farm.modulated_classes().zip(totals) {
                rates[class] = total / &farm.sources[class].count;
            }
        }
        let sharing = farm.sharing(rates);
        farm.require_stable_beneficiaries(&sharing)?;
        Ok(sharing)
    }

    pub fn wait(&mut self, class: usize, sharing: &Sharing) -> Result<Wait> {
        let (farm, source) = (self.farm, &self.farm.sources[class]);
        if source.is_silent() || (!farm.steals && source.process().is_none()) {
            let mean = farm.congestion(class, 2) / Number::exact(2);
            return Ok(Wait { by_three_moments: farm.steals.then(|| mean.clone()), mean, both_idle: None });
        }
        let (queue, streams) = (Queue::single(farm.scaled_law(class)?)?, Streams::new(farm, &[class])?);
        let drift = (Number::one() - farm.utilization(class, sharing)) / &source.mean_size;
        let drift = (farm.is_poisson() || !farm.steals).then(|| drift.middle().scaled(farm.unit));
        let wants_both_idle = farm.steals && farm.sources.len() == 2 && source.station.count == 1;
        let solve = |donor: &Donor, allowance: &mut Allowance| {
            let first_idle = donor.first_idle();
            let waiting = Measure { jobs: None, weight: Box::new(|_, _, _| 0), backlog: Rational::one() };
            let weight = Box::new(move |_, state, _| usize::from(state >= first_idle));
            let measures = [waiting, Measure { jobs: Some(0..=0), weight, backlog: Rational::zero() }];
            let measures = &measures[..1 + usize::from(wants_both_idle)];
            Modulated { queue: &queue, environment: donor, drift: drift.as_ref(), measures }.solve(allowance)
        };
        let mut numbers = if farm.steals {
            self.settle(&streams, solve)?
        } else {
            let kind = self.note_fit(class)?;
            self.solution.set_method("qbd");
            vec![
                solve(&Donor { streams: &streams, busy: None, unit: farm.unit }, &mut self.allowance)?
                    .remove(0)
                    .marked(kind),
            ]
        };
        let mut by_three_moments = None;
        if farm.steals && farm.is_poisson() {
            let solve =
                |busy| solve(&Donor { streams: &streams, busy: Some(&busy), unit: farm.unit }, &mut self.allowance);
            match three_moment_fit(farm, sharing).and_then(solve) {
                Ok(mut numbers) => by_three_moments = Some(numbers.remove(0).marked(self.kind) / &source.arrival_rate),
                Err(error) => self.solution.note(format!("The three-moment method is left out: {}.", error.cause())),
            }
        }
        Ok(Wait { mean: numbers.remove(0) / &source.arrival_rate, by_three_moments, both_idle: numbers.pop() })
    }

    /// Solves with longer and longer expansions of the busy period.
    fn settle(
        &mut self,
        streams: &Streams,
        solve: impl Fn(&Donor, &mut Allowance) -> Result<Vec<Number>>,
    ) -> Result<Vec<Number>> {
        let expansion = match self.expansion.take() {
            Some(expansion) => expansion,
            None => {
                for class in (0..self.farm.sources.len()).filter(|&class| !self.farm.sources[class].is_silent()) {
                    self.kind = self.kind.max(self.note_fit(class)?);
                }
                Expansion::new(self.farm)?
            }
        };
        let settled = settle(DEPTHS, &mut self.allowance, |depth, allowance| {
            let busy = match self.by_depth.entry(depth) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(place) => place.insert(expansion.at(depth, allowance)?),
            };
            solve(&Donor { streams, busy: Some(busy), unit: self.farm.unit }, allowance)
        })?;
        self.expansion = Some(expansion);
        self.solution.set_method("busy-period-qbd");
        self.solution.set_count(Field::Method("busy_period_phases"), self.by_depth[&settled.cut].chain.exit.len());
        settled.note.into_iter().for_each(|note| self.solution.note(note));
        Ok(settled.numbers.into_iter().map(|number| number.marked(self.kind)).collect())
    }

    fn note_fit(&mut self, class: usize) -> Result<Kind> {
        let law = self.farm.phase_type(class)?;
        if law.origin != Origin::Fitted {
            return Ok(Kind::Exact);
        }
        self.solution.note(self.farm.fit_note(class, &law));
        Ok(Kind::Fitted)
    }
}

/// The paper's stand-in for the busy period: the phase-type law of least order with its first three moments.
fn three_moment_fit(farm: &Farm, sharing: &Sharing) -> Result<BusyPeriod> {
    let values = farm.busy_moments(sharing).iter().map(Number::middle).collect();
    Ok(BusyPeriod::of_law(&*Law::Moments { values }.phase_type(farm.bits)?, farm.bits))
}
