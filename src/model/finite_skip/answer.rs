//! Puts a model's numbers together from its chain and from formulas.

use super::chain::Chain;
use super::estimates::{self, Pooled, add_traffic};
use super::policies::BoundTerms;
use super::queue::Queue;
use super::{Policy, few_sizes, lone_job, solver};
use crate::dist::{Law, Origin};
use crate::error::{Error, ErrorKind, Result};
use crate::model::{Context, require_stable};
use crate::number::{Kind, Number, Rational, Scalar};
use crate::solution::{Item, Metric, Path, Request, Solution};

pub(super) fn solve(queue: &Queue, policy: Option<&dyn Policy>, context: &Context) -> Result<Solution> {
    require_endless_chain(queue)?;
    if policy.is_none()
        && let Some(solution) = few_sizes::solve(queue, context, &|context| solve(queue, None, context))?
    {
        return Ok(solution);
    }
    if policy.is_none() && queue.layout.is_single_server() && queue.is_poisson() {
        return single_server(queue, context);
    }
    let chain = Chain::new(queue, policy, context)?;
    let mut solution = from_chain(&chain, context)?;
    let from_fit = |number: Number| number.marked(kind_of(&chain));
    let max_load = if chain.conserves_work { Number::one() } else { from_fit(chain.max_load.clone()) };
    add_traffic(&mut solution, queue, max_load, context);
    if !queue.is_poisson() {
        solution.note("Arrivals are not Poisson: the probabilities are shares of time, and the bounds do not apply.");
    } else if let Some(terms) = chain.bound_terms() {
        let pooled = Pooled::new(queue, context);
        pooled.add_bounds(&mut solution, &terms, &from_fit(estimates::longest_remaining(queue, &chain.phases)));
        if policy.is_none() {
            pooled.add_approximation(&mut solution, queue, context);
        }
    } else if chain.conserves_work {
        solution
            .note("The bounds are left out: they assume a server whose speed does not depend on the number of jobs.");
    } else {
        solution.note("The bounds are left out: they assume that no capacity is idle while jobs wait.");
    }
    Ok(solution)
}

/// Refuses whatever the quasi-birth–death chain would leave out.
fn require_endless_chain(queue: &Queue) -> Result<()> {
    let room = queue.layout.room();
    let keys = [
        ("waiting_room", room.places.is_some()),
        ("patience", room.patience.is_some()),
        ("population", queue.traffic.population.is_some()),
    ];
    if let Some((key, _)) = keys.iter().find(|(_, is_given)| *is_given) {
        return Err(Error::no_method(format!("no exact method is known for `{key}` with these laws and this policy"))
            .with_cure("simulate the model with `exactq verify`"));
    }
    queue.traffic.general_gaps().map_or(Ok(()), |gaps| Err(without_phases(gaps)))
}

pub(in crate::model) fn without_phases(gaps: &Law) -> Error {
    let lack = if gaps.has_phases() { "too many" } else { "none" };
    Error::no_method(format!("this model's chain needs gaps with phases, and the {} law has {lack}", gaps.name()))
        .at("gaps")
        .with_cure("give erlang or hyperexp gaps of up to 100 phases, or simulate the model with `exactq verify`")
}

fn kind_of(chain: &Chain) -> Kind {
    if chain.phases.origin == Origin::Fitted { Kind::Fitted } else { Kind::Exact }
}

fn from_chain(chain: &Chain, context: &Context) -> Result<Solution> {
    let (queue, options) = (chain.queue, context.options);
    let mut solution = Solution::default();
    if queue.layout.has_classes() {
        queue.classes.iter().enumerate().for_each(|(index, class)| solution.set_class_name(index, class.name));
    }
    solution.set_givens(Request::Quantile, options);
    solution.set_givens(Request::Tail, options);
    if queue.flow.load.is_zero() {
        lone_job::solve(&mut solution, chain, context)?;
    } else {
        solver::solve(&mut solution, chain, context)?;
    }
    if kind_of(chain) == Kind::Fitted {
        solution.mark(Kind::Fitted);
    }
    chain.phases.notes.iter().for_each(|note| solution.note(note));
    if solver::asks_for_times(options) && !chain.runs_undisturbed() {
        solution
            .note("Only the queue time has an exact tail under this policy. `exactq verify` estimates the response's.");
    }
    Ok(solution)
}

/// Pollaczek–Khinchine, for the law as written. Only distributions need the chain, and so perhaps a fit.
fn single_server(queue: &Queue, context: &Context) -> Result<Solution> {
    let load = &queue.flow.load;
    require_stable(load, &Number::one(), "this queue")?;
    let pooled = Pooled::new(queue, context);
    let response = &pooled.mean_wait + &pooled.mean_size;
    let mut solution = Solution::by_method("pollaczek-khinchine");
    solution.set(Metric::MeanResponse, response.clone());
    solution.set(Metric::MeanNumber, response * &queue.flow.arrival_rate);
    solution.set(Metric::MeanWait, pooled.mean_wait.clone());
    solution.set(Metric::MeanQueueTime, pooled.mean_wait.clone());
    solution.set(Metric::ProbEmpty, Number::one() - load);
    solution.set(Metric::ProbQueue, load.clone());
    solution.set(Metric::Utilization, load.clone());
    add_traffic(&mut solution, queue, Number::one(), context);
    if !pooled.mean_excess.is_infinite() {
        let terms = BoundTerms { nonfull_jobs: 0, nonbusy_jobs: 0, jobs_per_service: Rational::one() };
        pooled.add_bounds(&mut solution, &terms, &Number::zero());
        pooled.add_approximation(&mut solution, queue, context);
    }
    if context.options.distribution.is_some() || solver::asks_for_times(context.options) {
        match Chain::new(queue, None, context).and_then(|chain| from_chain(&chain, context)) {
            Ok(details) => {
                let is_detail = |(path, _): &(String, Item)| Request::behind(Path::parse(path)).is_some();
                solution.items.extend(details.items.into_iter().filter(is_detail));
                solution.notes.append(details.notes);
            }
            Err(error) if error.kind() == ErrorKind::NoMethod => {
                solution.note(format!("Only the means are given, because {}.", error.cause()));
            }
            Err(error) => return Err(error),
        }
    }
    Ok(solution)
}
