//! Cycle stealing under immediate dispatch (Harchol-Balter, Li, Osogami, Scheller-Wolf and Squillante 2003).
//!
//! A beneficiary's job goes to the donor's server if that is idle, and else to its own. The donor's server never looks
//! at the other queues, so it has closed forms, and it is an environment for each beneficiary in turn.

mod beneficiary;
mod busy_period;
mod export;
mod farm;
mod projection;
mod report;
mod stability;
mod streams;

pub(super) use export::cut_chain;

use beneficiary::Solver;
use farm::Farm;

use super::Context;
use crate::error::Result;
use crate::number::Accuracy;
use crate::solution::Solution;
use crate::spec::system::CycleStealing;

pub(super) fn solve(model: &CycleStealing, context: &Context) -> Result<Solution> {
    let farm = Farm::new(model, context.law_bits(), !context.options.three_moments);
    let accuracy = accuracy_for(&farm, context);
    let mut solver = Solver::new(&farm, &accuracy, context.budget)?;
    let sharing = solver.stable_sharing()?;
    let waits = (1..farm.sources.len()).map(|class| solver.wait(class, &sharing)).collect::<Result<Vec<_>>>()?;
    report::fill(&mut solver.solution, &farm, &sharing, &waits);
    Ok(solver.solution)
}

/// Extreme units do no harm, since the chains have a unit of their own.
fn accuracy_for(farm: &Farm, context: &Context) -> Accuracy {
    Accuracy { extreme_range: context.accuracy.extreme_range && farm.has_extreme_rates(), ..context.accuracy }
}
