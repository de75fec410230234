//! The number of phases of a `zipf-erlang` law.

use dashu_int::IBig;
use num_integer::Integer;

use super::Origin;
use crate::number::{Rational, Real, Scalar, Wide};

/// Exact weights have about 1.44 bits for each unit of phases × exponent.
const MAX_EXACT_SIZE: usize = 6000;

/// At this exponent neighbouring weights are 2^100000 apart or more, so a larger one changes nothing.
const MAX_EXPONENT: i64 = 1_000_000_000;

/// Covers the rounding of a sum over the most phases, many times over.
const GUARD_BITS: usize = 128;

/// Whole numbers proportional to n^−`exponent` for n from 1 to `max_phases`, and whether they are rounded.
pub(super) fn weights(max_phases: usize, exponent: &Rational, bits: usize) -> (Vec<IBig>, Origin) {
    let counts = || (1..=max_phases).map(IBig::from);
    match exponent.abs().to_usize().filter(|power| power.saturating_mul(max_phases) <= MAX_EXACT_SIZE) {
        _ if max_phases == 1 => (vec![IBig::ONE], Origin::Written),
        Some(power) if exponent.is_positive() => {
            let multiple = counts().fold(IBig::ONE, |multiple, n| multiple.lcm(&n));
            (counts().map(|n| (&multiple / n).pow(power)).collect(), Origin::Written)
        }
        Some(power) => (counts().map(|n| n.pow(power)).collect(), Origin::Written),
        None => (Wide::with_bits(bits + GUARD_BITS, || rounded_weights(max_phases, exponent)), Origin::Rounded),
    }
}

fn rounded_weights(max_phases: usize, exponent: &Rational) -> Vec<IBig> {
    let power = -Wide::from_rational(&exponent.clone().clamp((-MAX_EXPONENT).into(), MAX_EXPONENT.into()));
    // Powers multiply, so only primes need a logarithm.
    let mut weights = vec![Wide::one()];
    for n in 2..=max_phases {
        weights.push(match (2..=n.isqrt()).find(|factor| n % factor == 0) {
            Some(factor) => &weights[factor - 1] * &weights[n / factor - 1],
            None => Wide::from_usize(n).powf(&power),
        });
    }
    let largest = weights[0].log2().max(weights[max_phases - 1].log2());
    let shift = Wide::bits() as i64 - largest as i64;
    let whole = |weight: Wide| if weight.log2() < 0.0 { Rational::zero() } else { weight.to_rational().floor() };
    weights.iter().map(|weight| whole(weight.scaled(shift)).numerator().clone()).collect()
}
