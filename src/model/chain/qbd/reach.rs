//! Which states of a QBD can be reached from level 0.
//!
//! People's blocks often have phases that exist only on low levels, or only to make the blocks square. Those must not
//! decide stability, nor count as closed classes.

use indexmap::IndexSet;
use itertools::Itertools;

use super::drift::drifts;
use crate::error::{Error, Result};
use crate::markov::{Matrix, closed_classes};
use crate::model::Context;
use crate::model::chain::describe_classes;
use crate::number::{Number, Rational};
use crate::spec::system::{Qbd, Transitions};

/// A level and a phase.
pub(super) type State = (usize, usize);

/// The next level less this one plus 1, the next phase, and the rate.
type Move<'a> = (usize, usize, &'a Rational);

/// The rates of a QBD, by the state that they leave.
pub(super) struct Moves<'a> {
    /// For level 0, level 1 and the rest, by phase.
    rows: [Vec<Vec<Move<'a>>>; 3],
}

impl<'a> Moves<'a> {
    fn new(qbd: &'a Qbd) -> Self {
        let rows = |phases: usize, blocks: [&'a [(usize, usize, Rational)]; 3]| {
            let mut rows = vec![Vec::new(); phases];
            for (step, block) in blocks.into_iter().enumerate() {
                block.iter().for_each(|(from, to, rate)| rows[*from].push((step, *to, rate)));
            }
            rows
        };
        Self {
            rows: [
                rows(qbd.first_phases, [&[], &qbd.first_local, &qbd.first_up]),
                rows(qbd.phases, [&qbd.first_down, &qbd.local, &qbd.up]),
                rows(qbd.phases, [&qbd.down, &qbd.local, &qbd.up]),
            ],
        }
    }

    pub fn from(&self, (level, phase): State) -> impl Iterator<Item = (State, &'a Rational)> {
        self.rows[level.min(2)][phase].iter().map(move |&(step, to, rate)| ((level + step - 1, to), rate))
    }
}

/// A QBD that has one steady state.
pub(super) struct Stable<'a> {
    pub moves: Moves<'a>,
    /// The phases that occur on arbitrarily high levels, in ascending order. The phase process never leaves them.
    pub unbounded: Vec<usize>,
    /// Above this level, which is at least 1, only those occur.
    pub top: usize,
    /// The closed class up to the top level, in ascending order.
    pub class: Vec<State>,
    /// The blocks down, local and up on the unbounded phases.
    pub repeating: [Transitions; 3],
    /// The mean rate down less the mean rate up, in each closed class of the phase process.
    pub drifts: Vec<Number>,
}

impl<'a> Stable<'a> {
    pub fn new(qbd: &'a Qbd, context: &Context) -> Result<Self> {
        let (moves, phases) = (Moves::new(qbd), qbd.phases);
        context.budget.require(64.0 * (phases * phases) as f64, || format!("a QBD of {phases} phases"))?;
        let (up, down) = (pattern(phases, &qbd.up), pattern(phases, &qbd.down));
        let along = moves_along(pattern(phases, &qbd.local), &up, &down);
        let rises = up.times(&along);
        let returns = rises.times(&down);

        let mut on_level_one = vec![0.0; phases];
        for &(_, phase) in explore(qbd, &moves, &returns, 1).0.iter().filter(|(level, _)| *level == 1) {
            on_level_one[phase] = 1.0;
        }
        let (unbounded, top) = unbounded_phases(&rises, &on_level_one);
        let place = |phase: &usize| unbounded.binary_search(phase).ok();
        let repeating = [&qbd.down, &qbd.local, &qbd.up].map(|block| {
            block.iter().filter_map(|(from, to, rate)| Some((place(from)?, place(to)?, rate.clone()))).collect()
        });
        let drifts = if unbounded.is_empty() { Vec::new() } else { drifts(&repeating, &unbounded, context)? };

        // The drifts have shown that every rise above the top comes back.
        let (states, edges) = explore(qbd, &moves, &returns, top);
        let classes = closed_classes(states.len(), edges);
        let [class] = &classes[..] else {
            let name = |index: usize| format!("level {} phase {}", states[index].0, states[index].1);
            return Err(Error::bad_input(format!(
                "the chain has {} closed classes, so its long run depends on where it starts: {}",
                classes.len(),
                describe_classes(&classes, name)
            ))
            .with_cure("keep the phases of one class, or add transitions that join them"));
        };
        let class = class.iter().map(|&index| states[index]).sorted_unstable().collect();
        Ok(Self { moves, unbounded, top, class, repeating, drifts })
    }
}

/// The phases that occur on arbitrarily high levels, and the level above which no others do.
fn unbounded_phases(rises: &Matrix<f64>, on_level_one: &[f64]) -> (Vec<usize>, usize) {
    let rise = |phases: &[f64]| -> Vec<f64> { rises.left_product(phases).into_iter().map(sign).collect() };
    // The phases above level `top`: first all that occur from level 2 on, then fewer as the top rises.
    let mut above = rise(on_level_one);
    loop {
        let more: Vec<f64> = rise(&above).iter().zip(&above).map(|(new, old)| new.max(*old)).collect();
        if more == std::mem::replace(&mut above, more.clone()) {
            break;
        }
    }
    let mut top = 1;
    while rise(&above) != above {
        (above, top) = (rise(&above), top + 1);
    }
    (above.iter().positions(|&occurs| occurs > 0.0).collect(), top)
}

fn sign(count: f64) -> f64 {
    f64::from(count > 0.0)
}

fn pattern(phases: usize, block: &Transitions) -> Matrix<f64> {
    let mut pattern = Matrix::zeros(phases, phases);
    block.iter().for_each(|&(from, to, _)| pattern[(from, to)] = 1.0);
    pattern
}

/// Whether one phase leads to another on the same level, without going below it.
fn moves_along(mut along: Matrix<f64>, up: &Matrix<f64>, down: &Matrix<f64>) -> Matrix<f64> {
    (0..along.rows()).for_each(|phase| along[(phase, phase)] = 1.0);
    loop {
        let mut longer = along.times(&along);
        longer.add_product(&up.times(&along), down);
        longer.entries_mut().iter_mut().for_each(|count| *count = sign(*count));
        if longer == along {
            return along;
        }
        along = longer;
    }
}

/// The states up to level `top` and the moves among them, where `returns` stands for the time above.
fn explore(qbd: &Qbd, moves: &Moves, returns: &Matrix<f64>, top: usize) -> (IndexSet<State>, Vec<(usize, usize)>) {
    // A phase of level 0 without a way out is padding, unless another state leads to it.
    let mut states: IndexSet<State> =
        (0..qbd.first_phases).map(|phase| (0, phase)).filter(|&state| moves.from(state).next().is_some()).collect();
    if states.is_empty() {
        states.insert((0, 0));
    }
    let (mut edges, mut visited) = (Vec::new(), 0);
    while let Some(&(level, phase)) = states.get_index(visited) {
        let within = moves.from((level, phase)).map(|(next, _)| next).filter(|next| next.0 <= top);
        let landings = (0..if level == top { qbd.phases } else { 0 }).filter(|&to| returns[(phase, to)] > 0.0);
        edges.extend(within.chain(landings.map(|to| (top, to))).map(|next| (visited, states.insert_full(next).0)));
        visited += 1;
    }
    (states, edges)
}
