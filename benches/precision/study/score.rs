//! Compares every number of a default solve with the same number of a far more precise solve.

use exactq::{Model, Number, Options, Rational, Solution};

/// A double holds no more.
const DOUBLE_DIGITS: f64 = 16.0;
/// The precise solve's own last digits decide nothing.
const UNSURE_DIGITS: usize = 2;

/// The worst over some numbers.
#[derive(Clone, Copy, Debug)]
pub struct Score {
    pub numbers: usize,
    /// −log₁₀ of the relative distance of `value` from the truth.
    pub correct_digits: f64,
    /// −log₁₀ of `error` over `value`.
    pub promised_digits: f64,
    /// The distance over `error`. Above 1 the error is too small.
    pub error_used: f64,
}

impl Default for Score {
    fn default() -> Self {
        Self { numbers: 0, correct_digits: DOUBLE_DIGITS, promised_digits: DOUBLE_DIGITS, error_used: 0.0 }
    }
}

impl Score {
    /// Fails if a solve does, or if an error is too small.
    pub fn of(model: &Model, options: &Options, precise_digits: usize) -> Result<Self, String> {
        let default = model.solve_with(options).map_err(|error| format!("the default solve failed: {error}"))?;
        let precise = model.solve_with(&options.clone().digits(precise_digits));
        // A tail below 10⁻³⁰⁰⁰⁰ is 0 with an error, so `--digits` is refused and there is nothing to compare with.
        let is_lost = |(path, tail): (&str, &Number)| path.starts_with("tails.") && tail.right_digits() == 0;
        if precise.is_err() && default.numbers().any(is_lost) {
            return Ok(Self::default());
        }
        let precise = precise.map_err(|error| format!("the precise solve failed: {error}"))?;
        Self::between(&default, &precise, precise_digits)
    }

    pub fn between(default: &Solution, precise: &Solution, precise_digits: usize) -> Result<Self, String> {
        default.numbers().try_fold(Self::default(), |worst, (path, number)| {
            // A standard deviation that lacks the demanded digits is left out.
            if path.ends_with("_sd") && precise.get(path).is_none() {
                return Ok(worst);
            }
            let truth = precise.get(path).ok_or_else(|| format!("the precise solve has no {path}"))?;
            // A relative error is a difference of two results. It may have few digits, but its error must hold.
            let is_result = !path.ends_with("relative_error");
            match Self::of_number(number, truth, precise_digits) {
                Some(score) if is_result => Ok(worst.with(&score)),
                Some(score) => Ok(worst.with(&Self { numbers: 1, error_used: score.error_used, ..worst })),
                None => Err(format!(
                    "the error of {path} is too small: {:e} ± {:e}, shown as {number:.precise_digits$}, is {}",
                    number.value(),
                    number.error(),
                    truth.decimal(precise_digits)
                )),
            }
        })
    }

    pub fn with(&self, other: &Self) -> Self {
        Self {
            numbers: self.numbers + other.numbers,
            correct_digits: self.correct_digits.min(other.correct_digits),
            promised_digits: self.promised_digits.min(other.promised_digits),
            error_used: self.error_used.max(other.error_used),
        }
    }

    /// Nothing if the double with its error misses the truth, or if the digits that are called right do.
    fn of_number(number: &Number, truth: &Number, precise_digits: usize) -> Option<Self> {
        let flawless = Self { numbers: 1, ..Self::default() };
        if number.is_infinite() || truth.is_infinite() {
            return (number.is_infinite() == truth.is_infinite()).then_some(flawless);
        }
        if truth.right_digits() == 0 || truth.decimal(1) == "0" {
            return (number.value().abs() <= number.error() + truth.error()).then_some(flawless);
        }
        let unit = leading_power(truth);
        let exact = in_units(&truth.decimal(precise_digits), unit);
        let distance = |decimal: &str| (in_units(decimal, unit) - &exact).to_f64().abs();
        let digits = |distance: f64| (-(distance / exact.to_f64().abs()).log10()).min(precise_digits as f64);

        // A number may be known better than its double. What it calls right is held to half a unit.
        let right_digits =
            number.right_digits().min(precise_digits.min(truth.right_digits()).saturating_sub(UNSURE_DIGITS));
        let inner_distance = distance(&number.decimal(precise_digits));
        let last_unit = 10f64.powi(1 + leading_power(number) - unit - right_digits as i32);
        if right_digits > 0 && inner_distance > 0.51 * last_unit {
            return None;
        }
        if !number.value().is_normal() {
            return Some(flawless.with_digits(digits(inner_distance), right_digits as f64));
        }
        let error = in_units(&format!("{:e}", number.error()), unit).to_f64();
        let outer_distance = distance(&format!("{:.*e}", precise_digits - 1, number.value()));
        let doubt = 10f64.powi(1 - precise_digits.min(truth.right_digits()) as i32);
        let score = Self { error_used: outer_distance / (error + doubt), ..flawless };
        (score.error_used <= 1.0).then(|| score.with_digits(digits(outer_distance), digits(error)))
    }

    fn with_digits(self, correct: f64, promised: f64) -> Self {
        Self { correct_digits: correct.min(DOUBLE_DIGITS), promised_digits: promised.min(DOUBLE_DIGITS), ..self }
    }
}

fn split(decimal: &str) -> (&str, i32) {
    decimal.split_once('e').map_or((decimal, 0), |(digits, power)| (digits, power.parse().expect("an exponent")))
}

/// The power of ten of a number's first digit.
fn leading_power(number: &Number) -> i32 {
    let decimal = number.decimal(60);
    let (digits, power) = split(&decimal);
    let digits = digits.trim_start_matches('-');
    let point = digits.find('.').unwrap_or(digits.len()) as i32;
    let first = digits.find(|digit| !matches!(digit, '0' | '.')).unwrap_or(0) as i32;
    power + point - first - i32::from(first < point)
}

/// A decimal over 10^`unit`. Results may lie far beyond the range of doubles, and of inputs.
fn in_units(decimal: &str, unit: i32) -> Rational {
    let (digits, power) = split(decimal);
    format!("{digits}e{}", (power - unit).clamp(-300, 300)).parse().expect("a decimal")
}
