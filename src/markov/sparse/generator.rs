//! A sparse generator with exact rates.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;
use sprs::CsMatI;

use crate::number::{Rational, Scalar};

/// A matrix whose entries are places in a table of distinct rates.
pub(super) type Places = CsMatI<u32, u32, usize>;

/// The entries of one row of a row-major matrix, or of one column of a column-major one.
#[inline]
pub(super) fn line(matrix: &Places, state: usize) -> impl Iterator<Item = (usize, usize)> {
    let range = matrix.indptr().outer_inds_sz(state);
    let (others, places) = (&matrix.indices()[range.clone()], &matrix.data()[range]);
    others.iter().zip(places).map(|(&other, &place)| (other as usize, place as usize))
}

/// The positive rates between distinct states. A model has few distinct rates, so each is stored once.
#[derive(Clone, Debug)]
pub(crate) struct Generator {
    pub(super) outgoing: Places,
    pub(super) rates: Vec<Rational>,
}

impl Generator {
    /// The most states that the indices, and faer's signed ones, can count.
    pub const MAX_STATES: usize = 1 << 30;

    /// Rates of one pair add up. Zero rates and loops are dropped.
    pub fn from_transitions(states: usize, transitions: &[(usize, usize, Rational)]) -> Self {
        let mut rest = transitions.iter().sorted_by_key(|(from, _, _)| *from).peekable();
        Self::by_rows(states, |state, row| {
            rest.peeking_take_while(|(from, _, _)| *from == state).for_each(|(_, to, rate)| row.add(*to, rate));
        })
    }

    /// `add_moves` is called for each state in turn.
    pub(super) fn by_rows(states: usize, mut add_moves: impl FnMut(usize, &mut Builder)) -> Self {
        let mut builder = Builder::default();
        for state in 0..states {
            add_moves(state, &mut builder);
            builder.end_row();
        }
        builder.finish()
    }

    pub fn states(&self) -> usize {
        self.outgoing.rows()
    }

    pub fn transition_count(&self) -> usize {
        self.outgoing.nnz()
    }

    pub fn distinct_rates(&self) -> &[Rational] {
        &self.rates
    }

    /// Where a state leads, in ascending order, and at what rate.
    pub fn moves(&self, state: usize) -> impl Iterator<Item = (usize, &Rational)> {
        line(&self.outgoing, state).map(|(to, place)| (to, &self.rates[place]))
    }

    /// Every transition, by source and then by target.
    pub fn transitions(&self) -> impl Iterator<Item = (usize, usize, &Rational)> {
        (0..self.states()).flat_map(|from| self.moves(from).map(move |(to, rate)| (from, to, rate)))
    }

    /// The sets of states that are never left, each in ascending order.
    pub fn closed_classes(&self) -> Vec<Vec<usize>> {
        let reaches_all = |matrix: &Places| breadth_first(matrix, [0]).len() == self.states();
        if reaches_all(&self.outgoing) && reaches_all(&self.outgoing.to_other_storage()) {
            return vec![(0..self.states()).collect()];
        }
        crate::markov::closed_classes(self.states(), self.transitions().map(|(from, to, _)| (from, to)))
    }

    /// The chain on a closed class, whose states are given in ascending order.
    pub fn restricted(&self, class: &[usize]) -> Self {
        Self::by_rows(class.len(), |place, row| {
            self.moves(class[place]).for_each(|(to, rate)| row.add(class.partition_point(|&member| member < to), rate));
        })
    }

    /// The states that can be reached from `starts`, nearest first, and the fewest transitions to each of all states.
    pub(super) fn distances(&self, starts: &[usize]) -> (Vec<usize>, Vec<u32>) {
        let (states, mut distances) = (breadth_first(&self.outgoing, starts.to_vec()), vec![u32::MAX; self.states()]);
        starts.iter().for_each(|&state| distances[state] = 0);
        for &state in &states {
            line(&self.outgoing, state).for_each(|(to, _)| distances[to] = distances[to].min(distances[state] + 1));
        }
        (states, distances)
    }
}

/// The states that can be reached from the distinct `starts`, nearest first.
pub(super) fn breadth_first(matrix: &Places, starts: impl IntoIterator<Item = usize>) -> Vec<usize> {
    breadth_first_outside(matrix, Vec::from_iter(starts), vec![false; matrix.rows()])
}

/// The same from the states `found`, without entering those that are marked.
pub(super) fn breadth_first_outside(matrix: &Places, mut found: Vec<usize>, mut is_found: Vec<bool>) -> Vec<usize> {
    found.iter().for_each(|&state| is_found[state] = true);
    let mut next = 0;
    while let Some(&state) = found.get(next) {
        found.extend(line(matrix, state).map(|(to, _)| to).filter(|&to| !std::mem::replace(&mut is_found[to], true)));
        next += 1;
    }
    found
}

/// Takes the rows of a generator in order.
#[derive(Default)]
pub(super) struct Builder {
    row_ends: Vec<usize>,
    targets: Vec<u32>,
    places: Vec<u32>,
    rates: IndexSet<Rational, FxBuildHasher>,
    rate_bytes: usize,
    row: Vec<(u32, u32)>,
}

impl Builder {
    pub fn add(&mut self, to: usize, rate: &Rational) {
        if to != self.row_ends.len() && rate.is_positive() {
            let place = self.place_of(rate);
            self.row.push((to as u32, place));
        }
    }

    pub fn end_row(&mut self) {
        let mut row = std::mem::take(&mut self.row);
        row.sort_unstable();
        for repeats in row.chunk_by(|a, b| a.0 == b.0) {
            let place = match repeats {
                [(_, place)] => *place,
                _ => self.place_of(&repeats.iter().map(|&(_, place)| &self.rates[place as usize]).sum()),
            };
            self.targets.push(repeats[0].0);
            self.places.push(place);
        }
        self.row_ends.push(self.targets.len());
        row.clear();
        self.row = row;
    }

    pub fn bytes(&self) -> usize {
        8 * (self.row_ends.len() + self.targets.len()) + self.rate_bytes
    }

    pub fn finish(mut self) -> Generator {
        let states = self.row_ends.len();
        self.row_ends.insert(0, 0);
        Generator {
            outgoing: Places::new((states, states), self.row_ends, self.targets, self.places),
            rates: self.rates.into_iter().collect(),
        }
    }

    fn place_of(&mut self, rate: &Rational) -> u32 {
        self.rates.get_index_of(rate).unwrap_or_else(|| {
            self.rate_bytes += size_of::<Rational>() + 16 + rate.bit_length() / 4;
            self.rates.insert_full(rate.clone()).0
        }) as u32
    }
}
