//! The command line, a file for each command: arguments in, one library call, a report out.

mod args;
pub mod binding;
mod chart;
mod check;
mod clock;
mod compare;
mod completions;
mod example;
mod examples;
mod export;
mod figure;
mod find;
mod fit;
mod plot;
mod solve;
mod sweep;
mod terminal;
mod threads;
mod validate;
mod verify;

use std::ffi::OsString;
use std::process::ExitCode;
use std::time::Duration;

use clap::{CommandFactory, Parser, Subcommand};

use terminal::Outcome;

use crate::error::Result;

const AFTER_HELP: &str = "\
Start with:
  exactq example mgk > model.toml
  exactq solve model.toml load=0.95

Exit status: 0 done, 1 a check failed or a target cannot be met, 2 bad input, 3 unstable model, 4 beyond a limit or without a method.";

/// Exact numbers for multiserver queues, each with an error that can be trusted
#[derive(Parser)]
#[command(name = "exactq", version, after_help = AFTER_HELP, args_override_self = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Stop after so many seconds. A truncated solve gives the digits that it has, and anything else exits 4
    #[arg(long, global = true, value_name = "SECONDS", value_parser = clock::parse_seconds, allow_negative_numbers = true)]
    max_time: Option<Duration>,
}

#[derive(Subcommand)]
enum Command {
    /// Solve one model
    Solve(solve::Args),
    /// Solve a model at many values of its keys, and plot the results
    Sweep(Box<sweep::Args>),
    /// Find the fewest servers, or the highest rate, that meets a target
    Find(Box<find::Args>),
    /// Score a table of approximations or simulations against the exact values
    Compare(Box<compare::Args>),
    /// Redraw the papers' figures and test their claims
    Validate(validate::Args),
    /// Solve, simulate, and say whether the two agree
    Verify(verify::Args),
    /// Run reference cases and print the correct digits of each
    Check(check::Args),
    /// Write a model's chain, cut to a finite size, for PRISM, Storm or SciPy
    Export(export::Args),
    /// Turn a CSV column into a size law, or an SWF log into a model file
    Fit(fit::Args),
    /// List the built-in example models, or print one
    Example(example::Args),
    /// Print the JSON Schema of the model file, for editors
    Schema,
    /// Print a completion script for a shell
    Completions(completions::Args),
}

/// The `exactq` command itself. It is no part of the library's interface.
#[doc(hidden)]
pub fn run_command() -> ExitCode {
    run_with_arguments(std::env::args_os().collect()).into()
}

/// The command's exit status. The first argument is its name.
#[doc(hidden)]
pub fn run_with_arguments(arguments: Vec<OsString>) -> u8 {
    let cli = Cli::try_parse_from(arguments).unwrap_or_else(|error| args::with_hint(error).exit());
    cli.max_time.into_iter().for_each(clock::start);
    match run(cli.command) {
        Ok(outcome) => outcome as u8,
        Err(error) => {
            terminal::error(&error);
            error.exit_status()
        }
    }
}

fn run(command: Command) -> Result<Outcome> {
    threads::start()?;
    match command {
        Command::Solve(args) => solve::run(args),
        Command::Sweep(args) => sweep::run(*args),
        Command::Find(args) => find::run(*args),
        Command::Compare(args) => compare::run(*args),
        Command::Validate(args) => validate::run(args),
        Command::Verify(args) => verify::run(args),
        Command::Check(args) => check::run(args),
        Command::Export(args) => export::run(args),
        Command::Fit(args) => fit::run(args),
        Command::Example(args) => example::run(args),
        Command::Schema => terminal::print(&format!("{:#}\n", crate::spec::schema::schema())).map(|()| Outcome::Done),
        Command::Completions(args) => completions::run(args, Cli::command()),
    }
}
