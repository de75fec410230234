//! Adaptive integration of several functions at once, over finite and infinite ranges.
//!
//! Each panel is integrated by two Gauss rules. The finer one gives the value, and their difference the error. Panels
//! that hold more than their share of the error are halved.

use super::gauss::{gauss_legendre, order_for};
use crate::error::{Error, Result};
use crate::number::Real;

/// How many more nodes the finer rule has.
const EXTRA_NODES: usize = 4;
/// Where both rules converge slowly, their difference may be less than the finer one's error.
const SAFETY: f64 = 2.0;

/// The values of t from 0 to `length`, or to infinity. Panels start at `first_width`, and double from there.
pub(crate) struct Range<S> {
    pub first_width: S,
    pub length: Option<S>,
}

/// Several functions of t on each of several ranges.
pub(crate) trait Integrand<S> {
    /// Adds `weight` times the value of each function to its sum.
    fn add_at(&mut self, range: usize, t: &S, weight: &S, sums: &mut [S]) -> Result<()>;

    /// For an infinite range, a bound on the integral of any of the functions from `t` on.
    fn beyond(&mut self, range: usize, t: &S) -> Result<S>;
}

#[derive(Clone, Debug)]
pub(crate) struct Integral<S> {
    pub value: S,
    pub error: S,
}

struct Panel<S> {
    range: usize,
    start: S,
    width: S,
    integrals: Vec<Integral<S>>,
}

/// The part of an infinite range that no panel covers yet.
struct Rest<S> {
    range: usize,
    start: S,
    bound: S,
}

struct Integration<'a, S> {
    integrand: &'a mut dyn Integrand<S>,
    functions: usize,
    rules: [Vec<(S, S)>; 2],
    panels: Vec<Panel<S>>,
    rests: Vec<Rest<S>>,
}

/// How often one panel evaluates the integrand, when `bits` bits are wanted.
pub(crate) fn evaluations_per_panel(bits: usize) -> usize {
    2 * order_for(bits as f64) + EXTRA_NODES
}

/// The integral of each function over all the ranges together, to the relative `tolerance`.
///
/// An overflow or a tolerance that cannot be met gives an error of kind `Accuracy`.
pub(crate) fn integrate<S: Real>(
    integrand: &mut dyn Integrand<S>,
    functions: usize,
    ranges: &[Range<S>],
    tolerance: &S,
) -> Result<Vec<Integral<S>>> {
    let order = order_for(-tolerance.log2());
    let rules = [order, order + EXTRA_NODES].map(gauss_legendre);
    let mut work = Integration { integrand, functions, rules, panels: Vec::new(), rests: Vec::new() };
    for (index, range) in ranges.iter().enumerate() {
        work.cover(index, range)?;
    }
    // Enough to close in on a few points as far as the precision can tell them apart.
    let max_panels = 2 * work.panels.len() + 8 * S::bits();
    loop {
        let totals = work.totals();
        if !totals.iter().all(|total| total.value.is_finite() && total.error.is_finite()) {
            return Err(Error::accuracy("an integrand overflowed"));
        }
        let allowed: Vec<S> = totals.iter().map(|total| total.value.abs() * tolerance).collect();
        if totals.iter().zip(&allowed).all(|(total, allowed)| total.error <= *allowed) {
            return Ok(totals);
        }
        // The tails come first: what they hold may make the other panels' errors negligible.
        let progressed = work.panels.len() <= max_panels && (work.extend(&allowed)? || work.halve(&allowed)?);
        if !progressed {
            let worst = totals.iter().map(|total| total.error.log2() - total.value.log2()).fold(f64::MIN, f64::max);
            let digits = (-worst * std::f64::consts::LOG10_2).max(0.0).floor();
            let panels = work.panels.len();
            return Err(Error::accuracy(format!("an integral reached only {digits} digits with {panels} panels")));
        }
    }
}

