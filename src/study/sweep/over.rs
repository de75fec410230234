//! One axis of a sweep: a key, and the values that it takes. Ranges are computed on demand, never stored.

use std::fmt;

use crate::budget::describe_count;
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};

pub(super) const MAX_POINTS: usize = 1_000_000;

pub(super) fn too_many_points(count: f64) -> Error {
    Error::limit(format!("the sweep has {} points, and the limit is {MAX_POINTS}", describe_count(count)))
        .with_cure("take longer steps, or split the sweep into several")
}

const FORMS: &str = "write a list as 1,2,4 or a range as A:B:STEP, A:B:log:POINTS or A:B:heavy:POINTS";

/// One value of a key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Setting {
    /// Exactly the number that was given.
    Number(Rational),
    /// A word, a list or a table, as it was typed.
    Text(String),
}

impl Setting {
    pub(crate) fn parse(text: &str) -> Self {
        let unquoted = ['"', '\''].iter().find_map(|&quote| text.strip_prefix(quote)?.strip_suffix(quote));
        let is_word = |word: &&str| word.chars().all(|c| c.is_alphanumeric() || "-_./+".contains(c));
        let text = unquoted.filter(is_word).unwrap_or(text);
        text.parse().map_or_else(|_| Self::Text(text.into()), Self::Number)
    }

    /// The number, if it is one.
    pub fn number(&self) -> Option<&Rational> {
        match self {
            Self::Number(number) => Some(number),
            Self::Text(_) => None,
        }
    }
}

/// Text that reads back as the same value.
impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => f.pad(&number.to_typed()),
            Self::Text(text) => f.pad(text),
        }
    }
}

/// What a range is even in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Spacing {
    /// log x
    Log,
    /// log(1 − x)
    Heavy,
}

#[derive(Clone, Debug)]
pub(crate) struct Over {
    pub key: String,
    parts: Vec<Part>,
    /// The index of each part's first value, and then the count of all.
    starts: Vec<usize>,
}

#[derive(Clone, Debug)]
enum Part {
    One(Setting),
    Steps { first: Rational, step: Rational, count: usize },
    Spread { first: Rational, last: Rational, count: usize, spacing: Spacing },
}

impl Over {
    pub fn of(key: &str, values: impl Iterator<Item = Setting>) -> Self {
        Self::new(key, values.take(MAX_POINTS + 1).map(Part::One).collect())
    }

    fn new(key: &str, parts: Vec<Part>) -> Self {
        let mut starts = vec![0];
        parts.iter().for_each(|part| starts.push(starts[starts.len() - 1] + part.count()));
        Self { key: key.trim().into(), parts, starts }
    }

    /// From `KEY=VALUES`, with lists and ranges.
    pub fn parse(text: &str) -> Result<Self> {
        let parse = || {
            let (key, values) = text.split_once('=').filter(|(key, _)| !key.trim().is_empty()).ok_or_else(|| {
                Error::bad_input("this is not of the form KEY=VALUES").with_cure("write it as in load=0.1:0.9:0.1")
            })?;
            let parts = split_outside_brackets(values).into_iter().map(Part::parse).collect::<Result<_>>()?;
            Ok(Self::new(key, parts))
        };
        parse().map_err(|error: Error| error.at(format!("Sweep::over {}", text.chars().take(60).collect::<String>())))
    }

    pub fn count(&self) -> usize {
        self.starts[self.parts.len()]
    }

    /// `index` is below [`Over::count`].
    pub fn value(&self, index: usize) -> Setting {
        let part = self.starts.partition_point(|&start| start <= index) - 1;
        self.parts[part].value(index - self.starts[part])
    }

    /// The indices of the values that are not numbers.
    pub fn words(&self) -> Vec<usize> {
        let parts = self.starts.iter().copied().zip(&self.parts);
        parts.filter(|(_, part)| matches!(part, Part::One(Setting::Text(_)))).map(|(start, _)| start).collect()
    }

