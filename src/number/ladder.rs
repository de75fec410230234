//! Runs one generic computation at rising precision until its rounding error is known and small enough.
//!
//! The difference between two rungs measures the lower one's error. Rounding error is proportional to the unit
//! round-off, so it also gives the higher one's, with a wide margin.

use itertools::izip;

use super::{Cost, DoubleDouble, Number, Real, Scalar, Scaled, Wide, Work};
use crate::budget::{Budget, check_watched};
use crate::error::{Error, ErrorKind, Result};

/// The higher rung may be 2^this times worse than the lower rung's error predicts.
const MARGIN_BITS: i64 = 20;
/// A lower rung with fewer right bits than this predicts nothing.
const TRUSTED_BITS: i64 = 10;
/// Below 2^this a double-double has lost low bits to underflow.
const UNDERFLOW_EXPONENT: i64 = -960;
/// [`Accuracy::tolerance`] needs so many bits beyond those of the goal.
const TOLERANCE_BITS: usize = 6;
/// From doubles, this many reach 6,144 bits.
const MAX_RUNGS: usize = 8;

/// How accurate an answer must be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    /// The digits that are demanded; without it a solve aims for [`Accuracy::DEFAULT_DIGITS`].
    pub demanded: Option<usize>,
    /// The length of the model's longest number, in bits.
    pub input_bits: usize,
    /// Whether some input is so large or small that doubles could overflow unnoticed.
    pub extreme_range: bool,
}

impl Default for Accuracy {
    fn default() -> Self {
        Self { demanded: None, input_bits: 64, extreme_range: false }
    }
}

impl Accuracy {
    pub const DEFAULT_DIGITS: usize = 12;

    /// log₁₀ of the relative error to aim for. Demanded digits get guard digits, so that they round right.
    pub fn log10_goal(&self) -> f64 {
        match self.demanded {
            Some(digits) => -(digits.max(Self::DEFAULT_DIGITS) as f64) - 3.0,
            None => -(Self::DEFAULT_DIGITS as f64) - 0.5,
        }
    }

    /// Whether more digits are demanded than the number has.
    pub fn is_missed_by(&self, number: &Number) -> bool {
        self.demanded > Some(number.right_digits())
    }

    pub fn goal_bits(&self) -> usize {
        (-self.log10_goal() * std::f64::consts::LOG2_10).ceil() as usize
    }

    /// The relative error that a series, an integral or a cut should reach in `S`.
    pub fn tolerance<S: Real>(&self) -> S {
        S::one().scaled(-(self.goal_bits() as i64) - 2).larger(S::epsilon().scaled(3))
    }

    /// The bits to which irrational inputs, such as fitted rates, are rounded: too many to affect any answer.
    pub fn law_bits(&self) -> usize {
        self.goal_bits() + 2 * self.input_bits + 128
    }

    /// The most time that is worth spending on one higher rung, in seconds of a typical core.
    pub fn patience(&self) -> f64 {
        if self.demanded.is_some() { 900.0 } else { 20.0 }
    }
}

/// One output of a [`Computation`]: `value` × 2^`exponent`, with its errors on the same scale.
#[derive(Clone, Debug)]
pub(crate) struct Estimate<S> {
    pub value: S,
    pub exponent: i64,
    /// Error that more precision would not remove: a cut, a quadrature rule, a stopped iteration.
    pub method_error: S,
    /// The computation's own measure of its rounding error. If every output has one, no second rung is needed.
    pub rounding_error: Option<S>,
}

impl<S: Real> Estimate<S> {
    pub fn new(value: S) -> Self {
        Self { value, exponent: 0, method_error: S::zero(), rounding_error: None }
    }

    /// A zero that follows from the model's structure. Any other zero is taken for an underflow.
    pub fn structural_zero() -> Self {
        Self { rounding_error: Some(S::zero()), ..Self::new(S::zero()) }
    }

    pub fn with_method_error(self, method_error: S) -> Self {
        Self { method_error, ..self }
    }

