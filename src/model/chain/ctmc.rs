//! A finite chain: its long run, and what is asked of its course from the start.

use super::course::Course;
use super::long_run::long_run;
use super::with_stationary;
use crate::budget::describe_count;
use crate::error::Result;
use crate::markov::Generator;
use crate::model::Context;
use crate::model::cut::{CutChain, StateRow};
use crate::number::{Number, Rational};
use crate::solution::{Field, Notes, Solution};
use crate::spec::system::{Clock, Ctmc};

/// A state's probability with its path, twice while the table of results grows.
const RESULT_BYTES: f64 = 500.0;

pub(in crate::model) fn solve(chain: &Ctmc, context: &Context) -> Result<Solution> {
    let (journey, times) = (chain.journey(context.options)?, &context.options.at_times);
    let solve_for = |times: &[Rational]| {
        let (generator, mut notes) = (generator(chain, context)?, Notes::default());
        let (mut summary, limit) = with_stationary(context, &mut notes, |solver| long_run(chain, &generator, solver))?;
        summary.set_count(Field::Method("states"), chain.states);
        summary.set_count(Field::Method("transitions"), generator.transition_count());
        let course = match &journey {
            Some(journey) => Course::of(journey, chain, &generator, &limit, times, &mut notes, context)?,
            None => Course::default(),
        };
        summary.notes.append(notes);
        Ok((summary, limit, course))
    };
    let publish = |mut solution: Solution, limit: &[Number], course: &Course, places: &[usize]| {
        solution.items.reserve(chain.states * (1 + places.len()));
        course.publish(chain, places, context, &mut solution);
        for (state, probability) in limit.iter().enumerate() {
            solution.set(Field::Distribution(state), probability.clone());
        }
        Ok(solution)
    };
    if let Some(shared) = &context.options.shared_times
        && let Some(places) = times.iter().map(|time| shared.place_of(time)).collect::<Option<Vec<_>>>()
        && let Some((summary, limit, course)) = shared.pass(solve_for).as_deref()
    {
        return publish(summary.clone(), limit, course, &places);
    }
    let (summary, limit, course) = solve_for(times)?;
    publish(summary, &limit, &course, &Vec::from_iter(0..times.len()))
}

/// The chain as it is: there is nothing to cut.
pub(in crate::model) fn whole_chain(chain: &Ctmc, context: &Context) -> Result<CutChain> {
    let generator = generator(chain, context)?;
    let mut states = vec![StateRow::default(); chain.states];
    states.iter_mut().zip(&chain.names).for_each(|(state, name)| state.description.clone_from(name));
    for (name, members) in &chain.labels {
        for &state in members {
            let description = &mut states[state].description;
            description.extend([if description.is_empty() { "" } else { " " }, name]);
        }
    }
    let is_spread = chain.initial.as_ref().is_some_and(|start| start.len() > 1);
    let losses = [
        (!chain.rewards.is_empty(), "The rewards are not written."),
        (is_spread, "The label init marks the states that the chain may start in, without their probabilities."),
        (chain.clock == Clock::Steps, "The probabilities are written as rates, which keeps only the long run."),
    ];
    let notes = losses.into_iter().filter(|(is_lost, _)| *is_lost).map(|(_, note)| note.into()).collect();
    Ok(CutChain { generator, job_columns: Vec::new(), states, notes })
}

fn generator(chain: &Ctmc, context: &Context) -> Result<Generator> {
    let digit_bytes = context.options.digits.unwrap_or(0) as f64;
    let results = (chain.states * (1 + context.options.at_times.len())) as f64;
    let bytes = (RESULT_BYTES + digit_bytes) * results + 24.0 * chain.transitions.len() as f64;
    context.budget.require(bytes, || format!("a chain of {} states", describe_count(chain.states as f64)))?;
    Ok(Generator::from_transitions(chain.states, &chain.transitions))
}
