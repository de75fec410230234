//! A stationary vector, and the probabilities and means that follow from it.

use crate::number::{DoubleDouble, Number, Rational, Real, Scalar, Wide};

/// Values, each with a bound on its error.
pub(super) struct Bounded<S> {
    pub values: Vec<S>,
    pub errors: Vec<S>,
    /// Each value and its error stand for 2^this times as much. Empty if all are 0.
    pub exponents: Vec<i32>,
}

impl<S: Real> Bounded<S> {
    fn exponent(&self, state: usize) -> i64 {
        self.exponents.get(state).map_or(0, |&exponent| exponent.into())
    }

    /// log₂ of a value and of its error.
    fn sizes(&self, state: usize) -> (f64, f64) {
        let exponent = self.exponent(state) as f64;
        (self.values[state].log2() + exponent, self.errors[state].log2() + exponent)
    }

    fn sum(&self, terms: &mut dyn Iterator<Item = (usize, f64)>) -> Number {
        let (mut sum, mut error, mut count) = (S::zero(), S::zero(), 0);
        // The sums are counted in the greatest power of two so far.
        let mut top = i64::from(i32::MIN);
        for (state, factor) in terms {
            let (factor, exponent) = (S::from_f64(factor), self.exponent(state));
            if exponent > top {
                (sum, error, top) = (sum.scaled(top - exponent), error.scaled(top - exponent), exponent);
            }
            let add = |sum: &mut S, term: &S| match exponent - top {
                0 => sum.add_product(term, &factor),
                shift => sum.add_product(&term.scaled(shift), &factor),
            };
            // A true weight is positive, so 0 is nearer to it than a negative value is.
            if self.values[state].is_positive() {
                add(&mut sum, &self.values[state]);
            }
            add(&mut error, &self.errors[state]);
            count += 1;
        }
        if count == 0 {
            return Number::zero();
        }
        error += (sum.clone() + &error) * S::epsilon() * S::from_usize(2 * count);
        Number::ball(sum.to_wide().scaled(top), error.to_wide().scaled(top), S::bits() + 10)
    }
}

/// One over the total weight, as `significand` × 2^`exponent`. It spares a division of wide floats for each state.
struct Reciprocal {
    significand: DoubleDouble,
    exponent: i64,
    /// That of a product with it, rounding included.
    relative_error: f64,
}

impl Reciprocal {
    /// `None` if the total is too rough for errors to be added to first order.
    fn of(total: &Number) -> Option<Self> {
        let relative_error = 10f64.powf(total.log10_relative_error()) + 8.0 * DoubleDouble::epsilon().to_f64();
        let total = Wide::with_bits(128, || total.to_real::<Wide>());
        let exponent = -total.log2() as i64;
        let significand = DoubleDouble::one() / DoubleDouble::from_wide(&total.scaled(exponent));
        (relative_error < 1e-7).then_some(Self { significand, exponent, relative_error })
    }

    fn times(&self, weights: &Bounded<DoubleDouble>, state: usize) -> Number {
        let value = weights.values[state].larger(DoubleDouble::zero()) * self.significand;
        let error = (weights.errors[state] * self.significand).to_f64() + value.to_f64() * self.relative_error;
        let exponent = weights.exponent(state) + self.exponent;
        let radius = Wide::from_f64(error * (1.0 + 1e-6)).scaled(exponent);
        Number::ball(value.to_wide().scaled(exponent), radius, DoubleDouble::bits() + 10)
    }
}

/// A multiple of the stationary vector.
pub(super) enum Weights {
    Narrow(Bounded<DoubleDouble>),
    /// With their precision in bits.
    Wide(Bounded<Wide>, usize),
    Fractions(Vec<Rational>),
}

impl Weights {
    fn len(&self) -> usize {
        match self {
            Self::Narrow(weights) => weights.values.len(),
            Self::Wide(weights, _) => weights.values.len(),
            Self::Fractions(weights) => weights.len(),
        }
    }

    fn sum(&self, terms: &mut dyn Iterator<Item = (usize, f64)>) -> Number {
        match self {
            Self::Narrow(weights) => weights.sum(terms),
            Self::Wide(weights, bits) => Wide::with_bits(bits + 32, || weights.sum(terms)),
            Self::Fractions(weights) => Number::exact(
                terms.map(|(state, factor)| &weights[state] * Rational::from_f64(factor)).sum::<Rational>(),
            ),
        }
    }

    /// log₂ of a weight and of its error.
    fn sizes(&self, state: usize) -> (f64, f64) {
        match self {
            Self::Narrow(weights) => weights.sizes(state),
            Self::Wide(weights, _) => weights.sizes(state),
            Self::Fractions(weights) => (weights[state].log2(), f64::NEG_INFINITY),
        }
    }
}

/// The long-run probabilities of a chain's states.
pub(crate) struct Stationary {
    weights: Weights,
    total: Number,
    log2_total: f64,
    reciprocal: Option<Reciprocal>,
    /// The state of each weight, in ascending order, unless every state has one.
    class: Option<Vec<usize>>,
    method: &'static str,
}

impl Stationary {
    pub(super) fn new(weights: Weights, method: &'static str) -> Self {
        let total = weights.sum(&mut (0..weights.len()).map(|state| (state, 1.0)));
        let reciprocal = if let Weights::Narrow(_) = weights { Reciprocal::of(&total) } else { None };
        Self { weights, log2_total: total.middle().log2(), total, reciprocal, class: None, method }
    }

    /// The same vector as that of a larger chain, of which `class` is the closed class.
    pub(super) fn within(self, class: Vec<usize>) -> Self {
        Self { class: Some(class), ..self }
    }

    /// `gth` for an elimination, and `gauss-seidel` or `bicgstab` for an iteration.
    pub fn method(&self) -> &'static str {
        self.method
    }

    pub fn probability(&self, state: usize) -> Number {
        match (self.place(state), &self.weights, &self.reciprocal) {
            (None, _, _) => Number::zero(),
            (Some(place), Weights::Narrow(weights), Some(reciprocal)) => reciprocal.times(weights, place),
            (Some(place), _, _) => self.weights.sum(&mut std::iter::once((place, 1.0))) / &self.total,
        }
    }

    /// Of distinct states.
    pub fn probability_of(&self, states: &[usize]) -> Number {
        self.weights.sum(&mut states.iter().filter_map(|&state| Some((self.place(state)?, 1.0)))) / &self.total
    }

    /// The mean of a value that is not negative, and is taken as exact.
    pub fn mean(&self, value: impl Fn(usize) -> f64) -> Number {
        let state_at = |place: usize| self.class.as_ref().map_or(place, |class| class[place]);
        let terms = (0..self.weights.len()).map(|place| (place, value(state_at(place))));
        self.weights.sum(&mut terms.filter(|&(_, value)| value != 0.0)) / &self.total
    }

    /// A state's probability, quickly and without its error.
    pub fn rough(&self, state: usize) -> f64 {
        self.place(state).map_or(0.0, |place| (self.weights.sizes(place).0 - self.log2_total).exp2())
    }

    /// log₂ of the relative error of the sum of the weights, or of the worst among them.
    pub(super) fn log2_error(&self, each_state: bool) -> f64 {
        let sizes = (0..if each_state { self.weights.len() } else { 0 }).map(|place| self.weights.sizes(place));
        let of_total = self.total.log10_relative_error() * std::f64::consts::LOG2_10;
        sizes.map(|(weight, error)| error - weight).fold(of_total, f64::max)
    }

    fn place(&self, state: usize) -> Option<usize> {
        self.class.as_ref().map_or(Some(state), |class| class.binary_search(&state).ok())
    }
}
