//! Phase-type laws in exact fractions.

use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::markov::spread;
use crate::number::{Rational, Scalar};
use crate::order::summed;

pub(crate) const MAX_PHASES: usize = 10_000;

/// Refuses a law of more than [`MAX_PHASES`] phases.
pub(super) fn check_phase_count(phases: usize) -> Result<()> {
    if phases <= MAX_PHASES {
        return Ok(());
    }
    Err(Error::limit(format!("the law has {phases} phases, and the limit is {MAX_PHASES}"))
        .with_cure("use fewer phases"))
}

/// How a phase-type law relates to the law that the user wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    /// The same law.
    Written,
    /// The same law, with irrational parameters rounded far below any reported error.
    Rounded,
    /// Another law with the same first three moments. Its parameters may be rounded too.
    Fitted,
}

/// The time until a chain on the phases exits. Every phase can be reached, and can reach the exit.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PhaseType {
    /// Sums to exactly 1.
    pub initial: Vec<Rational>,
    /// For each phase, its rates to other phases. They are positive, except in the projection of a law.
    pub moves: Vec<Vec<(usize, Rational)>>,
    /// For each phase, its rate of completion.
    pub exit: Vec<Rational>,
    pub origin: Origin,
}

impl PhaseType {
    pub fn order(&self) -> usize {
        self.initial.len()
    }

    /// The total rate at which `phase` is left, for other phases or for the exit.
    pub fn rate_out(&self, phase: usize) -> Rational {
        self.moves[phase].iter().fold(self.exit[phase].clone(), |sum, (_, rate)| sum + rate)
    }

    /// The law of a job that is served `speed` times as fast.
    pub fn at_speed(&self, speed: &Rational) -> Self {
        let faster = |moves: &Vec<(usize, Rational)>| moves.iter().map(|(to, rate)| (*to, rate * speed)).collect();
        let (moves, exit) =
            (self.moves.iter().map(faster).collect(), self.exit.iter().map(|rate| rate * speed).collect());
        Self { initial: self.initial.clone(), moves, exit, origin: self.origin }
    }

    /// Phases that are passed in order, from a random start to the end.
    pub(super) fn series(initial: Vec<Rational>, rates: Vec<Rational>, origin: Origin) -> Self {
        let last = rates.len() - 1;
        let mut exit = vec![Rational::zero(); last];
        exit.push(rates[last].clone());
        let onward = |(phase, rate)| if phase < last { vec![(phase + 1, rate)] } else { Vec::new() };
        Self { initial, moves: rates.into_iter().enumerate().map(onward).collect(), exit, origin }.simplified()
    }

    /// One exponential phase, chosen at random.
    pub(super) fn parallel(initial: Vec<Rational>, rates: Vec<Rational>, origin: Origin) -> Self {
        Self { moves: vec![Vec::new(); initial.len()], initial, exit: rates, origin }.simplified()
    }

    /// The same law without the phases that are never entered, and with phases of the same future merged.
    pub(super) fn simplified(self) -> Self {
        if self.order() == 1 {
            return self;
        }
        let edges = (0..self.order()).flat_map(|from| self.moves[from].iter().map(move |(to, _)| (from, *to)));
        let reached = spread(self.initial.iter().map(Rational::is_positive).collect(), edges);
        let used: Vec<usize> = (0..self.order()).filter(|&phase| reached[phase]).collect();
        if used.iter().all(|&phase| self.exit[phase] == self.exit[used[0]]) {
            return Self::parallel(vec![Rational::one()], vec![self.exit[used[0]].clone()], self.origin);
        }
        // From the last phase back, so that Erlang branches of one rate fold into the longest.
        let mut stand_in: Vec<usize> = (0..self.order()).collect();
        let mut futures = FxHashMap::default();
        for &phase in used.iter().rev() {
            let future = (&self.exit[phase], redirected(&self.moves[phase], &stand_in));
            stand_in[phase] = *futures.entry(future).or_insert(phase);
        }
        let kept: Vec<usize> = used.iter().copied().filter(|&phase| stand_in[phase] == phase).collect();
        if kept.len() == self.order() {
            return self;
        }
        let renumbered: Vec<usize> = stand_in.iter().map(|phase| kept.partition_point(|kept| kept < phase)).collect();
        let mut initial = vec![Rational::zero(); kept.len()];
        used.iter().for_each(|&phase| initial[renumbered[phase]] += &self.initial[phase]);
        let moves_of = |(new, &old): (usize, &usize)| {
            redirected(&self.moves[old], &renumbered).into_iter().filter(|(to, _)| *to != new).collect()
        };
        Self {
            initial,
            moves: kept.iter().enumerate().map(moves_of).collect(),
            exit: kept.iter().map(|&phase| self.exit[phase].clone()).collect(),
            origin: self.origin,
        }
    }
}

fn redirected(moves: &[(usize, Rational)], target: &[usize]) -> Vec<(usize, Rational)> {
    summed(moves.iter().map(|(to, rate)| (target[*to], rate.clone())).collect())
}
