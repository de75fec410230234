//! What every family's solver is given beside its model.

use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::number::{Accuracy, Computation, Number, Rational, Scalar, evaluate};
use crate::solution::Options;
use crate::spec::Model;

const MAX_DIGITS: usize = 1000;
const MAX_DISTRIBUTION: usize = 1_000_000;

pub(crate) struct Context<'a> {
    pub options: &'a Options,
    pub accuracy: Accuracy,
    pub budget: &'a Budget,
}

impl<'a> Context<'a> {
    pub fn new(model: &Model, options: &'a Options) -> Result<Self> {
        check_options(options)?;
        let accuracy =
            Accuracy { demanded: options.digits, input_bits: model.input_bits, extreme_range: model.extreme_range };
        Ok(Self { options, accuracy, budget: &options.budget })
    }

    /// The precision to ask a law for.
    pub fn law_bits(&self) -> usize {
        self.accuracy.law_bits()
    }

    pub fn evaluate(&self, computation: &impl Computation) -> Result<Vec<Number>> {
        evaluate(computation, &self.accuracy, self.budget)
    }
}

/// Refuses a load at or above `max_load`. `subject` reads like "this queue" or "FCFS".
pub(crate) fn require_stable(load: &Number, max_load: &Number, subject: &str) -> Result<()> {
    if (max_load - load).middle().is_positive() {
        return Ok(());
    }
    let brief = Number::to_brief;
    let standing = if load.middle() == max_load.middle() { "exactly " } else { "" };
    let cure = if load.middle() >= Rational::from(5) && load.middle() <= Rational::from(100) {
        let share = load / Number::exact(100);
        format!("load is a fraction of 1, not a percentage: for {}% write {}", brief(load), brief(&share))
    } else {
        format!("keep the load below {}: lower the traffic, or add capacity", brief(max_load))
    };
    let [load, max_load] = [load, max_load].map(brief);
    let cause =
        format!("the model is unstable: the load is {standing}{load}, and {subject} is unstable from load {max_load}");
    Err(Error::unstable(cause).with_cure(cure))
}

fn check_options(options: &Options) -> Result<()> {
    let refuse = |flag: &str, cause: String, cure: &str| Err(Error::bad_input(cause).at(flag).with_cure(cure));
    if options.digits == Some(0) {
        return refuse("Options::digits", "at least one digit is needed".into(), "ask for 1 to 1000");
    }
    if let Some(digits) = options.digits.filter(|&digits| digits > MAX_DIGITS) {
        let cause = format!("{digits} digits is above the limit of {MAX_DIGITS}");
        return Err(Error::limit(cause).at("Options::digits").with_cure("ask for fewer"));
    }
    if let Some(last) = options.distribution.filter(|&last| last > MAX_DISTRIBUTION) {
        let cause = format!("{last} is above the limit of {MAX_DISTRIBUTION}");
        return Err(Error::limit(cause).at("Options::distribution").with_cure("ask for fewer probabilities"));
    }
    if let Some(p) = options.quantiles.iter().find(|p| !p.is_positive() || **p >= Rational::one()) {
        let cause = format!("{} is not strictly between 0 and 1", p.to_brief());
        return refuse("Options::quantile", cause, "write the 99th percentile as 0.99");
    }
    for (option, times) in [("Options::tail", &options.tails), ("Options::at_time", &options.at_times)] {
        if let Some(time) = times.iter().find(|time| **time < Rational::zero()) {
            return refuse(option, format!("the time {} is negative", time.to_brief()), "give a time of 0 or more");
        }
    }
    if let Some(size) = options.at_sizes.iter().find(|size| !size.is_positive()) {
        let cause = format!("the size {} is not positive", size.to_brief());
        return refuse("Options::at_size", cause, "give a size above 0");
    }
    Ok(())
}
