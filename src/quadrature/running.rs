//! The integrals of a few functions from any point up to a fixed end, for use inside another integral.
//!
//! Panels are laid leftwards from the end as they are needed. Each holds a Legendre series, integrated term by term.

use super::gauss::{Legendre, gauss_legendre, order_for};
use crate::error::{Error, Result};
use crate::number::Real;

/// The series' last two terms, times this, stand for all that follow.
const SAFETY: f64 = 4.0;
/// A panel is tried at half the width this many times.
const MAX_HALVINGS: usize = 40;
const MAX_PANELS: usize = 20_000;

/// `N` functions of u, and how finely they must be integrated.
pub(crate) trait RunningIntegrand<S, const N: usize> {
    fn at(&self, u: &S) -> [S; N];

    /// The errors allowed in a panel that ends at `end`, from where the integrals are `so_far`.
    fn allowed(&self, end: &S, so_far: &[S; N]) -> [S; N];

    /// The widest panel that can end at `end` without stepping over a peak.
    fn widest(&self, end: &S) -> S;
}

struct Panel<S, const N: usize> {
    start: S,
    half_width: S,
    /// The integrals from u on, as series in u's place in the panel.
    series: [Vec<S>; N],
}

pub(crate) struct RunningIntegral<S, const N: usize> {
    rule: Vec<(S, S)>,
    polynomials: Legendre<S>,
    end: S,
    /// From right to left.
    panels: Vec<Panel<S, N>>,
    /// The integrals over all the panels.
    totals: [S; N],
    next_width: S,
}

impl<S: Real, const N: usize> RunningIntegral<S, N> {
    /// Integrals that end at `end`, and will be wanted to about `bits` bits.
    pub fn ending_at(end: S, bits: f64) -> Self {
        let (order, totals) = (2 * order_for(bits), std::array::from_fn(|_| S::zero()));
        let (rule, polynomials) = (gauss_legendre(order), Legendre::up_to(order));
        Self { rule, polynomials, end, panels: Vec::new(), totals, next_width: S::one() }
    }

    /// The integrals from `u` to the end. They are zero from the end on.
    pub fn from(&mut self, u: &S, integrand: &impl RunningIntegrand<S, N>) -> Result<[S; N]> {
        let mut sums = std::array::from_fn(|_| S::zero());
        if !u.is_finite() || *u >= self.end {
            return Ok(sums);
        }
        while *u < *self.covered_from() {
            self.extend(integrand)?;
        }
        let panel = &self.panels[self.panels.partition_point(|panel| panel.start > *u)];
        let place = (u.clone() - &panel.start) / &panel.half_width - S::one();
        self.polynomials.walk(&place, |k, polynomial| {
            for (sum, series) in sums.iter_mut().zip(&panel.series) {
                sum.add_product(&series[k], polynomial);
            }
        });
        Ok(sums)
    }

    fn covered_from(&self) -> &S {
        self.panels.last().map_or(&self.end, |panel| &panel.start)
    }

    fn extend(&mut self, integrand: &impl RunningIntegrand<S, N>) -> Result<()> {
        let end = self.covered_from().clone();
        let allowed = integrand.allowed(&end, &self.totals);
        let mut width = self.next_width.clone().smaller(integrand.widest(&end));
        for _ in (0..MAX_HALVINGS).take_while(|_| self.panels.len() < MAX_PANELS) {
            let (start, half_width) = (end.clone() - &width, width.scaled(-1));
            let moments = self.moments(&start, &half_width, integrand);
            let error = |moments: &[S]| moments.iter().rev().take(2).map(S::abs).sum::<S>() * S::from_f64(SAFETY);
            if moments.iter().zip(&allowed).all(|(moments, allowed)| error(moments) <= *allowed) {
                let series = std::array::from_fn(|index| integrated(&moments[index], &self.totals[index]));
                for (total, moments) in self.totals.iter_mut().zip(&moments) {
                    *total += moments[0].scaled(1);
                }
                self.panels.push(Panel { start, half_width, series });
                self.next_width = width * S::from_f64(1.25);
                return Ok(());
            }
            width = half_width;
        }
        Err(Error::accuracy("an inner integral did not converge"))
    }

    /// Half the integral over the panel of each function times each Legendre polynomial.
    fn moments(&self, start: &S, half_width: &S, integrand: &impl RunningIntegrand<S, N>) -> [Vec<S>; N] {
        let mut moments = std::array::from_fn(|_| vec![S::zero(); self.rule.len()]);
        for (node, weight) in &self.rule {
            let weight = weight.scaled(-1) * half_width;
            let values = integrand.at(&((S::one() + node) * half_width + start)).map(|value| value * &weight);
            self.polynomials.walk(node, |k, polynomial| {
                for (moments, value) in moments.iter_mut().zip(&values) {
                    moments[k].add_product(value, polynomial);
                }
            });
        }
        moments
    }
}

/// The series of `constant` plus the integral from x to 1, by (2k + 1) ∫ₓ¹ Pₖ = Pₖ₋₁(x) − Pₖ₊₁(x).
fn integrated<S: Real>(moments: &[S], constant: &S) -> Vec<S> {
    let above = |k: usize| moments.get(k + 1).cloned().unwrap_or_else(S::zero);
    let coefficient = |k: usize| if k == 0 { above(0) + &moments[0] + constant } else { above(k) - &moments[k - 1] };
    (0..moments.len()).map(coefficient).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Bell;

    impl RunningIntegrand<f64, 2> for Bell {
        fn at(&self, u: &f64) -> [f64; 2] {
            [(-u).exp(), 1.0 / (1.0 + u * u)]
        }

        fn allowed(&self, _: &f64, so_far: &[f64; 2]) -> [f64; 2] {
            so_far.map(|sum| 1e-13 * (1.0 + sum))
        }

        fn widest(&self, _: &f64) -> f64 {
            10.0
        }
    }

    #[test]
    fn running_integrals_match_their_antiderivatives() {
        let mut running = RunningIntegral::ending_at(5.0, 40.0);
        for u in [4.9, -12.0, 0.3, -3.0, 2.0, 5.0f64] {
            let [exponential, arctangent] = running.from(&u, &Bell).unwrap();
            approx::assert_relative_eq!(
                exponential,
                (-u).exp() - (-5.0f64).exp(),
                max_relative = 1e-12,
                epsilon = 1e-13
            );
            approx::assert_relative_eq!(arctangent, 5.0f64.atan() - u.atan(), epsilon = 1e-12);
        }
    }
}
