//! The queue at a beneficiary's own server, which gets jobs only while the donor's server is busy.

use std::collections::hash_map::{Entry, HashMap};

use super::busy_period::{BusyPeriod, Expansion};
use super::farm::{Farm, Sharing};
use super::projection::{Projection, Solve};
use super::streams::Streams;
use crate::budget::Budget;
use crate::dist::Law;
use crate::error::{Error, Result};
use crate::markov::truncation::{Allowance, Cuts, Paced, settle};
use crate::markov::{Block, stationary};
use crate::model::modulated::{Environment, Measure, Modulated, Queue, Rates};
use crate::number::{Accuracy, Estimate, Kind, Number, Rational, Real, Scalar, Work};
use crate::solution::{Field, Solution};

/// The cut is the number of digits that the busy period's expansion aims for.
const DEPTHS: Cuts = Cuts { first: 4, step: 2 };
const METHOD: &str = "busy-period-qbd";
/// Beside laws as written, the paper's estimate gets this share of the work left: a narrow law's fit has many phases.
const ESTIMATE_SHARE: f64 = 0.02;
/// The share for the rates at which jobs steal.
const RATES_SHARE: f64 = 0.2;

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
    projection: Option<Projection<'a>>,
    /// So far it has the method and the notes.
    pub solution: Solution,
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
    donor: Donor<'a>,
    starters: usize,
}

impl Paced for IdleRates<'_> {
    fn run<S: Real>(&self, factor: f64) -> Result<Vec<Estimate<S>>> {
        let (states, unit) = (self.donor.states(), self.donor.unit);
        let rates = self.donor.rates::<S>(factor).silent;
        let probs = stationary(Block::from_triplets(states, states, rates).to_dense());
        let idle = &probs[self.donor.first_idle()..];
        let rate = |starter| {
            let events = self.donor.streams.events.iter().filter(|event| event.starter == Some(starter));
            events.map(|event| S::from_rational(&event.rate.scaled(unit)) * &idle[event.from]).sum::<S>()
                / idle.iter().sum::<S>()
        };
        Ok((0..self.starters).map(rate).map(|rate| Estimate { exponent: -unit, ..Estimate::new(rate) }).collect())
    }

    fn cost(&self) -> Work {
        let states = self.donor.states() as f64;
        Work { operations: 2.0 * states.powi(3), stored_scalars: 2.0 * states.powi(2) }
    }

    fn describe(&self) -> String {
        format!("a chain of {} states", self.donor.states())
    }
}

impl<'a> Solver<'a> {
    pub fn new(farm: &'a Farm<'a>, accuracy: &'a Accuracy, budget: &'a Budget) -> Result<Self> {
        Ok(Self {
            farm,
            allowance: Allowance::new(accuracy, budget),
            expansion: None,
            by_depth: HashMap::new(),
            projection: Projection::new(farm)?,
            solution: Solution::by_method("formula"),
            kind: Kind::Exact,
        })
    }

