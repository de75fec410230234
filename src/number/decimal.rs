//! Fractions written as decimals.

use dashu_base::UnsignedAbs;
use dashu_int::{IBig, UBig};

use super::{Rational, Scalar, Wide};

impl Rational {
    /// The value rounded to `digits` significant digits, trailing zeros included: `0.250` or `1.20e-7`.
    pub(crate) fn to_decimal(&self, digits: usize) -> String {
        if self.is_zero() {
            return "0".into();
        }
        let digits = digits.max(1);
        let mut exponent = (self.log2() * std::f64::consts::LOG10_2 - 1e-9).floor() as i64;
        let mut text = self.rounded_digits(digits as i64 - 1 - exponent);
        while text.len() > digits {
            exponent += 1;
            text = self.rounded_digits(digits as i64 - 1 - exponent);
        }
        let sign = if self.is_positive() { "" } else { "-" };
        format!("{sign}{}", place_point(&text, exponent))
    }

    /// The shortest text that parses back to this value: a decimal where one is exact, and else a fraction.
    pub(crate) fn to_typed(&self) -> String {
        let twos = self.denominator().trailing_zeros().unwrap_or(0);
        let mut rest = (self.denominator() >> twos).unsigned_abs();
        let fives = rest.remove(&UBig::from(5u8)).unwrap_or(0);
        if !rest.is_one() || self.is_zero() {
            return self.to_string();
        }
        let all_digits = self.rounded_digits(twos.max(fives) as i64);
        if self.is_integer() && all_digits.len() <= 18 {
            return self.to_string();
        }
        self.to_decimal(all_digits.trim_end_matches('0').len())
    }

    /// For messages: as typed while that is short, and else to six digits.
    pub(crate) fn to_brief(&self) -> String {
        let typed = self.to_typed();
        if typed.len() <= if typed.contains('/') { 7 } else { 30 } { typed } else { self.to_decimal(6) }
    }

    /// The digits of |self| × 10^`shift`, rounded to a whole number.
    fn rounded_digits(&self, shift: i64) -> String {
        let power = IBig::from(10).pow(shift.unsigned_abs() as usize);
        let (top, bottom) = (IBig::from(self.numerator().unsigned_abs()), self.denominator().clone());
        let (top, bottom) = if shift < 0 { (top, bottom * power) } else { (top * power, bottom) };
        (((top << 1) + &bottom) / (bottom << 1)).to_string()
    }
}

impl Wide {
    /// As [`Rational::to_decimal`], at a cost that does not grow with the exponent.
    pub(crate) fn to_decimal(&self, digits: usize) -> String {
        /// Up to this exponent the value's exact fraction is short.
        const NEAR_LOG2: f64 = 4096.0;
        /// A value this small is written with an exponent, whatever the digits.
        const SCALED_DECADE: i64 = -20;
        if self.is_zero() || self.log2().abs() <= NEAR_LOG2 {
            return self.to_rational().to_decimal(digits);
        }
        let shift = (self.log2() * std::f64::consts::LOG10_2) as i64 - SCALED_DECADE;
        let scaled = Self::with_bits(4 * digits + 128, || self * Self::from_usize(10).powi(-shift));
        let text = scaled.to_rational().to_decimal(digits);
        let (mantissa, exponent) = text.split_once('e').expect("it is below 1e-5");
        format!("{mantissa}e{}", exponent.parse::<i64>().expect("it was written from a number") + shift)
    }
}

/// Writes d.ddd × 10^`exponent`, without an exponent where that adds no false digit and few zeros.
fn place_point(digits: &str, exponent: i64) -> String {
    let with_point = |whole: usize| match digits.split_at(whole) {
        (head, "") => head.to_string(),
        (head, tail) => format!("{head}.{tail}"),
    };
    if (-5..0).contains(&exponent) {
        format!("0.{}{digits}", "0".repeat((-exponent - 1) as usize))
    } else if (0..digits.len() as i64).contains(&exponent) {
        with_point(exponent as usize + 1)
    } else {
        format!("{}e{exponent}", with_point(1))
    }
}
