//! One condition on a number of the result, decided with that number's error.

use std::fmt;

use crate::error::{Error, Result};
use crate::number::{Kind, Number, Rational, Scalar};
use crate::solution::{Field, Path, Solution, Unit};
use crate::spec::parse_number;
use crate::study::checked_path;

/// Ordered so that the verdict on several conditions is the greatest of theirs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Decision {
    Meets,
    /// The error reaches across the limit.
    Undecided,
    Fails,
}

#[derive(Clone, Debug)]
pub(crate) struct Condition {
    pub path: String,
    pub limit: Rational,
    /// Whether the number must stay below the limit.
    pub is_ceiling: bool,
    is_strict: bool,
    is_share: bool,
    rounded_limit: f64,
}

/// The number that a condition is held against, and how it stands.
#[derive(Clone, Debug)]
pub(crate) struct Evidence {
    pub number: Number,
    /// The path of the bound that stands in for the number.
    pub bound: Option<String>,
    pub reading: Reading,
}

/// How a value stands to the target.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub decision: Decision,
    /// Positive beyond the limit, on a scale on which it is near to linear. It counts the error against the value.
    pub shortfall: f64,
    /// The error on that scale, where solving again would not remove it.
    pub noise: f64,
}

impl Reading {
    /// That of all conditions together.
    pub fn worst(readings: impl Iterator<Item = Self>) -> Self {
        let none = Self { decision: Decision::Meets, shortfall: f64::NEG_INFINITY, noise: 0.0 };
        readings.fold(none, |a, b| Self {
            decision: a.decision.max(b.decision),
            ..if b.shortfall > a.shortfall { b } else { a }
        })
    }
}

impl Condition {
    pub fn parse(text: &str) -> Result<Self> {
        let plain = text.replace('≤', "<=").replace('≥', ">=").replace("=<", "<=").replace("=>", ">=");
        let [left, right] = plain.split(['<', '>']).collect::<Vec<_>>()[..] else {
            return Err(Error::bad_input(format!("`{text}` is not a condition")).with_cure(
                "write a path, one of <=, >=, < and >, and a number, as in 'mean_wait<=15'; a shell needs the quotes",
            ));
        };
        let (right, is_strict) = right.strip_prefix('=').map_or((right, true), |rest| (rest, false));
        let is_reversed = parse_number(left.trim()).is_ok();
        let (name, limit) = if is_reversed { (right, left) } else { (left, right) };
        let (path, limit) = (checked_path(name)?, parse_number(limit.trim())?);
        let is_share = Path::parse(&path).field.unit() == Some(Unit::Share);
        if is_share && limit > Rational::one() {
            let percent = limit.to_brief();
            let cause = format!("{} is a share from 0 to 1, and its limit is {percent}", name.trim());
            return Err(Error::bad_input(cause).with_cure(format!("for a percentage write {percent}%")));
        }
        let is_ceiling = plain.contains('<') != is_reversed;
        Ok(Self { path, rounded_limit: limit.to_f64(), limit, is_ceiling, is_strict, is_share })
    }

    /// The number itself, as written if that is known, or else the tightest proven bound on its safe side.
    pub fn evidence(&self, solution: &Solution) -> Option<Evidence> {
        let path = Path::parse(&self.path);
        let evidence = |number: Number, bound| Evidence { reading: self.read(&number), number, bound };
        if let Some(number) = solution.get(&self.path) {
            let written = (number.kind() == Kind::Fitted).then(|| solution.as_written(path)).flatten();
            return Some(evidence(written.unwrap_or_else(|| number.clone()), None));
        }
        let is_safe = |field: Field| match field {
            Field::Lower(_) => !self.is_ceiling,
            _ => self.is_ceiling && field.is_proven_upper(),
        };
        let bounds = solution.entries().filter(|(other, _)| other.subject() == path && is_safe(other.field));
        let key = |number: &Number| self.sign() * number.value();
        let (bound, number) = bounds.min_by(|a, b| key(a.1).total_cmp(&key(b.1)))?;
        Some(evidence(number.clone(), Some(bound.into())))
    }

    fn read(&self, number: &Number) -> Reading {
        let rough = self.read_double(number.value(), number.error());
        if rough.decision != Decision::Undecided {
            let noise = if number.kind() == Kind::Truncated { rough.noise } else { 0.0 };
            return Reading { noise, ..rough };
        }
        let excess = if self.is_ceiling { number.middle() - &self.limit } else { &self.limit - number.middle() };
        let radius = number.radius().to_rational();
        let is_over = |excess: Rational| excess.is_positive() || (self.is_strict && excess.is_zero());
        match (is_over(&excess - &radius), is_over(&excess + &radius)) {
            (true, _) => Reading { decision: Decision::Fails, noise: 0.0, ..rough },
            (_, false) => Reading { decision: Decision::Meets, noise: 0.0, ..rough },
            _ => rough,
        }
    }

    pub fn read_double(&self, value: f64, error: f64) -> Reading {
        let excess = self.sign() * (value - self.rounded_limit);
        let doubt = error + 2.0 * f64::EPSILON * self.rounded_limit.abs().min(f64::MAX) + f64::MIN_POSITIVE;
        let decision = match excess {
            _ if excess > doubt => Decision::Fails,
            _ if excess < -doubt => Decision::Meets,
            _ => Decision::Undecided,
        };
        let shortfall = self.shortfall(value + self.sign() * error);
        let noise = shortfall - self.shortfall(value);
        Reading { decision, shortfall, noise: if noise.is_finite() { noise } else { 0.0 } }
    }

    fn shortfall(&self, value: f64) -> f64 {
        let limit = self.rounded_limit;
        // No logarithm reaches such a limit. A value that only nears it then stalls, and is given up.
        if !limit.is_normal() || limit < 0.0 || (self.is_share && limit >= 1.0) {
            let excess = self.sign() * (value - limit);
            return if excess > 0.0 { excess + 1.0 } else { excess - 1.0 };
        }
        let odds = if self.is_share { (1.0 - limit) / (1.0 - value).max(0.0) } else { 1.0 };
        self.sign() * (value.max(0.0) / limit * odds).ln()
    }

    fn sign(&self) -> f64 {
        if self.is_ceiling { 1.0 } else { -1.0 }
    }

    /// The path as users write it.
    pub fn name(&self) -> String {
        self.path.replace("metrics.", "")
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (side, equal) = (if self.is_ceiling { '<' } else { '>' }, if self.is_strict { "" } else { "=" });
        write!(f, "{} {side}{equal} {}", self.name(), self.limit.to_typed())
    }
}
