//! A FCFS queue whose states grow as a power of its cut, cut deeper until its means settle.

use std::f64::consts::LOG10_2;

use super::laws::{Found, Laws, Method};
use super::room::{LEAST_DIGITS, Room};
use super::streams::Streams;
use super::{grouped, listed};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::markov::Aim;
use crate::markov::truncation::{Allowance, Cuts, right_digits, settle};
use crate::number::{Number, Scalar};

/// What one cut gave.
struct Trial {
    cut: usize,
    outputs: Vec<Number>,
    /// Of the jobs that lie at the cut, in the mean number of jobs.
    log10_share: f64,
    states: usize,
}

/// Jobs may come back only if all are of one stream.
pub(super) fn solve(laws: &Laws) -> Result<Found> {
    let (streams, context, levels) = (laws.in_full()?, laws.context, laws.levels());
    let overhead = if streams.jobs_come_back() { 1.0 } else { grouped::STATES_PER_QUEUE };
    let (room, gathered) = (Room::new(&streams, overhead, context), laws.gathered(&streams) as usize);
    let cuts = Cuts { first: gathered.max(levels).max(2), step: (gathered / 2).max(1) };
    let jobs = cuts.first + 2 * cuts.step;
    if jobs > room.deepest() {
        let reason = if levels > gathered.max(2) { " for this Options::distribution" } else { "" };
        return Err(Error::limit(format!("its chain needs room for {jobs} jobs or more{reason}: {}", room.limit())));
    }
    let mut trials = Vec::new();
    let settled = settle(cuts, &mut Allowance::new(&context.accuracy, context.budget), |cut, allowance| {
        if cut > room.deepest() {
            return Err(Error::limit(room.limit()));
        }
        if !room.is_cheap(cut) {
            require_hope(&room, &trials)?;
        }
        allowance.spend(room.seconds(cut), 0.0, || format!("a chain with room for {cut} jobs"))?;
        // The first aim is the cheaper, but may leave a rare class or level without its digits.
        let (goal, with_aim) = (allowance.log10_goal(), |aim| trial(&streams, cut, levels, aim, context.budget));
        let mut trial = with_aim(Aim::Means(goal))?;
        if trial.outputs.iter().any(|output| output.log10_relative_error() > goal + 1.0) {
            trial = with_aim(Aim::EachState(goal))?;
        }
        let outputs = trial.outputs.clone();
        trials.push(trial);
        Ok(outputs)
    })?;
    let digits = right_digits(&settled.numbers);
    if digits < LEAST_DIGITS {
        return Err(room.too_few_digits(digits));
    }
    let counts = vec![("cut", settled.cut), ("states", trials.last().map_or(0, |trial| trial.states))];
    Ok((settled, Method { name: "ordered-chain", counts, fit_notes: streams.fit_notes }))
}

/// Ends the search once the share of the jobs that lie at the cut falls too slowly. It falls fastest at first.
fn require_hope(room: &Room, trials: &[Trial]) -> Result<()> {
    let [.., before, last] = trials else { return Ok(()) };
    let deepest = room.deepest();
    let pace = ((before.log10_share - last.log10_share) / (last.cut - before.cut) as f64).max(0.0);
    let digits = (pace * (deepest - last.cut) as f64 - last.log10_share).max(0.0) as usize;
    let is_too_early = last.log10_share > -1.0 && last.cut < deepest / 4;
    if digits >= room.wanted_digits || is_too_early { Ok(()) } else { Err(room.too_few_digits(digits)) }
}

fn trial(streams: &Streams, cut: usize, levels: usize, aim: Aim, budget: &Budget) -> Result<Trial> {
    let means = if streams.jobs_come_back() { listed::means } else { grouped::means };
    let found = means(streams, cut, levels, aim, budget)?;
    let jobs: Number = found.served.iter().chain(&found.waiting).sum();
    let log10_share = (&found.at_cut * Number::exact(cut) / jobs).middle().log2() * LOG10_2;
    let visited = found.served.into_iter().zip(found.waiting).filter(|(served, _)| !served.is_zero());
    let outputs = visited.flat_map(|(served, waiting)| [served + &waiting, waiting]).chain(found.levels).collect();
    Ok(Trial { cut, outputs, log10_share, states: found.states })
}
