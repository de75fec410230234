//! A quasi-birth–death process that is given by its blocks.

mod drift;
mod merged;
mod reach;

use self::merged::Merged;
use self::reach::{Stable, State};
use super::with_stationary;
use crate::error::Result;
use crate::markov::{self, Generator};
use crate::model::Context;
use crate::model::cut::{CutChain, StateRow, choose_cut};
use crate::number::Number;
use crate::solution::{Field, Metric, Notes, Solution, Topic};
use crate::spec::system::Qbd;

pub(in crate::model) fn solve(qbd: &Qbd, context: &Context) -> Result<Solution> {
    let stable = Stable::new(qbd, context)?;
    let mut solution = if stable.is_finite() { stable.solve_finite(context) } else { stable.solve_infinite(context) }?;
    solution.set_count(Field::Method("phases"), qbd.phases);
    Ok(solution)
}

/// The levels up to `cut`, where a move up changes only the phase.
pub(in crate::model) fn cut_chain(qbd: &Qbd, cut: Option<usize>, context: &Context) -> Result<CutChain> {
    let stable = Stable::new(qbd, context)?;
    choose_cut(cut, context, &|cut| {
        let (states, generator) = stable.up_to(cut, context)?;
        let row = |(level, phase): State| StateRow {
            jobs: vec![level],
            description: format!("phase {phase}"),
            at_cut: stable.moves.from((level, phase)).any(|(next, _)| next.0 > cut),
        };
        let states = states.into_iter().map(row).collect();
        Ok(CutChain { generator, job_columns: vec!["level".into()], states, notes: Vec::new() })
    })
}

impl Stable<'_> {
    fn is_finite(&self) -> bool {
        self.class.iter().flat_map(|&state| self.moves.from(state)).all(|(next, _)| next.0 <= self.top)
    }

    fn up_to(&self, cut: usize, context: &Context) -> Result<(Vec<State>, Generator)> {
        markov::explore(self.class[0], context.budget, |&state, moves| {
            for ((level, phase), rate) in self.moves.from(state) {
                moves.add((level.min(cut.max(self.class[0].0)), phase), rate);
            }
        })
    }

    fn solve_finite(&self, context: &Context) -> Result<Solution> {
        let (states, generator) = self.up_to(self.top, context)?;
        let mut notes = Notes::default();
        let mut solution = with_stationary(context, &mut notes, |stationary| {
            let stationary = stationary(&generator)?;
            let on_level = |level: usize| match level <= self.top {
                true => stationary.mean(|state| f64::from(states[state].0 == level)),
                false => Number::zero(),
            };
            let mean_level = stationary.mean(|state| states[state].0 as f64);
            let mut solution =
                report(stationary.method(), mean_level, (0..levels_asked(context)).map(on_level), context);
            solution.note(format!(
                "In the long run the chain stays at or below level {}.",
                self.class[self.class.len() - 1].0
            ));
            Ok(solution)
        })?;
        solution.notes.append(notes);
        Ok(solution)
    }

    fn solve_infinite(&self, context: &Context) -> Result<Solution> {
        let merged = Merged::new(self, levels_asked(context));
        let (mut numbers, note) = match context.options.exact.then(|| merged.in_fractions(context)) {
            Some(Ok(fractions)) => (fractions, None),
            refused => (merged.in_floats(context)?, refused.and_then(Result::err)),
        };
        let mean_level = numbers.remove(0);
        let mut solution = report("qbd", mean_level, numbers.into_iter(), context);
        note.into_iter().for_each(|note| solution.notes.add(Topic::NoFraction, note));
        Ok(solution)
    }
}

fn levels_asked(context: &Context) -> usize {
    context.options.distribution.unwrap_or(0) + 1
}

fn report(method: &str, mean_level: Number, levels: impl Iterator<Item = Number>, context: &Context) -> Solution {
    let mut solution = Solution::by_method(method);
    solution.set(Metric::MeanLevel, mean_level);
    for (level, probability) in levels.enumerate() {
        if level == 0 {
            solution.set(Metric::ProbEmpty, probability.clone());
        }
        if context.options.distribution.is_some() {
            solution.set(Field::Distribution(level), probability);
        }
    }
    solution
}
