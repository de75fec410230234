//! People's own chains: the `ctmc` and `qbd` models.

mod course;
pub(super) mod ctmc;
mod long_run;
mod plain;
pub(super) mod qbd;

pub use plain::{solve_ctmc, solve_qbd};

use super::Context;
use crate::error::{ErrorKind, Result};
use crate::markov::{Aim, Generator, Stationary};
use crate::solution::{Notes, Topic};

const FRACTIONS_TOO_LONG: &str =
    "The answer is rational, but its fractions are too long to compute. Options::digits gives more digits.";

/// Gives the stationary vector of any chain.
type Stationaries<'a> = &'a dyn Fn(&Generator) -> Result<Stationary>;

/// Runs `solve` in fractions if those are asked for and can be had, and else in floats.
fn with_stationary<T>(context: &Context, notes: &mut Notes, solve: impl Fn(Stationaries) -> Result<T>) -> Result<T> {
    if context.options.exact {
        match solve(&|generator| generator.stationary_fractions(context.budget)) {
            Err(error) if error.kind() == ErrorKind::Limit => notes.add(Topic::NoFraction, FRACTIONS_TOO_LONG),
            result => return result,
        }
    }
    // A result may be a product and a quotient of probabilities.
    let aim = Aim::EachState(context.accuracy.log10_goal() - 0.5);
    solve(&|generator| generator.stationary(aim, context.budget))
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
