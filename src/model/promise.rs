//! The last gate before a solution is returned: every number is defined, and has the digits that were demanded.

use super::Context;
use crate::error::{Error, Result};
use crate::number::{Accuracy, Kind, Number};
use crate::solution::Solution;
use crate::spec::Model;

pub(super) fn keep(mut solution: Solution, model: &Model, context: &Context) -> Result<Solution> {
    let mut notes = model.notes.clone();
    notes.append(&mut solution.notes);
    solution.notes = notes;
    solution.model = model.understood.clone();
    solution.digits = context.options.digits;
    solution.exact = context.options.exact;
    check_numbers(&mut solution, context)?;
    note_unanswered(&mut solution, context);
    Ok(solution)
}

fn check_numbers(solution: &mut Solution, context: &Context) -> Result<()> {
    let is_invalid =
        |(path, number): &(&str, &Number)| !number.is_defined() || (path.contains("metrics.") && number.value() < 0.0);
    if let Some((path, _)) = solution.numbers().find(is_invalid) {
        return Err(Error::accuracy(format!("no digit of {path} could be computed"))
            .with_cure("try --digits 30, or simulate the model with `exactq verify`"));
    }
    // A relative error is a difference of two results, and may be zero to all their digits.
    let results = solution.numbers().filter(|(path, _)| !path.ends_with("relative_error"));
    let Some((digits, path, kind)) = results.map(|(path, number)| (number.right_digits(), path, number.kind())).min()
    else {
        return Ok(());
    };
    match context.accuracy.demanded {
        Some(demanded) if digits < demanded => {
            Err(Error::accuracy(format!("{demanded} digits were asked for, and {path} reached only {digits}"))
                .with_cure(format!("ask for --digits {} or fewer, or raise --max-memory", digits.max(1))))
        }
        None if digits < Accuracy::DEFAULT_DIGITS && kind != Kind::Truncated => {
            solution.note(format!(
                "{path} has only {digits} right digits; more would take long. --digits 12 insists on them."
            ));
            Ok(())
        }
        _ => Ok(()),
    }
}

/// Says so where an option does not apply, so that none is ignored in silence.
fn note_unanswered(solution: &mut Solution, context: &Context) {
    let options = context.options;
    let requests = [
        (options.distribution.is_some(), "distribution.", "--distribution"),
        (!options.quantiles.is_empty(), "quantiles.", "--quantile"),
        (!options.tails.is_empty(), "tails.", "--tail"),
        (!options.at_sizes.is_empty(), "sizes.", "--at-size"),
        (!options.states.is_empty(), "states.", "--state"),
    ];
    for (asked, prefix, flag) in requests {
        if asked && !solution.numbers().any(|(path, _)| path.starts_with(prefix)) {
            solution.note(format!("{flag} has no exact answer for this model and policy, so it is left out."));
        }
    }
    let lacks_fraction = |(_, number): (&str, &Number)| number.fraction().is_none() && !number.is_infinite();
    let is_explained = solution.notes.iter().any(|note| note.contains("fraction"));
    if options.exact && !is_explained && solution.numbers().any(lacks_fraction) {
        solution.note(
            "Numbers without a fraction come from a root, an integral or a limit, and are irrational in general.",
        );
    }
}
