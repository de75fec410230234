//! The balance equations of an irreducible chain, with one state's weight held at 1.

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
        line(&self.generator.outgoing, state).count() + line(&self.incoming, state).count()
    }
}

/// The system xA = b, where −A is the generator without the root's row and column, and b is the root's row.
///
/// The unit of time is such that the greatest rate is near 1.
pub(super) struct Rooted<'a, S> {
    pub chain: &'a Chain<'a>,
    pub root: usize,
    /// Each state's total rate.
    pub rate_out: Vec<S>,
    rates: Vec<S>,
}

impl<'a, S: Scalar> Rooted<'a, S> {
    pub fn new(chain: &'a Chain<'a>, root: usize) -> Self {
        let unit = -(chain.rate_range.1.round() as i64);
        let rates: Vec<S> = chain.generator.rates.iter().map(|rate| S::from_rational(&rate.scaled(unit))).collect();
        let total = |state| line(&chain.generator.outgoing, state).map(|(_, place)| &rates[place]).sum();
        Self { chain, root, rate_out: (0..chain.states()).map(total).collect(), rates }
    }

    pub fn states(&self) -> usize {
        self.rate_out.len()
    }

    pub fn moves_from(&self, state: usize) -> impl Iterator<Item = (usize, &S)> {
        line(&self.chain.generator.outgoing, state).map(|(to, place)| (to, &self.rates[place]))
    }

    pub fn moves_into(&self, state: usize) -> impl Iterator<Item = (usize, &S)> {
        line(&self.chain.incoming, state).map(|(from, place)| (from, &self.rates[place]))
    }

    /// The right side b.
    pub fn source(&self) -> Vec<S> {
        let mut source = vec![S::zero(); self.states()];
        for (to, rate) in self.moves_from(self.root) {
            source[to] = rate.clone();
        }
        source
    }

    pub fn inflow(&self, weights: &[S], state: usize) -> S {
        let mut flow = S::zero();
        for (from, rate) in self.moves_into(state) {
            flow.add_product(&weights[from], rate);
        }
        flow
    }

    /// Flow in less flow out, and 0 at the root. It is b − xA where the root's weight is 1, and −xA where it is 0.
    pub fn imbalance(&self, weights: &[S]) -> Vec<S> {
        let net = |state: usize| self.inflow(weights, state) - weights[state].clone() * &self.rate_out[state];
        (0..self.states()).map(|state| if state == self.root { S::zero() } else { net(state) }).collect()
    }
}