    pub fn spacing(&self) -> Option<Spacing> {
        self.parts.iter().find_map(|part| match part {
            Part::Spread { spacing, .. } => Some(*spacing),
            _ => None,
        })
    }

    /// A warning for a range of one point, which is what MATLAB's order A:STEP:B usually gives.
    pub fn note(&self) -> Option<String> {
        let is_lone = |part: &Part| matches!(part, Part::Steps { count: 1, .. });
        (self.parts.iter().any(is_lone))
            .then(|| format!("A range of {} has only one point. A range is A:B:STEP, with the step last.", self.key))
    }
}

impl Part {
    fn parse(text: &str) -> Result<Self> {
        let pieces: Vec<&str> = text.split(':').map(str::trim).collect();
        let first = pieces[0].parse::<Rational>();
        let refuse = |cause: &str| Err(Error::bad_input(cause).with_cure(FORMS));
        match (&pieces[..], first) {
            ([""], _) => refuse("a value is missing"),
            ([_], _) | (_, Err(_)) => Ok(Self::One(Setting::parse(text.trim()))),
            ([_, last], Ok(first)) => match last.parse::<Rational>()? {
                last if first.is_integer() && last.is_integer() => {
                    let step = Rational::from(if last < first { -1 } else { 1 });
                    Self::steps(first, last, step)
                }
                _ => refuse("a range needs a step, unless its ends are whole numbers"),
            },
            ([_, _, "log" | "heavy"], _) => refuse("the number of points is missing"),
            ([_, last, step], Ok(first)) => Self::steps(first, last.parse()?, step.parse()?),
            ([_, last, "log", count], Ok(first)) => Self::spread(first, last.parse()?, count.parse()?, Spacing::Log),
            ([_, last, "heavy", count], Ok(first)) => {
                Self::spread(first, last.parse()?, count.parse()?, Spacing::Heavy)
            }
            _ => refuse("this is not a range"),
        }
    }

    fn steps(first: Rational, last: Rational, step: Rational) -> Result<Self> {
        if step.is_zero() {
            return Err(Error::bad_input("the step is 0").with_cure(FORMS));
        }
        let steps = ((&last - &first) / &step).floor();
        if steps < Rational::zero() {
            let [first, last, step] = [first, last, step].map(|number| number.to_brief());
            return Err(Error::bad_input(format!("steps of {step} from {first} lead away from {last}"))
                .with_cure("a range is A:B:STEP, with the step last; a falling range has a negative step"));
        }
        Ok(Self::Steps { first, step, count: point_count(&(steps + Rational::one()))? })
    }

    fn spread(first: Rational, last: Rational, count: Rational, spacing: Spacing) -> Result<Self> {
        if !count.is_integer() || count < Rational::from(2) {
            return Err(Error::bad_input(format!("{} is not a number of points", count.to_brief()))
                .with_cure("give a whole number from 2 up, as in 0.5:0.9999:heavy:20"));
        }
        if !spacing.measure(&first).is_positive() || !spacing.measure(&last).is_positive() {
            return Err(match spacing {
                Spacing::Log => Error::bad_input("a log range needs both ends above 0").with_cure("try 0.01:1:log:20"),
                Spacing::Heavy => {
                    Error::bad_input("a heavy range needs both ends below 1").with_cure("try 0.5:0.9999:heavy:20")
                }
            });
        }
        let count = point_count(&count)?;
        if spacing.decades(&first, &last).1.abs() < 1e-9 * count as f64 {
            return Err(Error::bad_input("the ends are too close for a logarithmic spacing").with_cure("use A:B:STEP"));
        }
        Ok(Self::Spread { first, last, count, spacing })
    }

    fn count(&self) -> usize {
        match self {
            Self::One(_) => 1,
            Self::Steps { count, .. } | Self::Spread { count, .. } => *count,
        }
    }

