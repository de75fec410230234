//! Exact fractions: what the user typed, and what follows from it without rounding.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::IBig;
use num_rational::Ratio;

use super::arithmetic;
use crate::error::{Error, quoted};

/// Twice the digits that can be asked of an answer. With the limit on exponents, it keeps typed fractions short.
const MAX_DIGITS: usize = 2000;
const MAX_EXPONENT: i64 = 1000;

/// An exact fraction of any size.
///
/// Division by zero panics, as it does for integers.
///
/// ```
/// use exactq::Rational;
/// let tenth: Rational = "0.1".parse()?;
/// assert_eq!(tenth * Rational::from(3), Rational::new(3, 10));
/// # Ok::<(), exactq::Error>(())
/// ```
pub struct Rational(Ratio<IBig>);

impl Clone for Rational {
    #[inline(never)]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl Rational {
    /// The fraction `numerator` / `denominator`.
    ///
    /// # Panics
    /// If `denominator` is zero.
    ///
    /// ```
    /// assert_eq!(exactq::Rational::new(4, -6).to_string(), "-2/3");
    /// ```
    pub fn new(numerator: i64, denominator: i64) -> Self {
        Self::from_parts(numerator.into(), denominator.into())
    }

    pub(crate) fn from_parts(numerator: IBig, denominator: IBig) -> Self {
        assert!(!denominator.is_zero(), "a fraction cannot have a denominator of zero");
        if denominator.is_one() {
            return Self::raw(numerator, denominator);
        }
        let common = IBig::from((&numerator).gcd(&denominator)) * denominator.signum();
        Self::raw(numerator / &common, denominator / common)
    }

    /// `whole` × 10^`exponent`.
    pub(crate) fn from_decimal(whole: IBig, exponent: i64) -> Self {
        let power = IBig::from(10).pow(exponent.unsigned_abs() as usize);
        if exponent < 0 { Self::from_parts(whole, power) } else { Self::from_parts(whole * power, IBig::ONE) }
    }

    fn raw(numerator: IBig, denominator: IBig) -> Self {
        Self(Ratio::new_raw(numerator, denominator))
    }

    pub(crate) fn numerator(&self) -> &IBig {
        self.0.numer()
    }

    pub(crate) fn denominator(&self) -> &IBig {
        self.0.denom()
    }

    pub(crate) fn is_integer(&self) -> bool {
        self.denominator().is_one()
    }

    pub(crate) fn floor(&self) -> Self {
        Self(self.0.floor())
    }

    pub(crate) fn ceil(&self) -> Self {
        Self(self.0.ceil())
    }

    /// The value, if it is a whole number that fits.
    pub(crate) fn to_usize(&self) -> Option<usize> {
        self.is_integer().then(|| usize::try_from(self.numerator()).ok()).flatten()
    }

    /// The length of the longer of numerator and denominator.
    pub(crate) fn bit_length(&self) -> usize {
        self.numerator().bit_len().max(self.denominator().bit_len())
    }

    /// The square root, if it is a fraction.
    pub(crate) fn exact_sqrt(&self) -> Option<Self> {
        let root = |n: &IBig| {
            let root = IBig::from(n.unsigned_abs().nth_root(2));
            (&root * &root == *n).then_some(root)
        };
        Some(Self::raw(root(self.numerator())?, root(self.denominator())?))
    }

    /// Only twos can cancel, so it needs no gcd.
    pub(super) fn times_power_of_two(&self, exponent: i64) -> Self {
        let (top, bottom, shift) = (self.numerator(), self.denominator(), exponent.unsigned_abs() as usize);
        let cancelled = if exponent < 0 { top } else { bottom }.trailing_zeros().map_or(shift, |twos| twos.min(shift));
        if exponent < 0 {
            Self::raw(top >> cancelled, bottom << (shift - cancelled))
        } else {
            Self::raw(top << (shift - cancelled), bottom >> cancelled)
        }
    }

    /// Numerator and denominator, if two such fractions can be combined in machine words.
    fn short(&self) -> Option<(i64, i64)> {
        Some((i32::try_from(self.numerator()).ok()?.into(), i32::try_from(self.denominator()).ok()?.into()))
    }

    fn reduced(numerator: i64, denominator: i64) -> Self {
        let common = if denominator == 1 || numerator == 1 { 1 } else { num_integer::gcd(numerator, denominator) };
        if common == 1 {
            return Self::raw(numerator.into(), denominator.into());
        }
        Self::raw((numerator / common).into(), (denominator / common).into())
    }

