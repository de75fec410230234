//! The moments of every law.

use dashu_base::UnsignedAbs;
use dashu_int::IBig;

use super::law::likely;
use super::phases::coxian;
use super::{Law, Origin, fit_moments, zipf};
use crate::number::{Kind, Number, Rational, Real, Scalar, Wide, ln_gamma};

/// A power that would be longer than this is not kept as a fraction.
const MAX_POWER_BITS: usize = 20_000;

/// A difference of logarithms loses as many bits as they have before the point, which is far fewer.
const GUARD_BITS: usize = 48;

impl Law {
    pub fn mean(&self, bits: usize) -> Number {
        self.moment(1, bits)
    }

    /// The squared coefficient of variation, for choosing a method.
    pub fn rough_scv(&self) -> f64 {
        (self.moment(2, 64) / self.mean(64).powi(2)).value() - 1.0
    }

    /// E[Sⁿ]: a fraction where it is one, infinite where it diverges, and else right to `bits` bits.
    ///
    /// A `moments` law takes those that it lacks from its fit; they are undefined if there is no fit.
    pub fn moment(&self, n: u32, bits: usize) -> Number {
        if n == 0 {
            return Number::one();
        }
        let power = |base: &Rational| base.powi(n.into());
        let weighted = |probs, values| likely(probs, values).map(|(prob, value)| prob * power(value)).sum::<Rational>();
        let factorial = || Rational::from_parts(rising(1, n), IBig::ONE);
        Number::exact(match self {
            Self::Exp { mean } => factorial() * power(mean),
            Self::Erlang { phases, mean } => {
                Rational::from_parts(rising(*phases, n), IBig::from(*phases).pow(n as usize)) * power(mean)
            }
            Self::Hyperexp { probs, means } => factorial() * weighted(probs, means),
            Self::BalancedHyperexp { mean, scv } => factorial() * power(&mean.scaled(-1)) * balanced_sum(scv, n),
            Self::Coxian { rates, continues } => return coxian(rates, continues).moment_to(n, bits),
            Self::Ph(law) => return law.moment_to(n, bits),
            Self::ZipfErlang { max_phases, exponent, phase_mean } => {
                let (weights, origin) = zipf::weights(*max_phases, exponent, bits);
                let total = weights.iter().zip(1..).map(|(weight, phases)| weight * rising(phases, n)).sum();
                let moment = Rational::from_parts(total, weights.iter().sum()) * power(phase_mean);
                if origin == Origin::Rounded {
                    return Number::approximately(&moment, bits);
                }
                moment
            }
            Self::Mixture { probs, parts } => {
                return likely(probs, parts).map(|(prob, part)| Number::from(prob) * part.moment(n, bits)).sum();
            }
            Self::Moments { values } => match values.get(n as usize - 1) {
                Some(value) => value.clone(),
                None if values[1] == values[0].powi(2) => power(&values[0]),
                None => return fitted_moment(values, n, bits),
            },
            Self::Uniform { min, max } => {
                let terms = (0..=i64::from(n)).map(|i| min.powi(i) * max.powi(i64::from(n) - i));
                terms.sum::<Rational>() / Rational::from(n + 1)
            }
            Self::Pareto { shape, max: None, .. } if *shape <= Rational::from(n) => return Number::infinite(),
            Self::Pareto { shape, min, max: None } => shape * power(min) / (shape - Rational::from(n)),
            Self::Pareto { shape, min, max: Some(max) } => {
                return Number::exact(power(min)) * bounded_pareto(shape, &(max / min), n, bits);
            }
            Self::Lognormal { mean, scv } => power(mean) * (scv + Rational::one()).powi((n * (n - 1) / 2).into()),
            Self::Gamma { shape, mean } => {
                (0..n).fold(power(&(mean / shape)), |product, step| product * (shape + Rational::from(step)))
            }
            Self::Weibull { shape, mean } => return Number::exact(power(mean)) * weibull(shape, n, bits),
            Self::Deterministic { value } => power(value),
            Self::Discrete { values, probs } => weighted(probs, values),
            Self::Samples(samples) => samples.moment(n),
        })
    }
}

