//! Tails, quantiles and service levels. The response is the wait and then the size, in its law as written.

use super::curves::{Curves, Table};
use super::plan::Plan;
use super::reading::Reading;
use super::sums::Sums;
use super::waiting::Absorption;
use crate::dist::partial::Spread;
use crate::dist::{MatrixExponential, Renewal};
use crate::error::Result;
use crate::number::{Rational, Real, Scalar, Scaled};
use crate::solution::{Field, Options, TIMES};

/// The functions of the chain: the tail of the wait of a job that waits; that of the response if the size has phases,
/// and else that of the wait of such a job with the chance that it is served; and the service level.
const WAIT: usize = 0;
const RESPONSE: usize = 1;
const STARTED: usize = 2;

/// A type of bounded range has lost digits below 2^this.
const UNDERFLOW: i64 = -900;
/// Those that a quantile has however short it is.
const CROSSING_ROUNDINGS: f64 = 32.0;
/// The relative error of a table, and of the integral of a law against it.
const CONVOLUTION_ERROR: f64 = 1e-10;

pub(super) struct Times<'a, S> {
    pub curves: Curves<S>,
    /// The shares of the jobs that are let in that wait, and that are served.
    waits: Scaled<S>,
    served: f64,
    unit: Rational,
    /// The size law, if it has no phases in the chain, and one over the mean service time.
    spread: Option<(&'a Spread, Rational)>,
    tables: Vec<Table<S>>,
}

impl<'a, S: Real> Times<'a, S> {
    pub fn new(plan: &'a Plan, unit: &Rational, chain: Absorption<S>, sums: &Sums<S>, seconds: f64) -> Result<Self> {
        let Absorption { mut start, mut generator, waits: lasts, is_served, starts } = chain;
        let (waits, served) = (&sums.delayed / sums.admitted(), (sums.served(plan) / sums.admitted()).to_f64());
        let (counter, waiting, at_once) = (start.len(), waits.plain(), (&sums.at_once / sums.admitted()).plain());
        let admitted = (sums.admitted() / sums.offered()).plain();
        let (mut spread, mut size) = (None, None);
        if let Some(service_time) = plan.service_time() {
            let per_service = Rational::one() / service_time.middle();
            match plan.sizes[0].as_ref().and_then(Renewal::spread) {
                Some(law) => spread = Some((law, per_service)),
                None => {
                    let (law, speed) = (plan.queue.classes[0].law, per_service * plan.queue.mean_work.middle() * unit);
                    size = Some(MatrixExponential::<S>::of_phases(&*law.phase_type(plan.context.law_bits())?, &speed));
                }
            }
        }
        // One more state counts the jobs that have started. It must not be 0, which would pass for an end.
        start.push((at_once.clone() * &admitted).larger(S::one().scaled(UNDERFLOW)));
        let starting = starts.iter().enumerate().filter(|(_, rate)| !rate.is_zero());
        let starting = starting.map(|(state, rate)| (state, rate.clone() * &waiting));
        generator.extend(starting.clone().map(|(state, rate)| (state, counter, rate * &admitted)));
        let mut weights = [lasts, is_served, vec![S::zero(); counter]];
        if let Some(size) = size {
            for (phase, initial) in size.initial.iter().enumerate() {
                let (own, moves) = (counter + 1 + phase, size.generator.row(phase).iter().zip(counter + 1..));
                start.push(at_once.clone() * initial);
                generator.extend(starting.clone().map(|(state, rate)| (state, own, rate * initial)));
                generator.extend(moves.map(|(rate, to)| (own, to, rate.clone())));
            }
            weights[RESPONSE] = weights[WAIT].iter().map(|weight| weight.clone() * &waiting).collect();
        }
        for (which, weights) in weights.iter_mut().enumerate() {
            weights.push(S::from_usize(usize::from(which == STARTED)));
            weights.resize(start.len(), S::from_usize(usize::from(which == RESPONSE)));
        }
        let curves = Curves::new(start, generator, weights, seconds);
        let mut tables = vec![curves.table(RESPONSE)];
        tables.extend(plan.impatience.is_positive().then(|| curves.table(WAIT)));
        Ok(Self { curves, waits, served, unit: unit.clone(), spread, tables })
    }

