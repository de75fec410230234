//! Size laws built in code.

use super::field::Reader;
use super::{Document, Value, laws, syntax};
use crate::dist::{Law, Origin};
use crate::error::{Error, Result};
use crate::number::{Number, Rational};
use crate::order::Order;

/// The precision of what is not a fraction: 60 digits.
const BITS: usize = 200;

/// Higher moments can be fractions of millions of digits.
const MAX_MOMENT: u32 = 100;

/// A law of job sizes or durations that has been checked.
///
/// ```
/// use exactq::{Model, SizeLaw};
/// let size = SizeLaw::hyperexp([0.5, 0.5], [0.5, 1.5])?;
/// let model = Model::builder("mgk").set("servers", 4).set("load", 0.9).set("size", size).build()?;
/// assert_eq!(model.solve()?.mean_response().unwrap().to_string(), "3.44391315676");
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SizeLaw {
    pub(crate) law: Law,
    written: Value,
    notes: Vec<String>,
}

/// The phases that stand for a [`SizeLaw`] in a Markov chain. They are counted from 0.
///
/// ```
/// let phases = exactq::SizeLaw::parse("{ dist = 'exp', rate = 3 }")?.phases()?;
/// assert_eq!(phases.generator, [(0, 0, exactq::Rational::from(-3))]);
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Phases {
    /// The probability of starting in each phase.
    pub initial: Vec<Rational>,
    /// The entries of the generator that are not 0, as row, column and rate. A row sums to minus its exit rate.
    pub generator: Vec<(usize, usize, Rational)>,
    /// Whether this is a fit of the law's moments, and not the law itself.
    pub is_fitted: bool,
}

impl SizeLaw {
    /// The exponential law.
    ///
    /// ```
    /// assert!(exactq::SizeLaw::exp("2/3").is_ok());
    /// assert!(exactq::SizeLaw::exp(-1).is_err());
    /// ```
    pub fn exp(mean: impl Into<Value>) -> Result<Self> {
        Self::checked(Value::table([("dist", "exp".into()), ("mean", mean.into())]))
    }