    /// How the donor's server is shared, or the reason why the farm is unstable.
    pub fn stable_sharing(&mut self) -> Result<Sharing> {
        let farm = self.farm;
        farm.require_stable_donor()?;
        let mut rates = farm.poisson_stealing_rates();
        if farm.steals && !farm.is_poisson() {
            let starters = farm.modulated_classes().count();
            let totals = self.settle(RATES_SHARE, &|farm, busy, allowance| {
                let donor = Donor { streams: &Streams::new(&farm.with_finer_gaps(), &[])?, busy, unit: farm.unit };
                allowance.evaluate(&IdleRates { donor, starters })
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
        if source.is_silent() || (!farm.steals && source.is_poisson()) {
            let mean = farm.congestion(class, 2) / Number::exact(2);
            return Ok(Wait { by_three_moments: farm.steals.then(|| mean.clone()), mean, both_idle: None });
        }
        if farm.is_as_written && farm.waits_for_ever(class)? {
            return Ok(Wait { mean: Number::infinite(), by_three_moments: None, both_idle: None });
        }
        let drift = (Number::one() - farm.utilization(class, sharing)) / &source.mean_size;
        let drift = (farm.is_poisson() || !farm.steals).then(|| drift.middle().scaled(farm.unit));
        let wants_both_idle = farm.steals && farm.sources.len() == 2 && source.station.count == 1;
        let solve = &|farm: &Farm, busy: Option<&BusyPeriod>, allowance: &mut Allowance| {
            let (queue, streams) = (Queue::single(farm.scaled_law(class)?)?, Streams::new(farm, &[class])?);
            let donor = &Donor { streams: &streams, busy, unit: farm.unit };
            let first_idle = donor.first_idle();
            let waiting = Measure { is_of_empty: false, weight: Box::new(|_, _, _| 0), backlog: Rational::one() };
            let weight = Box::new(move |_, state, _| usize::from(state >= first_idle));
            let measures = [waiting, Measure { is_of_empty: true, weight, backlog: Rational::zero() }];
            let measures = &measures[..1 + usize::from(wants_both_idle)];
            allowance.evaluate(&Modulated { queue: &queue, environment: donor, drift: drift.as_ref(), measures })
        };
        let share = 1.0 / (farm.sources.len() - class) as f64;
        let mut numbers = if farm.steals {
            self.settle(share, solve)?
        } else {
            let kind = self.note_fit(class)?;
            self.solution.set_method("qbd");
            let numbers = match self.projection.as_mut().filter(|_| farm.projected_laws(class) != [None; 2]) {
                Some(projection) => {
                    let settled = self.allowance.within(share, |allowance| projection.settle(allowance, solve))?;
                    settled.note.into_iter().for_each(|note| self.solution.note(note));
                    settled.numbers
                }
                None => solve(farm, None, &mut self.allowance)?,
            };
            numbers.into_iter().map(|number| number.marked(kind)).collect()
        };
        let mut by_three_moments = None;
        if farm.steals && farm.is_poisson() {
            let share = if self.projection.is_some() { ESTIMATE_SHARE } else { 1.0 };
            let solve = |busy| self.allowance.within(share, |allowance| solve(farm, Some(&busy), allowance));
            match three_moment_fit(farm, sharing).and_then(solve) {
                Ok(mut numbers) => by_three_moments = Some(numbers.remove(0).marked(self.kind) / &source.arrival_rate),
                Err(error) => self.solution.note(format!("The three-moment method is left out: {}.", error.cause())),
            }
        }
        Ok(Wait { mean: numbers.remove(0) / &source.arrival_rate, by_three_moments, both_idle: numbers.pop() })
    }

    /// Solves with longer and longer expansions of the busy period, and of the laws that have no phases.
    /// Those may never settle in full, so they get only this `share` of the work left.
    fn settle(&mut self, share: f64, solve: Solve) -> Result<Vec<Number>> {
        let farm = self.farm;
        if self.solution.method() != METHOD {
            for class in (0..farm.sources.len()).filter(|&class| !farm.sources[class].is_silent()) {
                self.kind = self.kind.max(self.note_fit(class)?);
            }
            self.solution.set_method(METHOD);
        }
        let (settled, busy) = if let Some(projection) = &mut self.projection {
            let settled = self.allowance.within(share, |allowance| projection.settle(allowance, solve))?;
            let busy = projection.busy_period(settled.cut);
            (settled, busy)
        } else {
            let expansion = self.expansion.take().map_or_else(|| Expansion::new(farm), Ok)?;
            let settled = settle(DEPTHS, &mut self.allowance, |depth, allowance| {
                let busy = match self.by_depth.entry(depth) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) => place.insert(expansion.at(depth, allowance)?),
                };
                solve(farm, Some(busy), allowance)
            })?;
            self.expansion = Some(expansion);
            let busy = self.by_depth.get(&settled.cut);
            (settled, busy)
        };
        self.solution.set_count(Field::Method("busy_period_phases"), busy.map_or(0, |busy| busy.chain.exit.len()));
        settled.note.into_iter().for_each(|note| self.solution.note(note));
        Ok(settled.numbers.into_iter().map(|number| number.marked(self.kind)).collect())
    }

    fn note_fit(&mut self, class: usize) -> Result<Kind> {
        if self.farm.is_as_written {
            return Ok(Kind::Exact);
        }
        let Some(note) = self.farm.fit_note(class, &*self.farm.phase_type(class)?) else { return Ok(Kind::Exact) };
        self.solution.note(note);
        Ok(Kind::Fitted)
    }
}

/// The paper's stand-in for the busy period: the phase-type law of least order with its first three moments.
fn three_moment_fit(farm: &Farm, sharing: &Sharing) -> Result<BusyPeriod> {
    let moments = farm.busy_moments(sharing);
    if moments.iter().any(|moment| moment.is_infinite() || !moment.is_defined()) {
        return Err(Error::no_method("the third moment of the donor's busy period is not finite"));
    }
    let values = moments.iter().map(Number::middle).collect();
    Ok(BusyPeriod::of_law(&*Law::Moments { values }.phase_type(farm.bits)?, farm.bits))
}
