//! From the totals of a line to its metrics, tails and quantiles.

use super::lifetime::Lifetime;
use super::line::Line;
use super::quantile::{Tail, decayed, quantile};
use super::totals::Totals;
use crate::error::Result;
use crate::model::finite_skip::estimates::{LONG_FRACTIONS, ONLY_QUEUE_TIME, SHARES_OF_TIME, add_traffic};
use crate::model::identities::standard_deviation;
use crate::number::{Kind, Number, Rational, Scalar};
use crate::solution::{Field, Metric, Request, SERVICE_LEVEL, Solution, TIMES, Topic};

/// The arrivals that join the queue, by what has become of them after some time. They weigh as in the [`Totals`].
pub(super) trait Waits {
    /// Those that still wait, of all that are `joining`.
    fn waiting(&self, time: &Rational, joining: &Number) -> Result<Number>;

    /// Those that have started by a positive time. With a rate of `ending`, only those that are still in service.
    fn started(&self, time: &Rational, ending: Option<&Rational>) -> Result<Number>;

    /// The times at which a share of them gives up at once.
    fn jumps(&self) -> &[Rational] {
        &[]
    }
}

struct Report<'a> {
    line: &'a Line<'a>,
    totals: &'a Totals<Number>,
    waits: Option<&'a dyn Waits>,
    joining: Number,
    admitted: Number,
    arrivals: Number,
}

pub(super) fn write(method: &str, line: &Line, totals: &Totals<Number>, waits: Option<&dyn Waits>) -> Result<Solution> {
    let joining = &totals.start_later + &totals.abandon;
    let admitted = &joining + &totals.start;
    let arrivals = &admitted + &totals.blocked;
    let (report, context) = (Report { line, totals, waits, joining, admitted, arrivals }, line.context);
    let mut solution = Solution::by_method(method);
    report.add_means(&mut solution);
    report.add_deviations(&mut solution);
    if context.options.asks_for_times() {
        report.add_times(&mut solution)?;
    }
    add_traffic(&mut solution, line.queue, line.queue.can_grow().then(Number::one), context);
    let is_finite_chain = line.top.is_some() && line.gaps.is_none() && line.abandonment_rate().is_some();
    if context.options.exact && is_finite_chain && line.is_rational() && totals.empty.fraction().is_none() {
        solution.notes.add(Topic::NoFraction, LONG_FRACTIONS);
    }
    if line.gaps.is_some() {
        solution.note(SHARES_OF_TIME);
    }
    Ok(solution)
}