impl<S: Real> Integration<'_, S> {
    fn cover(&mut self, index: usize, range: &Range<S>) -> Result<()> {
        let (mut start, mut width) = (S::zero(), range.first_width.clone());
        let Some(length) = &range.length else {
            self.add_panel(index, start, width.clone())?;
            let bound = self.integrand.beyond(index, &width)?;
            self.rests.push(Rest { range: index, start: width, bound });
            return Ok(());
        };
        while width.is_positive() && start.clone() + width.scaled(1) < *length {
            self.add_panel(index, start.clone(), width.clone())?;
            start += width;
            width = start.clone();
        }
        self.add_panel(index, start.clone(), length.clone() - start)
    }

    fn add_panel(&mut self, range: usize, start: S, width: S) -> Result<()> {
        let half = width.scaled(-1);
        let mut sums = [vec![S::zero(); self.functions], vec![S::zero(); self.functions]];
        for (rule, sums) in self.rules.iter().zip(&mut sums) {
            for (node, weight) in rule {
                let t = (S::one() + node) * &half + &start;
                self.integrand.add_at(range, &t, &(half.clone() * weight), sums)?;
            }
        }
        let [coarse, fine] = sums;
        let integral =
            |(coarse, value): (S, S)| Integral { error: (coarse - &value).abs() * S::from_f64(SAFETY), value };
        let integrals = coarse.into_iter().zip(fine).map(integral).collect();
        self.panels.push(Panel { range, start, width, integrals });
        Ok(())
    }

    fn totals(&self) -> Vec<Integral<S>> {
        let uncovered = self.rests.iter().map(|rest| &rest.bound).sum();
        let mut totals = vec![Integral { value: S::zero(), error: uncovered }; self.functions];
        for panel in &self.panels {
            for (total, part) in totals.iter_mut().zip(&panel.integrals) {
                total.value += &part.value;
                total.error += &part.error;
            }
        }
        totals
    }

    /// Doubles the covered part of each infinite range whose rest matters. The rests get a quarter of the error.
    fn extend(&mut self, allowed: &[S]) -> Result<bool> {
        let shares = S::from_usize(4 * self.rests.len());
        let mut extended = false;
        for index in 0..self.rests.len() {
            let Rest { range, start, bound } = &self.rests[index];
            let (range, start, claim) = (*range, start.clone(), bound.clone() * &shares);
            if allowed.iter().any(|allowed| claim > *allowed) {
                let end = start.scaled(1);
                self.add_panel(range, start.clone(), start)?;
                self.rests[index] = Rest { range, bound: self.integrand.beyond(range, &end)?, start: end };
                extended = true;
            }
        }
        Ok(extended)
    }

    fn halve(&mut self, allowed: &[S]) -> Result<bool> {
        let share = S::from_f64(0.7 / self.panels.len() as f64);
        let shares: Vec<S> = allowed.iter().map(|allowed| share.clone() * allowed).collect();
        let is_rough =
            |panel: &mut Panel<S>| panel.integrals.iter().zip(&shares).any(|(part, share)| part.error > *share);
        let rough: Vec<Panel<S>> = self.panels.extract_if(.., is_rough).collect();
        for Panel { range, start, width, .. } in &rough {
            let half = width.scaled(-1);
            self.add_panel(*range, start.clone(), half.clone())?;
            self.add_panel(*range, half.clone() + start, half)?;
        }
        Ok(!rough.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::ErrorKind;
    use crate::number::{Scalar, Wide};

    /// A function, and a bound on its tail.
    struct One<S>(fn(&S) -> S, fn(&S) -> S);

    impl<S: Real> Integrand<S> for One<S> {
        fn add_at(&mut self, _: usize, t: &S, weight: &S, sums: &mut [S]) -> Result<()> {
            sums[0] += self.0(t) * weight;
            Ok(())
        }

        fn beyond(&mut self, _: usize, t: &S) -> Result<S> {
            Ok(self.1(t))
        }
    }

    fn run<S: Real>(mut integrand: One<S>, length: Option<S>, bits: i64) -> Result<Integral<S>> {
        let ranges = [Range { first_width: S::one(), length }];
        Ok(integrate(&mut integrand, 1, &ranges, &S::one().scaled(-bits))?.remove(0))
    }

    #[test]
    fn the_error_covers_a_peak_and_a_slow_tail() {
        let peak = run(One(|t: &f64| 1e-4 / (1e-8 + (t - 0.3).powi(2)), |_| 0.0), Some(1.0), 36).unwrap();
        assert!((peak.value - 7e3f64.atan() - 3e3f64.atan()).abs() <= peak.error && peak.error < 1e-10);
        let tail = run(One(|t: &f64| (1.0 + t).powf(-1.5), |t| 2.0 / (1.0 + t).sqrt()), None, 36).unwrap();
        assert!((tail.value - 2.0).abs() <= tail.error + 1e-14 && tail.error < 1e-10);
    }

    #[test]
    fn pi_comes_out_to_150_digits() {
        Wide::with_bits(540, || {
            let arctangent = One(|t: &Wide| Wide::from_f64(4.0) / (Wide::one() + t * t), |_| Wide::zero());
            let integral = run(arctangent, Some(Wide::one()), 500).unwrap();
            assert!((integral.value - Wide::pi()).abs() <= integral.error && integral.error.log2() < -498.0);
        });
    }

    #[test]
    fn a_divergent_integral_fails() {
        let pole = run(One(|t: &f64| 1.0 / t, |_| 0.0), Some(1.0), 36).unwrap_err();
        assert_eq!(pole.kind(), ErrorKind::Accuracy);
        assert!(pole.cause().contains("reached only"));
        assert!(run(One(|t: &f64| 1.0 / (1.0 + t), |_| 1.0), None, 36).is_err());
    }
}
