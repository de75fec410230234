//! A result as a reference file, which `exactq check` reads.

use serde_json::{Map, Value as Json, json};

use crate::number::{Accuracy, Kind, Number, Rational};
use crate::solution::{Field, Options, Owner, Path, Side, Solution};
use crate::spec::{Model, exact_json};

/// What a default solve of a truncated model promises.
const TRUNCATED_DIGITS: usize = 9;

/// Written if no number of digits is demanded, where they are right.
const USUAL_WRITTEN_DIGITS: usize = 17;

/// What a default solve of a law as written promises. One that had to meet no demand shows what it can reach.
const AS_WRITTEN_DIGITS: usize = 3;

/// The format is 1, which means the three-moment stand-in, unless the numbers need the law as written.
pub(crate) fn render(model: &Model, solution: &Solution, options: &Options, name: &str) -> String {
    let is_as_written = model.needs_law_as_written(solution, options);
    let truncated_digits = if is_as_written && options.digits.is_some() { AS_WRITTEN_DIGITS } else { TRUNCATED_DIGITS };
    let written = |number: &Number| solution.digits.unwrap_or(USUAL_WRITTEN_DIGITS).min(number.right_digits());
    // Rounding to n digits leaves a relative error of up to 5 × 10^-n, and the default solve adds its own.
    let checkable = |number: &Number| {
        let promised = if number.kind() == Kind::Truncated { truncated_digits } else { Accuracy::DEFAULT_DIGITS };
        promised.min(written(number).saturating_sub(2)).max(1)
    };
    // A relative error follows from two other numbers, and has fewer digits than they.
    let numbers = || {
        solution
            .entries()
            .filter(|(path, _)| path.side == Side::Solved)
            .filter(|(path, number)| !matches!(path.field, Field::RelativeError(_)) && written(number) > 0)
    };
    let expect: Map<_, _> =
        numbers().map(|(path, number)| (path.into(), number.decimal(written(number)).into())).collect();
    let mut case = json!({
        "name": name,
        "model": *solution.model,
        "digits": numbers().map(|(_, number)| checkable(number)).min(),
        "source": format!("exactq {}, method {}", env!("CARGO_PKG_VERSION"), solution.method()),
        "expect": expect,
    });
    let options = asked(options);
    if !options.is_empty() {
        case["options"] = options.into();
    }
    let is_new = is_as_written || solution.entries().any(|(path, _)| is_of_a_course(path));
    format!("{:#}\n", json!({ "format": 1 + usize::from(is_new), "cases": [case] }))
}

/// Format 1 has no times, targets or rewards.
fn is_of_a_course(path: Path) -> bool {
    matches!(path.owner, Owner::Time(_)) || matches!(path.field, Field::Passage(..) | Field::Reward(_))
}

/// The options that the expected paths do not imply.
fn asked(options: &Options) -> Map<String, Json> {
    let numbers = |values: &[Rational]| values.iter().map(exact_json).collect::<Vec<_>>();
    let lists = [
        ("quantile", numbers(&options.quantiles)),
        ("tail", numbers(&options.tails)),
        ("at_size", numbers(&options.at_sizes)),
        ("at_time", numbers(&options.at_times)),
        ("until", options.targets.iter().map(|target| json!(target)).collect()),
        ("state", options.states.iter().map(|jobs| json!(jobs)).collect()),
    ];
    lists.into_iter().filter(|(_, list)| !list.is_empty()).map(|(key, list)| (key.into(), list.into())).collect()
}
