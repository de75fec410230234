//! The M/G/k queue under processor sharing and under the policies that look at sizes or ages.

mod formulas;
mod integrals;
mod means;
mod sharing;
mod terms;

pub(super) use formulas::Policy;
use formulas::Times;
use terms::{Means, Term};

use super::{Context, require_stable};
use crate::dist::partial::Pieces;
use crate::error::{Error, ErrorKind, Result};
use crate::number::{Kind, Number, Rational, Scalar};
use crate::solution::{Field, Metric, Owner, Solution, Topic};
use crate::spec::Flow;
use crate::spec::system::Mgk;

/// A stable queue with Poisson arrivals and servers of one speed.
pub(super) struct Station<'a> {
    mgk: &'a Mgk,
    context: &'a Context<'a>,
    mean_size: Number,
    speed: Number,
    flow: Flow,
}

/// Under FCFS on servers of one speed, a job's wait does not depend on its size.
pub(super) fn with_fcfs_sizes(mut solution: Solution, mgk: &Mgk, context: &Context) -> Solution {
    let ([group], Some(wait)) = (mgk.groups.as_slice(), solution.at(Metric::MeanWait).cloned()) else {
        return solution;
    };
    // Whether a job gives up does not depend on its size.
    let share = |metric: Metric| solution.at(metric).cloned().unwrap_or_else(Number::zero);
    let served = Number::one() - share(Metric::ProbAbandon) / (Number::one() - share(Metric::ProbBlocked));
    for (index, size) in context.options.at_sizes.iter().enumerate() {
        let service = Number::exact(size / &group.speed);
        solution.set_given(Owner::Size(index).path(Field::Other("size")), size.clone());
        set_response_at_size(&mut solution, index, &wait + &service * &served, &service);
        solution.set(Owner::Size(index).path(Metric::MeanWait), wait.clone());
    }
    solution
}

fn set_response_at_size(solution: &mut Solution, index: usize, response: Number, service: &Number) {
    solution.set(Owner::Size(index).path(Metric::MeanResponse), response.clone());
    solution.set(Owner::Size(index).path(Metric::MeanSlowdown), response / service);
}

impl<'a> Station<'a> {
    pub fn new(mgk: &'a Mgk, context: &'a Context) -> Result<Self> {
        let mean_size = mgk.size.mean(context.law_bits());
        let flow = mgk.traffic.flow(&mean_size, &mgk.capacity());
        require_stable(&flow.load, &Number::one(), "this queue")?;
        if !mgk.traffic.is_poisson() {
            return Err(Error::no_method("the formulas for this policy need Poisson arrivals, and these are not")
                .at(if mgk.traffic.gaps.is_some() { "gaps" } else { "arrivals" })
                .with_cure("simulate the model with `exactq verify`, or use policy fcfs, which takes any arrivals"));
        }
        Ok(Self { mgk, context, mean_size, speed: Number::from(&mgk.groups[0].speed), flow })
    }

    fn set_response(&self, solution: &mut Solution, response: Number) {
        solution.set(Metric::MeanResponse, response.clone());
        solution.set(Metric::MeanNumber, response * &self.flow.arrival_rate);
    }

    fn set_traffic(&self, solution: &mut Solution) {
        solution.set(Metric::Load, self.flow.load.clone());
        solution.set(Metric::ArrivalRate, self.flow.arrival_rate.clone());
        solution.set(Metric::Utilization, self.flow.load.clone());
        solution.set(Metric::MaxLoad, Number::one());
    }

    /// One server has no other to share the work with, and an empty queue has no other work.
    fn has_exact_times(&self) -> bool {
        self.mgk.servers() == 1 || self.flow.load.is_zero()
    }

    pub fn solve_by_tagged_job(&self, policy: Policy) -> Result<Solution> {
        let mut solution = Solution::by_method(if self.has_exact_times() { "tagged-job" } else { "tagged-job-bounds" });
        // A policy that is blind to sizes cannot change how many exponential jobs are present.
        let is_memoryless = policy == Policy::Fb && self.mgk.size.is_exponential();
        if is_memoryless {
            match self.add_number_in_system(&mut solution) {
                Err(error) if error.kind() == ErrorKind::Limit => solution.note(format!(
                    "The mean response is that of the M/M/k queue, which is out of reach: {}.",
                    error.cause()
                )),
                solved => drop(solved?),
            }
        }
        self.add_times(&mut solution, policy, Owner::All)?;
        if self.has_exact_times() {
            solution.set(Metric::ProbEmpty, Number::one() - &self.flow.load);
        }
        self.set_traffic(&mut solution);
        for (index, size) in self.context.options.at_sizes.iter().enumerate() {
            solution.set_given(Owner::Size(index).path(Field::Other("size")), size.clone());
            self.add_times(&mut solution, policy, Owner::Size(index))?;
        }
        if solution.mean_response().is_none() && !is_memoryless {
            solution.note(self.interval_note(&solution));
        }
        if policy == Policy::Srpt && !self.has_exact_times() {
            solution.note(
                "bounds.tagged_job_refined is Theorem 2 of Grosof, Scully and Harchol-Balter (2018) with one term \
                 mended, and has no published proof. As printed (refined_as_published) it is not a bound.",
            );
        }
        Ok(solution)
    }

