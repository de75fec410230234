//! Size laws built in code.

use super::field::Reader;
use super::{Document, Value, laws, syntax};
use crate::dist::Law;
use crate::error::Result;
use crate::number::Number;

/// The precision of a moment that is not a fraction.
const MOMENT_BITS: usize = 128;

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
        self.law.mean(MOMENT_BITS)
    }

    /// The variance over the squared mean.
    ///
    /// ```
    /// assert!(exactq::SizeLaw::parse("{ dist = 'pareto', shape = 1.5, min = 1 }")?.scv().is_infinite());
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn scv(&self) -> Number {
        self.law.moment(2, MOMENT_BITS) / self.mean().powi(2) - Number::one()
    }

    fn checked(written: Value) -> Result<Self> {
        let document = Document::of_root(Value::table([("size", written.clone())]).0);
        let law = laws::read(Reader::new(&document).root().require("size", laws::EXAMPLE)?)?;
        Ok(Self { law, written })
    }
}

impl From<SizeLaw> for Value {
    fn from(law: SizeLaw) -> Self {
        law.written
    }
}
