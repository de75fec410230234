//! Solves (shift − T) x = b for a chain of transient states whose transitions stay near the diagonal.

use crate::markov::{add_scaled, dot};
use crate::number::Scalar;

/// A chain that ends sooner or later.
pub(crate) struct Transient<S> {
    /// For each state, its rates to other states.
    pub moves: Vec<Vec<(usize, S)>>,
    /// For each state, its rate of ending.
    pub exit: Vec<S>,
}

impl<S: Scalar> Transient<S> {
    /// The greatest rate at which a state is left.
    pub fn fastest_rate(&self) -> S {
        let leaving = |(moves, exit): (&Vec<(usize, S)>, &S)| moves.iter().map(|(_, rate)| rate).sum::<S>() + exit;
        self.moves.iter().zip(&self.exit).map(leaving).fold(S::zero(), S::larger)
    }
}

/// For each row, the first and last column that elimination can fill.
pub(crate) struct Envelope(Vec<(usize, usize)>);

impl Envelope {
    pub fn of<S>(chain: &Transient<S>) -> Self {
        let mut reach = 0;
        let span = |(row, moves): (usize, &Vec<(usize, S)>)| {
            let columns = || moves.iter().map(|(to, _)| *to);
            reach = columns().fold(reach.max(row), usize::max);
            (columns().fold(row, usize::min), reach)
        };
        Self(chain.moves.iter().enumerate().map(span).collect())
    }

    /// The multiply-adds of one factorisation.
    pub fn operations(&self) -> f64 {
        self.0.iter().enumerate().map(|(row, (first, last))| (row - first + 1) as f64 * (last - row + 1) as f64).sum()
    }
}

/// LU factors without subtraction: each pivot is the sum of what leaves its state (Grassmann, Taksar and Heyman 1985).
pub(crate) struct Factors<S> {
    /// Each row from its first column: the multipliers, the pivot, and the rates to later states.
    rows: Vec<(usize, Vec<S>)>,
}

impl<S: Scalar> Factors<S> {
    pub fn new(chain: &Transient<S>, shift: &S) -> Self {
        S::vectorised(
            #[inline(always)]
            || Self::eliminate(chain, shift),
        )
    }

    #[inline(always)]
    fn eliminate(chain: &Transient<S>, shift: &S) -> Self {
        let mut rows: Vec<(usize, Vec<S>)> = Vec::with_capacity(chain.exit.len());
        let mut exits: Vec<S> = Vec::with_capacity(chain.exit.len());
        for (state, (first, last)) in Envelope::of(chain).0.into_iter().enumerate() {
            let mut row = vec![S::zero(); last - first + 1];
            chain.moves[state].iter().for_each(|(to, rate)| row[to - first] += rate);
            let mut exit = chain.exit[state].clone() + shift;
            for via in first..state {
                if row[via - first].is_zero() {
                    continue;
                }
                let (via_first, via_row) = &rows[via];
                let multiplier = row[via - first].clone() / &via_row[via - via_first];
                add_scaled(&mut row[via - first + 1..], &multiplier, &via_row[via - via_first + 1..]);
                exit.add_product(&multiplier, &exits[via]);
                row[via - first] = multiplier;
            }
            row[state - first] = row[state - first + 1..].iter().sum::<S>() + &exit;
            rows.push((first, row));
            exits.push(exit);
        }
        Self { rows }
    }

    pub fn solve(&self, values: Vec<S>) -> Vec<S> {
        S::vectorised(
            #[inline(always)]
            || self.substitute(values),
        )
    }

    #[inline(always)]
    fn substitute(&self, mut values: Vec<S>) -> Vec<S> {
        for (state, (first, row)) in self.rows.iter().enumerate() {
            values[state] = dot(&row[..state - first], &values[*first..]) + &values[state];
        }
        for (state, (first, row)) in self.rows.iter().enumerate().rev() {
            values[state] =
                (dot(&row[state - first + 1..], &values[state + 1..]) + &values[state]) / &row[state - first];
        }
        values
    }
}
