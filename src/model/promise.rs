//! The last gate before a solution is returned: every number is defined, and has the digits that were demanded.

use super::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::number::{Accuracy, Kind, Number};
use crate::solution::{Field, Metric, Path, Request, SERVICE_LEVEL, Side, Solution, Topic};
use crate::spec::Model;

pub(super) fn keep(outcome: Result<Solution>, model: &Model, context: &Context) -> Result<Solution> {
    // Out of time, a solver may have fallen back or given up for another reason. Only a cut says what that cost.
    let is_cut = |solution: &Solution| solution.has(Kind::Truncated);
    if let Err(stop) = context.budget.check()
        && (stop.kind() == ErrorKind::Cancelled || !outcome.as_ref().is_ok_and(is_cut))
    {
        return Err(stop);
    }
    let mut solution = outcome?;
    let mut notes = model.notes.clone();
    notes.append(solution.notes);
    solution.notes = notes;
    solution.model = model.understood.clone();
    solution.digits = context.options.digits;
    solution.exact = context.options.exact;
    super::identities::complete(&mut solution);
    leave_out_inexact_extras(&mut solution, context);
    check_numbers(&mut solution, context)?;
    note_unanswered(&mut solution, context);
    Ok(solution)
}

/// Whether a number follows from others, and so can have fewer digits than they.
fn is_extra(path: &str) -> bool {
    matches!(
        Path::parse(path).field,
        Field::Metric(Metric::WaitSd | Metric::ResponseSd | Metric::MeanQueueLength) | Field::Tail(_, SERVICE_LEVEL)
    )
}

/// Such a number that falls short of the demanded digits does not cost the rest of the answer.
fn leave_out_inexact_extras(solution: &mut Solution, context: &Context) {
    let Some(demanded) = context.accuracy.demanded else { return };
    let short = solution.numbers().filter(|(path, number)| number.right_digits() < demanded && is_extra(path));
    for path in short.map(|(path, _)| path.to_string()).collect::<Vec<_>>() {
        solution.items.shift_remove(&path);
        solution.note(format!("{path} is left out, since it has fewer than {demanded} right digits."));
    }
}

fn check_numbers(solution: &mut Solution, context: &Context) -> Result<()> {
    let is_metric = |path: Path| path.side == Side::Solved && matches!(path.field, Field::Metric(_));
    let is_invalid = |(path, number): &(&str, &Number)| {
        !number.is_defined() || (number.value() < 0.0 && is_metric(Path::parse(path)))
    };
    if let Some((path, _)) = solution.numbers().find(is_invalid) {
        return Err(Error::accuracy(format!("no digit of {path} could be computed"))
            .with_cure("try Options::digits 30, or simulate the model with `exactq verify`"));
    }
    let lagging = solution.numbers().filter(|(path, _)| solution.lagging.contains(*path));
    if let Some((digits, path)) = lagging.map(|(path, number)| (number.right_digits(), path)).min() {
        let others = if solution.lagging.len() > 1 { ", and others like it have too few" } else { "" };
        solution
            .note(format!("{path} settles more slowly than the means, and has only {digits} right digits{others}."));
    }
    // A relative error is a difference of two results, and may be zero to all their digits.
    let is_judged =
        |path: &str| !matches!(Path::parse(path).field, Field::RelativeError(_)) && !solution.lagging.contains(path);
    let wanted = context.accuracy.demanded.unwrap_or(Accuracy::DEFAULT_DIGITS);
    let results = solution
        .numbers()
        .filter(|(path, number)| number.right_digits() < wanted && !number.is_vanishing() && is_judged(path));
    let Some((digits, path, kind)) = results.map(|(path, number)| (number.right_digits(), path, number.kind())).min()
    else {
        return Ok(());
    };
    if context.accuracy.demanded.is_some() {
        return Err(Error::accuracy(format!("{wanted} digits were asked for, and {path} reached only {digits}"))
            .with_cure(format!("ask for Options::digits {} or fewer, or raise Options::max_memory", digits.max(1))));
    }
    if kind != Kind::Truncated {
        solution.note(format!(
            "{path} has only {digits} right digits; more would take long. Options::digits 12 insists on them."
        ));
    }
    Ok(())
}

/// Says so where an option does not apply, so that none is ignored in silence.
fn note_unanswered(solution: &mut Solution, context: &Context) {
    let options = context.options;
    for request in Request::ALL.into_iter().filter(|request| request.count(options) > 0) {
        if !solution.entries().any(|(path, _)| Request::behind(path).is_some_and(|(behind, _)| behind == request)) {
            let note =
                format!("{} has no exact answer for this model and policy, so it is left out.", request.option());
            solution.notes.add(Topic::Unanswered, note);
        }
    }
    let lacks_fraction = |(_, number): (&str, &Number)| number.fraction().is_none() && !number.is_infinite();

    if options.exact && !solution.notes.has(Topic::NoFraction) && solution.numbers().any(lacks_fraction) {
        solution.note(
            "No fraction was found for some numbers. Those without a fraction come from a root, an integral or a limit, and may still be rational.",
        );
    }
}
