//! The tail and the quantiles of an acyclic phase-type law, in doubles.

use std::cell::RefCell;

use super::{MatrixExponential, PhaseType};
use crate::markov::Decay;
use crate::number::{Number, Rational};

/// The exponentials are dense matrices of this order.
pub(crate) const MAX_ORDER: usize = 256;

/// The law ends where its tail falls to this.
const NEGLIGIBLE: f64 = 1e-13;

pub(crate) struct Survival {
    decay: RefCell<Decay<f64>>,
    order: usize,
    end: f64,
}

impl Survival {
    /// None if the law has too many phases, or rates too far apart.
    pub fn new(law: &PhaseType) -> Option<Self> {
        let order = Some(law.order()).filter(|&order| order <= MAX_ORDER)?;
        let MatrixExponential { initial, generator, .. } = MatrixExponential::<f64>::of_phases(law, &Rational::from(1));
        let has_rates = (0..order).all(|phase| generator[(phase, phase)].is_normal());
        let mut decay = has_rates.then(|| Decay::acyclic(initial, generator))?;
        let (end, _) = decay.crossing(&NEGLIGIBLE, &vec![1.0; order]).ok()?;
        Some(Self { decay: decay.into(), order, end })
    }

    /// P(S > x) for each of the ascending `sizes`, and the largest error among them.
    pub fn tails(&self, sizes: impl Iterator<Item = f64>) -> (Vec<f64>, f64) {
        let (mut decay, mut reached) = (self.decay.borrow().clone(), 0.0);
        let tail = |size: f64| {
            let step = size.min(self.end) - std::mem::replace(&mut reached, size.min(self.end));
            decay.advance(&step).map_or(0.0, |state| state.iter().sum::<f64>().clamp(0.0, 1.0))
        };
        let tails: Vec<f64> = sizes.map(tail).collect();
        let error = NEGLIGIBLE + self.rounding() * tails.len() as f64;
        (tails, error)
    }

    /// The size at which the tail is 1 − `p`. Its error is the tail's, over the density there.
    pub fn quantile(&self, p: f64) -> Number {
        let (size, sensitivity) =
            self.decay.borrow_mut().crossing(&(1.0 - p), &vec![1.0; self.order]).unwrap_or((0.0, f64::NAN));
        Number::with_error(&size, &(size * self.rounding() * (1.0 + sensitivity / (1.0 - p))).min(2.0 * self.end))
    }

    /// The rounding error of a tail: each exponential adds that of a product.
    fn rounding(&self) -> f64 {
        4.0 * f64::EPSILON * (self.order * self.decay.borrow().depth()) as f64
    }
}

#[cfg(test)]
mod tests {
    use approx::{assert_abs_diff_eq, assert_relative_eq};
    use statrs::distribution::{ContinuousCDF, Gamma};

    use super::*;
    use crate::dist::Law;

    fn survival(law: &Law) -> Survival {
        Survival::new(&law.phase_type(64).unwrap()).unwrap()
    }

    #[test]
    fn an_erlang_law_has_the_gamma_tail() {
        let (erlang, gamma) = (survival(&Law::Erlang { phases: 30, mean: 3.into() }), Gamma::new(30.0, 10.0).unwrap());
        let sizes = [0.5, 2.0, 3.0, 5.0];
        let (tails, error) = erlang.tails(sizes.into_iter());
        assert!(error < 1e-7);
        for (tail, size) in tails.into_iter().zip(sizes) {
            assert_abs_diff_eq!(tail, gamma.sf(size), epsilon = error);
        }
        assert_relative_eq!(gamma.sf(erlang.quantile(0.99).value()), 0.01, max_relative = 1e-10);
    }

    #[test]
    fn rates_far_apart_keep_their_digits() {
        let half = Rational::new(1, 2);
        let law = Law::Hyperexp { probs: vec![half.clone(), half], means: vec!["1e-20".parse().unwrap(), 1.into()] };
        for (p, size) in [(0.999, 500f64.ln()), (0.25, 2f64.ln() * 1e-20)] {
            let quantile = survival(&law).quantile(p);
            assert_abs_diff_eq!(quantile.value(), size, epsilon = quantile.error());
            assert!(quantile.right_digits() >= 8);
        }
        // The median, near 4e-19, lies where the tail is flat to 18 digits.
        let median = survival(&law).quantile(0.5);
        assert!(median.right_digits() == 0 && median.error() > median.value());
    }
}
