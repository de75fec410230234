//! What formulas say of the mean response: the paper's bounds and heavy-traffic limit, and published approximations.

use super::phases::Phases;
use super::policies::BoundTerms;
use super::queue::{Class, Layout, Queue};
use super::space::Space;
use crate::model::Context;
use crate::number::{Number, Rational, Scalar};
use crate::solution::{Field, Metric, Owner, Solution};

/// Powers of the load stay fractions while they are shorter than this, or than the second under `--exact`.
const MAX_POWER_BITS: [usize; 2] = [256, 100_000];

pub(super) const ONLY_QUEUE_TIME: &str =
    "Only the queue time has an exact tail under this policy. `exactq verify` estimates the response's.";
pub(super) const SHARES_OF_TIME: &str =
    "Arrivals are not Poisson: prob_queue, prob_empty and the distribution are shares of time.";
pub(super) const LONG_FRACTIONS: &str =
    "The chain's numbers are fractions, but too long to find. Options::digits gives as many digits as needed.";

/// One server with the whole capacity, serving in order of arrival.
pub(super) struct Pooled {
    /// E[S], as time on that server.
    pub mean_size: Number,
    /// E[S²] / (2E[S]).
    pub mean_excess: Number,
    /// λE[S²] / (2(1 − ρ)), by Pollaczek–Khinchine.
    pub mean_wait: Number,
    slack: Number,
}

impl Pooled {
    pub fn new(queue: &Queue, context: &Context) -> Self {
        let capacity = Number::from(&queue.capacity);
        let second_moment: Number = queue.classes.iter().map(|class| class.moment_share(2, context.law_bits())).sum();
        let mean_excess = second_moment / (&queue.mean_work * &capacity * Number::exact(2));
        let slack = Number::one() - &queue.flow.load;
        let mean_wait = &queue.flow.load * &mean_excess / &slack;
        Self { mean_size: &queue.mean_work / capacity, mean_excess, mean_wait, slack }
    }

    /// Corollary 3.8 (Grosof, Harchol-Balter and Scheller-Wolf 2021), and the limit of (1 − ρ)E[T] that it implies.
    ///
    /// `longest_remaining` is rem_max, as time on the pooled server. Here and below the variance must be finite.
    pub fn add_bounds(&self, solution: &mut Solution, terms: &BoundTerms, longest_remaining: &Number) {
        let work_of = |jobs: usize| Number::exact(jobs) * longest_remaining;
        let front_time = &self.mean_size * Number::from(&terms.jobs_per_service);
        solution.set(Metric::HeavyTrafficLimit, self.mean_excess.clone());
        let lower = if work_of(terms.nonfull_jobs).is_infinite() {
            solution.note("A job of this law can have any mean size left, so the bounds say little.");
            self.mean_size.clone()
        } else {
            &self.mean_wait + &self.mean_size - work_of(terms.nonfull_jobs)
        };
        solution.set(Field::Lower("finite_skip"), lower);
        solution.set(Field::Upper("finite_skip"), &self.mean_wait + front_time + work_of(terms.nonbusy_jobs));
        solution.set_approximation(Owner::All, "heavy_traffic", &self.mean_excess / &self.slack);
    }

    /// The approximation that is in use for this model, if there is one.
    pub fn add_approximation(&self, solution: &mut Solution, queue: &Queue, context: &Context) {
        let (load, most_bits) = (&queue.flow.load, MAX_POWER_BITS[usize::from(context.options.exact)]);
        let load_for_power = |exponent: usize| match load.fraction().filter(|load| load.is_positive()) {
            Some(load) if load.bit_length().saturating_mul(exponent) > most_bits => {
                Number::approximately(load, context.law_bits())
            }
            _ => load.clone(),
        };
        match queue.layout {
            // Lee and Longton (1957): the wait of M/M/k, times (1 + scv) / 2.
            Layout::Mgk(model) if model.groups.len() == 1 => {
                let servers = model.servers();
                let waits = match solution.at(Metric::ProbQueue) {
                    Some(erlang_c) if model.size.is_exponential() => erlang_c.clone(),
                    _ => erlang_c(servers, &load_for_power(servers)),
                };
                let estimate = &self.mean_size * Number::exact(servers) + waits * &self.mean_excess / &self.slack;
                solution.set_approximation(Owner::All, "lee_longton", estimate);
            }
            // Zhang and Zwart (2008): between processor sharing and FCFS, by the chance ρᵏ of a queue.
            Layout::Lps(model) if model.speeds.iter().all(|speed| speed == model.capacity()) => {
                let queues = load_for_power(model.limit).powi(model.limit as u32);
                let size = &self.mean_size * (Number::one() - &queues) + &self.mean_excess * queues;
                solution.set_approximation(Owner::All, "zhang_zwart", size / &self.slack);
            }
            _ => {}
        }
    }
}

