//! The work that the cuts of one solve may take together.

use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::number::{Accuracy, Cost, Real, Work};

/// How long a user waits for a default answer, and for digits that were demanded.
const DEFAULT_SECONDS: f64 = 45.0;
const DEMANDED_SECONDS: f64 = 900.0;

/// Progress is shown once this much work is done.
const SILENT_SECONDS: f64 = 0.3;

/// How well the rounding of a solve must be known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Care {
    Usual,
    /// Doubles are enough if they leave eight digits and a wider type would take seconds.
    Sparing,
    /// One run in doubles. Its rounding is not measured, and must show in the steps between cuts.
    Rough,
}

/// Work is counted in estimated seconds of a typical core, never by the clock, so that answers can be reproduced.
#[derive(Debug)]
pub(crate) struct Allowance<'a> {
    accuracy: &'a Accuracy,
    pub(super) budget: &'a Budget,
    seconds: f64,
    spent: f64,
    /// Whether the work at hand is the solve at one cut.
    pub(super) is_cutting: bool,
    pub(super) care: Care,
}

impl<'a> Allowance<'a> {
    pub fn new(accuracy: &'a Accuracy, budget: &'a Budget) -> Self {
        let seconds = if accuracy.demanded.is_some() { DEMANDED_SECONDS } else { DEFAULT_SECONDS };
        Self { accuracy, budget, seconds, spent: 0.0, is_cutting: false, care: Care::Usual }
    }

    /// Books work before it is done, or refuses it. `what` reads like "a chain of 5.1e9 states".
    pub fn spend(&mut self, seconds: f64, bytes: f64, what: impl Fn() -> String) -> Result<()> {
        self.require(seconds, bytes, what)?;
        self.spent += seconds;
        // Each cut costs a few times the one before, so a solve that has come this far is likely to be long.
        self.budget.expect((4.0 * self.spent).min(self.seconds), || "this model by deeper and deeper cuts".into());
        Ok(())
    }

    /// Books dense algebra in `S`.
    pub fn book<S: Real>(&mut self, cost: Work, what: impl Fn() -> String) -> Result<()> {
        let Cost { in_product, bytes, .. } = Cost::of_floats(S::bits());
        self.spend(in_product * cost.operations, bytes * cost.stored_scalars, what)
    }

    /// The share of the work left that dense algebra in doubles would take.
    pub fn share_of(&self, cost: Work) -> f64 {
        Cost::of_floats(f64::bits()).in_product * cost.operations / self.left()
    }

    /// Runs `work` with only this share of the work that is left.
    pub fn within<T>(&mut self, share: f64, work: impl FnOnce(&mut Self) -> T) -> T {
        let whole = self.seconds;
        self.seconds = self.spent + share * self.left();
        let outcome = work(self);
        self.seconds = whole;
        outcome
    }

    pub fn with_care<T>(&mut self, care: Care, work: impl FnOnce(&mut Self) -> T) -> T {
        self.care = care;
        let outcome = work(self);
        self.care = Care::Usual;
        outcome
    }

    pub fn accuracy(&self) -> &'a Accuracy {
        self.accuracy
    }

    /// Refuses work that would not fit, and books nothing.
    pub(super) fn require(&self, seconds: f64, bytes: f64, what: impl Fn() -> String) -> Result<()> {
        self.budget.require(bytes, &what)?;
        if seconds > self.left() {
            let cause = format!("{} would pass the limit of about {:.0} s of work", what(), self.seconds);
            return Err(Error::limit(cause).with_cure("make the model smaller, or simulate it with `exactq verify`"));
        }
        Ok(())
    }

    /// log₁₀ of the relative error that the solve at each cut should reach.
    pub fn log10_goal(&self) -> f64 {
        self.accuracy.log10_goal() - 1.0
    }

    pub fn spent(&self) -> f64 {
        self.spent
    }

    pub(super) fn left(&self) -> f64 {
        self.seconds - self.spent
    }

    pub(super) fn report(&self, spent_before: f64, line: impl FnOnce() -> String) {
        if self.spent - spent_before > SILENT_SECONDS {
            self.budget.report(line);
        }
    }
}
