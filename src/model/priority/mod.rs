//! Classes, threshold parallelism and multiserver jobs under policies that look at every line of jobs.
//!
//! Under preemptive priority a line is not affected by those after it, so the lines are solved one by one. MaxWeight
//! and priority without preemption couple them all, and take one chain.

mod class_formulas;
mod closed_form;
mod export;
mod first_come;
mod higher;
mod joint;
mod packing;
mod queues;
mod report;
mod routes;
mod stability;
mod workload;

pub(super) use export::cut_chain;
pub(super) use first_come::with_first_come_classes;
pub(super) use workload::{Ranking, Rule, Workload};

use std::f64::consts::LOG10_2;

use queues::{Quantity, Queues};
use report::Findings;
use routes::{Router, all_together};

use super::Context;
use crate::error::{Error, Result};
use crate::markov::truncation::{Allowance, by_default_first};
use crate::number::{Accuracy, Number, Scalar};
use crate::solution::{Metric, Solution};

/// The share of a solve's allowance that the search for `max_load` gets beside an answer, and beside a refusal.
const SEARCH_SHARES: (f64, f64) = (0.05, 0.2);
/// A line is near instability if its spare servers are this many digits below its demand.
const NEAR_DIGITS: f64 = 3.0;

pub(super) fn solve(workload: &Workload, context: &Context) -> Result<Solution> {
    let (ceiling, is_tight) = require_below_ceiling(workload, context)?;
    let mut solution = match workload.rule {
        _ if workload.load.is_zero() => report::without_traffic(workload),
        Rule::FirstFit => return Err(no_chain()),
        Rule::MaxWeight if !is_tight => {
            return Err(Error::limit("there are too many servers or needs to tell whether max-weight is stable")
                .with_cure("simulate the model with `exactq verify`"));
        }
        _ => match class_formulas::waits(workload, context)? {
            Some(waits) => report::of_formulas(workload, waits),
            None => by_chains(&Queues::new(workload)?, context)?,
        },
    };
    let max_load = if is_tight { Some(ceiling) } else { search_max_load(workload, context, SEARCH_SHARES.0) };
    match max_load.filter(|max_load| max_load.right_digits() >= context.accuracy.demanded.unwrap_or(1)) {
        Some(max_load) => solution.set(Metric::MaxLoad, max_load),
        None => solution.note("The model is stable, but max_load is left out: it would take too long to find."),
    }
    Ok(solution)
}

fn by_chains(queues: &Queues, context: &Context) -> Result<Solution> {
    let solve = |accuracy: &Accuracy| {
        let allowance = &mut Allowance::new(accuracy, context.budget);
        let mut findings = match queues.workload.rule.couples_lines() {
            true => all_lines(queues, allowance),
            false => line_by_line(queues, context, allowance),
        }?;
        // A default solve that stands in for a demand lacks no digit that was asked for.
        if accuracy.demanded != context.accuracy.demanded {
            findings.notes.clear();
        }
        Ok(findings.into_solution(queues))
    };
    let has_digits =
        |solution: &Solution, digits| solution.numbers().all(|(_, number)| number.right_digits() >= digits);
    by_default_first(&accuracy_for(queues, context), solve, has_digits)
}

fn no_chain() -> Error {
    Error::no_method("first-fit depends on the order of all waiting jobs, so it has no chain that can be solved")
        .with_cure("simulate it with `exactq verify`")
}

/// The load of [`Workload::ceiling`], unless the model's is as high.
fn require_below_ceiling(workload: &Workload, context: &Context) -> Result<(Number, bool)> {
    let (ceiling, is_tight) = workload.ceiling();
    if workload.load.middle() < ceiling.middle() {
        return Ok((ceiling, is_tight));
    }
    Err(workload.unstable(if is_tight { Some(ceiling) } else { search_max_load(workload, context, SEARCH_SHARES.1) }))
}

fn require_stable_lines(queues: &Queues, context: &Context) -> Result<()> {
    let (workload, accuracy) = (queues.workload, accuracy_for(queues, context));
    let (_, is_tight) = require_below_ceiling(workload, context)?;
    let allowance = &mut Allowance::new(&accuracy, context.budget);
    let is_in_doubt = |line: &usize| !is_tight && !workload.load.is_zero() && workload.exact_spare(*line).is_none();
    (0..queues.lines.len()).filter(|_| workload.rule != Rule::MaxWeight).filter(is_in_doubt).try_for_each(|line| {
        let spare = stability::spare_at(queues, line, &workload.load, allowance)?;
        require_spare(queues, line, spare, context).map(drop)
    })
}

