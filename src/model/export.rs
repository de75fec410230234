//! A model's chain, cut to a finite size, for other tools to read.

use super::priority::{self, Workload};
use super::solver::Solver;
use super::{Context, chain, cycle_stealing, finite_skip};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::Labels;
use crate::markov::{Aim, Generator};
use crate::number::Number;
use crate::solution::Options;
use crate::spec::Model;
use crate::spec::system::System;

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

pub(crate) struct Export {
    pub chain: CutChain,
    /// `init` comes first.
    pub labels: Labels,
}

impl Model {
    /// The chain with at most `cut` jobs. Without a cut, it is made deep enough not to matter, if it can be.
    pub(crate) fn export(&self, cut: Option<usize>, options: &Options) -> Result<Export> {
        let context = Context::new(self, options)?;
        let asked_for_cut = cut.is_some();
        let (cut, mut chain, at_cut) = match cut {
            Some(cut) => {
                let chain = cut_chain(&self.system, cut, &context)?;
                let at_cut = probability_at_cut(&chain, &context);
                (cut, chain, at_cut)
            }
            None => deep_enough(&self.system, &context)?,
        };
        chain.notes.splice(0..0, self.notes.iter().cloned());
        if chain.states.iter().any(|state| state.at_cut) {
            let share = match at_cut {
                Some(at_cut) if at_cut.right_digits() > 0 => format!(", where it spends {at_cut:.2} of its time"),
                Some(at_cut) => {
                    format!(", where it spends less than {:.1e} of its time", at_cut.value() + at_cut.error())
                }
                None => String::new(),
            };
            chain.notes.push(format!("The chain is cut at {cut}{share}. Arrivals there are lost; --cut moves it."));
        } else if asked_for_cut {
            chain.notes.push("The whole chain is written, since no arrival meets the cut.".into());
        }
        Ok(Export { labels: labels(&self.system, &chain), chain })
    }
}

fn cut_chain(system: &System, cut: usize, context: &Context) -> Result<CutChain> {
    let solver = Solver::of(system);
    solver.require_process()?;
    match solver {
        Solver::FiniteSkip(layout) => finite_skip::cut_chain(layout, cut, context),
        Solver::Cluster(model) => super::cluster::cut_chain(model, cut, context),
        Solver::Ctmc(model) => chain::ctmc::whole_chain(model, context),
        Solver::Qbd(model) => chain::qbd::cut_chain(model, cut, context),
        Solver::CycleStealing(model) => cycle_stealing::cut_chain(model, cut, context),
        Solver::Priority(ranking) => priority::cut_chain(&Workload::new(ranking, context.law_bits()), cut, context),
        Solver::ProcessorSharing(_) | Solver::TaggedJob(..) => {
            Err(Error::no_method("this model has no Markov chain to export under its policy")
                .with_cure("choose a policy that looks only at the order and the classes of jobs, such as fcfs"))
        }
    }
}

fn deep_enough(system: &System, context: &Context) -> Result<(usize, CutChain, Option<Number>)> {
    let mut cut = 2;
    let mut chain = cut_chain(system, cut, context)?;
    loop {
        let at_cut = probability_at_cut(&chain, context);
        let matters = at_cut.as_ref().is_none_or(|at_cut| at_cut.value() > NEGLIGIBLE);
        if !matters || chain.states.len() >= ENOUGH_STATES {
            return Ok((cut, chain, at_cut));
        }
        let deeper = cut + cut.div_ceil(4);
        match cut_chain(system, deeper, context) {
            Ok(larger) => (cut, chain) = (deeper, larger),
            Err(error) if error.kind() == ErrorKind::Limit => return Ok((cut, chain, at_cut)),
            Err(error) => return Err(error),
        }
    }
}

fn probability_at_cut(chain: &CutChain, context: &Context) -> Option<Number> {
    if !chain.states.iter().any(|state| state.at_cut) {
        return Some(Number::zero());
    }
    let generator = Some(&chain.generator).filter(|generator| generator.states() <= MAX_SOLVED_STATES)?;
    let stationary = generator.stationary(Aim::Means(NEGLIGIBLE.log10() - 1.0), context.budget).ok()?;
    Some(stationary.mean(|state| f64::from(chain.states[state].at_cut)))
}

fn labels(system: &System, chain: &CutChain) -> Labels {
    let with = |holds: fn(&StateRow) -> bool| (0..chain.states.len()).filter(|&at| holds(&chain.states[at])).collect();
    match system {
        System::Ctmc(model) => {
            let others = model.labels.iter().filter(|(name, _)| name != "init").cloned();
            let labelled = model.labels.iter().find(|(name, _)| name == "init").map(|(_, states)| states.clone());
            let initial = model
                .start()
                .map(|start| start.iter().map(|(state, _)| *state).collect())
                .or(labelled)
                .unwrap_or(vec![0]);
            [("init".into(), initial)].into_iter().chain(others).collect()
        }
        _ => vec![
            ("init".into(), vec![0]),
            ("empty".into(), with(|state| state.jobs.iter().all(|&jobs| jobs == 0))),
            ("at_cut".into(), with(|state| state.at_cut)),
        ],
    }
}
