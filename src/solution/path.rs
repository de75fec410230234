//! Where a number stands in a result. Only this file knows how a path is spelt.

use std::fmt;

use super::metric::{Metric, Unit};

/// Such as `simulation.classes.1.metrics.mean_wait`: a side, an owner and a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Path<'a> {
    pub side: Side,
    pub owner: Owner,
    pub field: Field<'a>,
}

/// How a number was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Solved,
    Simulated,
    /// Simulated with the fitted laws.
    FitSimulated,
    /// As written, minus fitted.
    CostOfFit,
}

/// Which jobs, or which time, a number speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    All,
    Class(usize),
    /// Those of one of the sizes that were asked for.
    Size(usize),
    /// A chain at one of the times that were asked for.
    Time(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field<'a> {
    Metric(Metric),
    /// These three are of the owner's mean response, and are named after their source.
    Lower(&'a str),
    Upper(&'a str),
    Approximation(&'a str),
    /// An upper bound over the lower one.
    Ratio(&'a str),
    /// That of an approximation.
    RelativeError(&'a str),
    Distribution(usize),
    Label(&'a str),
    Reward(&'a str),
    /// The integral of a label or a reward.
    Accumulated(&'a str),
    /// A target, and one of its keys.
    Passage(usize, &'a str),
    /// A target, and a time.
    ReachedBy(usize, usize),
    /// The probability of ending in one.
    ClosedClass(usize),
    /// A closed class, and a place among its states.
    Member(usize, usize),
    /// An entry of a list, and one of its keys.
    Quantile(usize, &'a str),
    Tail(usize, &'a str),
    State(usize, &'a str),
    Method(&'a str),
    /// One that no logic looks at, as it is spelt.
    Other(&'a str),
}

/// The keys of the two times that have quantiles and tails.
pub(crate) const TIMES: [&str; 2] = ["queue_time", "response"];

/// The key, beside those, of the share of all arrivals that start within a tail's time.
pub(crate) const SERVICE_LEVEL: &str = "service_level";

impl Side {
    fn prefix(self) -> &'static str {
        match self {
            Self::Solved => "",
            Self::Simulated => "simulation.",
            Self::FitSimulated => "fitted_simulation.",
            Self::CostOfFit => "cost_of_fit.",
        }
    }
}

impl Owner {
    pub fn path<'a>(self, field: impl Into<Field<'a>>) -> Path<'a> {
        Path { side: Side::Solved, owner: self, field: field.into() }
    }
}

/// Takes apart `LIST.INDEX.REST`, where `list` ends in its dot.
fn entry<'a>(text: &'a str, list: &str) -> Option<(usize, &'a str)> {
    let (index, rest) = text.strip_prefix(list)?.split_once('.')?;
    Some((index.parse().ok()?, rest))
}

impl<'a> Field<'a> {
    /// The name of a class.
    pub const NAME: Self = Self::Other("name");
    /// The time of an [`Owner::Time`].
    pub const TIME: Self = Self::Other("t");

    fn parse(text: &'a str) -> Option<Self> {
        let (section, rest) = text.split_once('.')?;
        Some(match (section, rest.split_once('.')) {
            ("metrics", _) => Self::Metric(Metric::named(rest)?),
            ("bounds", Some((name, "lower"))) => Self::Lower(name),
            ("bounds", Some((name, "upper"))) => Self::Upper(name),
            ("bounds", Some((name, "ratio"))) => Self::Ratio(name),
            ("approximations", None) => Self::Approximation(rest),
            ("approximations", Some((name, "relative_error"))) => Self::RelativeError(name),
            ("distribution", _) => Self::Distribution(rest.parse().ok()?),
            ("labels", _) => Self::Label(rest),
            ("rewards", _) => Self::Reward(rest),
            ("accumulated", _) => Self::Accumulated(rest),
            ("passages", Some((index, key))) => match key.strip_prefix("by.") {
                Some(time) => Self::ReachedBy(index.parse().ok()?, time.parse().ok()?),
                None => Self::Passage(index.parse().ok()?, key),
            },
            ("closed_classes", Some((index, "probability"))) => Self::ClosedClass(index.parse().ok()?),
            ("closed_classes", Some((index, key))) => {
                Self::Member(index.parse().ok()?, key.strip_prefix("states.")?.parse().ok()?)
            }
            ("quantiles", Some((index, key))) => Self::Quantile(index.parse().ok()?, key),
            ("tails", Some((index, key))) => Self::Tail(index.parse().ok()?, key),
            ("states", Some((index, key))) => Self::State(index.parse().ok()?, key),
            ("method", _) => Self::Method(rest),
            _ => return None,
        })
    }

    /// The name that the user gave it, which ends its path and may hold dots.
    pub fn name(self) -> Option<&'a str> {
        match self {
            Self::Label(name) | Self::Reward(name) | Self::Accumulated(name) => Some(name),
            _ => None,
        }
    }

    /// Whether it is an upper bound with a published proof, which the refined one lacks.
    pub fn is_proven_upper(self) -> bool {
        matches!(self, Self::Upper(name) if name != "tagged_job_refined")
    }

    /// Its unit, if it is one that a simulation can measure.
    pub fn unit(self) -> Option<Unit> {
        match self {
            Self::Metric(metric) => Some(metric.row().unit),
            Self::Quantile(..) | Self::Passage(_, "mean_time") => Some(Unit::Time),
            Self::Reward(_) | Self::Accumulated(_) => Some(Unit::Count),
            Self::Passage(_, "probability") | Self::ReachedBy(..) | Self::ClosedClass(_) => Some(Unit::Share),
            Self::Distribution(_) | Self::Label(_) | Self::Tail(..) => Some(Unit::Share),
            _ => None,
        }
    }
}

impl<'a> Path<'a> {
    pub fn is_deviation(self) -> bool {
        matches!(self.field, Field::Metric(Metric::WaitSd | Metric::ResponseSd))
    }

    pub fn parse(text: &'a str) -> Self {
        let sides = [Side::Simulated, Side::FitSimulated, Side::CostOfFit];
        let side = sides.into_iter().find(|side| text.starts_with(side.prefix())).unwrap_or(Side::Solved);
        let text = &text[side.prefix().len()..];
        let (owner, text) = match (entry(text, "classes."), entry(text, "sizes."), entry(text, "times.")) {
            (Some((class, rest)), _, _) => (Owner::Class(class), rest),
            (_, Some((size, rest)), _) => (Owner::Size(size), rest),
            (_, _, Some((time, rest))) => (Owner::Time(time), rest),
            _ => (Owner::All, text),
        };
        Self { side, owner, field: Field::parse(text).unwrap_or(Field::Other(text)) }
    }

    /// As a user writes it, who may leave out the step `metrics`: `mean_wait`, or `classes.1.mean_wait`.
    pub fn parse_short(text: &'a str) -> Self {
        let path = Self::parse(text);
        match path.field {
            Field::Other(name) => Metric::named(name).map_or(path, |metric| path.with(metric)),
            _ => path,
        }
    }

    /// The steps of its text. The name of a label or a reward is one step, whatever it holds.
    pub fn steps(text: &'a str) -> impl Iterator<Item = &'a str> {
        let before_name = Self::parse(text).field.name().map(|name| &text[..text.len() - name.len()]);
        text.splitn(before_name.map_or(usize::MAX, |before| before.split('.').count()), '.')
    }

    /// Where it stands in a table, as parts of the `text` that it was parsed from: its side, its section, its index if
    /// that is a list, and its row. A relative error is in its estimate's row, and a run's counts are a section.
    pub fn place(self, text: &'a str) -> (Side, &'a str, Option<usize>, &'a str) {
        let sided = Some((self.side, &text[self.side.prefix().len()..])).filter(|(_, rest)| rest.contains('.'));
        let (side, mut text) = sided.unwrap_or((Side::Solved, text));
        if let Field::RelativeError(_) = self.field {
            text = text.trim_end_matches(".relative_error");
        }
        let first_step = |text: &'a str| text.split_once('.').unwrap_or((text, ""));
        let (section, rest) = first_step(text);
        let is_name = self.owner == Owner::All && self.field.name().is_some();
        let index = first_step(rest).0.parse().ok().filter(|_| !is_name);
        (side, section, index, if index.is_some() { first_step(rest).1 } else { rest })
    }

    fn spelt(self) -> String {
        let mut text = String::with_capacity(48);
        match self {
            // A small solve would spend a tenth of its time on formatting these.
            Self { side: Side::Solved, owner: Owner::All, field: Field::Metric(metric) } => {
                text.extend(["metrics.", metric.row().name]);
            }
            _ => fmt::write(&mut text, format_args!("{self}")).expect("a string takes any text"),
        }
        text
    }

    pub fn on(self, side: Side) -> Self {
        Self { side, ..self }
    }

    /// Another field of the same owner.
    pub fn with(self, field: impl Into<Field<'a>>) -> Self {
        Self { field: field.into(), ..self }
    }

    /// Without its side and its owner.
    pub fn bare(self) -> Self {
        self.field.into()
    }

    /// What it is a value of: the mean response for a bound or an approximation, and else itself.
    pub fn subject(self) -> Self {
        match self.field {
            Field::Lower(_) | Field::Upper(_) | Field::Approximation(_) => self.with(Metric::MeanResponse),
            _ => self,
        }
    }
}

impl fmt::Display for Path<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.side.prefix())?;
        match self.owner {
            Owner::All => {}
            Owner::Class(class) => write!(f, "classes.{class}.")?,
            Owner::Size(size) => write!(f, "sizes.{size}.")?,
            Owner::Time(time) => write!(f, "times.{time}.")?,
        }
        match self.field {
            Field::Metric(metric) => write!(f, "metrics.{}", metric.row().name),
            Field::Lower(name) => write!(f, "bounds.{name}.lower"),
            Field::Upper(name) => write!(f, "bounds.{name}.upper"),
            Field::Ratio(name) => write!(f, "bounds.{name}.ratio"),
            Field::Approximation(name) => write!(f, "approximations.{name}"),
            Field::RelativeError(name) => write!(f, "approximations.{name}.relative_error"),
            Field::Distribution(index) => write!(f, "distribution.{index}"),
            Field::Label(name) => write!(f, "labels.{name}"),
            Field::Reward(name) => write!(f, "rewards.{name}"),
            Field::Accumulated(name) => write!(f, "accumulated.{name}"),
            Field::Passage(index, key) => write!(f, "passages.{index}.{key}"),
            Field::ReachedBy(index, time) => write!(f, "passages.{index}.by.{time}"),
            Field::ClosedClass(index) => write!(f, "closed_classes.{index}.probability"),
            Field::Member(index, place) => write!(f, "closed_classes.{index}.states.{place}"),
            Field::Quantile(index, key) => write!(f, "quantiles.{index}.{key}"),
            Field::Tail(index, key) => write!(f, "tails.{index}.{key}"),
            Field::State(index, key) => write!(f, "states.{index}.{key}"),
            Field::Method(key) => write!(f, "method.{key}"),
            Field::Other(text) => f.write_str(text),
        }
    }
}

impl From<Metric> for Field<'_> {
    fn from(metric: Metric) -> Self {
        Self::Metric(metric)
    }
}

impl<'a, F: Into<Field<'a>>> From<F> for Path<'a> {
    fn from(field: F) -> Self {
        Owner::All.path(field)
    }
}

/// A result keeps its paths as text, since that is how its readers name them.
macro_rules! into_text {
    ($($type:ty),*) => {$(
        impl From<$type> for String {
            fn from(path: $type) -> Self {
                Path::from(path).spelt()
            }
        }
    )*};
}
into_text!(Path<'_>, Field<'_>, Metric);
