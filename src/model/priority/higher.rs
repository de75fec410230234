//! The lines ahead of one line, as a small environment for it.
//!
//! While they are crowded, they leave a constant number of servers, most often none. The later lines notice only how
//! long such a spell lasts and in which state it ends, so each ending gets a short chain of phases for that duration.
//! The lines are folded in one by one: each stage joins a line to the environment so far, and shortens its spells.
//! A line that grows long in a spell is put on a [`Grid`].

use super::queues::Queues;
use crate::error::{Error, Result};
use crate::markov::excursion::{Excursion, Poles, weighted};
use crate::markov::truncation::{Allowance, BANDED_SLOWNESS, Grid};
use crate::markov::{Level, Transient};
use crate::model::modulated::{Environment, Modulated, Queue, Rates};
use crate::number::{Rational, Real, Scalar, Wide, Work};

/// The depth at which the length and the time scales of a stage's spells are measured.
const SURVEY_DEPTH: usize = 6;
/// The longest element of a grid is so many times the jobs that make a state ten times less important.
const REACH: f64 = 2.0;
/// Up to so many of those jobs, a plain cut is as cheap as a grid.
const PLAIN_LEVELS_PER_DIGIT: f64 = 8.0;

/// One line, folded into the environment of those after it.
pub(super) struct Stage {
    /// The servers that are free during a spell.
    left: usize,
    /// The free servers in each state outside the spells. The first is the empty system.
    kept: Vec<usize>,
    /// The kept states in which a spell can end.
    endings: Vec<usize>,
    /// How many more jobs make a state ten times less important.
    levels_per_digit: f64,
    /// log₂ of the least and greatest rates in a spell's law.
    slowest: f64,
    fastest: f64,
}

/// The environment of the line after `stages`, to about `depth` digits.
#[derive(Clone, Copy)]
pub(super) struct Higher<'a> {
    pub queues: &'a Queues<'a>,
    pub arrival_rate: &'a Rational,
    pub stages: &'a [Stage],
    pub depth: usize,
}

/// A line with its environment, split into kept states and the states of spells.
struct Split<S> {
    kept: Vec<usize>,
    between_kept: Vec<(usize, usize, S)>,
    spell: Excursion<S>,
    /// The greatest rate at which a state of the spell is left.
    fastest_rate: S,
    /// For each kept state, its rates into the spell.
    entries: Vec<Vec<(usize, S)>>,
    /// For each kept state, the spell's rates into it.
    returns: Vec<Vec<(usize, S)>>,
}

#[derive(Clone, Copy)]
enum Place {
    Kept(usize),
    Spell(usize),
}

impl Stage {
    fn poles(&self, depth: usize) -> Poles {
        Poles::spread(self.slowest, self.fastest, depth).shared()
    }

    fn spell_phases(&self, depth: usize) -> usize {
        self.endings.len() * Poles::count(self.slowest, self.fastest, depth) as usize
    }
}

