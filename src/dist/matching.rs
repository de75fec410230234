//! The acyclic phase-type law of least order with two or three given moments.
//!
//! Bobbio, Horváth and Telek (2005) show that two shapes reach all that an acyclic law of order k + 1 can:
//! an exponential after an optional Erlang-k, and an Erlang-k after an optional exponential. Their parameters are
//! found here by dividing the compulsory part out of the transform, in terms of rᵢ = E[Sⁱ] / (i! E[S]ⁱ).

use std::cmp::Ordering;

use super::surd::Surd;
use super::{MAX_PHASES, Origin, PhaseType};
use crate::error::{Error, Result};
use crate::number::{Rational, Real, Scalar, Wide};

/// Covers the rounding of the few operations between a root and the rates.
const GUARD_BITS: usize = 32;

/// The fit of two or three moments of a law. Its mean is exact, and its other moments are right to `bits` bits.
pub(crate) fn fit_moments(values: &[Rational], bits: usize) -> Result<PhaseType> {
    let mean = &values[0];
    let scv = &values[1] / mean.powi(2) - Rational::one();
    let erlang_cure = || {
        format!(
            "write {{ dist = \"erlang\", phases = 10, mean = {} }} for sizes that vary little, or simulate the \
             model with `exactq verify`",
            mean.to_brief()
        )
    };
    if !scv.is_positive() {
        return Err(Error::no_method("no phase-type law fits a deterministic size, and this model needs phases")
            .with_cure(erlang_cure()));
    }
    let Some(fewest) = (Rational::one() / &scv).ceil().to_usize().filter(|&order| order <= MAX_PHASES) else {
        let scv = scv.to_decimal(3);
        let cause = format!("a phase-type law with an scv of {scv} needs more phases than the limit of {MAX_PHASES}");
        return Err(Error::limit(cause).with_cure(erlang_cure()));
    };
    let law = match values.get(2) {
        None if fewest == 1 => balanced_hyperexp(mean, &scv, bits),
        None => erlang_pair(mean, &scv, fewest, bits),
        Some(third) => {
            let r2 = (scv + Rational::one()).scaled(-1);
            let target = Target { mean, r2, r3: third / mean.powi(3) / Rational::from(6) };
            target.fit(fewest, bits + GUARD_BITS)?
        }
    };
    Ok(PhaseType { origin: Origin::Fitted, ..law })
}

/// Two exponential branches that each bring half of the mean.
pub(super) fn balanced_hyperexp(mean: &Rational, scv: &Rational, bits: usize) -> PhaseType {
    let one = Rational::one();
    let square = (scv - &one) / (scv + &one);
    let (rare, origin) = match square.exact_sqrt() {
        Some(root) => ((&one - root).scaled(-1), Origin::Written),
        None => {
            let rare = || {
                Wide::one() / ((Wide::from_rational(&square).sqrt() + Wide::one()) * Wide::from_rational(&(scv + &one)))
            };
            (Wide::with_bits(bits + 8, rare).to_rational(), Origin::Rounded)
        }
    };
    let probs = vec![one - &rare, rare];
    let half = mean.scaled(-1);
    let rates = probs.iter().map(|prob| prob / &half).collect();
    PhaseType::parallel(probs, rates, origin)
}

/// Erlang laws of `order` − 1 and `order` phases with one rate, mixed so as to have this `scv`.
fn erlang_pair(mean: &Rational, scv: &Rational, order: usize, bits: usize) -> PhaseType {
    let (one, n) = (Rational::one(), Rational::from(order));
    let root = (&n * (&one + scv - &n * scv)).sqrt_to(bits + GUARD_BITS);
    let shorter = ((&n * scv - root) / (&one + scv)).clamp(Rational::zero(), one.clone());
    let rates = vec![(n - &shorter) / mean; order];
    PhaseType::series(start_in_first_two(one - shorter, order), rates, Origin::Fitted)
}

/// An initial vector with `first` on the first phase and the rest on the second.
pub(super) fn start_in_first_two(first: Rational, order: usize) -> Vec<Rational> {
    let mut initial = vec![first.clone(), Rational::one() - first];
    initial.resize(order, Rational::zero());
    initial
}

