//! Reference files: models, each with the numbers that it should give.

use super::document::Document;
use super::field::{Field, Reader};
use crate::error::Result;
use crate::number::{Accuracy, Rational};
use crate::solution::Options;

/// Format 1 means the three-moment stand-in of a law without phases, and format 2 the law as written.
const LATEST_FORMAT: usize = 2;

/// A model with the numbers that it should give, from a reference file.
///
/// ```
/// let cases = exactq::study::Case::read("validation/reference/chains.json")?;
/// assert_eq!(cases[0].check(&exactq::Options::new())?.failure, None);
/// # Ok::<(), exactq::Error>(())
/// ```
pub struct Case {
    pub(crate) name: String,
    /// Checked when the case runs, so that one bad model does not hide the other results.
    pub(crate) document: Document,
    pub(crate) options: Options,
    /// How many significant digits a default solve must get right.
    pub(crate) digits: usize,
    pub(crate) expected: Vec<Expected>,
}

pub(crate) struct Expected {
    pub path: String,
    pub text: String,
    /// None if the value is infinite.
    pub value: Option<Rational>,
}

impl Document {
    /// Reads this document as a reference file.
    pub fn cases(&self) -> Result<Vec<Case>> {
        let reader = Reader::new(self);
        let file = reader.root();
        let format = file.get("format").map_or(Ok(1), Field::count)?;
        if format > LATEST_FORMAT {
            let cause = format!("is {format}, and this release reads reference files up to format {LATEST_FORMAT}");
            return Err(file.require("format", "1")?.fault(cause, "install a later release of exactq"));
        }
        let Some(cases) = file.get("cases") else {
            let cure = "`exactq solve MODEL --format case` writes one";
            return Err(
                file.locate(crate::Error::bad_input("this is not a reference file: it has no `cases`").with_cure(cure))
            );
        };
        file.allow_keys(&["format", "cases"])?;
        cases.list()?.into_iter().enumerate().map(|(index, case)| self.case(index, case, format)).collect()
    }

    fn case(&self, index: usize, case: Field, format: usize) -> Result<Case> {
        case.allow_keys(&["name", "model", "digits", "source", "expect", "options"])?;
        let expect = case.require("expect", "{ \"metrics.mean_response\": \"1.5\" }")?;
        let expected = expect.entries()?.map(|(path, value)| expected(path, value)).collect::<Result<Vec<_>>>()?;
        if expected.is_empty() {
            return Err(expect.fault("is empty", "give a path and its value"));
        }
        let mut options = case.get("options").map_or_else(|| Ok(Options::new()), options)?;
        options.three_moments |= format == 1;
        let jobs = expected.iter().filter_map(|expected| expected.path.strip_prefix("distribution.")?.parse().ok());
        options.distribution = jobs.max();
        let root = case.require("model", "{ \"model\": \"mgk\", … }")?.node.clone();
        Ok(Case {
            name: case.name()?.unwrap_or_else(|| format!("case {index}")),
            document: Self { root, origin: self.origin.clone() },
            options,
            digits: case.get("digits").map_or(Ok(Accuracy::DEFAULT_DIGITS), Field::count)?,
            expected,
        })
    }
}

fn expected(path: &str, value: Field) -> Result<Expected> {
    let text = value.text()?;
    let value = if text == "infinite" { None } else { Some(value.reference_number()?) };
    Ok(Expected { path: path.into(), text: text.into(), value })
}

fn options(table: Field) -> Result<Options> {
    table.allow_keys(&["quantile", "tail", "at_size", "at_time", "until", "state", "three_moments"])?;
    let numbers = |key| table.get(key).map_or(Ok(Vec::new()), |list| list.each(Field::number));
    let states = table.get("state").map_or(Ok(Vec::new()), |list| list.each(|state| state.each(Field::index)))?;
    Ok(Options {
        quantiles: numbers("quantile")?,
        tails: numbers("tail")?,
        at_sizes: numbers("at_size")?,
        at_times: numbers("at_time")?,
        targets: table
            .get("until")
            .map_or(Ok(Vec::new()), |list| list.each(|target| target.text().map(String::from)))?,
        states,
        three_moments: table.get("three_moments").map_or(Ok(false), Field::flag)?,
        ..Options::new()
    })
}

impl Field<'_> {
    fn flag(self) -> Result<bool> {
        match self.node.text() {
            Some("true") => Ok(true),
            Some("false") => Ok(false),
            _ => Err(self.mismatch("true or false", "write one of them, without quotes")),
        }
    }

    /// A result may be far smaller than any input, so its exponent has a wider limit.
    fn reference_number(self) -> Result<Rational> {
        const MAX_EXPONENT: u64 = 10_000_000;
        let text = self.text()?;
        let far = text.split_once(['e', 'E']).and_then(|(digits, exponent)| {
            let exponent = exponent.parse::<i64>().ok().filter(|exponent| exponent.unsigned_abs() <= MAX_EXPONENT)?;
            Some(digits.parse::<Rational>().ok()? * Rational::from_decimal(1.into(), exponent))
        });
        far.map_or_else(|| self.number(), Ok)
    }
}
