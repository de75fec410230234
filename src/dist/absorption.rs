//! The moments of a phase-type law: E[Xⁿ] = n! α (−T)⁻ⁿ 1.

use super::PhaseType;
use crate::markov::{Factors, Transient};
use crate::number::{Number, Rational, Scalar, Wide};

/// Fractions grow with every phase. Beyond this product of entries and bits they take too long.
const MAX_EXACT_WORK: usize = 4_000_000;

/// Covers the rounding of a subtraction-free elimination on the most phases.
const GUARD_BITS: usize = 64;

impl PhaseType {
    pub fn chain<S: Scalar>(&self) -> Transient<S> {
        let row =
            |moves: &Vec<(usize, Rational)>| moves.iter().map(|(to, rate)| (*to, S::from_rational(rate))).collect();
        Transient {
            moves: self.moves.iter().map(row).collect(),
            exit: self.exit.iter().map(S::from_rational).collect(),
        }
    }

    pub fn moment(&self, n: u32) -> Rational {
        self.moment_in(n)
    }

    /// For each phase, the mean time from there to the exit.
    pub fn remaining_means(&self) -> Vec<Rational> {
        Factors::new(&self.chain(), &Rational::zero()).solve(vec![Rational::one(); self.order()])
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
        let factors = Factors::new(&self.chain(), &S::zero());
        let mut moments = vec![S::one(); self.order()];
        for power in 1..=n as usize {
            moments = factors.solve(moments.into_iter().map(|moment| moment * S::from_usize(power)).collect());
        }
        self.initial.iter().zip(moments).map(|(prob, moment)| moment * S::from_rational(prob)).sum()
    }
}