impl Higher<'_> {
    fn line(&self) -> usize {
        self.stages.len()
    }

    /// The state in which all lines ahead are empty. Those before it are the phases of spells.
    pub fn empty_state(&self) -> usize {
        self.stages.last().map_or(0, |stage| stage.spell_phases(self.depth))
    }

    /// The servers that the lines ahead leave in each state.
    pub fn frees(&self) -> Vec<usize> {
        match self.stages.last() {
            Some(stage) => std::iter::repeat_n(stage.left, self.empty_state()).chain(stage.kept.clone()).collect(),
            None => vec![self.queues.workload.servers],
        }
    }

    /// The stage that folds this line in, or `None` if the servers that it leaves when crowded are not constant.
    pub fn next_stage(&self, allowance: &mut Allowance) -> Result<Option<Stage>> {
        let higher = Self { depth: SURVEY_DEPTH, ..*self };
        let frees = higher.frees();
        let left = higher.left_by(usize::MAX, frees[0]);
        let is_constant = frees.iter().all(|&free| higher.left_by(usize::MAX, free) == left);
        if !is_constant || (self.line() > 0 && higher.left_by(0, frees[0]) != left) {
            return Ok(None);
        }
        let stage = match allowance.accuracy().extreme_range {
            true => Wide::with_bits(128, || higher.survey::<Wide>(left, allowance)),
            false => higher.survey::<f64>(left, allowance),
        };
        stage.map(Some)
    }

    fn left_by(&self, jobs: usize, free: usize) -> usize {
        let workload = self.queues.workload;
        workload.of_use_after(self.line(), workload.left_by(self.line(), jobs, free))
    }

    fn queue(&self) -> &Queue {
        &self.queues.lines[self.line()].queue
    }

    /// This line in its environment, with nothing to measure.
    pub fn problem(&self) -> Modulated<'_, Self> {
        Modulated { queue: self.queue(), environment: self, drift: None, measures: &[] }
    }

    fn survey<S: Real>(&self, left: usize, allowance: &mut Allowance) -> Result<Stage> {
        let levels_per_digit = self.problem().levels_per_digit::<S>(allowance)?.max(0.5);
        let mut stage =
            Stage { left, kept: Vec::new(), endings: Vec::new(), levels_per_digit, slowest: 0.0, fastest: 0.0 };
        let grid = self.grid(&stage);
        allowance.book::<S>(self.spell_cost(grid, 1.0, 10.0), || format!("a line of {} levels", grid.top()))?;
        let Split { kept, spell, fastest_rate, entries, returns, .. } = self.split::<S>(left, grid, 1.0);
        // Ratios of higher and higher moments of a duration tend to its slowest rate.
        let (factors, entries) = (spell.factors(&S::zero()), entries.concat());
        let next = |moment: &[S]| factors.solve(spell.spread(moment));
        let eighth = (0..8).fold(vec![S::one(); spell.mass.len()], |moment, _| next(&moment));
        stage.slowest = weighted(&entries, &eighth).log2() - weighted(&entries, &next(&eighth)).log2() - 0.5;
        stage.fastest = fastest_rate.log2() + 0.5;
        if !(stage.fastest - stage.slowest).is_finite() {
            return Err(Error::accuracy("the time scales of a line could not be measured"));
        }
        stage.endings = (0..kept.len()).filter(|&state| !returns[state].is_empty()).collect();
        Ok(Stage { kept, ..stage })
    }

    /// The numbers of jobs in a spell of this line.
    fn grid(&self, stage: &Stage) -> Grid {
        let (exact, depth) = (self.queue().shape.slots + 2, self.depth as f64);
        if stage.levels_per_digit <= PLAIN_LEVELS_PER_DIGIT {
            return Grid { exact, elements: (stage.levels_per_digit * depth).ceil() as usize, longest: 1.0 };
        }
        // The error alternates in sign with the elements, so their number is even.
        let longest = REACH * stage.levels_per_digit;
        Grid { exact, elements: 2 * (depth * (4.0 * longest).ln() / 4.0).ceil() as usize, longest }
    }

    /// What it takes to factor this line's spell so many times, and to solve with the factors.
    fn spell_cost(&self, grid: Grid, factorisations: f64, solves: f64) -> Work {
        let band = self.problem().phases(self.queue().shape.slots) as f64;
        let entries = grid.top() as f64 * band * (2.0 * band + 20.0);
        let operations = BANDED_SLOWNESS * entries * (factorisations * (band / 2.0 + 4.0) + 2.0 * solves);
        Work { operations, stored_scalars: 2.0 * entries }
    }

    fn split<S: Real>(&self, left: usize, grid: Grid, factor: f64) -> Split<S> {
        let (queue, frees) = (self.queue(), self.frees());
        let levels: Vec<Level<S>> = self.problem().levels(factor);
        let (mut kept, mut spell_states) = (Vec::new(), 0);
        let mut place = |free: usize| {
            if free == left {
                spell_states += 1;
                return Place::Spell(spell_states - 1);
            }
            kept.push(free);
            Place::Kept(kept.len() - 1)
        };
        let frees_at = |jobs: usize| {
            frees.iter().flat_map(move |&free| std::iter::repeat_n(self.left_by(jobs, free), queue.fronts(jobs).len()))
        };
        let places: Vec<Vec<Place>> = (0..=grid.top()).map(|jobs| frees_at(jobs).map(&mut place).collect()).collect();
        let chain = Transient { moves: vec![Vec::new(); spell_states], exit: vec![S::zero(); spell_states] };
        let spell = Excursion { chain, mass: vec![Vec::new(); spell_states] };
        let (entries, returns) = (vec![Vec::new(); kept.len()], vec![Vec::new(); kept.len()]);
        let mut split = Split { kept, between_kept: Vec::new(), spell, fastest_rate: S::zero(), entries, returns };
        for (node, here) in places.iter().enumerate() {
            let Level { down, local, up } = &levels[node.min(levels.len() - 1)];
            let mut leaving = vec![S::zero(); here.len()];
            for (block, step) in [(down, -1), (local, 0), (up, 1)] {
                let shares = grid.spread::<S>(node, step);
                for (from, to, rate) in block.triplets() {
                    leaving[from] += rate;
                    for (there, share) in &shares {
                        split.add(here[from], places[*there][to], rate.clone() * share);
                    }
                }
            }
            let masses = grid.spread::<S>(node, 0);
            for (phase, leaving) in leaving.into_iter().enumerate() {
                let Place::Spell(state) = here[phase] else { continue };
                for (there, mass) in &masses {
                    let Place::Spell(other) = places[*there][phase] else { unreachable!("a long line is crowded") };
                    split.spell.mass[state].push((other, mass.clone()));
                    split.spell.chain.moves[state].push((other, -(leaving.clone() * mass)));
                }
                split.fastest_rate = leaving.larger(split.fastest_rate);
            }
        }
        split
    }

    /// The moves of the next line's environment, once `stage` has folded this line in.
    fn folded<S: Real>(&self, stage: &Stage, factor: f64) -> Vec<(usize, usize, S)> {
        let Split { between_kept, spell, entries, returns, .. } = self.split::<S>(stage.left, self.grid(stage), factor);
        let (poles, first_kept) = (stage.poles(self.depth).times(factor), stage.spell_phases(self.depth));
        let endings: Vec<_> = stage.endings.iter().map(|&state| returns[state].clone()).collect();
        let (weights, phases) = (poles.weights_from_chain(&spell, &entries, &endings), poles.chain::<S>());
        let mut moves: Vec<_> =
            between_kept.into_iter().map(|(from, to, rate)| (first_kept + from, first_kept + to, rate)).collect();
        for (index, (ending, weights)) in stage.endings.iter().zip(weights).enumerate() {
            let first = index * poles.len();
            for (phase, (onward, exit)) in phases.moves.iter().zip(&phases.exit).enumerate() {
                moves.extend(onward.iter().map(|(to, rate)| (first + phase, first + to, rate.clone())));
                moves.push((first + phase, first_kept + ending, exit.clone()));
                let starts = weights.iter().enumerate().filter(|(state, _)| !entries[*state].is_empty());
                moves
                    .extend(starts.map(|(state, weights)| (first_kept + state, first + phase, weights[phase].clone())));
            }
        }
        moves
    }

    /// The last stage, and the environment that it was built on.
    fn unfolded(&self) -> Option<(&Stage, Self)> {
        self.stages.split_last().map(|(stage, stages)| (stage, Self { stages, ..*self }))
    }
}

