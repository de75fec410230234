//! The rounding error of a solve at one cut, measured within the allowance.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::{Allowance, Care};
use crate::error::{Error, Result};
use crate::number::{Computation, DoubleDouble, Estimate, Number, Real, Scalar, Work, evaluate, twin_pace};

/// A computation with fewer multiply-adds goes straight to the ladder of precisions: in general, and at one of many cuts.
const SMALL_OPERATIONS: (f64, f64) = (5e7, 2e5);

/// At a cut, doubles are enough if they leave this relative error: where a wider type would be quick, and where not.
const LOG10_ENOUGH: (f64, f64) = (-11.5, -9.7);

/// From so many multiply-adds on, a sparing solve is content with this relative error.
const SPARING: (f64, f64) = (4e9, -8.0);

/// Dense work whose outputs do not depend on the unit of time, so that a twin at another pace shows their rounding.
pub(crate) trait Paced {
    /// The outputs, with every rate multiplied by `factor`.
    fn run<S: Real>(&self, factor: f64) -> Result<Vec<Estimate<S>>>;

    fn cost(&self) -> Work;

    /// It reads like "a chain of 5.1e9 states".
    fn describe(&self) -> String;
}

/// A computation that books each of its runs.
struct Booked<'a, 'b, P> {
    problem: &'a P,
    factor: f64,
    allowance: RefCell<&'a mut Allowance<'b>>,
    /// The precisions at which it has broken down.
    failed_bits: RefCell<BTreeSet<usize>>,
}

impl<'a, 'b, P: Paced> Booked<'a, 'b, P> {
    fn new(problem: &'a P, allowance: &'a mut Allowance<'b>) -> Self {
        Self { problem, factor: 1.0, allowance: RefCell::new(allowance), failed_bits: RefCell::default() }
    }

    /// The outputs, with the rounding that a twin shows and at least so many `roundings`.
    fn twice<S: Real>(&mut self, roundings: f64) -> Result<Vec<Estimate<S>>> {
        let first = self.run::<S>()?;
        self.factor = twin_pace().to_f64();
        Ok(first.into_iter().zip(&self.run()?).map(|(first, twin)| first.with_twin(twin, roundings, true)).collect())
    }
}

impl<P: Paced> Computation for Booked<'_, '_, P> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        // A coarse cut with signed rates may be no chain at all, which more bits cannot mend.
        if self.allowance.borrow().is_cutting && self.failed_bits.borrow().len() >= 2 {
            return Err(Error::no_method(format!("{} broke down", self.problem.describe()))
                .with_cure("make the rates less extreme, or simulate the model with `exactq verify`"));
        }
        self.allowance.borrow_mut().book::<S>(self.problem.cost(), || self.problem.describe())?;
        let outcome = self.problem.run::<S>(self.factor);
        if !outcome.as_ref().is_ok_and(|outputs| outputs.iter().all(|output| output.value.is_finite())) {
            self.failed_bits.borrow_mut().insert(S::bits());
        }
        outcome
    }

    fn cost(&self) -> Work {
        self.problem.cost()
    }
}

impl Allowance<'_> {
    /// The outputs with their rounding errors.
    ///
    /// A wider type costs twenty times as much as doubles, so a large computation is first run twice in doubles, in
    /// two units of time that round differently.
    pub fn evaluate(&mut self, problem: &impl Paced) -> Result<Vec<Number>> {
        let (accuracy, budget, is_cutting, care) = (self.accuracy(), self.budget, self.is_cutting, self.care);
        let (mut booked, operations) = (Booked::new(problem, self), problem.cost().operations);
        // The floor is the rounding of a sum along one row of a matrix.
        let floor = operations.cbrt();
        if care == Care::Rough {
            let outputs = booked.run::<f64>()?;
            if !outputs.iter().all(|output| output.value.is_finite()) {
                return Err(Error::accuracy(format!("{} broke down", problem.describe())));
            }
            return Ok(outputs.iter().map(|output| of_double(output.clone().with_twin(output, floor, true))).collect());
        }
        let (small, log10_enough) = match is_cutting {
            false => (SMALL_OPERATIONS.0, accuracy.log10_goal()),
            true if operations < SMALL_OPERATIONS.0 => (SMALL_OPERATIONS.1, LOG10_ENOUGH.0),
            true if care == Care::Sparing && operations > SPARING.0 => (SMALL_OPERATIONS.1, SPARING.1),
            true => (SMALL_OPERATIONS.1, LOG10_ENOUGH.1),
        };
        if operations < small || accuracy.demanded.is_some() || accuracy.extreme_range {
            return evaluate(&booked, accuracy, budget);
        }
        let in_doubles = booked.twice(floor).map(|outputs| Vec::from_iter(outputs.into_iter().map(of_double)));
        let is_enough = |number: &Number| number.log10_relative_error() <= log10_enough;
        match in_doubles {
            Ok(numbers) if numbers.iter().all(is_enough) => Ok(numbers),
            Ok(numbers) if numbers.iter().all(|number| number.is_defined() && number.right_digits() > 0) => {
                evaluate(&booked, accuracy, budget).or(Ok(numbers))
            }
            _ => evaluate(&booked, accuracy, budget),
        }
    }

    /// The outputs of two runs in pairs of doubles, where doubles leave too few digits to vouch for the next precision.
    pub fn in_pairs_of_doubles(&mut self, problem: &impl Paced) -> Result<Vec<Number>> {
        let outputs = Booked::new(problem, self).twice::<DoubleDouble>(1e6)?.into_iter();
        Ok(outputs
            .map(|own| Number::with_error(&own.value, &own.rounding_error.unwrap_or_else(Scalar::zero)))
            .collect())
    }
}

fn of_double(Estimate { value, exponent, rounding_error, .. }: Estimate<f64>) -> Number {
    let underflow = f64::MIN_POSITIVE / f64::EPSILON;
    let [value, error] = [value, rounding_error.unwrap_or_default() + underflow].map(|x| x.to_wide().scaled(exponent));
    Number::ball(value, error, 64)
}
