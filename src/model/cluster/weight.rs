//! The arithmetic of the product-form recursions: sums, products and quotients of numbers that are not negative.
//!
//! Nothing is subtracted, so no digits cancel. But the weights of a large cluster leave the range of doubles, so
//! floats carry an exponent of their own; and fractions can grow without use, so they are metered.

use std::cell::Cell;

use crate::budget::{check_watched, describe_count};
use crate::error::{Error, Result};
use crate::model::Context;
use crate::number::{Computation, Estimate, Number, Rational, Real, Scalar, Scaled, Work};

/// Some minutes of work.
pub(super) const MAX_OPERATIONS: f64 = 3e10;
/// A pair of doubles with its exponent.
pub(super) const BYTES_PER_WEIGHT: f64 = 24.0;
/// In products of two machine words: about half a minute.
const MAX_FRACTION_EFFORT: f64 = 1e10;
/// That of one operation on short fractions.
const LEAST_EFFORT: f64 = 50.0;

pub(super) trait Weight: Clone {
    fn of(value: &Rational) -> Self;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn over(&self, other: &Self) -> Self;

    fn zero() -> Self {
        Self::of(&Rational::zero())
    }

    fn one() -> Self {
        Self::of(&Rational::one())
    }

    #[inline]
    fn add(&mut self, other: &Self) {
        *self = self.plus(other);
    }

    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        *self = self.plus(&a.times(b));
    }
}

/// Fails once the budget has ended the work. It looks only at every 2¹⁰-th `step`, as a look may outlast a step.
#[inline]
pub(super) fn check_at(step: usize) -> Result<()> {
    if step.is_multiple_of(1 << 10) { check_watched() } else { Ok(()) }
}

#[inline]
pub(super) fn is_stopped(step: usize) -> bool {
    check_at(step).is_err()
}

/// Work that runs on any [`Weight`]. Once it [`is_stopped`] it ends at once, and any outputs mean nothing.
pub(super) trait Recursion {
    fn run<W: Weight>(&self) -> Result<Vec<W>>;
    fn cost(&self) -> Work;
}

/// Refuses work that would take too long or too much memory. `what` reads like "the state 9,9".
pub(super) fn require(cost: Work, context: &Context, what: &str, cure: &str) -> Result<()> {
    if cost.operations > MAX_OPERATIONS {
        let (needed, limit) = (describe_count(cost.operations), describe_count(MAX_OPERATIONS));
        let cause = format!("{what} would take {needed} operations, and the limit is {limit}");
        return Err(Error::limit(cause).with_cure(cure));
    }
    context.budget.require(BYTES_PER_WEIGHT * cost.stored_scalars, || what.into())
}

/// The recursion's outputs as floats with their errors.
pub(super) fn in_floats(recursion: &impl Recursion, context: &Context) -> Result<Vec<Number>> {
    context.evaluate(&Floats(recursion))
}

/// The recursion's outputs as fractions, unless they grow too long for the limits on time and memory.
pub(super) fn in_fractions(recursion: &impl Recursion, context: &Context) -> Option<Vec<Rational>> {
    Fraction::metered(recursion.cost(), context, || recursion.run().unwrap_or_default())
        .filter(|_| check_watched().is_ok())
}

struct Floats<'a, R>(&'a R);

impl<R: Recursion> Computation for Floats<'_, R> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        let estimate =
            |weight: Scaled<S>| if weight.is_zero() { Estimate::structural_zero() } else { weight.estimate() };
        let outputs = self.0.run()?;
        check_watched().map(|()| outputs.into_iter().map(estimate).collect())
    }

    fn cost(&self) -> Work {
        self.0.cost()
    }
}

impl<S: Real> Weight for Scaled<S> {
    fn of(value: &Rational) -> Self {
        Self::from_rational(value)
    }

    fn zero() -> Self {
        Scalar::zero()
    }

    fn one() -> Self {
        Scalar::one()
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        self * other
    }

    #[inline]
    fn over(&self, other: &Self) -> Self {
        self / other
    }
}

#[derive(Clone, Copy)]
struct Meter {
    effort_left: f64,
    operations_left: f64,
    max_words: f64,
}

thread_local! {
    static METER: Cell<Meter> = const { Cell::new(Meter { effort_left: 0.0, operations_left: 0.0, max_words: 0.0 }) };
}

/// An exact value, or none once the meter has run out. From then on every operation is free and gives none.
#[derive(Clone)]
pub(super) struct Fraction(Option<Rational>);

impl Fraction {
    pub fn metered(cost: Work, context: &Context, work: impl FnOnce() -> Vec<Self>) -> Option<Vec<Rational>> {
        // Few of the fractions that are held at once are as long as the longest.
        let fits = |&words: &f64| context.budget.fits(cost.stored_scalars * (size_of::<Self>() as f64 + 8.0 * words));
        let useful_words = (MAX_FRACTION_EFFORT * 10.0 / cost.operations.max(1.0)).sqrt();
        let max_words =
            std::iter::successors(Some(useful_words), |words| (*words > 2.0).then(|| words / 2.0)).find(fits)?;
        if cost.operations * LEAST_EFFORT > MAX_FRACTION_EFFORT {
            return None;
        }
        let max_words = if max_words < useful_words { max_words } else { f64::INFINITY };
        METER.set(Meter { effort_left: MAX_FRACTION_EFFORT, operations_left: cost.operations, max_words });
        work().into_iter().map(|fraction| fraction.0).collect()
    }

    fn apply(&self, other: &Self, operation: fn(&Rational, &Rational) -> Rational) -> Self {
        let (Some(a), Some(b)) = (&self.0, &other.0) else { return Self(None) };
        let (a_words, b_words) = (a.bit_length() as f64 / 64.0, b.bit_length() as f64 / 64.0);
        let effort = LEAST_EFFORT + 20.0 * (a_words + b_words) + a_words * b_words;
        let mut meter = METER.get();
        meter.operations_left -= 1.0;
        meter.effort_left -= effort;
        // Fractions seldom shrink, so this step tells early that the rest will not fit.
        if effort * meter.operations_left.max(0.0) / 10.0 > meter.effort_left
            || a_words.max(b_words) > meter.max_words
            || is_stopped(0)
        {
            meter.effort_left = -1.0;
        }
        METER.set(meter);
        Self((meter.effort_left >= 0.0).then(|| operation(a, b)))
    }
}

impl Weight for Fraction {
    fn of(value: &Rational) -> Self {
        Self(Some(value.clone()))
    }

    fn plus(&self, other: &Self) -> Self {
        self.apply(other, |a, b| a + b)
    }

    fn times(&self, other: &Self) -> Self {
        self.apply(other, |a, b| a * b)
    }

    fn over(&self, other: &Self) -> Self {
        self.apply(other, |a, b| a / b)
    }
}

/// The first coefficients of the product of two power series of the same length.
pub(super) fn convolve<W: Weight>(a: &[W], b: &[W]) -> Vec<W> {
    let coefficient = |n: usize| {
        let mut sum = W::zero();
        // A short sum takes less than a look at the budget.
        if n > 256 && is_stopped(0) {
            return sum;
        }
        a[..=n].iter().zip(b[..=n].iter().rev()).for_each(|(x, y)| sum.add_product(x, y));
        sum
    };
    (0..a.len()).map(coefficient).collect()
}

/// The first `terms` coefficients of the power series 1.
pub(super) fn unit_series<W: Weight>(terms: usize) -> Vec<W> {
    (0..terms).map(|n| if n == 0 { W::one() } else { W::zero() }).collect()
}
