//! Probabilities or times of the states, with their errors, and the floats that they are computed in.

use std::sync::Arc;

use super::ticks::Ticks;
use crate::number::{Cost, DoubleDouble, Extended, Float, Kind, Number, Rational, Real, Scalar, Wide};

/// A float that probabilities are carried in.
pub(super) trait Mass: Float {
    /// log₂ of the least mass that is kept. It leaves room for a product with [`Mass::LEAST_FACTOR`].
    const FLOOR: f64 = f64::NEG_INFINITY;
    /// log₂ of the least probability that a tick may have.
    const LEAST_FACTOR: f64 = -120.0;

    /// log₂ of a bound on the relative error of a sum or a product.
    fn round_off() -> f64;
    /// The nominal time of a multiply-add in a sparse product.
    fn seconds() -> f64;
    fn bytes() -> f64 {
        size_of::<Self>() as f64
    }
}

impl Mass for f64 {
    const FLOOR: f64 = -900.0;

    fn round_off() -> f64 {
        -53.0
    }
    fn seconds() -> f64 {
        8e-10
    }
}

impl Mass for DoubleDouble {
    const FLOOR: f64 = f64::FLOOR;

    fn round_off() -> f64 {
        -102.0
    }
    fn seconds() -> f64 {
        2.5e-9
    }
}

impl Mass for Extended {
    fn round_off() -> f64 {
        DoubleDouble::round_off()
    }
    fn seconds() -> f64 {
        1e-8
    }
}

impl Mass for Wide {
    fn round_off() -> f64 {
        2.0 - Self::bits() as f64
    }
    fn seconds() -> f64 {
        Cost::of_wide(Self::bits()).in_general
    }
    fn bytes() -> f64 {
        (size_of::<Self>() + 16 + Self::bits() / 4) as f64
    }
}

/// Each value is off by at most `relative` of itself, and all of them together by `absolute` more.
#[derive(Clone)]
pub(super) struct Errors {
    pub relative: Wide,
    pub absolute: Wide,
}

impl Errors {
    /// A sum of values with factors of at most `greatest`.
    pub fn around(&self, value: Wide, greatest: &Wide) -> Number {
        let bits = Wide::bits();
        // Errors of second order, and the rounding of the sum, are far below the margin.
        let (rounding, cut) = (&value * &self.relative, &self.absolute * greatest);
        let kind = if cut > rounding && cut.log2() > value.log2() - 40.0 { Kind::Truncated } else { Kind::Exact };
        Number::ball(value, (rounding + cut) * Wide::from_f64(1.01), bits).marked(kind).unless_vanishing()
    }
}

enum Values {
    Fractions(Vec<Rational>),
    /// With the bits that their sums need.
    Floats(Vec<Wide>, Errors, usize),
}

/// A probability, or a time, for each state of a chain.
pub(crate) struct Masses {
    ticks: Arc<Ticks>,
    values: Values,
}

impl Masses {
    pub fn of(&self, state: usize) -> Number {
        match (self.ticks.position(state), &self.values) {
            (None, _) => Number::zero(),
            (Some(position), Values::Fractions(values)) => Number::from(&values[position]),
            (Some(position), Values::Floats(values, errors, bits)) => {
                Wide::with_bits(*bits, || errors.around(values[position].clone(), &Wide::one()))
            }
        }
    }

    /// The sum over distinct states, each with a positive factor.
    pub fn sum<'a>(&self, terms: impl Iterator<Item = (usize, &'a Rational)>) -> Number {
        let mut terms = terms.filter_map(|(state, factor)| Some((self.ticks.position(state)?, factor))).peekable();
        match &self.values {
            Values::Floats(values, errors, bits) if terms.peek().is_some() => Wide::with_bits(*bits, || {
                let (mut sum, mut greatest) = (Wide::zero(), Wide::zero());
                for (position, factor) in terms {
                    let factor = if *factor == Rational::one() { Wide::one() } else { Wide::from_rational(factor) };
                    sum.add_product(&values[position], &factor);
                    greatest = greatest.larger(factor);
                }
                errors.around(sum, &greatest)
            }),
            Values::Floats(..) => Number::zero(),
            Values::Fractions(values) => {
                Number::exact(terms.map(|(at, factor)| &values[at] * factor).sum::<Rational>())
            }
        }
    }
}

/// The chain at one time.
pub(crate) struct Snapshot {
    pub distribution: Masses,
    /// The mean time spent in each state so far. In discrete time, the visits before this step.
    pub occupancy: Masses,
}

impl Snapshot {
    /// The occupancy is given in ticks. What is cut from the distribution is cut from it for the whole time.
    pub(super) fn rounded(
        ticks: &Arc<Ticks>,
        mean: &Wide,
        [distribution, visits]: [Vec<Wide>; 2],
        errors: Errors,
    ) -> Self {
        let tick = Wide::one() / Wide::from_rational(&ticks.rate);
        let of_times = Errors { absolute: &errors.absolute * mean * &tick, ..errors.clone() };
        let masses =
            |values, errors| Masses { ticks: ticks.clone(), values: Values::Floats(values, errors, Wide::bits() + 32) };
        let times = visits.into_iter().map(|visits| visits * &tick).collect();
        Self { distribution: masses(distribution, errors), occupancy: masses(times, of_times) }
    }

    pub(super) fn exact(ticks: &Arc<Ticks>, distribution: Vec<Rational>, occupancy: Vec<Rational>) -> Self {
        let masses = |values| Masses { ticks: ticks.clone(), values: Values::Fractions(values) };
        Self { distribution: masses(distribution), occupancy: masses(occupancy) }
    }
}
