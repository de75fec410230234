//! A model's chain, cut to a finite size, for other tools to read.

use super::cut::{CutChain, StateRow, choose_cut};
use super::priority::{self, Workload};
use super::solver::Solver;
use super::{Context, chain, cycle_stealing, finite_skip};
use crate::error::{Error, Result};
use crate::formats::Labels;

use crate::solution::Options;
use crate::spec::Model;
use crate::spec::system::System;

pub(crate) struct Export {
    pub chain: CutChain,
    /// `init` comes first.
    pub labels: Labels,
}

impl Model {
    /// The chain with at most `cut` jobs. Without a cut, it is made deep enough not to matter, if it can be.
    pub(crate) fn export(&self, cut: Option<usize>, options: &Options) -> Result<Export> {
        let context = Context::new(self, options)?;
        let mut chain = cut_chain(&self.system, cut, &context)?;
        chain.notes.splice(0..0, self.notes.iter().cloned());
        Ok(Export { labels: labels(&self.system, &chain), chain })
    }
}

fn cut_chain(system: &System, cut: Option<usize>, context: &Context) -> Result<CutChain> {
    let solver = Solver::of(system);
    solver.require_process(false)?;
    match solver {
        Solver::FiniteSkip(layout) => finite_skip::cut_chain(layout, cut, context),
        Solver::Cluster(model) => super::cluster::cut_chain(model, cut, context),
        Solver::Ctmc(model) => choose_cut(cut, context, &|_| chain::ctmc::whole_chain(model, context)),
        Solver::Qbd(model) => chain::qbd::cut_chain(model, cut, context),
        Solver::CycleStealing(model) => cycle_stealing::cut_chain(model, cut, context),
        Solver::Priority(ranking) => priority::cut_chain(&Workload::new(ranking, context.law_bits()), cut, context),
        Solver::ProcessorSharing(_) | Solver::TaggedJob(..) => {
            Err(Error::no_method("this model has no Markov chain to export under its policy")
                .with_cure("choose a policy that looks only at the order and the classes of jobs, such as fcfs"))
        }
    }
}

fn labels(system: &System, chain: &CutChain) -> Labels {
    let with = |holds: fn(&StateRow) -> bool| (0..chain.states.len()).filter(|&at| holds(&chain.states[at])).collect();
    match system {
        System::Ctmc(model) => {
            let others = model.labels.iter().filter(|(name, _)| name != "init").cloned();
            let labelled = model.labels.iter().find(|(name, _)| name == "init").map(|(_, states)| states.clone());
            let started = model.start().map(|start| start.iter().map(|(state, _)| *state).collect());
            let initial = started.or(labelled).unwrap_or(vec![0]);
            [("init".into(), initial)].into_iter().chain(others).collect()
        }
        _ => vec![
            ("init".into(), vec![0]),
            ("empty".into(), with(|state| state.jobs.iter().all(|&jobs| jobs == 0))),
            ("at_cut".into(), with(|state| state.at_cut)),
        ],
    }
}