impl Report<'_> {
    fn add_means(&self, solution: &mut Solution) {
        let (line, totals, flow) = (self.line, self.totals, &self.line.queue.flow);
        let (rate, full_rate) = (Number::from(&line.arrival_rate), Number::from(&line.full_rate));
        // Each completion while jobs wait lets one of them start.
        let full = &totals.at_servers + &rate * &totals.start_later / &full_rate;
        let time = &full + &totals.open_time;
        let queue_length = &rate * &totals.wait / &time;
        let number = (&full * Number::exact(line.servers) + &totals.open_jobs) / &time + &queue_length;
        let response = if rate.is_zero() {
            &line.queue.mean_work
                / Number::exact(line.completions::<Rational>().with(1) * line.queue.mean_work.middle())
        } else {
            &number * &time / (&rate * &self.admitted)
        };
        solution.set(Metric::MeanResponse, response);
        solution.set(Metric::MeanWait, &totals.wait / &self.admitted);
        solution.set(Metric::MeanQueueTime, &totals.wait / &self.admitted);
        solution.set(Metric::MeanNumber, number);
        solution.set(Metric::MeanQueueLength, queue_length);
        solution.set(Metric::ProbWait, &self.joining / &self.arrivals);
        if line.queue.layout.room().loses_jobs() {
            solution.set(Metric::ProbBlocked, &totals.blocked / &self.arrivals);
            solution.set(Metric::ProbAbandon, &totals.abandon / &self.arrivals);
        }
        solution.set(Metric::ProbQueue, &full / &time);
        solution.set(Metric::ProbEmpty, &totals.empty / &time);
        solution.set(Metric::Throughput, rate * (&totals.start + &totals.start_later) / &time);
        solution.set(Metric::Utilization, (&totals.open_completions / full_rate + full) / &time);
        if line.queue.users().is_some() {
            let thinking = &self.arrivals / &time;
            solution.set(Metric::ArrivalRate, &thinking * &flow.arrival_rate);
            solution.set(Metric::Load, thinking * &flow.load);
        }
        for jobs in 0..Request::Distribution.count(line.context.options) {
            let level = totals.levels.get(jobs).map_or_else(Number::zero, |level| level / &time);
            solution.set(Field::Distribution(jobs), level);
        }
    }

    fn add_deviations(&self, solution: &mut Solution) {
        let (totals, bits) = (self.totals, self.line.context.law_bits());
        let mean = |sum: &Number| sum / &self.admitted;
        solution.set(Metric::WaitSd, standard_deviation(&mean(&totals.wait), &mean(&totals.wait_square), bits));
        let Some(speed) = self.line.queue.layout.own_speed() else { return };
        let [first, second] = [1, 2].map(|n| self.line.size.moment(n, bits) / Number::from(speed).powi(n));
        let deviation = if self.waits.is_none() {
            standard_deviation(&first, &second, bits)
        } else {
            let served = &totals.start + &totals.start_later;
            let square = &totals.wait_square + &totals.served_wait * &first * Number::exact(2) + &served * second;
            standard_deviation(&mean(&(served * first + &totals.wait)), &mean(&square), bits)
        };
        solution.set(Metric::ResponseSd, deviation);
    }

    fn wait_tail(&self, time: &Rational) -> Result<Number> {
        self.waits.map_or(Ok(Number::zero()), |waits| Ok(waits.waiting(time, &self.joining)? / &self.admitted))
    }

    fn started(&self, time: &Rational, ending: Option<&Rational>) -> Result<Number> {
        self.waits.filter(|_| time.is_positive()).map_or(Ok(Number::zero()), |waits| waits.started(time, ending))
    }

    fn add_times(&self, solution: &mut Solution) -> Result<()> {
        let (line, context) = (self.line, self.line.context);
        solution.set_givens(Request::Quantile, context.options);
        solution.set_givens(Request::Tail, context.options);
        let jumps = self.waits.map_or(&[][..], Waits::jumps);
        let typical_wait = if self.joining.is_zero() { Number::one() } else { &self.totals.wait / &self.joining };
        self.add_time(solution, TIMES[0], &Tail { at: &|time| self.wait_tail(time), jumps, scale: typical_wait })?;
        let mean_response = solution.mean_response().cloned().unwrap_or_else(Number::one);
        match line.queue.layout.own_speed().zip(line.completions::<Rational>().per_job) {
            Some((_, rate)) if line.size.is_exponential() => {
                let tail = |time: &Rational| {
                    let in_service = decayed(&(time * &rate), context.law_bits()) * &self.totals.start;
                    Ok((in_service + self.started(time, Some(&rate))?) / &self.admitted + self.wait_tail(time)?)
                };
                self.add_time(solution, TIMES[1], &Tail { at: &tail, jumps, scale: mean_response })?;
            }
            Some((speed, _)) => {
                let size = Lifetime::new(line.size, context).map_err(|error| error.at("size"))?;
                let kind = if size.pieces.fit_notes.is_empty() { Kind::Exact } else { Kind::Fitted };
                size.pieces.fit_notes.iter().for_each(|fit| solution.note(format!("For the response's tail, {fit}.")));
                let tail = |time: &Rational| Ok(size.tail(&(time * speed), context)?.marked(kind));
                let jumps: Vec<Rational> = size.atoms.iter().map(|atom| atom / speed).collect();
                self.add_time(solution, TIMES[1], &Tail { at: &tail, jumps: &jumps, scale: mean_response })?;
            }
            None => solution.note(ONLY_QUEUE_TIME),
        }
        for (index, time) in context.options.tails.iter().enumerate() {
            let level = (self.started(time, None)? + &self.totals.start) / &self.arrivals;
            solution.set(Field::Tail(index, SERVICE_LEVEL), level);
        }
        Ok(())
    }

    /// The quantiles and tails of one of the [`TIMES`].
    fn add_time(&self, solution: &mut Solution, name: &str, tail: &Tail) -> Result<()> {
        let (kind, context) = ((tail.at)(&Rational::zero())?.kind(), self.line.context);
        for (index, probability) in context.options.quantiles.iter().enumerate() {
            solution.set(Field::Quantile(index, name), quantile(tail, probability, context)?.marked(kind));
        }
        for (index, time) in context.options.tails.iter().enumerate() {
            solution.set(Field::Tail(index, name), (tail.at)(time)?);
        }
        Ok(())
    }
}
