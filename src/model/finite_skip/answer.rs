//! Puts a model's numbers together from its chain and from formulas.

use super::chain::Chain;
use super::estimates::{self, ONLY_QUEUE_TIME, Pooled, SHARES_OF_TIME, add_traffic};
use super::phases::Phases;
use super::policies::{self, BoundTerms};
use super::queue::Queue;
use super::{Policy, any_law, lone_job, solver};
use crate::dist::{Law, Origin};
use crate::error::{Error, ErrorKind, Result};
use crate::model::{Context, require_stable};
use crate::number::{Kind, Number};
use crate::solution::{Field, Metric, Path, Request, Solution, TIMES};

pub(super) fn solve(queue: &Queue, policy: Option<&dyn Policy>, context: &Context) -> Result<Solution> {
    if policy.is_none() {
        if queue.layout.is_single_server() && queue.is_poisson() && queue.has_endless_chain() {
            return single_server(queue, context);
        }
        if let Some(solution) = any_law::solve(queue, context)? {
            return completed(solution, queue, context);
        }
    }
    require_endless_chain(queue)?;
    let chain = Chain::new(queue, policy, context)?;
    let mut solution = from_chain(&chain, context)?;
    let from_fit = |number: Number| number.marked(kind_of(&chain));
    let max_load = if chain.conserves_work { Number::one() } else { from_fit(chain.max_load.clone()) };
    add_traffic(&mut solution, queue, Some(max_load), context);
    let longest = from_fit(estimates::longest_remaining(queue, &chain.phases));
    let terms = Ok((chain.bound_terms(), chain.conserves_work));
    add_estimates(&mut solution, queue, terms, &longest, policy.is_none(), context);
    Ok(solution)
}

/// Adds what the model and the formulas say to the numbers of the expansion.
fn completed(mut solution: Solution, queue: &Queue, context: &Context) -> Result<Solution> {
    add_names(&mut solution, queue, context);
    let is_endless = queue.can_grow();
    if context.options.asks_for_times() {
        let is_of_response =
            |field| matches!(field, Field::Tail(_, name) | Field::Quantile(_, name) if name == TIMES[1]);
        if queue.layout.has_classes() && !queue.flow.load.is_zero() {
            add_details(&mut solution, by_chain(queue, context), "The tails are left out")?;
        } else if !solution.entries().any(|(path, _)| is_of_response(path.field)) {
            solution.note(ONLY_QUEUE_TIME);
        }
    }
    let max_load =
        solution.at(Metric::MaxLoad).cloned().or((is_endless && !queue.layout.can_block()).then(Number::one));
    add_traffic(&mut solution, queue, max_load, context);
    if is_endless {
        let bits = context.law_bits();
        // The terms do not depend on the laws, and those of equal servers need no chain.
        let terms = if queue.layout.has_classes() {
            let laws = any_law::means_alone(queue, bits);
            match Chain::new(&queue.with_laws(&laws), None, context) {
                // Only a policy that leaves capacity idle is stable with one law and not with another.
                Err(error) if error.kind() == ErrorKind::Unstable => Ok((None, false)),
                chain => chain.map(|chain| (chain.bound_terms(), chain.conserves_work)),
            }
        } else {
            Ok((policies::choose(queue.layout, &[1]).bound_terms(), true))
        };
        let longest = match solution.mean_response().map(Number::kind) {
            Some(Kind::Fitted) => estimates::longest_remaining(queue, &Phases::new(queue, bits)?).marked(Kind::Fitted),
            _ => estimates::longest_remaining_as_written(queue, bits),
        };
        add_estimates(&mut solution, queue, terms, &longest, true, context);
    } else if queue.traffic.process.is_some() || queue.traffic.gaps.is_some() {
        solution.note(SHARES_OF_TIME);
    }
    Ok(solution)
}