/// The probability of waiting in M/M/k, through the recursion for 1 / Erlang B.
fn erlang_c(servers: usize, load: &Number) -> Number {
    if load.is_zero() {
        return Number::zero();
    }
    let per_server = Number::one() / (load * Number::exact(servers));
    let inverse_b =
        (1..=servers).fold(Number::one(), |below, k| Number::one() + below * &per_server * Number::exact(k));
    Number::one() / ((Number::one() - load) * inverse_b + load)
}

/// rem_max: the largest mean work that remains of a job in any phase, as time on the pooled server.
pub(super) fn longest_remaining(queue: &Queue, phases: &Phases) -> Number {
    let longest = phases.remaining_work(queue).into_iter().flatten().fold(Rational::zero(), Rational::max);
    phases.number(Number::exact(longest / &queue.capacity))
}

/// A bound on rem_max for laws that need not have phases.
pub(super) fn longest_remaining_as_written(queue: &Queue, bits: usize) -> Number {
    let in_time =
        |class: &Class| class.law.longest_remaining(bits) * Number::exact(&class.work_scale / &queue.capacity);
    let each = queue.occurring().map(in_time);
    each.max_by_key(|longest| (longest.is_infinite(), longest.middle())).unwrap_or_else(Number::zero)
}

/// The least terms that the fronts allow, if none of them is served faster than the capacity.
pub(super) fn measured_terms(space: &Space, capacity: &Rational) -> Option<BoundTerms> {
    let mut most_jobs = vec![0; space.factors.len()];
    for (&speed, &jobs) in space.speeds.iter().zip(&space.sizes) {
        most_jobs[speed as usize] = jobs.max(most_jobs[speed as usize]);
    }
    let mut terms =
        BoundTerms { nonfull_jobs: space.largest() - 1, nonbusy_jobs: 0, jobs_per_service: Rational::one() };
    for (speed, jobs) in space.factors.iter().zip(most_jobs).filter(|&(_, jobs)| jobs > 0) {
        match speed.cmp(capacity) {
            std::cmp::Ordering::Greater => return None,
            std::cmp::Ordering::Less => terms.nonbusy_jobs = terms.nonbusy_jobs.max(jobs as usize),
            std::cmp::Ordering::Equal => {}
        }
        terms.jobs_per_service = terms.jobs_per_service.max(Rational::from(jobs) * capacity / speed);
    }
    Some(terms)
}

/// The traffic of a population is a result, and is there already.
pub(super) fn add_traffic(solution: &mut Solution, queue: &Queue, max_load: Option<Number>, context: &Context) {
    let arrival_rate = &queue.flow.arrival_rate;
    if queue.traffic.population.is_none() {
        solution.set(Metric::Load, queue.flow.load.clone());
        solution.set(Metric::ArrivalRate, arrival_rate.clone());
    }
    max_load.into_iter().for_each(|max_load| solution.set(Metric::MaxLoad, max_load));
    for (index, class) in queue.classes.iter().enumerate().filter(|_| queue.layout.has_classes()) {
        let load = arrival_rate * class.moment_share(1, context.law_bits()) / Number::from(&queue.capacity);
        solution.set(Owner::Class(index).path(Metric::Load), load);
        solution.set(Owner::Class(index).path(Metric::ArrivalRate), arrival_rate * Number::from(&class.prob));
        if class.prob.is_zero() {
            solution.set(Owner::Class(index).path(Metric::MeanNumber), Number::zero());
            solution.note(format!("Class {index} has probability 0, so it has no times."));
        }
    }
}
