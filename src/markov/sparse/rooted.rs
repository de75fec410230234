//! The balance equations of an irreducible chain, with one state's weight held at 1.

use std::borrow::Cow;

use super::generator::{Generator, Places, line};
use crate::number::Scalar;

/// A generator that can be read by rows and by columns.
pub(super) struct Chain<'a> {
    pub generator: &'a Generator,
    pub incoming: Places,
    /// log₂ of the least and of the greatest rate.
    pub rate_range: (f64, f64),
}

impl<'a> Chain<'a> {
    pub fn new(generator: &'a Generator) -> Self {
        let sizes = generator.rates.iter().map(Scalar::log2);
        let rate_range = sizes.map(|size| (size, size)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        Self { generator, incoming: generator.outgoing.to_other_storage(), rate_range: rate_range.unwrap_or_default() }
    }

    pub fn states(&self) -> usize {
        self.generator.states()
    }

    /// The number of terms in a state's balance equation.
    pub fn degree(&self, state: usize) -> usize {
        [&self.generator.outgoing, &self.incoming].map(|matrix| matrix.indptr().nnz_in_outer_sz(state)).iter().sum()
    }
}

/// The system xA = b, where −A is the generator without the root's row and column, and b is the root's row.
///
/// The unit of time is such that the greatest rate is near 1. Where weights would leave the range of doubles, each is
/// counted in a power of two of its own.
pub(super) struct Rooted<'a, S> {
    pub chain: &'a Chain<'a>,
    pub root: usize,
    /// Each state's total rate.
    pub rate_out: Vec<S>,
    /// A state's true weight is 2^this times its entry of x. Empty while all are 0.
    pub exponents: &'a [i32],
    rates: Vec<S>,
}

impl<'a, S: Scalar> Rooted<'a, S> {
    pub fn new(chain: &'a Chain<'a>, root: usize, exponents: &'a [i32]) -> Self {
        let unit = -(chain.rate_range.1.round() as i64);
        let rates: Vec<S> = chain.generator.rates.iter().map(|rate| S::from_rational(&rate.scaled(unit))).collect();
        let total = |state| line(&chain.generator.outgoing, state).map(|(_, place)| &rates[place]).sum();
        Self { chain, root, rate_out: (0..chain.states()).map(total).collect(), exponents, rates }
    }

    pub fn states(&self) -> usize {
        self.rate_out.len()
    }

    pub fn exponent(&self, state: usize) -> i32 {
        self.exponents.get(state).copied().unwrap_or(0)
    }

    #[inline]
    fn rate(&self, from: usize, to: usize, place: usize) -> Cow<'_, S> {
        match self.exponents {
            [] => Cow::Borrowed(&self.rates[place]),
            exponents => Cow::Owned(self.rates[place].scaled((exponents[from] - exponents[to]).into())),
        }
    }

    pub fn moves_from(&self, state: usize) -> impl Iterator<Item = (usize, Cow<'_, S>)> {
        line(&self.chain.generator.outgoing, state).map(move |(to, place)| (to, self.rate(state, to, place)))
    }

    pub fn moves_into(&self, state: usize) -> impl Iterator<Item = (usize, Cow<'_, S>)> {
        line(&self.chain.incoming, state).map(move |(from, place)| (from, self.rate(from, state, place)))
    }

    /// The exponents under which weights with these logarithms to base 2 are near 1.
    pub fn exponents_for(&self, logarithms: impl Iterator<Item = f64>) -> Vec<i32> {
        // Differences of two exponents must not overflow.
        const FARTHEST: f64 = 1e9;
        let exponent =
            |(state, log2): (usize, f64)| (f64::from(self.exponent(state)) + log2).clamp(-FARTHEST, FARTHEST);
        logarithms.enumerate().map(|weight| exponent(weight).round() as i32).collect()
    }

    /// The right side b.
    pub fn source(&self) -> Vec<S> {
        let mut source = vec![S::zero(); self.states()];
        for (to, rate) in self.moves_from(self.root) {
            source[to] = rate.into_owned();
        }
        source
    }

    pub fn inflow(&self, weights: &[S], state: usize) -> S {
        let mut flow = S::zero();
        for (from, rate) in self.moves_into(state) {
            flow.add_product(&weights[from], &rate);
        }
        flow
    }

    /// Flow in less flow out, and 0 at the root. It is b − xA where the root's weight is 1, and −xA where it is 0.
    pub fn imbalance(&self, weights: &[S]) -> Vec<S> {
        let net = |state: usize| self.inflow(weights, state) - weights[state].clone() * &self.rate_out[state];
        (0..self.states()).map(|state| if state == self.root { S::zero() } else { net(state) }).collect()
    }
}
