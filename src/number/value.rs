//! A value with its error. Arithmetic on these is exact for fractions and carries the error along for the rest.

use std::fmt;

use super::{Rational, Real, Scalar, Scaled, Wide, arithmetic};

/// Errors need few digits. Each is inflated by more than its own rounding.
const ERROR_INFLATION: f64 = 1.0 + 1e-9;

/// What a number's error accounts for.
///
/// ```
/// let model = exactq::Model::parse("model = 'mgk'\nservers = 2\nload = 0.5\nsize = { dist = 'exp', mean = 1 }")?;
/// assert_eq!(model.solve()?.mean_response().unwrap().kind(), exactq::Kind::Exact);
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// The model as written; only rounding or quadrature error remains.
    Exact,
    /// An infinite dimension was cut, and the error covers the cut.
    Truncated,
    /// A law was replaced by a phase-type fit, and the error is that of the fitted model alone.
    Fitted,
    /// From the verifier; the error is the half-width of a 95% confidence interval.
    Simulated,
}

impl Kind {
    /// What a table with a fitted number says.
    pub(crate) const FIT_WARNING: &str =
        "A fitted number is that of a stand-in with the same moments: the true value can differ by tens of percent.";

    /// The word that the JSON result uses.
    ///
    /// ```
    /// assert_eq!(exactq::Kind::Truncated.name(), "truncated");
    /// ```
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Truncated => "truncated",
            Self::Fitted => "fitted",
            Self::Simulated => "simulated",
        }
    }
}

/// A computed number, with an estimate of its absolute error that is meant never to be too small.
///
/// It displays only the digits that are right, 12 at most unless a precision is given.
///
/// ```
/// let model = exactq::Model::parse("model = 'mgk'\nservers = 2\nload = 0.5\nsize = { dist = 'exp', mean = 1 }")?;
/// let solution = model.solve()?;
/// let response = solution.mean_response().unwrap();
/// assert!((response.value() - 4.0 / 3.0).abs() <= response.error());
/// assert_eq!(response.to_string(), "1.33333333333");
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Number {
    form: Form,
    kind: Kind,
}

#[derive(Clone, Debug)]
enum Form {
    Fraction(Rational),
    Ball(Ball),
    Infinite,
    /// From ∞ − ∞, or a divisor that may be zero. A solution never keeps one.
    Undefined,
}

#[derive(Clone, Debug)]
struct Ball {
    middle: Wide,
    radius: Wide,
    /// The precision that arithmetic on this ball rounds to.
    bits: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Add,
    Multiply,
    Divide,
}

impl Ball {
    fn around(value: &Rational, bits: usize) -> Self {
        let middle = Wide::with_bits(bits, || Wide::from_rational(value));
        Self { radius: middle.abs().scaled(1 - bits as i64), middle, bits }
    }

    fn combine(&self, other: &Self, operation: Operation) -> Form {
        let bits = self.bits.max(other.bits);
        let middle = Wide::with_bits(bits, || match operation {
            Operation::Add => &self.middle + &other.middle,
            Operation::Multiply => &self.middle * &other.middle,
            Operation::Divide => &self.middle / &other.middle,
        });
        let [size, radius, other_size, other_radius, result] =
            [&self.middle, &self.radius, &other.middle, &other.radius, &middle].map(Scaled::size_of);
        let inflation = Scaled::from_f64(ERROR_INFLATION);
        let carried = match operation {
            Operation::Add => radius + other_radius,
            Operation::Multiply => size * other_radius + (other_size + other_radius) * radius,
            Operation::Divide => {
                let least_divisor = (other_size - other_radius * inflation).larger(Scaled::zero());
                (result * other_radius + radius) / least_divisor
            }
        };
        let radius = ((carried + result.scaled(1 - bits as i64)) * inflation).to_wide();
        Self { middle, radius, bits }.checked()
    }

    fn checked(self) -> Form {
        if self.middle.is_finite() && self.radius.is_finite() { Form::Ball(self) } else { Form::Undefined }
    }
}

