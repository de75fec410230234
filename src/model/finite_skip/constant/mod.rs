//! M/D/k: Poisson arrivals, and one size for all jobs, on servers of one speed (Crommelin 1932; Franx 2001).

mod backlog;
mod complex;
mod heights;
mod means;
mod walk;

use std::f64::consts::LN_2;

use backlog::Backlog;
use means::Means;
use walk::Walk;

use super::log_tail::{exponential, falling_root, log_level};
use super::queue::Queue;
use crate::error::{Error, Result};
use crate::model::{Context, require_stable};
use crate::number::{Computation, Estimate, Number, Rational, Real, Scalar, Work};
use crate::solution::{Field, Metric, Request, Solution, TIMES};

pub(crate) const METHOD: &str = "crommelin";

/// There is a root to find for every second server.
const MAX_SERVERS: usize = 1_000_000;
/// The roots are used while they cancel at most this share of the bits that are wanted.
const CANCELLED_SHARE: f64 = 0.125;
/// Within this many bits of the working precision, a quantile's tail cannot be told from the chance of waiting.
const TIE_BITS: f64 = 32.0;

pub(super) struct Constant<'a> {
    context: &'a Context<'a>,
    pub servers: usize,
    load: &'a Rational,
    /// The time that a job spends on its server.
    service: Rational,
}

impl<'a> Constant<'a> {
    /// The queue, if it is an M/D/k.
    pub fn of(queue: &'a Queue, context: &'a Context) -> Option<Self> {
        let (servers, speed) = queue.layout.equal_servers().zip(queue.layout.own_speed())?;
        let [class] = queue.classes.as_slice() else { return None };
        let service = class.law.constant().filter(|_| queue.is_poisson())? / speed;
        Some(Self { context, servers, load: queue.flow.load.fraction()?, service })
    }

    /// The metrics that depend on the queue, and the distributions that were asked for.
    pub fn solve(&self) -> Result<Solution> {
        let (options, load, service) = (self.context.options, Number::from(self.load), Number::from(&self.service));
        require_stable(&load, &Number::one(), "this queue")?;
        if self.servers > MAX_SERVERS {
            return Err(Error::limit(format!("constant sizes are solved on at most {MAX_SERVERS} servers"))
                .at("servers")
                .with_cure("make the model smaller, or simulate it with `exactq verify`"));
        }
        let mut numbers = if self.load.is_zero() {
            [0, 0, 0, 1, usize::from(options.distribution.is_some())].map(Number::exact).into()
        } else {
            self.context.evaluate(self)?
        }
        .into_iter();
        // An empty queue has no wait.
        let mut next = || numbers.next().unwrap_or_else(Number::zero);

        let mut solution = Solution::by_method(METHOD);
        let (queue_length, busy) = (next(), &load * Number::exact(self.servers));
        let in_time = |arrivals: &Number| if load.is_zero() { Number::zero() } else { arrivals * &service / &busy };
        let (wait, wait_sd) = (in_time(&queue_length), in_time(&next()));
        solution.set(Metric::MeanResponse, &wait + &service);
        solution.set(Metric::MeanNumber, queue_length + busy);
        solution.set(Metric::MeanWait, wait.clone());
        solution.set(Metric::MeanQueueTime, wait);
        solution.set(Metric::WaitSd, wait_sd);
        let prob_queue = next();
        solution.set(Metric::ProbEmpty, next());
        solution.set(Metric::ProbQueue, prob_queue);
        solution.set(Metric::Utilization, load);
        (0..Request::Distribution.count(options)).for_each(|jobs| solution.set(Field::Distribution(jobs), next()));
        solution.set_givens(Request::Quantile, options);
        for index in 0..options.quantiles.len() {
            let wait = Some(next()).filter(|wait| !wait.is_zero()).map_or_else(Number::zero, |wait| wait * &service);
            solution.set(Field::Quantile(index, TIMES[0]), wait.clone());
            solution.set(Field::Quantile(index, TIMES[1]), wait + &service);
        }
        solution.set_givens(Request::Tail, options);
        for (index, wait) in self.waits().enumerate() {
            solution.set(Field::Tail(index / 2, TIMES[index % 2]), wait.map_or_else(Number::one, |_| next()));
        }
        Ok(solution)
    }