    pub fn read(&mut self, field: Field, options: &Options) -> Result<Reading<S>> {
        match field {
            Field::Quantile(index, name) if name == TIMES[0] => self.wait_quantile(&options.quantiles[index]),
            Field::Quantile(index, _) => self.response_quantile(&options.quantiles[index]),
            Field::Tail(index, name) if name == TIMES[0] => self.at(&options.tails[index], WAIT, self.waits.clone()),
            Field::Tail(index, name) if name == TIMES[1] => self.response_tail(&options.tails[index]),
            Field::Tail(index, _) => self.at(&options.tails[index], STARTED, Scaled::one()),
            _ => unreachable!("only tails and quantiles are times"),
        }
    }

    fn at(&mut self, time: &Rational, which: usize, factor: Scaled<S>) -> Result<Reading<S>> {
        let (time, tails) = (S::from_rational(&(time / &self.unit)), &mut self.curves.tails);
        let (value, roundings) = (tails.at(&time, which)?.value, tails.roundings(&time));
        let underflow =
            if S::BOUNDED_RANGE { factor.scaled(UNDERFLOW) } else { factor.scaled(crate::markov::FLOOR_BITS) };
        Ok(Reading { underflow, ..Reading::new(factor * &value).rounded(roundings) })
    }

    fn response_tail(&mut self, time: &Rational) -> Result<Reading<S>> {
        let Some((_, per_service)) = &self.spread else { return self.at(time, RESPONSE, Scaled::one()) };
        let tail = self.convolved((time * per_service).to_f64())?;
        let reading = self.in_doubles(tail, (time / &self.unit).to_f64());
        Ok(Reading { underflow: Scaled::new(S::one(), UNDERFLOW), ..reading })
    }

    fn wait_quantile(&mut self, probability: &Rational) -> Result<Reading<S>> {
        let tail = Scaled::<S>::from_rational(&(Rational::one() - probability));
        if tail >= self.waits {
            return Ok(Reading::new(Scaled::zero()));
        }
        self.crossing(&(tail / &self.waits).plain(), WAIT)
    }

    fn response_quantile(&mut self, probability: &Rational) -> Result<Reading<S>> {
        let tail = Rational::one() - probability;
        let Some((_, per_service)) = &self.spread else { return self.crossing(&S::from_rational(&tail), RESPONSE) };
        let per_unit = (per_service * &self.unit).to_f64();
        let time = crate::dist::partial::crossing(&mut |time| self.convolved(time), tail.to_f64())? / per_unit;
        Ok(self.in_doubles(time, time))
    }

    fn crossing(&mut self, level: &S, which: usize) -> Result<Reading<S>> {
        let (time, sensitivity) = self.curves.tails.crossing(level, which)?;
        let roundings = (self.curves.tails.roundings(&time) + CROSSING_ROUNDINGS) * sensitivity;
        Ok(Reading::new(Scaled::new(time, 0)).rounded(roundings))
    }

    fn in_doubles(&self, value: f64, time: f64) -> Reading<S> {
        let value = Scaled::new(S::from_f64(value), 0);
        let roundings = (time / self.curves.step().to_f64()).min(1e300) * self.waits.to_f64();
        Reading { doubt: value.clone() * &S::from_f64(CONVOLUTION_ERROR), ..Reading::new(value).rounded(roundings) }
    }

    /// P(response > `time`), in units of the mean service time.
    fn convolved(&mut self, time: f64) -> Result<f64> {
        let Some((spread, per_service)) = &self.spread else { return Ok(0.0) };
        let (per_unit, waits) = ((per_service * &self.unit).to_f64(), self.waits.to_f64());
        let alone = self.served * spread.tail(time);
        if waits == 0.0 {
            return Ok(alone);
        }
        for table in &mut self.tables {
            self.curves.extend(table, time / per_unit, (alone / waits * CONVOLUTION_ERROR / 100.0).max(1e-290))?;
        }
        let [served, waiting] = [0, self.tables.len() - 1].map(|index| &self.tables[index]);
        let gives_up_later = waiting.at(time / per_unit) - served.at(time / per_unit);
        let scale = 4.0 * self.curves.step().to_f64() * per_unit;
        Ok(alone + waits * (gives_up_later + spread.convolved(time, scale, &|wait| served.at(wait / per_unit))))
    }
}