    fn interval_note(&self, solution: &Solution) -> String {
        let end = |bound: Field| solution.at(bound).map(|number| format!("{number:.6}")).unwrap_or_default();
        format!(
            "No exact mean response is known for {} on {} servers. The proven bounds are {} and {}; `exactq verify` \
             estimates it.",
            self.mgk.policy.name().to_uppercase(),
            self.mgk.servers(),
            end(Field::Lower("relevant_work")),
            end(Field::Upper("tagged_job"))
        )
    }

    /// Those of all jobs, or of a job of one of the sizes that were asked for.
    fn add_times(&self, solution: &mut Solution, policy: Policy, owner: Owner) -> Result<()> {
        let tagged_size =
            if let Owner::Size(index) = owner { Some(&self.context.options.at_sizes[index]) } else { None };
        let (times, kind) = self.times(solution, policy, tagged_size)?;
        // The formulas take the total speed as 1.
        let capacity = Number::exact(self.mgk.capacity());
        let in_time = |work: Number| (work / &capacity).marked(kind);
        let service = &times.size / &self.speed;
        if self.has_exact_times() {
            let total = in_time(times.delay(policy)) + &service;
            match owner {
                Owner::Size(index) => set_response_at_size(solution, index, total, &service),
                _ if solution.mean_response().is_some() => {}
                _ => self.set_response(solution, total),
            }
            solution.set(owner.path(Metric::MeanWait), in_time(times.wait(policy)));
            solution.set(owner.path(Metric::MeanWaitToStart), in_time(times.wait_to_start(policy)));
        }

        // SRPT is best on average, but not for every size.
        let pooled = tagged_size.is_none().then(|| in_time(times.delay(Policy::Srpt) + &times.size));
        let lower = pooled.map_or(service.clone(), |pooled| larger(pooled, service.clone()));
        solution.set(owner.path(Field::Lower("pooled")), lower.clone());
        let servers = Number::exact(self.mgk.servers());
        if tagged_size.is_none() {
            let bound = times.relevant_work_bound(&servers, &self.flow.load).map_or(service, in_time);
            solution.set(Field::Lower("relevant_work"), bound);
        }
        let mut set_upper = |name: &str, upper: Number| {
            solution.set(owner.path(Field::Upper(name)), upper.clone());
            solution.set(owner.path(Field::Ratio(name)), upper / &lower);
        };
        set_upper("tagged_job", in_time(times.tagged_job_bound(policy, &servers)));
        if policy == Policy::Srpt {
            let [mended, as_published] = times.refined_bounds(&servers).map(in_time);
            set_upper("tagged_job_refined", mended);
            solution.set_approximation(owner, "refined_as_published", as_published);
        }
        // Theorems 3, 5, 7 and 9: in heavy traffic the servers act as one.
        if !self.has_exact_times() && tagged_size.is_none() {
            let pooled = in_time(times.delay(policy) + &times.size);
            solution.set_approximation(owner, "pooled_server", pooled);
        }
        Ok(())
    }

    /// The terms that `policy` needs, and whether they rest on a fit. Notes go to `solution`.
    fn times(&self, solution: &mut Solution, policy: Policy, tagged_size: Option<&Rational>) -> Result<(Times, Kind)> {
        let (mut terms, servers, context) = (policy.terms(tagged_size.is_none()), self.mgk.servers(), self.context);
        let spare_servers = (Rational::one() - self.flow.load.middle()) * Rational::from(servers);
        terms.extend((tagged_size.is_none() && spare_servers < Rational::one()).then_some(Term::RelevantWork));
        let size = tagged_size.map_or_else(|| self.mean_size.clone(), Number::from);
        if self.flow.load.is_zero() {
            return Ok((Times { size, values: vec![Number::zero(); terms.len()], terms }, Kind::Exact));
        }
        let pieces = Pieces::new(&self.mgk.size, tagged_size, context.law_bits()).map_err(|error| error.at("size"))?;
        let (load, mean_size) = (self.flow.load.middle(), self.mean_size.middle());
        let means = Means { pieces: &pieces, terms: &terms, servers, load, mean_size, tagged_size, context };
        let values = means.evaluate()?;
        if context.options.exact && !pieces.has_density() && means.has_long_fractions() {
            let note = "The law has so many values that the fractions would be too long to be of use.";
            solution.notes.add(Topic::NoFraction, note);
        }
        pieces.fit_notes.iter().for_each(|note| solution.note(note));
        Ok((Times { size, values, terms }, if pieces.fit_notes.is_empty() { Kind::Exact } else { Kind::Fitted }))
    }
}

/// Where the two may be either way round, the error covers both.
fn larger(first: Number, second: Number) -> Number {
    let (high, low) = if first.middle() >= second.middle() { (first, second) } else { (second, first) };
    let gap = &high - &low;
    let is_certain = gap.middle() >= gap.radius().to_rational();
    if is_certain { high.marked(low.kind()) } else { high.widened(&low.radius()).marked(low.kind()) }
}
