//! A chain that is cut to a finite size, and the choice of that cut.

use super::Context;
use crate::error::{ErrorKind, Result};
use crate::markov::{Aim, Generator};
use crate::number::Number;

/// The default cut grows until the chain is this unlikely to be at it…
const NEGLIGIBLE: f64 = 1e-13;
/// …or has this many states. The step that passes it can make a few times as many.
const ENOUGH_STATES: usize = 50_000;
/// A larger chain is written without being solved.
const MAX_SOLVED_STATES: usize = 500_000;

/// What a family gives for export. State 0 is the empty system.
pub(crate) struct CutChain {
    pub generator: Generator,
    /// What each of a state's `jobs` counts.
    pub job_columns: Vec<String>,
    pub states: Vec<StateRow>,
    pub notes: Vec<String>,
}

#[derive(Clone, Default)]
pub(crate) struct StateRow {
    pub jobs: Vec<usize>,
    /// The rest of the state, such as its phases.
    pub description: String,
    /// Whether an arrival is lost here.
    pub at_cut: bool,
}

/// The chain with at most `cut` jobs. Without a cut, it is made deep enough not to matter, if it can be.
///
/// A family prepares its model once, and `cut_at` then gives the chain for each trial.
pub(super) fn choose_cut(
    cut: Option<usize>,
    context: &Context,
    cut_at: &dyn Fn(usize) -> Result<CutChain>,
) -> Result<CutChain> {
    let (asked_for_cut, mut cut) = (cut.is_some(), cut.unwrap_or(2));
    let mut chain = cut_at(cut)?;
    let at_cut = loop {
        let at_cut = probability_at_cut(&chain, context);
        let matters = at_cut.as_ref().is_none_or(|at_cut| at_cut.value() > NEGLIGIBLE);
        if asked_for_cut || !matters || chain.states.len() >= ENOUGH_STATES {
            break at_cut;
        }
        let deeper = cut + cut.div_ceil(4);
        match cut_at(deeper) {
            Ok(larger) => (cut, chain) = (deeper, larger),
            Err(error) if error.kind() == ErrorKind::Limit => break at_cut,
            Err(error) => return Err(error),
        }
    };
    context.budget.check()?;
    if chain.states.iter().any(|state| state.at_cut) {
        let share = match at_cut {
            Some(at_cut) if at_cut.right_digits() > 0 => format!(", where it spends {at_cut:.2} of its time"),
            Some(at_cut) => {
                format!(", where it spends less than {:.1e} of its time", at_cut.value() + at_cut.error())
            }
            None => String::new(),
        };
        chain.notes.push(format!("The chain is cut at {cut}{share}. Arrivals there are lost; Export::cut moves it."));
    } else if asked_for_cut {
        chain.notes.push("The whole chain is written, since no arrival meets the cut.".into());
    }
    Ok(chain)
}

fn probability_at_cut(chain: &CutChain, context: &Context) -> Option<Number> {
    if !chain.states.iter().any(|state| state.at_cut) {
        return Some(Number::zero());
    }
    let generator = Some(&chain.generator).filter(|generator| generator.states() <= MAX_SOLVED_STATES)?;
    let stationary = generator.stationary(Aim::Means(NEGLIGIBLE.log10() - 1.0), context.budget).ok()?;
    Some(stationary.mean(|state| f64::from(chain.states[state].at_cut)))
}