    // Reducing by the denominators' gcd first keeps the operands short (Knuth, TAOCP 2, 4.5.1).
    fn plus(&self, other: &Self) -> Self {
        if let (Some((a, b)), Some((c, d))) = (self.short(), other.short()) {
            return Self::reduced(a * d + c * b, b * d);
        }
        let (a, b, c, d) = (self.numerator(), self.denominator(), other.numerator(), other.denominator());
        if b == d {
            return Self::from_parts(a + c, b.clone());
        }
        let common = IBig::from(b.gcd(d));
        let (b_part, d_part) = (b / &common, d / &common);
        let numerator = a * &d_part + c * &b_part;
        let cancelled = IBig::from((&numerator).gcd(&common));
        Self::raw(numerator / &cancelled, b_part * (d / cancelled))
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    fn times(&self, other: &Self) -> Self {
        if let (Some((a, b)), Some((c, d))) = (self.short(), other.short()) {
            return Self::reduced(a * c, b * d);
        }
        let (a, b, c, d) = (self.numerator(), self.denominator(), other.numerator(), other.denominator());
        let (ad, cb) = (IBig::from(a.gcd(d)), IBig::from(c.gcd(b)));
        Self::raw((a / &ad) * (c / &cb), (b / cb) * (d / ad))
    }

    fn over(&self, other: &Self) -> Self {
        self.times(&Self(other.0.recip()))
    }

    fn negated(&self) -> Self {
        Self::raw(-self.numerator(), self.denominator().clone())
    }
}

arithmetic!(
    #[inline(never)]
    Rational,
    Self::from(0)
);

macro_rules! from_integers {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Rational {
            fn from(value: $integer) -> Self {
                Self::raw(value.into(), IBig::ONE)
            }
        }
    )*};
}
from_integers!(i32, i64, u32, u64, usize);

impl PartialEq for Rational {
    fn eq(&self, other: &Self) -> bool {
        self.numerator() == other.numerator() && self.denominator() == other.denominator()
    }
}

impl Eq for Rational {}

impl std::hash::Hash for Rational {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (self.numerator(), self.denominator()).hash(state);
    }
}

impl Ord for Rational {
    // Ratio's own comparison recurses once for each term of the continued fraction.
    fn cmp(&self, other: &Self) -> Ordering {
        if self.denominator() == other.denominator() {
            return self.numerator().cmp(other.numerator());
        }
        (self.numerator() * other.denominator()).cmp(&(other.numerator() * self.denominator()))
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Writes `2/3`, or `5` for a whole number.
impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_integer() {
            write!(f, "{}", self.numerator())
        } else {
            write!(f, "{}/{}", self.numerator(), self.denominator())
        }
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Reads a decimal such as `1.5e-3`, or a fraction of two decimals such as `2/3`.
impl FromStr for Rational {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let Some((top, bottom)) = text.split_once('/') else {
            return parse_decimal(text.trim());
        };
        let (top, bottom) = (parse_decimal(top.trim())?, parse_decimal(bottom.trim())?);
        if bottom.numerator().is_zero() {
            return Err(Error::bad_input(format!("the fraction {} divides by zero", quoted(text)))
                .with_cure("write a denominator other than 0"));
        }
        Ok(top / bottom)
    }
}

fn parse_decimal(text: &str) -> Result<Rational, Error> {
    let not_a_number = || {
        Error::bad_input(format!("{} is not a number", quoted(text)))
            .with_cure("write a decimal such as 0.25 or 1e-3, or a fraction such as \"2/3\"")
    };
    let all_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let exponent_digits = exponent.strip_prefix(['-', '+']).unwrap_or(exponent);
    let digit_count = whole.len() + fraction.len();
    if digit_count == 0 || exponent_digits.is_empty() || ![whole, fraction, exponent_digits].into_iter().all(all_digits)
    {
        return Err(not_a_number());
    }
    if digit_count > MAX_DIGITS {
        return Err(Error::limit(format!("a number has {digit_count} digits, and the limit is {MAX_DIGITS}"))
            .with_cure("round it to fewer digits"));
    }
    let Some(exponent) = exponent.parse::<i64>().ok().filter(|value| (-MAX_EXPONENT..=MAX_EXPONENT).contains(value))
    else {
        return Err(Error::limit(format!("the exponent of {} is beyond the limit of ±{MAX_EXPONENT}", quoted(text)))
            .with_cure("choose a unit that brings the number nearer to 1"));
    };
    let digits: IBig = [whole, fraction].concat().parse().map_err(|_| not_a_number())?;
    let digits = if mantissa.starts_with('-') { -digits } else { digits };
    let shift = exponent - fraction.len() as i64;
    Ok(Rational::from_decimal(digits, shift))
}
