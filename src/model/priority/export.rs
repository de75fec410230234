//! The chain of all lines, cut at a total number of jobs.

use super::joint::{Joint, State};
use super::queues::Queues;
use super::workload::{Rule, Workload};
use crate::error::Result;
use crate::markov::explore;
use crate::markov::truncation::Unbounded;
use crate::model::Context;
use crate::model::cut::{CutChain, StateRow, choose_cut};

pub(in crate::model) fn cut_chain(workload: &Workload, cut: Option<usize>, context: &Context) -> Result<CutChain> {
    if workload.rule == Rule::FirstFit {
        return Err(super::no_chain());
    }
    let queues = Queues::new(workload)?;
    super::require_stable_lines(&queues, context)?;
    let joint = Joint::new(&queues, queues.lines.len(), &workload.load, &[]);
    let names: Vec<String> = (0..workload.lines.len()).map(|line| workload.line_name(line)).collect();
    let row = |state: &State, cut: usize| {
        let fronts =
            state.lines.iter().zip(&queues.lines).map(|(&(_, front), line)| line.queue.describe(front as usize));
        let parts =
            fronts.zip(&names).filter(|(front, _)| !front.is_empty()).map(|(front, name)| format!("{name}: {front}"));
        let arrivals = workload.process.map(|_| format!("arrivals: p{}", state.arrival_phase));
        let description = parts.chain(arrivals).collect::<Vec<_>>().join("; ");
        StateRow { jobs: state.jobs().collect(), description, at_cut: state.jobs().sum::<usize>() >= cut }
    };
    choose_cut(cut, context, &|cut| {
        let (states, generator) = explore(joint.start(), context.budget, |state, moves| {
            joint.moves(state, &mut |next, rate, _| {
                // A lost arrival still moves the arrival process.
                let lines = if next.jobs().sum::<usize>() > cut { state.lines.clone() } else { next.lines };
                moves.add(State { arrival_phase: next.arrival_phase, lines }, &queues.in_user_time(rate));
            });
        })?;
        let job_columns = names.iter().map(|name| name.replace(' ', "_")).collect();
        let states = states.iter().map(|state| row(state, cut)).collect();
        Ok(CutChain { generator, job_columns, states, notes: queues.fit_notes().collect() })
    })
}
