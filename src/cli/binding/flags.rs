//! The flags that each method takes.

use std::error::Error as _;
use std::time::Duration;

use clap::error::ContextKind;
use clap::{Args, Command};

use super::Request;
use crate::cli::args::SolveArgs;
use crate::cli::clock::parse_seconds;
use crate::cli::verify::RunArgs;
use crate::error::{Error, Result};
use crate::solution::Options;

pub(super) fn parse<T: Args>(words: &[String]) -> Result<T> {
    let command = T::augment_args(Command::new("exactq").no_binary_name(true).disable_help_flag(true));
    command.try_get_matches_from(words).and_then(|matches| T::from_arg_matches(&matches)).map_err(|error| {
        let context = |kind| error.get(kind).map(ToString::to_string);
        let flag = context(ContextKind::InvalidArg).unwrap_or_default();
        let flag = flag.split([' ', '=']).next().unwrap_or_default();
        let cause = match (error.kind(), context(ContextKind::InvalidValue)) {
            (clap::error::ErrorKind::UnknownArgument, _) => "there is no such option here".into(),
            (_, Some(value)) => format!("it cannot be {value}"),
            (kind, None) => kind.to_string(),
        };
        let cure = (context(ContextKind::SuggestedArg).map(|near| format!("did you mean {near}?")))
            .or(context(ContextKind::ValidValue).map(|values| format!("choose one of {values}")))
            .or(error.source().map(ToString::to_string));
        cure.into_iter().fold(Error::bad_input(cause).at(flag), Error::with_cure)
    })
}

/// Those of a solve, and then those of the method.
#[derive(Args)]
pub(super) struct Solving<More: Args> {
    #[command(flatten)]
    solve: SolveArgs,
    #[arg(long, value_parser = parse_seconds)]
    max_time: Option<Duration>,
    #[command(flatten)]
    more: More,
}

pub(super) fn solving<More: Args>(request: &Request) -> Result<(Options, More)> {
    let Solving { solve, max_time, more } = parse(&request.flags)?;
    let mut options = solve.options()?.cancel_with(&request.cancel);
    (options.budget.max_time, options.budget.notice) = (max_time, None);
    Ok((options, more))
}

#[derive(Args)]
pub(super) struct Sweeping {
    #[arg(long)]
    pub y: Vec<String>,
    #[command(flatten)]
    pub run: RunArgs,
    #[arg(long, conflicts_with = "simulate")]
    pub verify: bool,
    #[arg(long)]
    pub simulate: bool,
}

#[derive(Args)]
pub(super) struct Seeking {
    #[arg(long)]
    pub y: Vec<String>,
    #[arg(long)]
    pub least: Option<String>,
    #[arg(long)]
    pub greatest: Option<String>,
    #[arg(long = "where")]
    pub conditions: Vec<String>,
}

#[derive(Args)]
pub(super) struct Fitting {
    #[arg(long)]
    pub phases: Option<usize>,
    #[arg(long)]
    pub max_classes: Option<usize>,
    #[arg(long)]
    pub column: Option<String>,
    #[arg(long, value_parser = parse_seconds)]
    pub max_time: Option<Duration>,
}
