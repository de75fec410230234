//! The numbers of one cut, under their paths.

use super::cut::Cut;
use super::locking::add_doubt;
use super::plan::Plan;
use super::reading::{Reading, Sample};
use super::stationary::{self, Above, Means, Stationary};
use super::sums::Sums;
use super::times::Times;
use super::waiting::Absorption;
use crate::error::{Error, Result};
use crate::model::finite_skip::solver;
use crate::number::{Number, Rational, Real, Scalar, Scaled};
use crate::solution::{Field, Metric, Owner, Path, TIMES, Unit};

/// The fluid of arrivals that are not Poisson takes so many times as long as the levels, at twice their order.
const FLUID_FACTOR: f64 = 6.0;
/// For a standard deviation alone, a projected law is not worth more seconds of that.
const FLUID_SECONDS: f64 = 0.1;
/// The standard deviations are left out where the levels that are listed miss more than this.
const MOST_MISSED: f64 = 1e-6;

/// One cut, solved.
pub(super) struct Measured {
    /// One for each path. In the place of a standard deviation is the variance.
    pub samples: Vec<Option<Sample>>,
    pub is_whole: bool,
    /// The coordinates of a level with a full front.
    pub order: usize,
    pub seconds: f64,
}

pub(super) struct Solved<'a, S> {
    plan: &'a Plan<'a>,
    cut: Cut<S>,
    stationary: Stationary<S>,
    sums: Sums<S>,
    /// E[W²] and E[W; served] of the jobs that are let in.
    moments: Option<[Scaled<S>; 2]>,
    absorption: Absorption<S>,
}

/// The cut of this depth, with a clock that runs at `pace`.
pub(super) fn measure<S: Real>(
    plan: &Plan,
    paths: &[Path],
    depth: usize,
    pace: &Rational,
    means: &Means,
) -> Result<Measured> {
    let unit = pace.scaled(plan.log2_unit);
    let cut = plan.cut::<S>(depth, &unit)?;
    let (is_whole, order, mut seconds) =
        (cut.is_whole, cut.selection(cut.servers).len(), plan.projection_seconds(depth));
    let time = Scaled::<S>::from_rational(&unit);
    let sample = |path: &Path, reading: Reading<S>| {
        let power = match (path.field, path.field.unit()) {
            (Field::Metric(Metric::WaitSd | Metric::ResponseSd), _) => 2,
            (_, Some(Unit::Time)) => 1,
            (_, Some(Unit::PerTime)) => -1,
            _ => 0,
        };
        reading.sample(&time.powi(power), !plan.is_projected())
    };
    let rate = S::from_rational(&(plan.queue.flow.arrival_rate.middle() * &unit * &plan.seen));
    let full_rate = plan.queue.full_rate() * &unit * &plan.seen;
    let (mut drift, mut max_load) =
        (S::from_rational(&((Number::one() - &plan.queue.flow.load).middle() * &full_rate)), None);
    if plan.queue.layout.can_block() {
        let departures = cut.level(cut.servers + 1, false).rate_down()?;
        let used = Scaled::new(departures.clone() / S::from_rational(&full_rate), 0);
        max_load = Some(Reading::new(used).rounded(solver::at_level(0, 0.0, order)));
        drift = departures - &rate;
    }
    let of_max_load = |path: &Path| Some(sample(path, max_load.clone().filter(|_| *path == Metric::MaxLoad.into())?));
    let mut samples: Vec<_> = paths.iter().map(of_max_load).collect();
    if plan.queue.can_grow() && !drift.is_positive() {
        seconds += cut.level_seconds(cut.servers, &means.cost);
        return Ok(Measured { samples, is_whole, order, seconds });
    }
    let stationary = if plan.queue.can_grow() {
        stationary::endless(plan, &cut, &rate, &drift, means)?
    } else {
        stationary::ending(plan, &cut, means)?
    };
    let mut solved = Solved::new(plan, cut, stationary, means)?;
    let mut times = plan.context.options.asks_for_times().then(|| solved.times(means)).transpose()?.flatten();
    for (path, slot) in paths.iter().zip(&mut samples).filter(|(_, slot)| slot.is_none()) {
        let reading = match &mut times {
            Some(times) if matches!(path.field, Field::Tail(..) | Field::Quantile(..)) => {
                Some(solved.time(times, path.field)?)
            }
            _ => solved.read(*path),
        };
        *slot = reading.map(|reading| sample(path, reading));
    }
    if samples.iter().flatten().any(|sample| !sample.value.is_finite() || !sample.rounding.is_finite()) {
        return Err(Error::accuracy("the computation overflowed"));
    }
    if plan.can_lock {
        add_doubt(plan.queue, paths, &mut samples)?;
    }
    seconds += solved.stationary.seconds + times.map_or(0.0, |times| times.curves.seconds());
    Ok(Measured { samples, is_whole, order, seconds })
}

