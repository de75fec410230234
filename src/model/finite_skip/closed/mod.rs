//! Closed forms for one line of jobs, whose number alone says how fast they leave.
//!
//! That holds for exponential sizes, and for any sizes where no job ever waits.

mod birth_death;
mod lifetime;
mod line;
mod offered_wait;
mod quantile;
mod report;
mod series;
mod takacs;
mod totals;

use line::Line;
use offered_wait::OfferedWait;

use super::estimates::add_traffic;
use super::queue::Queue;
use crate::error::Result;
use crate::model::Context;
use crate::number::{Kind, Number};
use crate::solution::Solution;

/// The solution of a model that loses jobs, or has a population or gaps without phases, if a closed form gives it.
pub(super) fn solve(queue: &Queue, context: &Context) -> Result<Option<Solution>> {
    let Some(line) = Line::of(queue, context) else { return Ok(None) };
    if let Some(gaps) = line.gaps {
        let Some((totals, waits)) = takacs::solve(&line, gaps)? else { return Ok(None) };
        return report::write("takacs", &line, &totals, Some(&*waits)).map(Some);
    }
    let (mut totals, is_whole) = birth_death::solve(&line)?;
    if !line.has_waits() {
        return report::write("birth-death", &line, &totals, None).map(Some);
    }
    let offered = OfferedWait::new(&line, totals.at_servers.clone())?;
    if !is_whole {
        offered.add_backlog(&mut totals)?;
    }
    let method = if is_whole { "birth-death" } else { "offered-wait" };
    let mut solution = report::write(method, &line, &totals, Some(&offered))?;
    if let Some(fit) = offered.patience.as_ref().and_then(|law| law.pieces.fit_notes.first()) {
        solution.mark(Kind::Fitted);
        solution.note(format!("For `patience`, {fit}. The errors are those of the fitted model."));
    }
    add_traffic(&mut solution, queue, queue.can_grow().then(Number::one), context);
    Ok(Some(solution))
}
