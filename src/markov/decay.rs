//! Functions x·exp(Mt)·w that fall towards zero, such as the tail of a phase-type time, and their inverses.
//!
//! The exponentials of 1, 2, 4, … short steps are kept, so that any time is reached by its binary digits. Within the
//! last step the function is its Taylor polynomial.

use super::{Matrix, add_scaled, dot};
use crate::budget::check_watched;
use crate::error::{Error, Result};
use crate::number::{Estimate, Real};

/// A value below 2^this is reported as zero, with that error.
pub(crate) const FLOOR_BITS: i64 = -100_000;

/// Enough for rates that are 10^100 apart.
const MAX_ACYCLIC_DOUBLINGS: usize = 360;

#[derive(Clone)]
pub(crate) struct Decay<S> {
    start: Vec<S>,
    /// A power of two, short enough that `step_generator` has a norm of at most 1.
    step: S,
    step_generator: Matrix<S>,
    terms: usize,
    /// Entry j is the exponential over 2ʲ steps.
    powers: Vec<Matrix<S>>,
    /// Whether no state is entered twice.
    is_acyclic: bool,
}

impl<S: Real> Decay<S> {
    /// Small values keep their digits if only the diagonal of `generator` is negative.
    pub fn new(start: Vec<S>, mut generator: Matrix<S>) -> Self {
        let row_norm = |row: usize| generator.row(row).iter().map(S::abs).sum::<S>();
        let norm = (0..generator.rows()).map(row_norm).fold(S::zero(), S::larger).log2();
        let step = S::one().scaled(if norm.is_finite() { -norm.ceil() as i64 } else { 0 });
        generator.entries_mut().iter_mut().for_each(|rate| *rate *= &step);
        let mut factorial_bits = 0.0;
        let is_enough = |&term: &usize| {
            factorial_bits += (term as f64).log2();
            factorial_bits > S::bits() as f64 + 4.0
        };
        let terms = (1..).find(is_enough).unwrap_or(1);
        Self { start, step, step_generator: generator, terms, powers: Vec::new(), is_acyclic: false }
    }

    /// For a chain that enters no state twice. The diagonal of each power is then known, so that squaring does not
    /// amplify errors (Al-Mohy and Higham 2009), and rates may be any distance apart.
    pub fn acyclic(start: Vec<S>, generator: Matrix<S>) -> Self {
        Self { is_acyclic: true, ..Self::new(start, generator) }
    }

    /// Moves the origin of time on.
    pub fn advance(&mut self, time: &S) -> Result<&[S]> {
        let mut doublings = 0;
        while self.span(doublings) <= *time {
            self.power(doublings)?;
            doublings += 1;
        }
        let (mut term, share) = self.by_whole_steps(time, doublings);
        self.start = term.clone();
        for order in 1..=self.terms {
            let factor = share.clone() / S::from_usize(order);
            term = self.step_generator.left_product(&term).into_iter().map(|x| x * &factor).collect();
            add_scaled(&mut self.start, &S::one(), &term);
        }
        Ok(&self.start)
    }

    /// The state after the whole steps in `time`, which is below 2^`doublings` of them, and the share of a step that is left.
    fn by_whole_steps(&self, time: &S, doublings: usize) -> (Vec<S>, S) {
        let (mut state, mut rest) = (self.start.clone(), time.clone());
        for digit in (0..doublings).rev() {
            if rest >= self.span(digit) {
                (state, rest) = (self.powers[digit].left_product(&state), rest - self.span(digit));
            }
        }
        (state, rest / &self.step)
    }

    pub fn start(&self) -> &[S] {
        &self.start
    }

    /// The function changes little within this time.
    pub fn step(&self) -> &S {
        &self.step
    }

    /// `state` after 2^`doublings` steps.
    pub fn advanced(&mut self, state: &[S], doublings: usize) -> Result<Vec<S>> {
        Ok(self.power(doublings)?.left_product(state))
    }

