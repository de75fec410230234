//! Sums of the terms λ₀ λ₁ … λⱼ₋₁ hʲ / j!, as logarithms. The rates λᵢ are all the same, or fall as users join the queue.

use crate::number::{Rational, Real, ln_gamma};

#[derive(Clone, Copy)]
pub(super) enum Terms {
    Only(usize),
    UpTo(usize),
    All,
}

#[derive(Clone)]
pub(super) struct Series {
    /// λᵢ, or with users, λᵢ / (users − i).
    pub rate: Rational,
    pub users: Option<usize>,
    pub terms: Terms,
}

impl Series {
    pub fn first_rate(&self) -> Rational {
        &self.rate * Rational::from(self.users.unwrap_or(1))
    }

    /// About how many terms are summed at most, to so many bits.
    pub fn length(&self, bits: usize) -> f64 {
        if let Terms::UpTo(last) = self.terms { ((last * bits) as f64).sqrt().min(last as f64) + 20.0 } else { 0.0 }
    }

    pub fn in_floats<S: Real>(&self) -> Sum<S> {
        let log_factorial = |n: usize| ln_gamma(&S::from_usize(n + 1));
        let terms = match self.terms {
            Terms::UpTo(last) if self.users.is_some_and(|users| last >= users) => Terms::All,
            Terms::UpTo(0) => Terms::Only(0),
            terms => terms,
        };
        let (log_coefficient, magnitude) = match (terms, self.users) {
            (Terms::All | Terms::Only(0), _) => (S::zero(), S::zero()),
            (Terms::Only(last) | Terms::UpTo(last), None) => (-log_factorial(last), log_factorial(last)),
            (Terms::Only(last) | Terms::UpTo(last), Some(users)) => {
                (log_factorial(users) - log_factorial(users - last) - log_factorial(last), log_factorial(users))
            }
        };
        Sum { rate: S::from_rational(&self.rate), users: self.users, terms, log_coefficient, magnitude }
    }
}

pub(super) struct Sum<S> {
    rate: S,
    users: Option<usize>,
    terms: Terms,
    /// That of the last term, without the powers of the rate.
    log_coefficient: S,
    /// The size of the logarithms that went into it.
    pub magnitude: S,
}

impl<S: Real> Sum<S> {
    /// Term j + 1 over term j, where y is the rate times h.
    fn ratio(&self, j: usize, y: &S) -> S {
        S::from_usize(self.users.map_or(1, |users| users - j)) * y / S::from_usize(j + 1)
    }

    /// Whether the terms that are left out at `h` fall from the first on. Beyond that, the cut bends the sum.
    pub fn is_before_cut(&self, h: &S) -> bool {
        let Terms::UpTo(last) = self.terms else { return true };
        self.ratio(last, &(self.rate.clone() * h)) < S::one()
    }

    pub fn log_at(&self, h: &S) -> S {
        let y = self.rate.clone() * h;
        let log_all = || self.users.map_or_else(|| y.clone(), |users| S::from_usize(users) * y.ln_1p());
        let log_term = |j: usize| S::from_usize(j) * y.ln() + &self.log_coefficient;
        match self.terms {
            Terms::All => log_all(),
            Terms::Only(0) => S::zero(),
            Terms::Only(j) => log_term(j),
            Terms::UpTo(last) if self.is_before_cut(h) => {
                let (log_all, end) = (log_all(), self.users.unwrap_or(usize::MAX));
                let log_share = log_term(last) - &log_all;
                if log_share < S::from_f64(-(S::bits() as f64) - 30.0) {
                    return log_all;
                }
                let left_out = products((last..end).map(|j| self.ratio(j, &y))) * log_share.exp();
                log_all + (-left_out).ln_1p()
            }
            Terms::UpTo(last) => {
                log_term(last) + products((0..last).rev().map(|j| S::one() / self.ratio(j, &y))).ln_1p()
            }
        }
    }
}

/// r₀ + r₀r₁ + r₀r₁r₂ + …, for falling ratios below 1.
fn products<S: Real>(ratios: impl Iterator<Item = S>) -> S {
    let (mut sum, mut term, negligible) = (S::zero(), S::one(), S::epsilon().scaled(-10));
    for ratio in ratios {
        term *= ratio;
        sum += &term;
        if term <= sum.clone() * &negligible {
            break;
        }
    }
    sum
}