    /// For each tail of the wait and of the response, the wait to be exceeded in service times, unless every wait does.
    fn waits(&self) -> impl Iterator<Item = Option<Rational>> {
        let waits = self.context.options.tails.iter().flat_map(|time| [time.clone(), time - &self.service]);
        waits.map(|wait| (wait >= Rational::zero()).then(|| wait / &self.service))
    }

    /// It is the same on every rung, so that one rung's rounding predicts the next one's.
    fn uses_roots<S>(&self, walk: &Walk<S>) -> bool {
        walk.decay <= CANCELLED_SHARE * LN_2 * self.context.accuracy.goal_bits() as f64
    }

    fn has_details(&self) -> bool {
        self.context.options.distribution.is_some() || self.context.options.asks_for_times()
    }

    fn quantile<S: Real>(&self, probability: &Rational, walk: &Walk<S>, backlog: &Backlog<S>) -> Result<Estimate<S>> {
        // Only on one server is the chance of waiting a fraction, and so can tie.
        if walk.servers == 1 && probability + self.load <= Rational::one() {
            return Ok(Estimate::structural_zero());
        }
        let level = log_level::<S>(probability);
        let excess = |time: &S| Ok(backlog.log_wait_tail(time)? - &level);
        let at_zero: S = excess(&S::zero())?;
        if !at_zero.is_finite() || at_zero.log2() < TIE_BITS - S::bits() as f64 {
            return Err(Error::accuracy("a quantile cannot be told from zero at the working precision"));
        }
        if !at_zero.is_positive() {
            return Ok(Estimate::structural_zero());
        }
        // Twice Kingman's bound.
        let far = -level.scaled(1) / &walk.log_root / S::from_usize(walk.servers);
        let ends = [(S::zero(), at_zero), (far.clone(), excess(&far)?)];
        falling_root(excess, ends).map(Estimate::new)
    }
}

/// E[Q], the spread of the wait, the chances of a queue and of no job, the distribution, and the quantiles and tails of the wait.
impl Computation for Constant<'_> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        let (options, log_two) = (self.context.options, S::from_f64(2.0).ln());
        let walk = Walk::<S>::new(self.servers, self.load);
        let means = if self.uses_roots(&walk) { Means::from_roots(&walk) } else { Means::from_series(&walk) }?;
        let log_empty = means.log_no_queue.clone() - &walk.arrivals;
        let logs = [means.log_queue_length, means.log_wait_variance.scaled(-1), means.log_prob_queue, log_empty];
        let mut values: Vec<_> = logs.iter().map(|log| exponential(log, &log_two)).collect();
        if self.has_details() {
            let backlog = Backlog::new(&walk, &means.log_no_queue, options.distribution.unwrap_or(0))?;
            for jobs in 0..Request::Distribution.count(options) {
                values.push(exponential(&backlog.log_probability(jobs)?, &log_two));
            }
            for probability in &options.quantiles {
                values.push(self.quantile(probability, &walk, &backlog)?);
            }
            for wait in self.waits().flatten() {
                values.push(exponential(&backlog.log_wait_tail(&S::from_rational(&wait))?, &log_two));
            }
        }
        Ok(values)
    }

    fn cost(&self) -> Work {
        /// A few halvings, and then secant steps, each of which multiplies the right digits by 1.6.
        const EVALUATIONS_PER_QUANTILE: usize = 20;
        let (options, bits) = (self.context.options, self.context.accuracy.goal_bits() as f64 + 64.0);
        let mut walk = Walk::<f64>::new(self.servers, self.load);
        walk.reach = bits * LN_2;
        let servers = walk.servers as f64;
        let means =
            if self.uses_roots(&walk) { servers * bits.sqrt() * bits.log2() * 3.0 } else { bits * servers.sqrt() };
        if !self.has_details() {
            return Work { operations: means, stored_scalars: 0.0 };
        }
        let [listing, each] = backlog::operations(&walk, options.distribution.unwrap_or(0));
        let listed = Request::Distribution.count(options) as f64;
        let evaluations = self.waits().flatten().count() + EVALUATIONS_PER_QUANTILE * options.quantiles.len();
        let operations = means + listing + each * evaluations as f64 + 4.0 * bits * listed;
        Work { operations, stored_scalars: 3.0 * listed }
    }
}
