//! People's own chains: the `ctmc` and `qbd` models.

pub(super) mod ctmc;
mod plain;
pub(super) mod qbd;

pub use plain::{solve_ctmc, solve_qbd};

use super::Context;
use crate::error::{ErrorKind, Result};
use crate::markov::{Aim, Generator, Stationary};
use crate::solution::{Solution, Topic};

const FRACTIONS_TOO_LONG: &str =
    "The answer is rational, but its fractions are too long to compute. Options::digits gives more digits.";

/// Runs `solve` with a function that gives stationary vectors: in fractions if those are asked for and can be had.
fn with_stationary(
    context: &Context,
    solve: impl Fn(&dyn Fn(&Generator) -> Result<Stationary>) -> Result<Solution>,
) -> Result<Solution> {
    // A result may be a product and a quotient of probabilities.
    let aim = Aim::EachState(context.accuracy.log10_goal() - 0.5);
    let in_floats = || solve(&|generator| generator.stationary(aim, context.budget));
    if !context.options.exact {
        return in_floats();
    }
    match solve(&|generator| generator.stationary_fractions(context.budget)) {
        Err(error) if error.kind() == ErrorKind::Limit => {
            let mut solution = in_floats()?;
            solution.notes.add(Topic::NoFraction, FRACTIONS_TOO_LONG);
            Ok(solution)
        }
        result => result,
    }
}

/// The first few closed classes with their first few members, as in `{0}, {2, 3} and 5 more`.
fn describe_classes(classes: &[Vec<usize>], name: impl Fn(usize) -> String) -> String {
    const SHOWN: usize = 6;
    let listed = |items: Vec<String>, count: usize| match count - items.len() {
        0 => items.join(", "),
        more => format!("{} and {more} more", items.join(", ")),
    };
    let describe = |class: &Vec<usize>| {
        format!("{{{}}}", listed(class.iter().take(SHOWN).map(|&state| name(state)).collect(), class.len()))
    };
    listed(classes.iter().take(SHOWN).map(describe).collect(), classes.len())
}