    pub fn with_rounding_error(self, rounding_error: S) -> Self {
        Self { rounding_error: Some(rounding_error), ..self }
    }

    fn widen(&self) -> Output {
        let widen = |value: &S| value.to_wide().scaled(self.exponent);
        let structural = self.value.is_zero() && self.rounding_error.as_ref().is_some_and(S::is_zero);
        let underflow = if S::BOUNDED_RANGE && !structural { Wide::one() } else { Wide::zero() };
        Output {
            value: widen(&self.value),
            method_error: widen(&self.method_error).abs(),
            rounding_error: self.rounding_error.as_ref().map(widen),
            underflow: underflow.scaled(UNDERFLOW_EXPONENT + self.exponent),
        }
    }
}

impl<S: Real> Scaled<S> {
    pub fn estimate(self) -> Estimate<S> {
        Estimate { exponent: self.exponent, ..Estimate::new(self.value) }
    }
}

/// Work that can run in any floating-point type, and gives the same outputs in the same order in each.
pub(crate) trait Computation {
    /// An error of kind `Accuracy` asks for a higher rung; any other ends the climb.
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>>;

    fn cost(&self) -> Work;

    /// Whether a run in double-doubles measures its own rounding, and is so cheap that doubles are not worth trying.
    fn skips_doubles(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Rung {
    Double,
    DoubleDouble,
    Wide(usize),
}

struct Output {
    value: Wide,
    method_error: Wide,
    rounding_error: Option<Wide>,
    underflow: Wide,
}

impl Rung {
    fn first(accuracy: &Accuracy) -> Self {
        if accuracy.extreme_range || accuracy.goal_bits() > 76 {
            Self::Wide(accuracy.goal_bits().max(96) + 32)
        } else {
            Self::Double
        }
    }

    /// A short step gives a first comparison; long ones follow a failure.
    fn next(self, is_first: bool) -> Self {
        match self {
            Self::Double => Self::DoubleDouble,
            Self::DoubleDouble => Self::Wide(192),
            Self::Wide(bits) if is_first => Self::Wide(bits + 64),
            Self::Wide(bits) => Self::Wide(2 * bits),
        }
    }

    fn bits(self) -> usize {
        match self {
            Self::Double => f64::bits(),
            Self::DoubleDouble => DoubleDouble::bits(),
            Self::Wide(bits) => bits,
        }
    }

    fn run(self, computation: Runs) -> Result<Vec<Output>> {
        let outputs = computation(self)?;
        let is_finite = |output: &Output| {
            output.value.is_finite()
                && output.method_error.is_finite()
                && output.rounding_error.iter().all(Wide::is_finite)
        };
        if outputs.iter().all(is_finite) { Ok(outputs) } else { Err(Error::accuracy("the computation overflowed")) }
    }
}

/// The computation's outputs, each with an error that covers rounding and method.
///
/// They meet the accuracy goal unless the next rung would cost too much, in which case their errors say so.
pub(crate) fn evaluate(computation: &impl Computation, accuracy: &Accuracy, budget: &Budget) -> Result<Vec<Number>> {
    let first = match Rung::first(accuracy) {
        Rung::Double if computation.skips_doubles() => Rung::DoubleDouble,
        first => first,
    };
    let run = |rung| match rung {
        Rung::Double => computation.run::<f64>().map(widened),
        Rung::DoubleDouble => computation.run::<DoubleDouble>().map(widened),
        Rung::Wide(bits) => Wide::with_bits(bits, || computation.run::<Wide>().map(widened)),
    };
    climb(&run, first, computation.cost(), accuracy, budget)
}

/// A [`Computation`] without its type, so that the climb is compiled once.
type Runs<'a> = &'a dyn Fn(Rung) -> Result<Vec<Output>>;

fn widened<S: Real>(estimates: Vec<Estimate<S>>) -> Vec<Output> {
    estimates.iter().map(Estimate::widen).collect()
}

fn climb(computation: Runs, mut rung: Rung, work: Work, accuracy: &Accuracy, budget: &Budget) -> Result<Vec<Number>> {
    let mut below: Option<(Rung, Vec<Output>)> = None;
    let mut best: Result<Vec<Number>> = Err(Error::accuracy("the rounding error could not be measured"));
    for climbed in 0..MAX_RUNGS {
        let Cost { in_general, bytes, .. } = Cost::of_floats(rung.bits());
        let seconds = in_general * work.operations;
        let optional = best.is_ok() || matches!(rung, Rung::Wide(_));
        if optional && (seconds > accuracy.patience() || !budget.fits(bytes * work.stored_scalars)) {
            if climbed == 0 {
                return Err(too_costly(rung, seconds));
            }
            break;
        }
        if seconds > 1.0 && rung != Rung::Double {
            budget.report(|| format!("solving with {} bits", rung.bits()));
        }
        // A rung that has broken down was quick, and the next may be too.
        if climbed == 0 || below.as_ref().is_some_and(|(lower, _)| lower.next(climbed == 1) == rung) {
            budget.expect(seconds, || format!("this model with {} bits", rung.bits()));
        }
        match check_watched().and_then(|()| rung.run(computation)) {
            Ok(outputs) => {
                if let Some(errors) = rounding_errors(rung, &outputs, below.as_ref()) {
                    let number = |(output, error): (&Output, &Wide)| {
                        Number::ball(output.value.clone(), error + &output.method_error, rung.bits() + 10)
                    };
                    let numbers: Vec<Number> = outputs.iter().zip(&errors).map(number).collect();
                    let goal = accuracy.log10_goal() * std::f64::consts::LOG2_10;
                    // Where this type cannot hold the tolerance, a wider one shrinks the method's error too.
                    let is_narrow = rung.bits() < accuracy.goal_bits() + TOLERANCE_BITS;
                    let settled = izip!(&outputs, &errors, &numbers).all(|(output, error, number)| {
                        (*error <= output.method_error || error.log2() - output.value.log2() <= goal)
                            && !(is_narrow && accuracy.is_missed_by(number))
                    });
                    best = Ok(numbers);
                    if settled {
                        break;
                    }
                }
                below = Some((rung, outputs));
            }
            Err(error) if error.kind() == ErrorKind::Accuracy => best = best.or(Err(error)),
            Err(error) => return best.or(Err(error)),
        }
        rung = rung.next(climbed == 0);
    }
    best.map_err(|error| match error.cure() {
        Some(_) => error,
        None => error.with_cure("try a smaller model or less extreme rates, or simulate it with `exactq verify`"),
    })
}

fn too_costly(rung: Rung, seconds: f64) -> Error {
    Error::limit(format!(
        "solving this model with {} bits would pass the limit on time or memory (about {seconds:.0} s of work)",
        rung.bits()
    ))
    .with_cure(
        "ask for fewer Options::digits, make the model smaller, or choose units that bring its numbers nearer to 1",
    )
}

fn rounding_errors(rung: Rung, outputs: &[Output], below: Option<&(Rung, Vec<Output>)>) -> Option<Vec<Wide>> {
    let below = below.filter(|(_, lower)| lower.len() == outputs.len());
    let error = |(index, output): (usize, &Output)| {
        let measured = output.rounding_error.clone().or_else(|| {
            let (lower_rung, lower) = below?;
            let (size, lower_bits) = (output.value.abs(), lower_rung.bits() as i64);
            let lower_error = (&output.value - &lower[index].value).abs().larger(size.scaled(-lower_bits));
            Some(if lower_error <= size.scaled(-TRUSTED_BITS) {
                lower_error.scaled(lower_bits - rung.bits() as i64 + MARGIN_BITS)
            } else {
                lower_error.scaled(1)
            })
        })?;
        Some(measured + &output.underflow)
    };
    outputs.iter().enumerate().map(error).collect()
}
