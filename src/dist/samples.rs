//! The empirical law of measured sizes: exact, yet compact enough for tens of millions.

use dashu_int::{IBig, UBig};
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::number::{Rational, Scalar};
use crate::order::summed;

/// The most decimal digits that always fit in a `u64`.
const DIGITS: u32 = 19;

/// The moments that every fit needs are computed once.
const KEPT_MOMENTS: u32 = 3;

/// `digits` × 10^`exponent`, with exactly [`DIGITS`] digits so that the derived order is that of the values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Decimal {
    exponent: i32,
    digits: u64,
}

impl Decimal {
    const ZERO: Self = Self { exponent: i32::MIN, digits: 0 };

    /// Reads the usual kind of sample: unsigned, with few enough digits and a short exponent.
    fn parse(text: &str) -> Option<Self> {
        let (mut digits, mut exponent, mut any, mut after_point) = (0u64, 0i32, false, false);
        if text.len() > 100 {
            return None;
        }
        for (index, byte) in text.bytes().enumerate() {
            match byte {
                b'0'..=b'9' if digits < 10u64.pow(DIGITS - 1) => {
                    digits = digits * 10 + u64::from(byte - b'0');
                    exponent -= i32::from(after_point);
                    any = true;
                }
                b'0' => exponent += i32::from(!after_point),
                b'.' if !after_point => after_point = true,
                b'e' | b'E' => {
                    exponent += text[index + 1..].parse::<i32>().ok().filter(|power| (-999..=999).contains(power))?;
                    break;
                }
                _ => return None,
            }
        }
        let Some(log) = digits.checked_ilog10() else {
            return any.then_some(Self::ZERO);
        };
        let padding = DIGITS - 1 - log;
        Some(Self { exponent: exponent - padding as i32, digits: digits * 10u64.pow(padding) })
    }

    /// The digits without trailing zeros, and their exponent.
    fn shortest(self) -> (u64, i32) {
        let Self { mut digits, mut exponent } = self;
        if digits == 0 {
            return (0, 0);
        }
        while digits % 10 == 0 {
            (digits, exponent) = (digits / 10, exponent + 1);
        }
        (digits, exponent)
    }

    fn to_rational(self) -> Rational {
        let (digits, exponent) = self.shortest();
        Rational::from_decimal(digits.into(), exponent.into())
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Values {
    Decimals(Vec<Decimal>),
    /// For files with a fraction or a very long number in them.
    Fractions(Vec<Rational>),
}

/// Gathers samples from their text.
#[derive(Default)]
pub(crate) struct SamplesBuilder {
    decimals: Vec<Decimal>,
    others: Vec<Rational>,
}

impl SamplesBuilder {
    /// Adds a number, unless it is negative. Says whether it did.
    pub fn push(&mut self, text: &str) -> Result<bool> {
        if let Some(decimal) = Decimal::parse(text.strip_prefix('+').unwrap_or(text)) {
            self.decimals.push(decimal);
            return Ok(true);
        }
        let value: Rational = text.parse()?;
        let is_size = value >= Rational::zero();
        if value.is_zero() {
            self.decimals.push(Decimal::ZERO);
        } else if is_size {
            self.others.push(value);
        }
        Ok(is_size)
    }

    /// The law, unless there is no sample.
    pub fn finish(mut self) -> Option<Samples> {
        if !self.others.is_empty() {
            self.others.extend(self.decimals.into_iter().map(Decimal::to_rational));
            return Some(Samples::new(self.others));
        }
        let counts = tally(&mut self.decimals);
        (!counts.is_empty()).then(|| Samples::of(Values::Decimals(self.decimals), counts))
    }
}

/// Sorts the values, keeps one of each, and returns how often each occurred.
fn tally<T: Ord>(values: &mut Vec<T>) -> Vec<u64> {
    values.sort_unstable();
    let counts = values.chunk_by(|a, b| a == b).map(|run| run.len() as u64).collect();
    values.dedup();
    values.shrink_to_fit();
    counts
}

/// Measured sizes, each equally likely. There is at least one, and none is negative.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Samples {
    values: Values,
    counts: Vec<u64>,
    count: u64,
    moments: Vec<Rational>,
}

impl Samples {
    pub fn new(mut values: Vec<Rational>) -> Self {
        let counts = tally(&mut values);
        Self::of(Values::Fractions(values), counts)
    }

