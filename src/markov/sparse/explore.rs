//! Finds the states of a chain by following its transitions.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::generator::{Builder, Generator};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};

/// What a state is assumed to take beside its own size: a short vector, and its place in the hash table.
const STATE_OVERHEAD_BYTES: usize = 80;
const STATES_BETWEEN_CHECKS: usize = 256;

/// Receives the transitions out of one state.
pub(crate) struct Moves<State> {
    states: IndexSet<State, FxBuildHasher>,
    builder: Builder,
}

impl<State: Eq + Hash> Moves<State> {
    /// Rates to one state add up. Zero rates and loops are dropped.
    pub fn add(&mut self, next: State, rate: &Rational) {
        if rate.is_positive() {
            self.builder.add(self.states.insert_full(next).0, rate);
        }
    }
}

/// The states that can be reached from `start`, nearest first, and the generator on them.
pub(crate) fn explore<State: Clone + Eq + Hash>(
    start: State,
    budget: &Budget,
    mut transitions: impl FnMut(&State, &mut Moves<State>),
) -> Result<(Vec<State>, Generator)> {
    let mut moves = Moves { states: IndexSet::from_iter([start]), builder: Builder::default() };
    let mut visited = 0;
    while let Some(state) = moves.states.get_index(visited).cloned() {
        transitions(&state, &mut moves);
        moves.builder.end_row();
        visited += 1;
        let found = moves.states.len();
        if found > Generator::MAX_STATES {
            return Err(Error::limit(format!("the chain has more than {} states", Generator::MAX_STATES))
                .with_cure("make the model smaller, or simulate it with `exactq verify`"));
        }
        if visited % STATES_BETWEEN_CHECKS == 0 {
            // The tables double when they are full.
            let bytes = 2 * (found * (size_of::<State>() + STATE_OVERHEAD_BYTES) + moves.builder.bytes());
            budget.require(bytes as f64, || format!("the first {found} states of the chain"))?;
        }
        if visited % (1024 * STATES_BETWEEN_CHECKS) == 0 {
            budget.report(|| format!("listing states: {found} so far"));
        }
    }
    Ok((moves.states.into_iter().collect(), moves.builder.finish()))
}