    fn value(&self, index: usize) -> Setting {
        Setting::Number(match self {
            Self::One(setting) => return setting.clone(),
            Self::Steps { first, step, .. } => first + step * Rational::from(index),
            Self::Spread { first, .. } if index == 0 => first.clone(),
            Self::Spread { last, count, .. } if index + 1 == *count => last.clone(),
            Self::Spread { first, last, count, spacing } => {
                let (start, span) = spacing.decades(first, last);
                let step = span / (count - 1) as f64;
                // Enough digits to place each point within a thousandth of a step.
                let digits = (4.0 - step.abs().log10()).clamp(4.0, 13.0) as i32;
                spacing.measure(&power_of_ten(start + step * index as f64, digits))
            }
        })
    }
}

impl Spacing {
    /// The quantity whose logarithm is even. This is its own inverse.
    fn measure(self, value: &Rational) -> Rational {
        match self {
            Self::Log => value.clone(),
            Self::Heavy => Rational::one() - value,
        }
    }

    /// The logarithm of the measure at `first`, and its change up to `last`.
    fn decades(self, first: &Rational, last: &Rational) -> (f64, f64) {
        let [first, last] = [first, last].map(|end| self.measure(end).log2() * std::f64::consts::LOG10_2);
        (first, last - first)
    }
}

/// 10^`exponent` as a decimal of `digits` digits. `libm` gives every machine of a sharded sweep the same ones.
fn power_of_ten(exponent: f64, digits: i32) -> Rational {
    let shift = exponent.floor() as i32 + 1 - digits;
    let mantissa = libm::exp10(exponent - f64::from(shift)).round() as i64;
    Rational::from_decimal(mantissa.into(), shift.into())
}

fn point_count(count: &Rational) -> Result<usize> {
    count.to_usize().filter(|&count| count <= MAX_POINTS).ok_or_else(|| too_many_points(count.to_f64()))
}

/// Splits at the commas that are not inside a list, a table or a string.
fn split_outside_brackets(text: &str) -> Vec<&str> {
    let (mut depth, mut quote) = (0, None);
    let is_separator = |c: char| {
        match (quote, c) {
            (Some(open), _) => quote = (c != open).then_some(open),
            (None, '"' | '\'') => quote = Some(c),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && quote.is_none()
    };
    text.split(is_separator).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> String {
        let over = Over::parse(&format!("key={text}")).unwrap();
        (0..over.count()).map(|index| over.value(index).to_string()).collect::<Vec<_>>().join(" | ")
    }

    #[test]
    fn ranges_step_exactly() {
        assert_eq!(values("0.1:0.3:0.1"), "0.1 | 0.2 | 0.3");
        assert_eq!(values("0:1:1/3"), "0 | 1/3 | 2/3 | 1");
        assert_eq!(values("1:0:-0.4,5:3"), "1 | 0.6 | 0.2 | 5 | 4 | 3");
        assert_eq!(values("1:16:log:5"), "1 | 2 | 4 | 8 | 16");
        assert_eq!(values("0:0.999:heavy:4"), "0 | 0.9 | 0.99 | 0.999");
        let nines = |count| format!("0.{}", "9".repeat(count));
        assert_eq!(values(&format!("0.9:{}:heavy:3", nines(41))), format!("0.9 | {} | {}", nines(21), nines(41)));
    }

    #[test]
    fn lists_keep_their_brackets_and_strings() {
        assert_eq!(values("[1,2], {a = 1, b = '}:,'},'fcfs',\"1/2\""), "[1,2] | {a = 1, b = '}:,'} | fcfs | 0.5");
    }

    #[test]
    fn a_fine_spacing_never_repeats_a_point() {
        let over = Over::parse("load=0.5:0.51:heavy:20000").unwrap();
        let loads: Vec<Rational> = (0..over.count()).map(|index| over.value(index).number().unwrap().clone()).collect();
        assert!(loads.windows(2).all(|pair| pair[0] < pair[1]));
    }
}