struct Target<'a> {
    mean: &'a Rational,
    r2: Rational,
    r3: Rational,
}

enum Series {
    /// With the exponential's share of the mean.
    ErlangThenExp(Surd),
    ExpThenErlang,
}

impl Target<'_> {
    fn fit(&self, fewest: usize, bits: usize) -> Result<PhaseType> {
        let one = Rational::one();
        if self.r2 == one && self.r3 == one {
            return Ok(balanced_hyperexp(self.mean, &one, bits));
        }
        // What an order reaches, every higher order reaches too: double, then bisect.
        let (mut too_few, mut enough) = (fewest.max(2) - 1, fewest.max(2));
        let mut shape = loop {
            match self.shape(enough - 1) {
                Some(shape) => break shape,
                None if enough == MAX_PHASES => return Err(self.out_of_reach()),
                None => (too_few, enough) = (enough, (2 * enough).min(MAX_PHASES)),
            }
        };
        while enough - too_few > 1 {
            let order = too_few.midpoint(enough);
            match self.shape(order - 1) {
                Some(found) => (shape, enough) = (found, order),
                None => too_few = order,
            }
        }
        Ok(match shape {
            Series::ErlangThenExp(share) => self.erlang_then_exp(enough - 1, &share, bits),
            Series::ExpThenErlang => self.exp_then_erlang(enough - 1, bits),
        })
    }

    fn out_of_reach(&self) -> Error {
        let error = if &self.r3 * Rational::from(3) == self.r2.powi(2).scaled(1) {
            Error::no_method("no phase-type law fits sizes that are either 0 or one fixed value")
        } else {
            Error::limit(format!(
                "the third moment is so small that a phase-type law with it needs more phases than the limit of \
                 {MAX_PHASES}"
            ))
        };
        let second = (&self.r2 * self.mean.powi(2)).scaled(1);
        error.with_cure(format!(
            "fit two moments with {{ dist = \"moments\", values = [{}, {}] }}, or simulate the model with `exactq verify`",
            self.mean.to_decimal(12),
            second.to_decimal(12)
        ))
    }

    /// The shape that reaches the target with an Erlang part of `k` phases, if either does.
    ///
    /// Without an exponential of mean y, the rest has z₁ = 1 − y, z₂ = r₂ − y and z₃ = r₃ − yr₂ in place of the rᵢ.
    /// It is an optional Erlang-k if z₁z₃ = cz₂² with c = 2(k + 2) / 3(k + 1), and its probability is at most 1.
    fn shape(&self, k: usize) -> Option<Series> {
        let (r2, r3, one) = (&self.r2, &self.r3, Rational::one());
        let c = Rational::new(2 * (k as i64 + 2), 3 * (k as i64 + 1));
        let least_r2 = erlang_r2(k);
        let is_valid = |y: &Surd| {
            let spare = y.polynomial([r2 - &least_r2, least_r2.scaled(1) - &one, -&least_r2]);
            y.sign().is_gt() && complement(y).sign().is_gt() && spare.sign() != Ordering::Less
        };
        let share = Surd::falling_root(&(r2 - &c), &(r3 + r2 - (&c * r2).scaled(1)), &(r3 - c * r2 * r2));
        if let Some(share) = share.filter(is_valid) {
            return Some(Series::ErlangThenExp(share));
        }
        // The first shape reaches the gamma law's third moment, so a target above that is one it fell short of.
        let above_gamma = r3 * Rational::from(3) > r2 * (r2.scaled(2) - &one);
        (least_r2 < *r2 && *r2 <= one && above_gamma).then_some(Series::ExpThenErlang)
    }

    fn erlang_then_exp(&self, k: usize, share: &Surd, bits: usize) -> PhaseType {
        let one = Rational::one();
        // y and 1 − y must both keep their digits, and so must z₂, which can be as small as z₁².
        let rest = complement(share);
        let lost = -rest.to_rational(8).log2();
        let z1 = if lost > 1.0 { rest.to_rational(bits + lost as usize) } else { &one - share.to_rational(bits) };
        let y = &one - &z1;
        let z2 = &self.r2 - &y;
        let rate = |mean: &Rational| &one / (mean * self.mean);
        if k == 1 && self.r2 > one {
            let long = z2 / &z1;
            let rare = z1 / (&long - &y);
            return PhaseType::parallel(vec![&one - &rare, rare], vec![rate(&y), rate(&long)], Origin::Fitted);
        }
        let prob = (erlang_r2(k) * &z1 * &z1 / z2).min(one.clone());
        let mut rates = vec![rate(&(z1 / (&prob * Rational::from(k)))); k];
        rates.push(rate(&y));
        let mut initial = vec![Rational::zero(); k + 1];
        (initial[k], initial[0]) = (&one - &prob, prob);
        PhaseType::series(initial, rates, Origin::Fitted)
    }

    /// Without an Erlang-k of mean t = 1 − z₁, the rest has z₂ = r₂ − t + at² and z₃ = r₃ − tr₂ + at² − bt³, where
    /// a = (k − 1) / 2k and b = a(k − 2) / 3k. It is an optional exponential if z₁z₃ = z₂².
    fn exp_then_erlang(&self, k: usize, bits: usize) -> PhaseType {
        let (r2, r3, one, phases) = (&self.r2, &self.r3, Rational::one(), Rational::from(k));
        let a = &one - erlang_r2(k);
        let b = &a * Rational::new(k as i64 - 2, 3 * k as i64);
        let thrice_b = &b * Rational::from(3);
        // Both in powers of z₁.
        let z2 = [r2 - &one + &a, &one - a.scaled(1), a.clone()];
        let z3 = [r3 - r2 + &a - &b, r2 - a.scaled(1) + &thrice_b, &a - thrice_b, b];
        let mut quartic = vec![Rational::zero()];
        quartic.extend(z3);
        for (i, left) in z2.iter().enumerate() {
            z2.iter().enumerate().for_each(|(j, right)| quartic[i + j] -= left * right);
        }
        // Twice the bits, for a root that is nearly double. The bracket ends where the exponential is certain.
        let z1 = Wide::with_bits(2 * bits, || {
            let [c, b, a] = [&z2[0], &z2[1], &(&one - &a)].map(Wide::from_rational);
            let certain = ((&b * &b + (&a * c).scaled(2)).sqrt() + b) / a.scaled(1);
            rising_root(&quartic.iter().map(Wide::from_rational).collect::<Vec<_>>(), certain, bits)
        });
        // At r₂ = 1 the bracket ends at z₁ = 1, where the Erlang part would vanish.
        let z1 = z1.to_rational().min(&one - one.scaled(-2 * bits as i64));
        let prob = (&z1 * &z1 / (&z2[0] + &z1 * (&z2[1] + &z1 * &z2[2]))).rounded_to(bits).min(one.clone());
        let mut rates = vec![phases / ((one - &z1) * self.mean); k + 1];
        rates[0] = &prob / (z1 * self.mean);
        PhaseType::series(start_in_first_two(prob, k + 1), rates, Origin::Fitted)
    }
}