    pub fn at(&mut self, time: &S, weights: &[S]) -> Result<Estimate<S>> {
        let mut doublings = 0;
        while self.span(doublings) <= *time {
            let start = self.start.clone();
            let value = dot(&self.power(doublings)?.left_product(&start), weights);
            if value.is_zero() || value.log2() < FLOOR_BITS as f64 {
                return Ok(Estimate::new(S::zero()).with_method_error(S::one().scaled(FLOOR_BITS)));
            }
            doublings += 1;
        }
        let (state, share) = self.by_whole_steps(time, doublings);
        Ok(Estimate::new(evaluate(&self.polynomial(state, weights), &share)))
    }

    /// The time at which the function falls to `level`, which it must start above. Beside it is the factor by which a
    /// relative error of the function grows in that time.
    pub fn crossing(&mut self, level: &S, weights: &[S]) -> Result<(S, f64)> {
        let (mut state, mut time, mut doublings) = (self.start.clone(), S::zero(), 0);
        while dot(&self.power(doublings)?.left_product(&state), weights) > *level {
            doublings += 1;
        }
        for digit in (0..doublings).rev() {
            let later = self.powers[digit].left_product(&state);
            if dot(&later, weights) > *level {
                (state, time) = (later, time + self.span(digit));
            }
        }
        let polynomial = self.polynomial(state, weights);
        let (mut share, mut width) = (S::zero(), S::one());
        for _ in 0..2 * S::bits() {
            width = width.scaled(-1);
            if evaluate(&polynomial, &(share.clone() + &width)) > *level {
                share += &width;
            }
        }
        let slopes: Vec<S> = (1..).zip(&polynomial[1..]).map(|(power, term)| S::from_usize(power) * term).collect();
        let slope = evaluate(&slopes, &share).abs() / &self.step;
        time.add_product(&share, &self.step);
        let sensitivity = (level.clone() / (slope * &time)).to_f64();
        Ok((time, sensitivity))
    }

    /// How many exponentials have been needed.
    pub fn depth(&self) -> usize {
        self.powers.len()
    }

    fn span(&self, doublings: usize) -> S {
        self.step.scaled(doublings as i64)
    }

    fn power(&mut self, doublings: usize) -> Result<&Matrix<S>> {
        // Each squaring doubles the relative error.
        let most = if self.is_acyclic { MAX_ACYCLIC_DOUBLINGS } else { S::bits() - 8 };
        if doublings > most {
            return Err(Error::accuracy("a tail spans too many time scales for the working precision"));
        }
        while self.powers.len() <= doublings {
            check_watched()?;
            let mut next = self.powers.last().map_or_else(|| self.one_step(), |half| half.times(half));
            for state in (0..next.rows()).filter(|_| self.is_acyclic) {
                next[(state, state)] = self.step_generator[(state, state)].scaled(self.powers.len() as i64).exp();
            }
            self.powers.push(next);
        }
        Ok(&self.powers[doublings])
    }

    fn one_step(&self) -> Matrix<S> {
        let identity = Matrix::identity(self.start.len());
        (1..=self.terms).rev().fold(identity.clone(), |inner, term| {
            let (mut sum, share) = (self.step_generator.times(&inner), S::one() / S::from_usize(term));
            sum.entries_mut().iter_mut().for_each(|entry| *entry *= &share);
            sum += &identity;
            sum
        })
    }

    /// The function over the next step, in powers of the share of that step.
    fn polynomial(&self, mut state: Vec<S>, weights: &[S]) -> Vec<S> {
        let mut coefficients = vec![dot(&state, weights)];
        for term in 1..=self.terms {
            state = self.step_generator.left_product(&state).into_iter().map(|x| x / S::from_usize(term)).collect();
            coefficients.push(dot(&state, weights));
        }
        coefficients
    }
}

fn evaluate<S: Real>(coefficients: &[S], at: &S) -> S {
    coefficients.iter().rev().fold(S::zero(), |sum, coefficient| sum * at + coefficient)
}