impl<'a, S: Scalar> Solved<'a, S> {
    pub fn new(plan: &'a Plan<'a>, cut: Cut<S>, mut stationary: Stationary<S>, means: &Means) -> Result<Self> {
        let (sums, with_tails) = (Sums::new(plan, &cut, &stationary), plan.context.options.asks_for_times());
        let (mut moments, mut absorption) = (None, Absorption::default());
        let admitted = sums.admitted();
        let fluid_seconds = if plan.queue.can_grow() && !plan.queue.is_poisson() {
            FLUID_FACTOR * (stationary.seconds - cut.boundary_seconds(&means.cost))
        } else {
            0.0
        };
        if plan.queue.layout.has_classes() || stationary.missed > MOST_MISSED {
            // The wait is not followed.
        } else if sums.delayed.is_zero() {
            moments = Some([Scaled::zero(), Scaled::zero()]);
        } else if plan.queue.can_grow() && plan.queue.is_poisson() && !with_tails {
            // The distributional form of Little's law (Haji and Newell 1971).
            moments = Some([&sums.pairs * &sums.mass / &admitted / &admitted, &sums.behind / &admitted]);
        } else if with_tails || !plan.is_projected() || fluid_seconds <= FLUID_SECONDS {
            let (if_waiting, chain) = cut.waiting(&stationary, &sums, with_tails)?;
            (moments, absorption) = (Some(if_waiting.map(|moment| &sums.delayed / &admitted * &moment)), chain);
            stationary.seconds += fluid_seconds;
        }
        Ok(Self { plan, cut, stationary, sums, moments, absorption })
    }

    /// The n-th moment of the time in service, where that does not depend on the other jobs.
    fn service_moment(&self, n: u32) -> Option<Scaled<S>> {
        let scale = self.plan.service_time()? / &self.plan.queue.mean_work / Number::from(&self.cut.unit);
        let moment = self.plan.queue.classes[0].law.moment(n, self.plan.context.law_bits()) * scale.powi(n);
        Some(Scaled::from_rational(&moment.middle()))
    }

