//! Chooses how a line is solved, and falls back from one way to the next.

use super::closed_form;
use super::higher::{Higher, Stage};
use super::joint::Joint;
use super::queues::{Quantity, Queues, View};
use super::workload::Rule;
use crate::error::{Error, ErrorKind, Result};
use crate::markov::truncation::{Allowance, Care, Cuts, Paced, Settled, Walk, or_better, settle, settle_region};
use crate::model::modulated::{Measure, Modulated};
use crate::number::{Accuracy, Number, Rational};

/// The cut is the number of digits that the environment aims for.
const DEPTHS: Cuts = Cuts { first: 4, step: 2 };
/// The QBD is tried first if a solve at this depth takes at most the first of these shares of the work that is left,
/// and not at all if it takes more than the second.
const TELLING_DEPTH: usize = 8;
const CHEAP_SHARE: f64 = 0.02;
const FEASIBLE_SHARE: f64 = 0.25;
/// The share of the work that is left for a step that may lead nowhere.
const TRIAL_SHARE: f64 = 0.15;
const GRID_SHARE: f64 = 0.6;

/// It has a number for each quantity that was asked for.
pub(super) type Answer = (Settled, Method);

/// From the simplest to the most general, with their phases or states.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Method {
    Formula,
    Qbd(usize),
    BusyPeriodQbd(usize),
    Grid(usize),
    CutChain(usize),
}

/// Solves the lines of a priority policy at one load. Those before a line must be stable, and so must it.
pub(super) struct Router<'a> {
    queues: &'a Queues<'a>,
    load: &'a Number,
    arrival_rate: Rational,
    stages: Vec<Stage>,
    /// False once a line could not be folded into an environment.
    can_fold: bool,
}

/// Some lines as one sparse chain, cut where little probability is left.
fn by_cut_chain(joint: &Joint, allowance: &mut Allowance) -> Result<Answer> {
    settle_region(joint, allowance).map(|(settled, states)| (settled, Method::CutChain(states)))
}

/// All lines of a rule that couples them. Two long ones without preemption are a walk on a grid.
pub(super) fn all_together(queues: &Queues, wanted: &[(usize, Quantity)], allowance: &mut Allowance) -> Result<Answer> {
    let joint = Joint::new(queues, queues.lines.len(), &queues.workload.load, wanted);
    let has_two_counts = queues.lines.len() == 2 && queues.workload.rule == Rule::ByClassUnpreempted;
    let walk = has_two_counts.then(|| Walk::new(&joint)).flatten();
    let on_grid = walk.and_then(|walk| allowance.within(GRID_SHARE, |allowance| walk.settle(allowance)).transpose());
    let mut by_chain = || by_cut_chain(&joint, allowance);
    match on_grid {
        Some(found) => or_better(found.map(|(settled, states)| (settled, Method::Grid(states))), by_chain),
        None => by_chain(),
    }
}

impl<'a> Router<'a> {
    pub fn new(queues: &'a Queues<'a>, load: &'a Number) -> Self {
        let can_fold = queues.workload.process.is_none();
        Self { queues, load, arrival_rate: queues.arrival_rate(load), stages: Vec::new(), can_fold }
    }

    /// `spare` is by how many servers the line's offer passes its demand, where that is known better than the QBD
    /// could find it.
    pub fn solve(
        &mut self,
        line: usize,
        quantities: &[Quantity],
        spare: Option<&Number>,
        allowance: &mut Allowance,
    ) -> Result<Answer> {
        let has_formula = line == 0 && self.queues.workload.process.is_none();
        if let Some(numbers) =
            has_formula.then(|| closed_form::first_line(self.queues, self.load, quantities)).flatten()
        {
            return Ok((Settled { numbers, cut: 0, note: None }, Method::Formula));
        }
        let placed: Vec<_> = quantities.iter().map(|&quantity| (line, quantity)).collect();
        let share = self.qbd_share(line, allowance);
        let by_chain =
            |allowance: &mut Allowance| by_cut_chain(&Joint::new(self.queues, line + 1, self.load, &placed), allowance);
        let by_qbd = |allowance: &mut Allowance| self.by_qbd(line, quantities, spare, allowance);
        match share {
            Some(share) if share <= CHEAP_SHARE || line == 0 => or_better(by_qbd(allowance), || by_chain(allowance)),
            Some(share) if share <= FEASIBLE_SHARE => {
                or_better(allowance.within(TRIAL_SHARE, by_chain), || by_qbd(allowance))
            }
            _ => by_chain(allowance),
        }
    }

