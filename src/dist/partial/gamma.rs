//! Partial moments of the gamma and Weibull laws.
//!
//! Under both, y = (S / scale)^power has a gamma law of some `shape` and scale 1. So E[Sⁿ] over the sizes on one side
//! of x is an incomplete gamma function of s = shape + n / power.

use super::Partials;
use super::incomplete::{Pole, lower_series, series_limit, upper_fraction};
use crate::number::{Rational, Real, Scalar, Wide, ln_gamma};

/// Beyond this ln(y / shape), no job is left at any precision.
const FAR_LIMIT: f64 = 200.0;

/// What the n-th partial moment needs.
struct Order<S> {
    s: S,
    /// The multiplier of (x / mean)¹⁻ⁿ in the whole moment, as a logarithm. Near a pole it lacks the factor Γ(s).
    log_whole: S,
    pole: Option<Pole<S>>,
}

pub(super) struct Gamma<S> {
    /// The mean, times the part's probability.
    work: S,
    shape: S,
    log_shape: S,
    power: S,
    /// ln(y / shape) at the mean size.
    offset: S,
    /// ln(yˢʰᵃᵖᵉ e⁻ʸ / Γ(shape)) at y = shape.
    log_peak: S,
    /// For n from 2 down to −2.
    orders: [Order<S>; 5],
    series_limit: f64,
    /// The precision with the spare bits that the series need.
    bits: usize,
}

impl<S: Real> Gamma<S> {
    pub fn new(work: &Rational, shape: &Rational, power: &Rational) -> Self {
        let series_limit = series_limit::<S>();
        let bits = S::bits() + (3.0 * series_limit) as usize + 8;
        let magnitude = (shape.log2().abs() + power.log2().abs()) as usize;
        Wide::with_bits(bits + magnitude + 16, || {
            let exponent = |n: i32| shape + Rational::from(n) / power;
            let log_gamma = |n: i32| ln_gamma(&Wide::from_rational(&exponent(n)));
            let (wide_shape, log_gamma_shape) = (Wide::from_rational(shape), log_gamma(0));
            let (log_shape, log_mean) = (wide_shape.ln(), log_gamma(1) - &log_gamma_shape);
            let orders = [2, 1, 0, -1, -2].map(|n| {
                let pole = (exponent(n) < Rational::new(1, 2)).then(|| Pole::new(&exponent(n), series_limit));
                let log_factor = if pole.is_some() { Wide::zero() } else { log_gamma(n) };
                let log_whole = log_factor - &log_gamma_shape - Wide::from_f64(n.into()) * &log_mean;
                Order { s: S::from_rational(&exponent(n)), log_whole: S::from_wide(&log_whole), pole }
            });
            Self {
                work: S::from_rational(work),
                shape: S::from_rational(shape),
                log_shape: S::from_wide(&log_shape),
                power: S::from_rational(power),
                offset: if *power == Rational::one() {
                    S::zero()
                } else {
                    S::from_wide(&(Wide::from_rational(power) * &log_mean - &log_shape))
                },
                log_peak: S::from_wide(&((log_shape - Wide::one()) * wide_shape - log_gamma_shape)),
                orders,
                series_limit,
                bits,
            }
        })
    }

    /// `distance` is ln(x / mean).
    pub fn add_at(&self, distance: &S, with_inverses: bool, partials: &mut Partials<S>) {
        Wide::with_bits(self.bits, || {
            let log_ratio = (self.power.clone() * distance + &self.offset).smaller(S::from_f64(FAR_LIMIT));
            let y = log_ratio.exp() * &self.shape;
            let log_front = self.log_peak.clone() + distance - (log_ratio.exp_m1() - &log_ratio) * &self.shape;
            let front = log_front.exp() * &self.work;
            let sides = |n: i32| {
                let Order { s, log_whole, pole } = &self.orders[(2 - n) as usize];
                let whole = || (S::from_f64((1 - n).into()) * distance + log_whole).exp() * &self.work;
                if y.to_f64() > self.series_limit.max(s.to_f64() + 1.0) {
                    let above = if front.is_zero() { S::zero() } else { upper_fraction(s, &y) * &front };
                    return [if n > 0 { whole() - &above } else { S::zero() }, above];
                }
                let Some(pole) = pole else {
                    let below = lower_series(s, &y) * &front;
                    let above = if n < 2 { whole() - &below } else { S::zero() };
                    return [below, above];
                };
                let log_y = log_ratio.clone() + &self.log_shape;
                let below = if n == 0 { lower_series(s, &y) * &front } else { S::zero() };
                [below, pole.upper(&y, &log_y, &whole(), &(y.exp() * &front))]
            };
            let [work_below, work_above] = sides(1);
            partials.below[0] += work_below;
            partials.above[0] += work_above;
            partials.below[1] += &sides(2)[0];
            let [mass_below, mass_above] = sides(0);
            // Above the peak it is large, and may not have been summed.
            partials.mass_below +=
                if log_ratio.is_positive() { distance.exp() * &self.work - &mass_above } else { mass_below };
            partials.above[1] += mass_above;
            for (sum, n) in partials.inverse_above.iter_mut().zip([-1, -2]).filter(|_| with_inverses) {
                *sum += &sides(n)[1];
            }
            partials.density.add_product(&front, &self.power);
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The shape, the power, ln(x / mean), and by mpmath the second moment below x and those of order 0, −1, −2 above.
    const CASES: [(&str, &str, f64, &str); 6] = [
        (
            "2.5",
            "1",
            -1.5,
            "0.00551236813136249358158 0.212578114896886979688 0.0641670112892903090033 0.0269260672890296416819",
        ),
        (
            "2.5",
            "1",
            1.5,
            "0.309985998447396581048 0.0019620242541780361694 0.00179543642781600286139 0.00165333508015750846691",
        ),
        (
            "0.3",
            "1",
            0.25,
            "0.107564535168897942298 0.295383651824467644976 0.150773800346386963529 0.0948508692252113889373",
        ),
        (
            "1",
            "0.4",
            -3.0,
            "0.00266677212818000130145 0.030594291058911920015 0.00656145914204884321413 0.00322810889639555096543",
        ),
        (
            "1",
            "0.4",
            4.0,
            "0.161081320909387858948 0.0181772077841348038211 0.0141327855688600445767 0.0115003184385965078528",
        ),
        (
            "1",
            "1.7",
            0.25,
            "0.327383292615540798431 0.364190230375605746212 0.276239712822280565282 0.218012519351224642044",
        ),
    ];

    fn check<S: Real>(tolerance: f64) {
        let parsed = |text: &str| text.parse::<Rational>().unwrap();
        for (shape, power, distance, expected) in CASES {
            let mut partials = Partials::<S>::zero();
            Gamma::new(&1.into(), &parsed(shape), &parsed(power)).add_at(&S::from_f64(distance), true, &mut partials);
            let Partials { below: [_, square], above: [_, tail], inverse_above: [once, twice], .. } = partials;
            for (found, known) in [square, tail, once, twice].into_iter().zip(expected.split(' ')) {
                let error = found / S::from_rational(&parsed(known)) - S::one();
                assert!(error.to_f64().abs() < tolerance, "{shape}, {power}, {distance}: {known} is off by {error:?}");
            }
        }
    }

    #[test]
    fn partial_moments_match_another_library() {
        check::<f64>(1e-13);
        check::<crate::number::DoubleDouble>(1e-20);
        Wide::with_bits(300, || check::<Wide>(1e-20));
    }
}