    /// A metric or a level's probability.
    pub fn read(&self, path: Path) -> Option<Reading<S>> {
        let (sums, admitted) = (&self.sums, self.sums.admitted());
        let (top, servers) = (self.stationary.levels.len() - 1, self.cut.servers);
        let seen = Scaled::<S>::from_rational(&self.plan.seen);
        let (mut present, mut unserved, mut share) = (sums.in_front.clone(), Scaled::zero(), Scaled::one());
        if let Owner::Class(class) = path.owner {
            [present, unserved] = sums.classes[class].clone();
            share = Scaled::from_rational(&self.plan.queue.classes[class].prob);
        } else if !sums.classes.is_empty() {
            unserved = sums.classes.iter().map(|[_, unserved]| unserved).sum();
        } else if matches!(path.field, Field::Metric(Metric::MeanResponse | Metric::MeanNumber)) {
            present = self.service_moment(1).map_or(present * &seen, |time| sums.served(self.plan) * time);
        }
        let likely =
            ((&sums.in_front + &sums.behind) / &sums.mass).to_f64().min(self.plan.last_level.unwrap_or(top) as f64);
        let at_level = |level: usize, value: Scaled<S>| {
            Reading::new(value).rounded(solver::at_level(level, likely, likely as usize))
        };
        let of_queue = |value: Scaled<S>| at_level(servers, value);
        let missed = |reading: Reading<S>, size: &Scaled<S>| Reading {
            doubt: size.abs() * Scaled::from_f64(self.stationary.missed),
            ..reading
        };
        let variance = |square: Scaled<S>, mean: Scaled<S>| {
            let variance = &square - &mean * &mean;
            let cancelled = if variance.is_zero() { 1.0 } else { (&square / &variance).to_f64().abs() };
            let reading = of_queue(variance);
            missed(Reading { roundings: (2.0 * cancelled - 1.0).max(1.0) * reading.roundings, ..reading }, &square)
        };
        let behind = &sums.behind * &share;
        let reading = match path.field {
            Field::Distribution(level) => {
                at_level(level, sums.distribution.get(level)? / &sums.mass).rounded(level.saturating_sub(top) as f64)
            }
            Field::Metric(Metric::ProbEmpty) => {
                let mass = self.cut.selection(0).mass;
                at_level(0, self.stationary.levels[0].measured(|empty| mass.of(empty)) / &sums.mass)
            }
            Field::Metric(Metric::ProbBlocked) => {
                let reading = at_level(self.plan.last_level.unwrap_or(top), &sums.blocked / sums.offered());
                let is_unseen =
                    matches!(self.stationary.above, Above::Neglected) && self.plan.queue.layout.room().places.is_some();
                return Some(if is_unseen { missed(reading, &(&sums.full / &sums.mass)) } else { reading });
            }
            Field::Metric(Metric::WaitSd) => {
                return Some(variance(self.moments.as_ref()?[0].clone(), &sums.behind / &admitted));
            }
            Field::Metric(Metric::ResponseSd) => {
                let ([square, when_served], served) = (self.moments.as_ref()?, sums.served(self.plan) / &admitted);
                let (size, size_square) = (self.service_moment(1)?, self.service_moment(2)?);
                let square = square + (when_served * &size).scaled(1) + &served * size_square;
                return Some(variance(square, &sums.behind / &admitted + served * size));
            }
            Field::Metric(metric) => of_queue(match metric {
                Metric::MeanResponse => (present + behind) / share / admitted,
                Metric::MeanWait => (unserved + behind) / share / admitted,
                Metric::MeanQueueTime => &sums.behind / admitted,
                Metric::MeanNumber => (present + behind) / &sums.mass / seen,
                Metric::MeanQueueLength => (unserved + behind) / &sums.mass / seen,
                Metric::ProbQueue => &sums.full / &sums.mass,
                Metric::ProbWait => (&sums.delayed + &sums.held) / sums.offered(),
                Metric::ProbAbandon => behind * &self.cut.impatience / sums.offered(),
                Metric::Throughput => sums.served(self.plan) / &sums.mass / seen,
                Metric::ArrivalRate => sums.offered() / &sums.mass,
                _ => return None,
            }),
            _ => return None,
        };
        let value = reading.value.clone();
        Some(if matches!(self.stationary.above, Above::Neglected) { missed(reading, &value) } else { reading })
    }
}

impl<'a, S: Real> Solved<'a, S> {
    fn times(&mut self, means: &Means) -> Result<Option<Times<'a, S>>> {
        if self.plan.queue.layout.has_classes() {
            return Ok(None);
        }
        if self.moments.is_none() {
            return Err(Error::limit(
                "the room is too long, and too often nearly full, for a job's wait to be followed through it",
            )
            .with_cure("ask only for the means, make the room smaller, or simulate the model with `exactq verify`"));
        }
        let chain = std::mem::take(&mut self.absorption);
        Times::new(self.plan, &self.cut.unit, chain, &self.sums, means.max_seconds).map(Some)
    }

    fn time(&self, times: &mut Times<S>, field: Field) -> Result<Reading<S>> {
        let options = self.plan.context.options;
        let reading = times.read(field, options)?;
        let exposed = match field {
            Field::Quantile(index, _) => {
                reading.value.abs() / Scaled::from_rational(&(Rational::one() - &options.quantiles[index]))
            }
            Field::Tail(index, name) if name == TIMES[0] => {
                let patient = -(&self.plan.impatience * &options.tails[index]).to_f64() * std::f64::consts::LOG2_E;
                Scaled::one().scaled(patient.max(-1e15) as i64)
            }
            _ => Scaled::one(),
        };
        let missed = exposed * (&self.sums.delayed / self.sums.admitted()) * Scaled::from_f64(self.stationary.missed);
        let levels = self.read(Metric::ProbWait.into()).map_or(0.0, |reading| reading.roundings);
        Ok(Reading { doubt: &reading.doubt + missed, ..reading }.rounded(levels))
    }
}
