//! The numbers that a solve gives only when it is asked for them.

use super::options::Options;
use super::path::{Field, Owner, Path};
use crate::number::Rational;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Request {
    Distribution,
    Quantile,
    Tail,
    AtSize,
    State,
    AtTime,
    Until,
}

impl Request {
    pub const ALL: [Self; 7] =
        [Self::Distribution, Self::Quantile, Self::Tail, Self::AtSize, Self::State, Self::AtTime, Self::Until];

    /// The option that makes it, as messages name it.
    pub fn option(self) -> &'static str {
        match self {
            Self::Distribution => "Options::distribution",
            Self::Quantile => "Options::quantile",
            Self::Tail => "Options::tail",
            Self::AtSize => "Options::at_size",
            Self::State => "Options::state",
            Self::AtTime => "Options::at_time",
            Self::Until => "Options::until",
        }
    }

    /// How many entries the options ask for.
    pub fn count(self, options: &Options) -> usize {
        match self {
            Self::Distribution => options.distribution.map_or(0, |last| last.saturating_add(1)),
            Self::Quantile => options.quantiles.len(),
            Self::Tail => options.tails.len(),
            Self::AtSize => options.at_sizes.len(),
            Self::State => options.states.len(),
            Self::AtTime => options.at_times.len(),
            Self::Until => options.targets.len(),
        }
    }

    /// The number that each entry is asked at, with the path under which a result repeats it.
    pub fn givens(self, options: &Options) -> impl Iterator<Item = (Path<'static>, &Rational)> {
        let (values, path): (&[Rational], fn(usize) -> Path<'static>) = match self {
            Self::Quantile => (&options.quantiles, |index| Field::Quantile(index, "p").into()),
            Self::Tail => (&options.tails, |index| Field::Tail(index, "t").into()),
            Self::AtSize => (&options.at_sizes, |index| Owner::Size(index).path(Field::Other("size"))),
            Self::AtTime => (&options.at_times, |index| Owner::Time(index).path(Field::TIME)),
            Self::Distribution | Self::State | Self::Until => (&[], |index| Field::Distribution(index).into()),
        };
        (0..).map(path).zip(values)
    }

    /// The request that a path answers, and which of its entries.
    pub fn behind(path: Path) -> Option<(Self, usize)> {
        match (path.owner, path.field) {
            (Owner::Size(index), _) => Some((Self::AtSize, index)),
            (Owner::Time(index), _) => Some((Self::AtTime, index)),
            (_, Field::Passage(index, _)) => Some((Self::Until, index)),
            (_, Field::Distribution(index)) => Some((Self::Distribution, index)),
            (_, Field::Quantile(index, _)) => Some((Self::Quantile, index)),
            (_, Field::Tail(index, _)) => Some((Self::Tail, index)),
            (_, Field::State(index, _)) => Some((Self::State, index)),
            _ => None,
        }
    }
}
