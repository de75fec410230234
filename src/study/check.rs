//! Reference cases: how many digits of each does a solve get right?

use std::path::Path;
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::number::{Number, Scalar};
use crate::solution::{Options, Solution};
use crate::spec::Document;
use crate::spec::cases::{Case, Expected};

/// How a [`Case`] went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked {
    /// The file that it came from, if any.
    pub file: String,
    /// Its name there.
    pub name: String,
    /// The digits that its worst number needs.
    pub required: usize,
    /// The digits that this number has.
    pub correct: usize,
    /// Why it failed, if it did.
    pub failure: Option<String>,
    /// How long its solve took.
    pub time: Duration,
}

impl Case {
    /// The cases of a reference file.
    pub fn read(path: impl AsRef<Path>) -> Result<Vec<Self>> {
        Document::read(path.as_ref())?.cases()
    }

    /// The cases in the text of a reference file.
    pub fn parse(text: &str) -> Result<Vec<Self>> {
        Document::parse(text, None)?.cases()
    }

    /// Its name in the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Solves it within the limits of `options`, and to their digits if they demand any.
    ///
    /// A model that is refused makes the case fail. Only cancellation or the end of the time is an error.
    pub fn check(&self, options: &Options) -> Result<Checked> {
        let (start, options) = (Instant::now(), options.started());
        let (required, correct, failure) = match solve(self, &options) {
            Ok(solution) => worst_number(self, &solution, options.digits),
            Err(error) => (self.digits, 0, Some(error.to_string().replace("\n ", ";"))),
        };
        if failure.is_some() {
            options.budget.check()?;
        }
        let file = self.document.name().unwrap_or_default().into();
        Ok(Checked { file, name: self.name.clone(), required, correct, failure, time: start.elapsed() })
    }
}

fn solve(case: &Case, shared: &Options) -> Result<Solution> {
    const MAX_DIGITS: usize = 1000;
    // n digits right to half a unit leave a relative error of up to 5 × 10^-n.
    let required =
        |demanded: usize| case.expected.iter().map(|expected| demanded.min(known_digits(case, expected))).max();
    let digits = shared.digits.and_then(required).map(|digits| (digits + 1).min(MAX_DIGITS));
    case.document.model()?.solve_with(&Options { digits, budget: shared.budget.clone(), ..case.options.clone() })
}

fn worst_number(case: &Case, solution: &Solution, demanded: Option<usize>) -> (usize, usize, Option<String>) {
    let judge = |expected: &Expected| {
        let known = known_digits(case, expected);
        let required = demanded.map_or(case.digits, |digits| digits.min(known));
        let path = &expected.path;
        let Some(number) = solution.get(path) else {
            return (required, 0, Some(format!("the result has no number {path}")));
        };
        let correct = correct_digits(number, expected).min(known);
        let shown = (correct + 3).max(required);
        let failure = || format!("{path} is {}, and the reference is {}", number.decimal(shown), expected.text);
        (required, correct, (correct < required).then(failure))
    };
    // A short reference such as "3" that is met exactly says nothing of the other numbers' digits.
    let rank = |(expected, (_, correct, failure)): &(&Expected, (usize, usize, Option<String>))| {
        (failure.is_none(), significant_digits(&expected.text) <= *correct, *correct)
    };
    let judged = case.expected.iter().map(|expected| (expected, judge(expected)));
    judged.min_by_key(rank).map_or((case.digits, 0, None), |(_, verdict)| verdict)
}

/// How many digits a reference can vouch for. Its last one is rounded, and a short one such as "3" is exact.
fn known_digits(case: &Case, expected: &Expected) -> usize {
    significant_digits(&expected.text).saturating_sub(1).max(case.digits)
}

fn significant_digits(decimal: &str) -> usize {
    let digits = decimal.bytes().take_while(|byte| !b"eE".contains(byte)).filter(u8::is_ascii_digit);
    digits.skip_while(|&digit| digit == b'0').count()
}

/// −log₁₀ of the relative error, rounded down. The error from a reference of 0 is absolute.
fn correct_digits(number: &Number, expected: &Expected) -> usize {
    match (&expected.value, number.is_infinite()) {
        (None, true) => usize::MAX,
        (None, false) | (Some(_), true) => 0,
        (Some(reference), false) => {
            let scale = if reference.is_zero() { 0.0 } else { reference.log2() };
            ((scale - (number.middle() - reference).log2()) * std::f64::consts::LOG10_2).floor() as usize
        }
    }
}