    fn of(values: Values, counts: Vec<u64>) -> Self {
        let mut samples = Self { values, count: counts.iter().sum(), counts, moments: Vec::new() };
        samples.moments = samples.moments_up_to(KEPT_MOMENTS);
        samples
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// How many different values there are.
    pub fn distinct(&self) -> usize {
        self.counts.len()
    }

    /// E[Sⁿ] for n ≥ 1.
    pub fn moment(&self, n: u32) -> Rational {
        self.moments.get(n as usize - 1).cloned().unwrap_or_else(|| self.moments_up_to(n).swap_remove(n as usize - 1))
    }

    /// The distinct values in ascending order, each with how often it occurs.
    pub fn atoms(&self) -> impl Iterator<Item = (Rational, u64)> + '_ {
        self.counts.iter().enumerate().map(|(index, &count)| (self.value(index), count))
    }

    fn value(&self, index: usize) -> Rational {
        match &self.values {
            Values::Decimals(values) => values[index].to_rational(),
            Values::Fractions(values) => values[index].clone(),
        }
    }

    /// As [`Samples::atoms`], but within three roundings of each value, and much faster.
    pub fn atoms_in<S: Scalar>(&self) -> impl Iterator<Item = (S, u64)> + '_ {
        let mut powers = FxHashMap::default();
        self.counts.iter().enumerate().map(move |(index, &count)| {
            let (digits, exponent) = match &self.values {
                Values::Decimals(values) => values[index].shortest(),
                Values::Fractions(values) => return (S::from_rational(&values[index]), count),
            };
            let low = digits & u64::from(u32::MAX);
            let whole = S::from_f64((digits - low) as f64) + S::from_f64(low as f64);
            let power: &S = powers
                .entry(exponent)
                .or_insert_with(|| S::from_rational(&Rational::from_decimal(IBig::ONE, exponent.abs().into())));
            (if exponent < 0 { whole / power } else { whole * power }, count)
        })
    }

    fn moments_up_to(&self, last: u32) -> Vec<Rational> {
        let mut totals = vec![Rational::zero(); last as usize];
        let mut counts = self.counts.iter();
        match &self.values {
            // Values of one decade share their exponent, so their powers add up as whole numbers.
            Values::Decimals(values) => {
                for decade in values.chunk_by(|a, b| a.exponent == b.exponent) {
                    let mut sums = vec![UBig::ZERO; last as usize];
                    for (value, &count) in decade.iter().zip(&mut counts) {
                        let mut term = UBig::from(count);
                        for sum in &mut sums {
                            term *= value.digits;
                            *sum += &term;
                        }
                    }
                    for ((total, sum), n) in totals.iter_mut().zip(sums).zip(1..).filter(|_| decade[0].digits > 0) {
                        *total += Rational::from_decimal(sum.into(), n * i64::from(decade[0].exponent));
                    }
                }
            }
            Values::Fractions(values) => {
                for (value, &count) in values.iter().zip(counts) {
                    let mut term = Rational::from(count);
                    for total in &mut totals {
                        term *= value;
                        *total += &term;
                    }
                }
            }
        }
        totals.into_iter().map(|total| total / Rational::from(self.count)).collect()
    }
}

/// What only `exactq fit` needs.
impl Samples {
    /// The samples of all the parts, each multiplied by its part's positive factor.
    pub fn merged<'a>(parts: impl Iterator<Item = (Rational, &'a Self)>) -> Self {
        let atoms = parts.flat_map(|(factor, part)| part.atoms().map(move |(value, count)| (value * &factor, count)));
        let (values, counts) = summed(atoms.collect()).into_iter().unzip();
        Self::of(Values::Fractions(values), counts)
    }

    /// How many samples are 0.
    pub fn zeros(&self) -> u64 {
        if self.value(0).is_zero() { self.counts[0] } else { 0 }
    }

    /// The least value that a fraction `p` of the samples does not exceed.
    pub fn quantile(&self, p: &Rational) -> Rational {
        let rank = (p * Rational::from(self.count)).ceil().to_f64() as u64;
        let mut seen = 0;
        let reaches = |count: &u64| {
            seen += count;
            seen >= rank
        };
        self.value(self.counts.iter().position(reaches).unwrap_or(self.counts.len() - 1))
    }
}
