//! Gauss–Legendre rules of any order, to any precision.

use std::f64::consts::PI;

use crate::number::{Real, Wide};

/// From the cosine estimate of a root, Newton's method fills a double in this many steps.
const DOUBLE_STEPS: usize = 4;
/// What a root found in doubles is sure to have, even among the crowded roots near ±1.
const DOUBLE_BITS: usize = 44;

/// Nodes and weights on [−1, 1].
pub(super) struct Rule<S> {
    pub points: Vec<(S, S)>,
    pub polynomials: Legendre<S>,
}

/// The Legendre polynomials from P₀ to some Pₙ.
pub(super) struct Legendre<S> {
    /// k / (k + 1), the only coefficient of the recurrence.
    ratios: Vec<S>,
}

impl<S: Real> Legendre<S> {
    fn up_to(degree: usize) -> Self {
        Self { ratios: (0..degree).map(|k| S::from_usize(k) / S::from_usize(k + 1)).collect() }
    }

    /// Shows `visit` each k below n with Pₖ(x), and returns Pₙ₋₁(x) and Pₙ(x).
    pub fn walk(&self, x: &S, mut visit: impl FnMut(usize, &S)) -> (S, S) {
        let (mut previous, mut current) = (S::zero(), S::one());
        for (k, ratio) in self.ratios.iter().enumerate() {
            visit(k, &current);
            let product = x.clone() * &current;
            let next = (product.clone() - previous) * ratio + product;
            previous = std::mem::replace(&mut current, next);
        }
        (previous, current)
    }

    /// Pₙ(x) and its derivative.
    fn with_slope(&self, x: &S) -> (S, S) {
        let (previous, value) = self.walk(x, |_, _| ());
        let slope = (previous - x.clone() * &value) * S::from_usize(self.ratios.len()) / one_minus_square(x);
        (value, slope)
    }

    fn newton_step(&self, x: S) -> S {
        let (value, slope) = self.with_slope(&x);
        x - value / slope
    }
}

fn one_minus_square<S: Real>(x: &S) -> S {
    (S::one() - x) * (S::one() + x)
}

impl<S: Real> Rule<S> {
    /// The rule with `order` nodes, which must be even.
    pub fn new(order: usize) -> Self {
        let (rough, polynomials) = (Legendre::<f64>::up_to(order), Legendre::<S>::up_to(order));
        let mut points = Vec::with_capacity(order);
        for index in 0..order / 2 {
            let estimate = (PI * (index as f64 + 0.75) / (order as f64 + 0.5)).cos();
            let mut root = S::from_f64((0..DOUBLE_STEPS).fold(estimate, |x, _| rough.newton_step(x)));
            // Each step doubles the right bits, less those of the curvature, and needs no more precision than that.
            let mut bits = DOUBLE_BITS;
            while bits < S::bits() {
                bits = 2 * (bits - order.ilog2() as usize);
                root = Wide::with_bits(S::bits().min(bits + 32), || polynomials.newton_step(root));
            }
            let (_, slope) = polynomials.with_slope(&root);
            let weight = S::from_f64(2.0) / (one_minus_square(&root) * &slope * &slope);
            points.push((-root.clone(), weight.clone()));
            points.push((root, weight));
        }
        Self { points, polynomials }
    }
}

/// The order that reaches `bits` bits where the nearest singularity is about one panel's width away.
pub(super) fn order_for(bits: f64) -> usize {
    2 * (bits / 8.0).ceil().max(2.0) as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::{DoubleDouble, Scalar};

    /// The error, in bits, of ∫ x^(2n − 2) = 2 / (2n − 1), the highest even power that the rule integrates exactly.
    fn log2_error<S: Real>(order: usize) -> f64 {
        let power = 2 * order - 2;
        let sum: S = Rule::<S>::new(order).points.iter().map(|(x, weight)| x.powi(power as i64) * weight).sum();
        (sum * S::from_usize(power + 1) / S::from_f64(2.0) - S::one()).log2()
    }

    #[test]
    fn rules_are_exact_up_to_their_degree() {
        assert!(log2_error::<f64>(12) < -46.0);
        assert!(log2_error::<DoubleDouble>(24) < -95.0);
        assert!(Wide::with_bits(600, || log2_error::<Wide>(100)) < -580.0);
        assert!(Wide::with_bits(600, || Rule::<Wide>::new(4).points[1].0.is_positive()));
    }
}