/// Extreme units do no harm, since the solvers have a unit of their own.
fn accuracy_for(queues: &Queues, context: &Context) -> Accuracy {
    Accuracy { extreme_range: context.accuracy.extreme_range && queues.has_extreme_rates(), ..context.accuracy }
}

fn search_max_load(workload: &Workload, context: &Context, share: f64) -> Option<Number> {
    let has_priority = matches!(workload.rule, Rule::WidestFirst | Rule::NarrowestFirst);
    let queues = has_priority.then(|| Queues::new(workload).ok())??;
    let accuracy = accuracy_for(&queues, context);
    let mut allowance = Allowance::new(&accuracy, context.budget);
    let max_load = allowance.within(share, |allowance| stability::max_load(&queues, allowance)).ok()?;
    Some(max_load.marked(queues.kind_of(queues.lines.len() - 1)))
}

fn all_lines(queues: &Queues, allowance: &mut Allowance) -> Result<Findings> {
    let lines = queues.lines.len();
    let of_line = |line| queues.time_quantities(line).into_iter().map(move |quantity| (line, quantity));
    let quantities: Vec<_> = (0..lines).flat_map(of_line).chain([(lines - 1, Quantity::Empty)]).collect();
    let answer = all_together(queues, &quantities, allowance)?;
    let mut findings = Findings::default();
    findings.add(quantities, answer);
    Ok(findings)
}

fn line_by_line(queues: &Queues, context: &Context, allowance: &mut Allowance) -> Result<Findings> {
    let (workload, lines) = (queues.workload, queues.lines.len());
    let (mut router, mut findings) = (Router::new(queues, &workload.load), Findings::default());
    for line in 0..lines {
        let spare = match line.checked_sub(1).and_then(|ahead| findings.get(ahead, Quantity::UsableByNext)) {
            Some(usable) => {
                require_spare(queues, line, usable - &workload.load * &workload.lines[line].demand, context)?
            }
            None => workload.exact_spare(line),
        };
        let mut quantities = queues.time_quantities(line);
        if line + 1 == lines {
            quantities.push(Quantity::Empty);
        } else if workload.exact_spare(line + 1).is_none() {
            quantities.push(Quantity::UsableByNext);
        }
        // The last line is the hardest, so the others must leave it most of the work.
        let share = if line + 1 == lines { 1.0 } else { 0.4 };
        let answer = allowance.within(share, |allowance| router.solve(line, &quantities, spare.as_ref(), allowance))?;
        findings.add(quantities.into_iter().map(|quantity| (line, quantity)), answer);
    }
    Ok(findings)
}

/// Refuses a line without spare servers. Returns their number where the line's own solve would lose digits of it.
fn require_spare(queues: &Queues, line: usize, mut spare: Number, context: &Context) -> Result<Option<Number>> {
    let workload = queues.workload;
    let is_known = |spare: &Number| spare.log10_relative_error() < -0.5;
    let lost_digits = match is_known(&spare) {
        true => ((&workload.load * &workload.lines[line].demand).middle().log2() - spare.middle().log2()) * LOG10_2,
        false => context.accuracy.input_bits as f64 * LOG10_2 + NEAR_DIGITS + 1.0,
    };
    let is_near = lost_digits > NEAR_DIGITS;
    if is_near && spare.fraction().is_none() {
        let demanded = Some((lost_digits - context.accuracy.log10_goal()) as usize);
        let accuracy = Accuracy { demanded, ..accuracy_for(queues, context) };
        let sharpen = |allowance: &mut Allowance| stability::spare_at(queues, line, &workload.load, allowance);
        spare = Allowance::new(&accuracy, context.budget).within(0.02, sharpen).ok().filter(is_known).unwrap_or(spare);
    }
    if !is_known(&spare) {
        return Err(Error::accuracy(format!(
            "the load is too near to the limit of {} to tell its side",
            workload.policy
        ))
        .with_cure("lower the load, or ask for more Options::digits"));
    }
    if !spare.middle().is_positive() {
        return Err(workload.unstable(search_max_load(workload, context, SEARCH_SHARES.1)));
    }
    Ok((is_near || spare.fraction().is_some()).then_some(spare))
}