/// r₂ of an Erlang law of `k` phases.
fn erlang_r2(k: usize) -> Rational {
    Rational::new(k as i64 + 1, 2 * k as i64)
}

fn complement(y: &Surd) -> Surd {
    y.polynomial([Rational::one(), -Rational::one(), Rational::zero()])
}

/// A root of a polynomial that is negative at 0 and positive at `high`, by Newton's method inside a bracket.
fn rising_root(coefficients: &[Wide], mut high: Wide, bits: usize) -> Wide {
    let (mut low, mut point) = (Wide::zero(), Wide::zero());
    let mut last_step = high.scaled(1);
    loop {
        let horner = |(value, slope): (Wide, Wide), term: &Wide| (&value * &point + term, slope * &point + value);
        let (value, slope) = coefficients.iter().rev().fold((Wide::zero(), Wide::zero()), horner);
        *(if value.is_positive() { &mut high } else { &mut low }) = point.clone();
        let newton = &point - value / slope;
        let converging = low <= newton && newton <= high && (&newton - &point).abs() <= last_step.scaled(-1);
        let next = if converging { newton } else { (&low + &high).scaled(-1) };
        last_step = (&next - &point).abs();
        if last_step <= next.scaled(-(bits as i64)) {
            return next;
        }
        point = next;
    }
}
