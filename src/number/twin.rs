//! The one estimate of rounding that needs no wider type: a second solve, the twin, whose clock runs at another pace.
//! It has the same answer and other roundings.

use super::{Estimate, Rational, Real};

/// A difference that nothing explains may be the luckily small difference of two larger errors. It is below one
/// fiftieth of them about once in a hundred.
const MARGIN: f64 = 50.0;

/// The twin's rates over the first solve's. A ratio of Fibonacci numbers is far from every simple fraction, so no rate
/// keeps its digits.
pub(crate) fn twin_pace() -> Rational {
    Rational::new(1_134_903_170, 701_408_733)
}

impl<S: Real> Estimate<S> {
    /// With an error of so many roundings, and more if the twin is further off.
    ///
    /// A solve that never subtracts has about that error, and the twin only tests the claim. Where it may subtract,
    /// the roundings are a mere floor against two solves that agree by chance, and explain nothing.
    pub fn with_twin(self, twin: &Self, roundings: f64, may_subtract: bool) -> Self {
        let difference = (twin.value.scaled(twin.exponent - self.exponent) - &self.value).abs();
        let claim = self.value.abs() * S::epsilon() * S::from_f64(roundings);
        let explained = if may_subtract { S::zero() } else { claim.scaled(-1) + &self.method_error };
        let unexplained = (difference.clone() - explained) * S::from_f64(MARGIN);
        self.with_rounding_error(claim + difference.scaled(1).larger(unexplained))
    }
}
