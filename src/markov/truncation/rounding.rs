//! The rounding error of a solve at one cut, measured within the allowance.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::Allowance;
use crate::error::{Error, Result};
use crate::markov::DenseCost;
use crate::number::{Computation, Estimate, Number, Real, Scalar, evaluate, twin_pace};

/// A computation with fewer multiply-adds goes straight to the ladder of precisions: in general, and at one of many cuts.
const SMALL_OPERATIONS: (f64, f64) = (5e7, 2e5);

/// At a cut, doubles are enough if they leave this relative error: where a wider type would be quick, and where not.
const LOG10_ENOUGH: (f64, f64) = (-11.5, -9.7);

/// From so many multiply-adds on, a sparing solve is content with this relative error.
const SPARING: (f64, f64) = (4e9, -8.0);

/// A computation that books each of its runs.
struct Booked<'a, 'b, C> {
    computation: C,
    allowance: RefCell<&'a mut Allowance<'b>>,
    what: &'a dyn Fn() -> String,
    /// The precisions at which it has broken down.
    failed_bits: RefCell<BTreeSet<usize>>,
}

impl<C: Computation> Computation for Booked<'_, '_, C> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        // A coarse cut with signed rates may be no chain at all, which more bits cannot mend.
        if self.allowance.borrow().is_cutting && self.failed_bits.borrow().len() >= 2 {
            return Err(Error::no_method(format!("{} broke down", (self.what)()))
                .with_cure("make the rates less extreme, or simulate the model with `exactq verify`"));
        }
        let cost = DenseCost { operations: self.operations(), stored_scalars: self.stored_scalars() };
        self.allowance.borrow_mut().book::<S>(cost, self.what)?;
        let outcome = self.computation.run::<S>();
        if !outcome.as_ref().is_ok_and(|outputs| outputs.iter().all(|output| output.value.is_finite())) {
            self.failed_bits.borrow_mut().insert(S::bits());
        }
        outcome
    }

    fn operations(&self) -> f64 {
        self.computation.operations()
    }

    fn stored_scalars(&self) -> f64 {
        self.computation.stored_scalars()
    }
}

impl Allowance<'_> {
    /// The outputs of `with_rates_times(1.0)`, which must not depend on that factor, with their rounding errors.
    ///
    /// A wider type costs twenty times as much as doubles, so a large computation is first run twice in doubles, in
    /// two units of time that round differently.
    pub fn evaluate<C: Computation>(
        &mut self,
        with_rates_times: impl Fn(f64) -> C,
        what: impl Fn() -> String,
    ) -> Result<Vec<Number>> {
        let (accuracy, budget) = (self.accuracy(), self.budget);
        let (is_cutting, is_rough, is_sparing) = (self.is_cutting, self.is_rough, self.is_sparing);
        let mut booked = Booked {
            computation: with_rates_times(1.0),
            allowance: RefCell::new(self),
            what: &what,
            failed_bits: RefCell::default(),
        };
        if is_rough {
            let outputs = booked.run::<f64>()?;
            if !outputs.iter().all(|output| output.value.is_finite()) {
                return Err(Error::accuracy(format!("{} broke down", what())));
            }
            return Ok(compare(outputs.clone(), &outputs, booked.operations()));
        }
        let (small, log10_enough) = match is_cutting {
            false => (SMALL_OPERATIONS.0, accuracy.log10_goal()),
            true if booked.operations() < SMALL_OPERATIONS.0 => (SMALL_OPERATIONS.1, LOG10_ENOUGH.0),
            true if is_sparing && booked.operations() > SPARING.0 => (SMALL_OPERATIONS.1, SPARING.1),
            true => (SMALL_OPERATIONS.1, LOG10_ENOUGH.1),
        };
        if booked.operations() < small || accuracy.demanded.is_some() || accuracy.extreme_range {
            return evaluate(&booked, accuracy, budget);
        }
        let in_doubles = booked.run::<f64>().and_then(|first| {
            booked.computation = with_rates_times(twin_pace().to_f64());
            Ok(compare(first, &booked.run()?, booked.operations()))
        });
        let is_enough = |number: &Number| number.log10_relative_error() <= log10_enough;
        match in_doubles {
            Ok(numbers) if numbers.iter().all(is_enough) => Ok(numbers),
            Ok(numbers) if numbers.iter().all(|number| number.is_defined() && number.right_digits() > 0) => {
                evaluate(&booked, accuracy, budget).or(Ok(numbers))
            }
            _ => evaluate(&booked, accuracy, budget),
        }
    }
}

fn compare(first: Vec<Estimate<f64>>, second: &[Estimate<f64>], operations: f64) -> Vec<Number> {
    let number = |(first, twin): (Estimate<f64>, &Estimate<f64>)| {
        // The floor is the rounding of a sum along one row of a matrix.
        let Estimate { value, exponent, rounding_error, .. } = first.with_twin(twin, operations.cbrt(), true);
        let underflow = f64::MIN_POSITIVE / f64::EPSILON;
        let [value, error] =
            [value, rounding_error.unwrap_or_default() + underflow].map(|x| x.to_wide().scaled(exponent));
        Number::ball(value, error, 64)
    };
    first.into_iter().zip(second).map(number).collect()
}
