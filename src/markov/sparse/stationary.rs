//! A stationary vector, and the probabilities and means that follow from it.

use crate::number::{DoubleDouble, Number, Rational, Real, Scalar, Wide};

/// Values, each with a bound on its error.
pub(super) struct Bounded<S> {
    pub values: Vec<S>,
    pub errors: Vec<S>,
}

impl<S: Real> Bounded<S> {
    fn sum(&self, terms: &mut dyn Iterator<Item = (usize, f64)>) -> Number {
        let (mut sum, mut error, mut count) = (S::zero(), S::zero(), 0);
        for (state, factor) in terms {
            let factor = S::from_f64(factor);
            // A true weight is positive, so 0 is nearer to it than a negative value is.
            if self.values[state].is_positive() {
                sum.add_product(&self.values[state], &factor);
            }
            error.add_product(&self.errors[state], &factor);
            count += 1;
        }
        if count == 0 {
            return Number::zero();
        }
        error += (sum.clone() + &error) * S::epsilon() * S::from_usize(2 * count);
        Number::with_error(&sum, &error)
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
            Self::Narrow(weights) => (weights.values[state].log2(), weights.errors[state].log2()),
            Self::Wide(weights, _) => (weights.values[state].log2(), weights.errors[state].log2()),
            Self::Fractions(weights) => (weights[state].log2(), f64::NEG_INFINITY),
        }
    }
}

/// The long-run probabilities of a chain's states.
pub(crate) struct Stationary {
    weights: Weights,
    total: Number,
    log2_total: f64,
    /// The state of each weight, in ascending order, unless every state has one.
    class: Option<Vec<usize>>,
    method: &'static str,
}

impl Stationary {
    pub(super) fn new(weights: Weights, method: &'static str) -> Self {
        let total = weights.sum(&mut (0..weights.len()).map(|state| (state, 1.0)));
        Self { weights, log2_total: total.middle().log2(), total, class: None, method }
    }

    /// The same vector as that of a larger chain, of which `class` is the closed class.
    pub(super) fn within(self, class: Vec<usize>) -> Self {
        Self { class: Some(class), ..self }
    }

    /// `gth` for an elimination, and `bicgstab` for an iteration.
    pub fn method(&self) -> &'static str {
        self.method
    }

    pub fn probability(&self, state: usize) -> Number {
        self.weights.sum(&mut self.place(state).into_iter().map(|place| (place, 1.0))) / &self.total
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