impl Number {
    /// The nearest double. It is infinite or zero for a value beyond the range of doubles; see [`Number::decimal`].
    ///
    /// ```
    /// let third = exactq::SizeLaw::exp("1/3")?.mean();
    /// assert_eq!(third.value(), 1.0 / 3.0);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn value(&self) -> f64 {
        match &self.form {
            Form::Fraction(value) => value.to_f64(),
            Form::Ball(ball) => ball.middle.to_f64(),
            Form::Infinite => f64::INFINITY,
            Form::Undefined => f64::NAN,
        }
    }

    /// How far [`Number::value`] may be from the true value, its rounding to a double included.
    ///
    /// ```
    /// let third = exactq::SizeLaw::exp("1/3")?.mean();
    /// assert!(0.0 < third.error() && third.error() < 1e-16);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn error(&self) -> f64 {
        let value = self.value();
        let radius = match &self.form {
            Form::Fraction(exact) if Rational::from_f64(value) == *exact => return 0.0,
            Form::Ball(ball) if ball.radius.is_zero() && ball.middle.is_zero() => return 0.0,
            Form::Infinite => return 0.0,
            _ => self.radius().to_f64(),
        };
        // A whole spacing, since the shortest decimal of a double is itself up to half a spacing away.
        (radius + value.abs() * f64::EPSILON).next_up()
    }

    /// What the error accounts for.
    ///
    /// ```
    /// let solution = exactq::Model::read("data/lps.toml")?.with(["size.dist=moments"])?.solve()?;
    /// assert_eq!(solution.mean_response().unwrap().kind(), exactq::Kind::Fitted);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Whether the true value is infinite, as a mean under heavy tails can be.
    ///
    /// ```
    /// let model = exactq::Model::read("data/srpt.toml")?.with(["policy=fcfs", "size.max=null"])?;
    /// assert!(model.solve()?.mean_response().unwrap().is_infinite());
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn is_infinite(&self) -> bool {
        matches!(self.form, Form::Infinite)
    }

    /// The value as a fraction, where it is known exactly.
    ///
    /// ```
    /// let third = exactq::SizeLaw::exp("1/3")?.mean();
    /// assert_eq!(third.fraction(), Some(&exactq::Rational::new(1, 3)));
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn fraction(&self) -> Option<&Rational> {
        match &self.form {
            Form::Fraction(value) => Some(value),
            _ => None,
        }
    }

    /// The value rounded to `digits` significant digits, whatever its range. See [`Number::right_digits`].
    ///
    /// ```
    /// assert_eq!(exactq::SizeLaw::exp("2e-500/3")?.mean().decimal(4), "6.667e-501");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn decimal(&self, digits: usize) -> String {
        match &self.form {
            Form::Infinite => "infinite".into(),
            Form::Undefined => "undefined".into(),
            Form::Ball(ball) => ball.middle.to_decimal(digits),
            Form::Fraction(value) => value.to_decimal(digits),
        }
    }

    /// How many significant digits the error leaves right to half a unit; `usize::MAX` if there is no error.
    ///
    /// ```
    /// let solution = exactq::Model::read("data/mgk.toml")?.solve()?;
    /// assert!(solution.mean_response().unwrap().right_digits() >= 12);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn right_digits(&self) -> usize {
        match &self.form {
            Form::Ball(ball) if !ball.radius.is_zero() => {
                let decade = |value: &Wide| value.log2() * std::f64::consts::LOG10_2;
                (decade(&ball.middle).floor() + 1.0 - decade(&ball.radius.scaled(1))).floor().max(0.0) as usize
            }
            Form::Undefined => 0,
            _ => usize::MAX,
        }
    }

    /// log₂ of 1e-100000. A chain leaves a state at an exponential rate, so its probability can be smaller than any
    /// exponent can say.
    pub(crate) const VANISHING_LOG2: f64 = -332_192.0;

    /// Zero within 1e-100000, in place of a value that is surely smaller.
    pub(crate) fn unless_vanishing(mut self) -> Self {
        if let Form::Ball(ball) = &mut self.form
            && !ball.radius.is_zero()
            && ball.middle.log2().max(ball.radius.log2()) < Self::VANISHING_LOG2 - 1.0
        {
            (ball.middle, ball.radius) = (Wide::zero(), Wide::one().scaled(Self::VANISHING_LOG2 as i64));
            self.kind = self.kind.max(Kind::Truncated);
        }
        self
    }

    /// Whether the value is known to be below 1e-100000 or so, and has no digits for that reason.
    pub(crate) fn is_vanishing(&self) -> bool {
        matches!(&self.form, Form::Ball(ball) if ball.middle.is_zero() && ball.radius.log2() < 0.9 * Self::VANISHING_LOG2)
    }

    fn of(form: Form) -> Self {
        Self { form, kind: Kind::Exact }
    }

    pub(crate) fn exact(value: impl Into<Rational>) -> Self {
        Self::of(Form::Fraction(value.into()))
    }

    pub(crate) fn zero() -> Self {
        Self::exact(0)
    }

    pub(crate) fn one() -> Self {
        Self::exact(1)
    }

    pub(crate) fn infinite() -> Self {
        Self::of(Form::Infinite)
    }

    /// A float with its absolute error. Later arithmetic keeps a little more than the float's precision.
    pub(crate) fn with_error<S: Real>(value: &S, error: &S) -> Self {
        Self::ball(value.to_wide(), error.to_wide(), S::bits() + 10)
    }

    pub(crate) fn ball(middle: Wide, radius: Wide, bits: usize) -> Self {
        Self::of(Ball { middle, radius: radius.abs(), bits }.checked())
    }

    /// An irrational value, of which `value` has `bits` bits right.
    pub(crate) fn approximately(value: &Rational, bits: usize) -> Self {
        let ball = Ball::around(value, bits + 16);
        Self::ball(ball.middle.clone(), ball.middle.scaled(1 - bits as i64), ball.bits)
    }

    /// Marks the number as at least this inexact: a fitted number stays fitted when it is also truncated.
    pub(crate) fn marked(mut self, kind: Kind) -> Self {
        self.kind = self.kind.max(kind);
        self
    }

    /// The same value and error, as a plain number.
    pub(crate) fn unmarked(self) -> Self {
        Self::of(self.form)
    }

    /// The same value with `extra` more error.
    pub(crate) fn widened(&self, extra: &Wide) -> Self {
        let bits = self.bits().unwrap_or(128);
        self + Self::ball(Wide::zero(), extra.clone(), bits)
    }

    /// Zero in place of a negative value, for a quantity that is known not to be negative.
    pub(crate) fn non_negative(mut self) -> Self {
        if let Form::Ball(ball) = &mut self.form
            && ball.middle < Wide::zero()
        {
            ball.radius = ball.radius.clone().larger(ball.middle.abs());
            ball.middle = Wide::zero();
        }
        self
    }

    /// For messages: the fraction if there is one, and else six digits.
    pub(crate) fn to_brief(&self) -> String {
        self.fraction().map_or_else(|| format!("{self:.6}"), Rational::to_brief)
    }

    pub(crate) fn is_defined(&self) -> bool {
        !matches!(self.form, Form::Undefined)
    }

    /// Whether the value is exactly zero.
    pub(crate) fn is_zero(&self) -> bool {
        match &self.form {
            Form::Fraction(value) => value.is_zero(),
            Form::Ball(ball) => ball.middle.is_zero() && ball.radius.is_zero(),
            _ => false,
        }
    }

    /// The best estimate as a fraction; zero if the number is not finite.
    pub(crate) fn middle(&self) -> Rational {
        match &self.form {
            Form::Fraction(value) => value.clone(),
            Form::Ball(ball) => ball.middle.to_rational(),
            Form::Infinite | Form::Undefined => Rational::zero(),
        }
    }

    /// The best estimate in a solver's scalar type.
    pub(crate) fn to_real<S: Real>(&self) -> S {
        match &self.form {
            Form::Fraction(value) => S::from_rational(value),
            Form::Ball(ball) => S::from_wide(&ball.middle),
            Form::Infinite | Form::Undefined => S::from_f64(self.value()),
        }
    }

    /// The error of [`Number::middle`], before any rounding to a double.
    pub(crate) fn radius(&self) -> Wide {
        match &self.form {
            Form::Ball(ball) => ball.radius.clone(),
            _ => Wide::zero(),
        }
    }

    /// log₁₀ of the relative error: −∞ without error, and +∞ for an uncertain zero.
    pub(crate) fn log10_relative_error(&self) -> f64 {
        match &self.form {
            Form::Ball(ball) if !ball.radius.is_zero() => {
                (ball.radius.log2() - ball.middle.log2()) * std::f64::consts::LOG10_2
            }
            Form::Undefined => f64::INFINITY,
            _ => f64::NEG_INFINITY,
        }
    }

    pub(crate) fn powi(&self, exponent: u32) -> Self {
        match exponent {
            0 => Self::one().marked(self.kind),
            1 => self.clone(),
            even if even % 2 == 0 => (self * self).powi(even / 2),
            odd => self * self.powi(odd - 1),
        }
    }

    /// The precision that its arithmetic rounds to, unless that is exact.
    pub(crate) fn bits(&self) -> Option<usize> {
        match &self.form {
            Form::Ball(ball) => Some(ball.bits),
            _ => None,
        }
    }

    fn combine(&self, other: &Self, operation: Operation) -> Self {
        use Form::{Fraction, Infinite, Undefined};
        use Operation::{Add, Divide, Multiply};
        let positive = |number: &Self| number.is_infinite() || number.middle().is_positive();
        let form = match (&self.form, &other.form, operation) {
            (Undefined, _, _) | (_, Undefined, _) | (Infinite, Infinite, Divide) => Undefined,
            (_, _, Divide) if other.is_zero() => Undefined,
            (_, Infinite, Divide) => Fraction(Rational::zero()),
            (Infinite, _, Add) | (_, Infinite, Add) => Infinite,
            // No traffic times an infinite mean is no load.
            (_, _, Multiply | Divide) if self.is_zero() || other.is_zero() => Fraction(Rational::zero()),
            (Infinite, _, _) | (_, Infinite, _) if positive(self) && positive(other) => Infinite,
            (Infinite, _, _) | (_, Infinite, _) => Undefined,
            (Fraction(a), Fraction(b), Add) => Fraction(a + b),
            (Fraction(a), Fraction(b), Multiply) => Fraction(a * b),
            (Fraction(a), Fraction(b), Divide) => Fraction(a / b),
            (Form::Ball(a), Form::Ball(b), _) => a.combine(b, operation),
            (Form::Ball(a), Fraction(b), _) => a.combine(&Ball::around(b, a.bits), operation),
            (Fraction(a), Form::Ball(b), _) => Ball::around(a, b.bits).combine(b, operation),
        };
        Self { form, kind: self.kind.max(other.kind) }
    }

    fn plus(&self, other: &Self) -> Self {
        self.combine(other, Operation::Add)
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    fn times(&self, other: &Self) -> Self {
        self.combine(other, Operation::Multiply)
    }

    fn over(&self, other: &Self) -> Self {
        self.combine(other, Operation::Divide)
    }

    fn negated(&self) -> Self {
        let form = match &self.form {
            Form::Fraction(value) => Form::Fraction(-value),
            Form::Ball(ball) => Form::Ball(Ball { middle: -&ball.middle, ..ball.clone() }),
            Form::Infinite | Form::Undefined => Form::Undefined,
        };
        Self { form, kind: self.kind }
    }
}

arithmetic!(
    #[inline(never)]
    Number,
    Self::zero()
);

impl From<&Rational> for Number {
    fn from(value: &Rational) -> Self {
        Self::exact(value.clone())
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = f.precision().unwrap_or(12).min(self.right_digits());
        if digits == 0 && self.is_defined() {
            return write!(f, "{} ± {}", self.decimal(1), self.radius().to_decimal(2));
        }
        f.write_str(&self.decimal(digits))
    }
}