impl<S: Scalar> Split<S> {
    fn add(&mut self, from: Place, to: Place, rate: S) {
        match (from, to) {
            (Place::Kept(from), Place::Kept(to)) => self.between_kept.push((from, to, rate)),
            (Place::Kept(from), Place::Spell(to)) => self.entries[from].push((to, rate)),
            (Place::Spell(from), Place::Spell(to)) => self.spell.chain.moves[from].push((to, rate)),
            (Place::Spell(from), Place::Kept(to)) => {
                self.spell.chain.exit[from] += &rate;
                self.returns[to].push((from, rate));
            }
        }
    }
}

impl Environment for Higher<'_> {
    fn states(&self) -> usize {
        self.empty_state() + self.stages.last().map_or(1, |stage| stage.kept.len())
    }

    fn servers(&self) -> Vec<usize> {
        self.frees().into_iter().map(|free| self.queues.workload.usable(self.line(), free)).collect()
    }

    fn rates<S: Real>(&self, factor: f64) -> Rates<S> {
        let rate = S::from_rational(&(self.arrival_rate * &self.queues.workload.lines[self.line()].prob))
            * S::from_f64(factor);
        let silent = self.unfolded().map_or_else(Vec::new, |(stage, earlier)| earlier.folded(stage, factor));
        Rates { silent, arriving: (0..self.states()).map(|state| (state, state, rate.clone())).collect() }
    }

    fn cost(&self) -> Work {
        let Some((stage, earlier)) = self.unfolded() else { return Work::default() };
        let factorisations = (stage.poles(self.depth).distinct() + 1) as f64;
        let own = earlier.spell_cost(earlier.grid(stage), factorisations, stage.spell_phases(self.depth) as f64);
        own + earlier.cost()
    }
}
