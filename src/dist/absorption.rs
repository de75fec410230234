//! The moments of a phase-type law: E[Xⁿ] = n! α (−T)⁻ⁿ 1.

use std::collections::BTreeMap;

use super::PhaseType;
use crate::number::{Number, Rational, Scalar, Wide};

/// Fractions grow with every phase. Beyond this product of entries and bits they take too long.
const MAX_EXACT_WORK: usize = 4_000_000;

/// Covers the rounding of a subtraction-free elimination on the most phases.
const GUARD_BITS: usize = 64;

impl PhaseType {
    pub fn moment(&self, n: u32) -> Rational {
        self.moment_in(n)
    }

    /// For each phase, the mean time from there to the exit.
    pub fn remaining_means(&self) -> Vec<Rational> {
        Factors::new(self).solve(vec![Rational::one(); self.order()])
    }

    /// A fraction where that is quick to find, and else right to `bits` bits.
    pub(super) fn moment_to(&self, n: u32, bits: usize) -> Number {
        let longest = |(moves, exit): (&Vec<(usize, Rational)>, &Rational)| {
            moves.iter().map(|(_, rate)| rate.bit_length()).fold(exit.bit_length(), usize::max)
        };
        let length: usize = self.moves.iter().zip(&self.exit).map(longest).sum();
        let entries: usize = self.moves.iter().map(|moves| moves.len() + 1).sum();
        if entries.saturating_mul(length) <= MAX_EXACT_WORK {
            return Number::exact(self.moment(n));
        }
        Number::approximately(&Wide::with_bits(bits + GUARD_BITS, || self.moment_in::<Wide>(n)).to_rational(), bits)
    }

    fn moment_in<S: Scalar>(&self, n: u32) -> S {
        let factors = Factors::<S>::new(self);
        let mut moments = vec![S::one(); self.order()];
        for power in 1..=n as usize {
            moments = factors.solve(moments.into_iter().map(|moment| moment * S::from_usize(power)).collect());
        }
        self.initial.iter().zip(moments).map(|(prob, moment)| moment * S::from_rational(prob)).sum()
    }
}

/// A sparse factorisation of −T without subtraction (Grassmann, Taksar and Heyman 1985).
///
/// Phases are eliminated from the last, so a law that only moves forward has no fill.
struct Factors<S> {
    rows: Vec<Row<S>>,
}

/// One phase, once all later phases are eliminated.
#[derive(Clone)]
struct Row<S> {
    /// The rates into later phases, each at the time of its elimination.
    later: Vec<(usize, S)>,
    /// The probabilities of the earlier phases that come next.
    earlier: Vec<(usize, S)>,
    exit_prob: S,
    rate_out: S,
}

impl<S: Scalar> Factors<S> {
    fn new(law: &PhaseType) -> Self {
        let blank = Row { later: Vec::new(), earlier: Vec::new(), exit_prob: S::zero(), rate_out: S::zero() };
        let mut rows = vec![blank; law.order()];
        for phase in (0..law.order()).rev() {
            let mut rates: BTreeMap<usize, S> =
                law.moves[phase].iter().map(|(to, rate)| (*to, S::from_rational(rate))).collect();
            let mut exit = S::from_rational(&law.exit[phase]);
            let mut later = Vec::new();
            while let Some(entry) = rates.last_entry().filter(|entry| *entry.key() > phase) {
                let (via, rate) = entry.remove_entry();
                for (to, prob) in &rows[via].earlier {
                    rates.entry(*to).or_insert_with(S::zero).add_product(&rate, prob);
                }
                exit.add_product(&rate, &rows[via].exit_prob);
                later.push((via, rate));
            }
            rates.remove(&phase);
            let rate_out = rates.values().sum::<S>() + &exit;
            let earlier = rates.into_iter().map(|(to, rate)| (to, rate / &rate_out)).collect();
            rows[phase] = Row { later, earlier, exit_prob: exit / &rate_out, rate_out };
        }
        Self { rows }
    }

    /// (−T)⁻¹ `values`.
    fn solve(&self, mut values: Vec<S>) -> Vec<S> {
        let gather = |values: &[S], phase: usize, terms: &[(usize, S)]| {
            terms.iter().fold(values[phase].clone(), |sum, (other, weight)| sum + weight.clone() * &values[*other])
        };
        for (phase, row) in self.rows.iter().enumerate().rev() {
            values[phase] = gather(&values, phase, &row.later) / &row.rate_out;
        }
        for (phase, row) in self.rows.iter().enumerate() {
            values[phase] = gather(&values, phase, &row.earlier);
        }
        values
    }
}
