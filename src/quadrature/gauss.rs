//! Gauss–Legendre rules of any order, to any precision.

use std::f64::consts::PI;

use crate::number::Real;

/// From the cosine estimate of a root, Newton's method fills a double in this many steps.
const DOUBLE_STEPS: usize = 4;
/// What a root found in doubles is sure to have.
const DOUBLE_BITS: usize = 48;

/// The Legendre polynomials from P₀ to some Pₙ.
pub(super) struct Legendre<S> {
    /// k / (k + 1), the only coefficient of the recurrence.
    ratios: Vec<S>,
}

impl<S: Real> Legendre<S> {
    pub fn up_to(degree: usize) -> Self {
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

    /// The first `terms` Taylor coefficients of Pₙ at x, from (1 − x²)P″ − 2xP′ + n(n + 1)P = 0.
    fn taylor_series(&self, x: &S, terms: usize) -> Vec<S> {
        let (degree, (value, slope)) = (self.ratios.len(), self.with_slope(x));
        let (mut series, width) = (vec![value, slope], one_minus_square(x));
        for j in 0..terms - 2 {
            let drift = S::from_usize(2 * (j + 1) * (j + 1)) * x * &series[j + 1];
            let pull = (S::from_usize(j * (j + 1)) - S::from_usize(degree * (degree + 1))) * &series[j];
            series.push((drift + pull) / (S::from_usize((j + 1) * (j + 2)) * &width));
        }
        series
    }

    /// The root that a double approximates, and the slope there.
    ///
    /// Newton's method runs on Taylor's series, which is far shorter than the recurrence.
    fn root_near(&self, rough: f64) -> (S, S) {
        let bits_per_term = DOUBLE_BITS - 2 * self.ratios.len().ilog2() as usize;
        let (center, terms) = (S::from_f64(rough), S::bits() / bits_per_term + 2);
        let series = self.taylor_series(&center, terms);
        let horner = |offset: &S, terms: usize| {
            let step = |(value, slope): (S, S), term: &S| (value.clone() * offset + term, slope * offset + value);
            series[..terms].iter().rev().fold((S::zero(), S::zero()), step)
        };
        // Each step doubles the terms that count.
        let (mut offset, mut used) = (S::zero(), 1);
        while used < terms {
            used = terms.min(2 * used);
            let (value, slope) = horner(&offset, used);
            offset -= value / slope;
        }
        (center + &offset, horner(&offset, terms).1)
    }
}

fn one_minus_square<S: Real>(x: &S) -> S {
    (S::one() - x) * (S::one() + x)
}

/// The nodes and weights on [−1, 1] of the rule with `order` nodes, which must be even.
pub(crate) fn gauss_legendre<S: Real>(order: usize) -> Vec<(S, S)> {
    let (rough, polynomials) = (Legendre::<f64>::up_to(order), Legendre::<S>::up_to(order));
    let mut points = Vec::with_capacity(order);
    for index in 0..order / 2 {
        let estimate = (PI * (index as f64 + 0.75) / (order as f64 + 0.5)).cos();
        let (root, slope) = polynomials.root_near((0..DOUBLE_STEPS).fold(estimate, |x, _| rough.newton_step(x)));
        let weight = S::from_f64(2.0) / (one_minus_square(&root) * &slope * &slope);
        points.extend([(-root.clone(), weight.clone()), (root, weight)]);
    }
    points
}

/// The order that reaches `bits` bits where the nearest singularity is about one panel's width away.
pub(super) fn order_for(bits: f64) -> usize {
    2 * (bits / 8.0).ceil().max(2.0) as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::{DoubleDouble, Scalar, Wide};

    /// The error, in bits, of ∫ x^(2n − 2) = 2 / (2n − 1), the highest even power that the rule integrates exactly.
    fn log2_error<S: Real>(order: usize) -> f64 {
        let power = 2 * order - 2;
        let sum: S = gauss_legendre::<S>(order).iter().map(|(x, weight)| x.powi(power as i64) * weight).sum();
        (sum * S::from_usize(power + 1) / S::from_f64(2.0) - S::one()).log2()
    }

    #[test]
    fn rules_are_exact_up_to_their_degree() {
        assert!(log2_error::<f64>(12) < -46.0);
        assert!(log2_error::<DoubleDouble>(24) < -95.0);
        assert!(Wide::with_bits(600, || log2_error::<Wide>(100)) < -580.0);
        assert!(Wide::with_bits(600, || gauss_legendre::<Wide>(4)[1].0.is_positive()));
    }
}