    /// The share of the work left that one QBD would take, if the line has an environment.
    fn qbd_share(&mut self, line: usize, allowance: &mut Allowance) -> Option<f64> {
        while self.can_fold && self.stages.len() < line {
            let higher = self.higher(self.stages.len(), 0);
            match allowance.within(TRIAL_SHARE, |allowance| higher.next_stage(allowance)) {
                Ok(Some(stage)) => self.stages.push(stage),
                _ => self.can_fold = false,
            }
        }
        self.can_fold.then(|| allowance.share_of(self.higher(line, TELLING_DEPTH).problem().cost()))
    }

    fn higher(&self, line: usize, depth: usize) -> Higher<'_> {
        Higher { queues: self.queues, arrival_rate: &self.arrival_rate, stages: &self.stages[..line], depth }
    }

    fn by_qbd(
        &self,
        line: usize,
        quantities: &[Quantity],
        spare: Option<&Number>,
        allowance: &mut Allowance,
    ) -> Result<Answer> {
        let (queues, queue, own) = (self.queues, &self.queues.lines[line].queue, &self.queues.workload.lines[line]);
        let drift = spare.map(|spare| (spare / (self.load * &own.demand)).middle() * &self.arrival_rate * &own.prob);
        let mut phases = 0;
        let mut solve = |depth: usize, allowance: &mut Allowance| {
            let environment = &self.higher(line, depth);
            let (frees, empty) = (&environment.frees(), environment.empty_state());
            let measure = |&quantity: &Quantity| Measure {
                is_of_empty: quantity == Quantity::Empty,
                weight: Box::new(move |jobs, state, front| {
                    queues.weight(line, quantity, View { jobs, front, free: frees[state], is_alone: state == empty })
                }),
                backlog: queues.backlog_weight(line, quantity),
            };
            let measures: Vec<Measure> = quantities.iter().map(measure).collect();
            let problem = Modulated { queue, environment, drift: drift.as_ref(), measures: &measures };
            // The rounding of a rough solve would stay in the error, and hide digits that are demanded.
            let Accuracy { demanded, extreme_range, .. } = allowance.accuracy();
            let is_coarse = line > 0 && depth < TELLING_DEPTH && demanded.is_none() && !extreme_range;
            let care = if is_coarse { Care::Rough } else { Care::Sparing };
            match allowance.with_care(care, |allowance| allowance.evaluate(&problem)) {
                // A coarse environment may be no chain at all. More bits would take long and mend nothing, but a deeper
                // one will.
                Err(error) if is_coarse && error.kind() == ErrorKind::Accuracy => Err(Error::no_method(error.cause())),
                numbers => numbers.inspect(|_| phases = problem.phases(queue.shape.slots)),
            }
        };
        let (mut settled, method) = match line {
            0 => (Settled { numbers: solve(0, allowance)?, cut: 0, note: None }, Method::Qbd(phases)),
            _ => (settle(DEPTHS, allowance, solve)?, Method::BusyPeriodQbd(phases)),
        };
        // Near instability each mean is proportional to the drift or to its inverse, and so shares its error.
        if let Some(spare) = spare.filter(|spare| spare.fraction().is_none()) {
            let doubt = spare / Number::exact(spare.middle());
            settled.numbers.iter_mut().for_each(|number| *number *= doubt.powi(2));
        }
        Ok((settled, method))
    }
}