/// `first` × (`first` + 1) × …, with `n` factors.
fn rising(first: usize, n: u32) -> IBig {
    (0..n).map(|step| IBig::from(first) + step).product()
}

/// p¹⁻ⁿ + q¹⁻ⁿ for the two branches, by Newton's identity: 1/p + 1/q = 1/(pq) = 2(scv + 1).
fn balanced_sum(scv: &Rational, n: u32) -> Rational {
    let both = (scv + Rational::one()).scaled(1);
    (1..n).fold((Rational::from(2), both.clone()), |(sum, next), _| (next.clone(), (next - sum) * &both)).0
}

fn fitted_moment(values: &[Rational], n: u32, bits: usize) -> Number {
    match fit_moments(values, bits + GUARD_BITS) {
        Ok(fit) => Number::approximately(&fit.moment_to(n, bits + GUARD_BITS).middle(), bits).marked(Kind::Fitted),
        Err(_) => Number::one() / Number::zero(),
    }
}

/// The moment of a Weibull law of mean 1: Γ(1 + n/shape) / Γ(1 + 1/shape)ⁿ.
fn weibull(shape: &Rational, n: u32, bits: usize) -> Number {
    let inverse = Rational::one() / shape;
    if n == 1 {
        return Number::one();
    }
    if let Some(whole) = inverse.to_usize().and_then(|whole| u32::try_from(whole).ok()) {
        return Number::exact(Rational::from_parts(rising(1, n * whole), rising(1, whole).pow(n as usize)));
    }
    let moment = Wide::with_bits(bits + GUARD_BITS, || {
        let log_factorial = |x: &Rational| ln_gamma(&Wide::from_rational(&(x + Rational::one())));
        (log_factorial(&(&inverse * Rational::from(n))) - log_factorial(&inverse) * Wide::from_f64(n.into())).exp()
    });
    Number::approximately(&moment.to_rational(), bits)
}

/// The moment of a Pareto law on [1, `ratio`]: I(n − shape) / I(−shape), where I(t) = (ratioᵗ − 1) / t.
fn bounded_pareto(shape: &Rational, ratio: &Rational, n: u32, bits: usize) -> Number {
    let (one, excess) = (Rational::one(), Rational::from(n) - shape);
    if *ratio == one {
        return Number::one();
    }
    if let Some(decay) = exact_power(ratio, shape).filter(|_| !excess.is_zero()) {
        return Number::exact(shape * (ratio.powi(n.into()) - &decay) / (excess * (decay - one)));
    }
    let moment = Wide::with_bits(bits + GUARD_BITS, || {
        let log = Wide::from_rational(&(ratio - one)).ln_1p();
        let integral = |t: Wide| if t.is_zero() { log.clone() } else { (&t * &log).exp_m1() / t };
        integral(Wide::from_rational(&excess)) / integral(-Wide::from_rational(shape))
    });
    Number::approximately(&moment.to_rational(), bits)
}

/// `base`^`exponent` for positive arguments, if that is a fraction of moderate length.
fn exact_power(base: &Rational, exponent: &Rational) -> Option<Rational> {
    let degree = usize::try_from(exponent.denominator()).ok().filter(|&degree| degree <= base.bit_length())?;
    let power = usize::try_from(exponent.numerator()).ok()?;
    if base.bit_length().saturating_mul(power) / degree > MAX_POWER_BITS {
        return None;
    }
    let raised = |whole: &IBig| {
        let root = IBig::from(whole.unsigned_abs().nth_root(degree));
        (root.pow(degree) == *whole).then(|| root.pow(power))
    };
    Some(Rational::from_parts(raised(base.numerator())?, raised(base.denominator())?))
}
