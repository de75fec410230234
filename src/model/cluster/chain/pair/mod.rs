//! The FCFS queue where at most two jobs are in service, at any load.
//!
//! Behind the head come the jobs that were passed over because they need its servers, then a second job that has all
//! the other servers, and then the jobs that no server has looked at. The first count is a level, which is not cut.
//! The second lies on a [`Grid`]. The chain is watched only when a job ends or is looked at. At those moments one job
//! has a phase, so the blocks grow with the phases and not with their square.

mod busy;
mod layer;
mod side;
mod trial;

use side::head_sets;
use trial::Trial;

use super::laws::{Found, Laws, Method, Projections};
use super::streams::Streams;
use crate::error::{Error, Result};
use crate::markov::truncation::{
    Allowance, Grid, Paced, Settled, USUAL_DIGITS, by_default_first, right_digits, settle,
};
use crate::model::Context;
use crate::model::refinement::refine;
use crate::number::{Accuracy, Number};

/// Up to so many phases a law is solved like any small chain.
const FEW_PHASES: usize = 8;
/// See [`refine`]: for laws that have phases, and for others. A seventh digit makes sure of six in what follows.
const GOALS: [&[(usize, f64)]; 2] = [&[(7, 40.0)], &[(7, 3.0), (4, 40.0)]];
/// The seconds for digits that are demanded.
const DEMANDED_SECONDS: f64 = 300.0;
/// The phases and the depth of the projections that measure the queue's length.
const SURVEY_PROJECTION: (usize, usize) = (FEW_PHASES, 4);
/// Beyond these digits dense algebra needs wide floats.
const QUICK_DIGITS: usize = 24;

/// With longer elements doubles leave too few digits to vouch for the next precision.
const LONGEST_IN_DOUBLES: f64 = 3e3;
/// Where a job gathers fewer arrivals than the first, a plain cut is quick. Below the second, as with a smaller share of
/// the arrivals in one stream, the grid's subtractions could wipe out a small mean at every precision that is tried.
const LIGHT: [f64; 2] = [0.01, 1e-12];

/// Whether every other job either needs the very servers of the head, or takes all the rest.
pub(super) fn applies(streams: &Streams) -> bool {
    let (all, heads) = (streams.all_servers(), head_sets(streams));
    heads.iter().all(|head| heads.iter().all(|other| other == head || other | head == all))
}

/// Whether a plain cut, where it reaches, gives digits that are wanted and that the grid cannot give as soon.
pub(super) fn is_second_choice(laws: &Laws) -> bool {
    let Ok(streams) = laws.in_full() else { return false };
    if laws.gathered(&streams) < LIGHT[0] {
        return true;
    }
    let has_few_phases = streams.list.iter().all(|stream| stream.size.order() <= FEW_PHASES);
    let demanded = laws.context.accuracy.demanded;
    if has_few_phases { demanded > Some(QUICK_DIGITS) } else { demanded.is_none_or(|digits| digits > USUAL_DIGITS) }
}

/// Gives the outputs of some streams on the grid of some depth.
type Solve<'a> = &'a mut dyn FnMut(&Streams, usize, &mut Allowance) -> Result<Vec<Number>>;

pub(super) fn solve(laws: &Laws) -> Result<Found> {
    let (context, projections) = (laws.context, laws.projections(FEW_PHASES)?);
    // The numbers that follow from these may have a digit less.
    let accuracy = Accuracy { demanded: context.accuracy.demanded.map(|digits| digits + 1), ..context.accuracy };
    let allowance = &mut Allowance::new(&accuracy, context.budget);
    let streams = projections.streams(SURVEY_PROJECTION.0, SURVEY_PROJECTION.1, allowance)?;
    let gathered = laws.gathered(&streams);
    let total = streams.arrival_rate(streams.all_servers());
    let shares = streams.list.iter().map(|stream| (&stream.arrival_rate / &total).to_f64());
    if shares.fold(gathered, f64::min) < LIGHT[1] {
        return Err(Error::no_method("some of its jobs are too rare for a grid"));
    }
    let [longest] = Grid::survey(gathered as usize, allowance, |[longest], allowance| {
        let trial = Trial::new(&streams, 1, longest, Grid::DEPTHS.first);
        allowance.book::<f64>(trial.cost(), || trial.describe())?;
        Ok([trial.unseen()?])
    })?;
    let is_whole = projections.are_whole(FEW_PHASES);
    let (is_stiff, mut most_states) = (is_whole && longest > LONGEST_IN_DOUBLES, 0);
    let solve: Solve = &mut |streams, depth, allowance| {
        let trial = Trial::new(streams, laws.levels(), longest, depth);
        let needs_pairs = is_stiff && allowance.accuracy().demanded.is_none();
        let in_pairs = needs_pairs.then(|| allowance.in_pairs_of_doubles(&trial).ok()).flatten();
        let numbers = in_pairs.map_or_else(|| allowance.evaluate(&trial), Ok)?;
        most_states = most_states.max(trial.states());
        Ok(numbers)
    };
    let settled =
        if is_whole { deepen(&streams, context, solve) } else { project(laws, &projections, allowance, solve) }?;
    Ok((settled, Method { name: "grid", counts: vec![("states", most_states)], fit_notes: streams.fit_notes }))
}

fn deepen(streams: &Streams, context: &Context, solve: Solve) -> Result<Settled> {
    let settle_to = |accuracy: &Accuracy| {
        let allowance = &mut Allowance::new(accuracy, context.budget);
        settle(Grid::DEPTHS, allowance, |depth, allowance| solve(streams, depth, allowance))
    };
    by_default_first(&context.accuracy, settle_to, |settled, digits| right_digits(&settled.numbers) > digits)
}

fn project(laws: &Laws, projections: &Projections, allowance: &mut Allowance, solve: Solve) -> Result<Settled> {
    let demanded = laws.context.accuracy.demanded;
    let too_few = |digits| Err(Error::accuracy(format!("its grid reaches at most {digits} right digits")));
    // Many phases never give more digits than a default solve of few mostly does.
    if demanded > Some(USUAL_DIGITS) {
        return too_few(USUAL_DIGITS);
    }
    let goals = GOALS[usize::from(laws.lack_phases())];
    // The grid deepens in every step too: under a narrow law it settles no faster than the projections.
    let settled = refine(projections.roughness(), goals, DEMANDED_SECONDS, allowance, &mut |cut, allowance| {
        let streams = projections.streams(4 + 2 * cut, (6 + cut).min(10 + cut / 2), allowance)?;
        solve(&streams, Grid::DEPTHS.first + cut, allowance)
    })?;
    let digits = right_digits(&settled.numbers);
    if demanded > Some(digits) { too_few(digits) } else { Ok(settled) }
}