/// The bounds and approximations, or why there are none. Beside the terms is whether the policy conserves work.
fn add_estimates(
    solution: &mut Solution,
    queue: &Queue,
    terms: Result<(Option<BoundTerms>, bool)>,
    longest_remaining: &Number,
    is_builtin: bool,
    context: &Context,
) {
    if !queue.is_poisson() {
        solution.note("Arrivals are not Poisson: the probabilities are shares of time, and the bounds do not apply.");
    } else if let Err(error) = terms {
        solution.note(format!("The bounds are left out, because {}.", error.cause()));
    } else if let Ok((Some(terms), _)) = terms {
        let pooled = Pooled::new(queue, context);
        if pooled.mean_excess.is_infinite() {
            return solution.note("The bounds are left out: they assume sizes of finite variance.");
        }
        pooled.add_bounds(solution, &terms, longest_remaining);
        if is_builtin {
            pooled.add_approximation(solution, queue, context);
        }
    } else if let Ok((_, true)) = terms {
        solution
            .note("The bounds are left out: they assume a server whose speed does not depend on the number of jobs.");
    } else {
        solution.note("The bounds are left out: they assume that no capacity is idle while jobs wait.");
    }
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
    add_names(&mut solution, queue, context);
    if queue.flow.load.is_zero() {
        lone_job::solve(&mut solution, chain, context)?;
    } else {
        solver::solve(&mut solution, chain, context)?;
    }
    if kind_of(chain) == Kind::Fitted {
        solution.mark(Kind::Fitted);
    }
    chain.phases.notes.iter().for_each(|note| solution.note(note));
    if options.asks_for_times() && !chain.runs_undisturbed() {
        solution.note(ONLY_QUEUE_TIME);
    }
    Ok(solution)
}

/// What a result repeats of the model and the options.
fn add_names(solution: &mut Solution, queue: &Queue, context: &Context) {
    if queue.layout.has_classes() {
        queue.classes.iter().enumerate().for_each(|(index, class)| solution.set_class_name(index, class.name));
    }
    solution.set_givens(Request::Quantile, context.options);
    solution.set_givens(Request::Tail, context.options);
}

/// Pollaczek–Khinchine, for the law as written. Only distributions need a chain.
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
    add_traffic(&mut solution, queue, Some(Number::one()), context);
    if !pooled.mean_excess.is_infinite() {
        pooled.add_bounds(&mut solution, &BoundTerms::for_front_of(1), &Number::zero());
        pooled.add_approximation(&mut solution, queue, context);
    }
    if context.options.distribution.is_some() || context.options.asks_for_times() {
        add_names(&mut solution, queue, context);
        let details = any_law::solve(queue, context).transpose().unwrap_or_else(|| by_chain(queue, context));
        add_details(&mut solution, details, "Only the means are given")?;
    }
    Ok(solution)
}

fn by_chain(queue: &Queue, context: &Context) -> Result<Solution> {
    require_endless_chain(queue)?;
    from_chain(&Chain::new(queue, None, context)?, context)
}

/// Takes from another solve whatever was asked for and is missing. If that has no method, a note begins with `lack`.
fn add_details(solution: &mut Solution, details: Result<Solution>, lack: &str) -> Result<()> {
    let details = match details {
        Err(error) if error.kind() == ErrorKind::NoMethod => {
            solution.note(format!("{lack}, because {}.", error.cause()));
            return Ok(());
        }
        details => details?,
    };
    for (path, item) in details.items.into_iter().filter(|(path, _)| Request::behind(Path::parse(path)).is_some()) {
        solution.lagging.extend(details.lagging.get(&path).cloned());
        solution.items.entry(path).or_insert(item);
    }
    solution.notes.append(details.notes);
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::finite_skip::Layout;
    use crate::{Model, Options};

    #[test]
    fn bounds_that_cannot_be_had_say_why() {
        let (model, options) = (Model::read("data/threshold.toml").unwrap(), Options::new().max_memory(1));
        let queue = Queue::new(Layout::without_policy(&model.system).unwrap(), 64);
        let solution = completed(Solution::default(), &queue, &Context::new(&model, &options).unwrap()).unwrap();
        let [note] = solution.notes() else { panic!("{:?}", solution.notes()) };
        assert!(note.starts_with("The bounds are left out, because a chain") && note.contains("memory"), "{note}");
    }
}