    /// The sum of `phases` alike exponentials.
    ///
    /// ```
    /// assert_eq!(exactq::SizeLaw::erlang(4, 10)?.scv().value(), 0.25);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn erlang(phases: usize, mean: impl Into<Value>) -> Result<Self> {
        Self::checked(Value::table([("dist", "erlang".into()), ("phases", phases.into()), ("mean", mean.into())]))
    }

    /// The gamma law. Its scv is 1/`shape`, and a whole shape makes it an Erlang law.
    ///
    /// ```
    /// assert_eq!(exactq::SizeLaw::gamma(2.5, 3)?.scv().value(), 0.4);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn gamma(shape: impl Into<Value>, mean: impl Into<Value>) -> Result<Self> {
        Self::checked(Value::table([("dist", "gamma".into()), ("shape", shape.into()), ("mean", mean.into())]))
    }

    /// The Weibull law. A shape below 1 makes it more variable than the exponential law.
    ///
    /// ```
    /// assert_eq!(exactq::SizeLaw::weibull(0.5, 1)?.scv().value(), 5.0);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn weibull(shape: impl Into<Value>, mean: impl Into<Value>) -> Result<Self> {
        Self::checked(Value::table([("dist", "weibull".into()), ("shape", shape.into()), ("mean", mean.into())]))
    }

    /// An exponential whose mean is drawn from the list `means`, with the probabilities `probs`.
    ///
    /// ```
    /// assert_eq!(exactq::SizeLaw::hyperexp([0.9, 0.1], [1, 11])?.mean().value(), 2.0);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn hyperexp(probs: impl Into<Value>, means: impl Into<Value>) -> Result<Self> {
        Self::checked(Value::table([("dist", "hyperexp".into()), ("probs", probs.into()), ("means", means.into())]))
    }

    /// Any phase-type law, from the probabilities of the first phase and the rows of the generator.
    ///
    /// ```
    /// assert_eq!(exactq::SizeLaw::phase_type([1, 0], [[-2, 2], [0, -4]])?.mean().value(), 0.75);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn phase_type(initial: impl Into<Value>, generator: impl Into<Value>) -> Result<Self> {
        let keys = [("dist", "ph".into()), ("initial", initial.into()), ("generator", generator.into())];
        Self::checked(Value::table(keys))
    }

    /// Any law, as a model file writes it.
    ///
    /// ```
    /// assert_eq!(exactq::SizeLaw::parse("{ dist = 'uniform', min = 1, max = 4 }")?.mean().value(), 2.5);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn parse(text: &str) -> Result<Self> {
        Self::checked(Value(syntax::parse_value(text.trim())?))
    }

    /// The mean size.
    ///
    /// ```
    /// assert_eq!(exactq::SizeLaw::exp(0.1)?.mean().fraction(), Some(&exactq::Rational::new(1, 10)));
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn mean(&self) -> Number {
        self.law.mean(BITS)
    }

    /// The variance over the squared mean.
    ///
    /// ```
    /// assert!(exactq::SizeLaw::parse("{ dist = 'pareto', shape = 1.5, min = 1 }")?.scv().is_infinite());
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn scv(&self) -> Number {
        self.law.moment(2, BITS) / self.mean().powi(2) - Number::one()
    }

    /// E\[Sⁿ\] for n up to 100. It is a fraction where it can be, and infinite where it diverges.
    ///
    /// ```
    /// let law = exactq::SizeLaw::parse("{ dist = 'pareto', shape = 3, min = 2 }")?;
    /// assert_eq!(law.moment(2)?.value(), 12.0);
    /// assert!(law.moment(3)?.is_infinite());
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn moment(&self, n: u32) -> Result<Number> {
        if n > MAX_MOMENT {
            return Err(Error::limit(format!("moment {n} is above the limit of {MAX_MOMENT}")));
        }
        Some(self.law.moment(n, BITS)).filter(Number::is_defined).ok_or_else(|| {
            Error::no_method(format!(
                "moment {n} is unknown: it is not given, and no phase-type law fits those that are"
            ))
        })
    }

    /// The law's own phases, or else the acyclic phase-type law of least order with its first three moments.
    ///
    /// Irrational parameters are rounded to 60 digits or more.
    ///
    /// ```
    /// let phases = exactq::SizeLaw::parse("{ dist = 'lognormal', mean = 1, scv = 4 }")?.phases()?;
    /// assert!(phases.is_fitted && phases.initial.len() == 2);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn phases(&self) -> Result<Phases> {
        let law = self.law.phase_type(BITS)?;
        let mut generator: Vec<_> = (0..law.order()).map(|phase| (phase, phase, -law.rate_out(phase))).collect();
        for (from, moves) in law.moves.iter().enumerate() {
            generator.extend(moves.iter().map(|(to, rate)| (from, *to, rate.clone())));
        }
        generator.order_by_key(|&(row, column, _)| (row, column));
        Ok(Phases { initial: law.initial.clone(), generator, is_fitted: law.origin == Origin::Fitted })
    }

    /// What the reader changed or left out, such as rescaled probabilities or rows without a sample.
    ///
    /// ```
    /// let law = exactq::SizeLaw::parse("{ dist = 'discrete', values = [1, 2, 3], probs = [0.333, 0.333, 0.333] }")?;
    /// assert!(law.notes()[0].contains("rescaled"));
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    fn checked(written: Value) -> Result<Self> {
        let document = Document::of_root(Value::table([("size", written.clone())]).0);
        let reader = Reader::new(&document);
        let law = laws::read(reader.root().require("size", laws::EXAMPLE)?)?;
        Ok(Self { law, written, notes: reader.into_notes() })
    }
}

impl From<SizeLaw> for Value {
    fn from(law: SizeLaw) -> Self {
        law.written
    }
}
