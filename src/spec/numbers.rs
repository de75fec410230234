//! Numbers, lists of probabilities and matrices, exactly as typed.

use super::cache::Range;
use super::field::Field;
use super::node::{Value, shortened};
use super::understood::exact_json;
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};

/// The most servers, phases or anything else that is counted.
const MAX_COUNT: usize = 1_000_000_000;

/// Whether `typed` is within 0.5% of `meant`, as rounded figures are.
pub(super) fn is_rounding_of(typed: &Rational, meant: &Rational) -> bool {
    Scalar::abs(&(typed - meant)) * Rational::from(200) <= Scalar::abs(meant)
}

/// Reads a decimal, a fraction or a percentage, with a decimal comma too where it cannot separate thousands.
pub(crate) fn parse_number(text: &str) -> Result<Rational> {
    text.parse().or_else(|error: Error| {
        let plain = text.trim().replace('−', "-");
        let (plain, unit) = plain.strip_suffix('%').map_or((&plain[..], 1), |percent| (percent.trim_end(), 100));
        let value: Rational = plain.replacen(',', ".", 1).parse().map_err(|_| error)?;
        match plain.split_once(',') {
            Some((whole, rest)) if rest.len() == 3 && whole.contains(|c| ('1'..='9').contains(&c)) => {
                Err(Error::bad_input(format!("the comma of {} may mark decimals or thousands", shortened(text)))
                    .with_cure(format!("write {whole}.{rest} or {whole}{rest}")))
            }
            _ => Ok(value / Rational::from(unit)),
        }
    })
}

impl Field<'_> {
    pub fn number(self) -> Result<Rational> {
        let text = self.node.text().ok_or_else(|| self.mismatch("a number", "write one such as 0.25 or \"2/3\""))?;
        let value = parse_number(text).map_err(|error| self.locate(error.at(self.path())))?;
        if let Value::Text(_) = self.node.value {
            self.amend(exact_json(&value));
            if text.contains(',') {
                self.note(|path| format!("{path} has a decimal comma, and is read as {}.", value.to_brief()));
            }
        }
        self.widen_range(Range::of(&value));
        Ok(value)
    }

    pub fn positive(self) -> Result<Rational> {
        let value = self.number()?;
        if value.is_positive() { Ok(value) } else { Err(self.mismatch("positive", "give a number above 0")) }
    }

    pub fn non_negative(self) -> Result<Rational> {
        let value = self.number()?;
        if value < Rational::zero() { Err(self.mismatch("0 or more", "remove the minus sign")) } else { Ok(value) }
    }

    pub fn probability(self) -> Result<Rational> {
        let value = self.number()?;
        if value < Rational::zero() || value > Rational::one() {
            return Err(self.mismatch("a probability, from 0 to 1", "write 25% as 0.25, and one in three as \"1/3\""));
        }
        Ok(value)
    }

    /// A whole number from 0.
    pub fn index(self) -> Result<usize> {
        self.whole(0)
    }

    /// A whole number from 1.
    pub fn count(self) -> Result<usize> {
        self.whole(1)
    }

    fn whole(self, least: usize) -> Result<usize> {
        let value = self.number()?;
        if !value.is_integer() {
            let cure = format!("write {} or {}", value.floor().to_brief(), value.ceil().to_brief());
            return Err(self.mismatch("a whole number", cure));
        }
        if value < Rational::from(least) {
            return Err(self.mismatch(format!("at least {least}"), format!("give a whole number from {least}")));
        }
        let excess =
            || self.excess(format!("is {}, and the limit is {MAX_COUNT}", value.to_brief()), "make it smaller");
        value.to_usize().filter(|&count| count <= MAX_COUNT).ok_or_else(excess)
    }

    /// A list that is not empty, each item read by `read`.
    pub fn each<T>(self, read: impl FnMut(Self) -> Result<T>) -> Result<Vec<T>> {
        self.list()?.into_iter().map(read).collect()
    }

    /// A list of probabilities that sum to 1.
    pub fn distribution(self) -> Result<Vec<Rational>> {
        self.normalized(&self.list()?, |path| path.to_string())
    }

    /// The probabilities in `parts`, rescaled if they were rounded. `subject` names them, given this value's path.
    pub fn normalized(self, parts: &[Self], subject: impl Fn(&str) -> String) -> Result<Vec<Rational>> {
        let mut probs = parts.iter().map(|part| part.non_negative()).collect::<Result<Vec<_>>>()?;
        let sum: Rational = probs.iter().sum();
        if sum == Rational::one() {
            return Ok(probs);
        }
        if !is_rounding_of(&sum, &Rational::one()) {
            let cure = if is_rounding_of(&sum, &Rational::from(100)) {
                "probabilities are fractions of 1, not percentages: write 25% as 0.25"
            } else {
                "make them sum to 1; a fraction such as \"1/3\" is exact"
            };
            let cause = format!("{} sum to {}, not 1", subject(&self.path()), sum.to_brief());
            return Err(self.locate(Error::bad_input(cause).with_cure(cure)));
        }
        self.note(|path| format!("{} sum to {}, and are rescaled to sum to 1.", subject(path), sum.to_brief()));
        for (prob, part) in probs.iter_mut().zip(parts) {
            *prob /= &sum;
            part.amend(exact_json(prob));
        }
        Ok(probs)
    }

    /// Refuses a list whose `length` is not the `wanted` one. `reason` reads like "one for each of probs".
    pub fn require_length(self, length: usize, wanted: usize, reason: &str) -> Result<()> {
        if length == wanted {
            return Ok(());
        }
        let entries = if length == 1 { "entry" } else { "entries" };
        Err(self.fault(format!("has {length} {entries}, but needs {wanted}"), format!("give {reason}")))
    }

    /// A row of a matrix that has been read, for a message.
    pub fn row(self, row: usize) -> Self {
        self.list().map_or(self, |rows| rows[row])
    }
}
