//! `exactq compare`

use rustc_hash::FxHashSet;

use super::Outcome;
use super::args::{Format, FormatArgs, ModelArgs, SolveArgs, read_data};
use super::plot::{Candidate, PlotArgs};
use super::terminal::{self, Progress};
use crate::error::{Error, Result};
use crate::formats::{self, Table};
use crate::number::{Rational, Scalar};
use crate::report::compare as report;
use crate::report::plot::Scale;
use crate::spec::parse_number;
use crate::study::compare::{Compare, Comparison};

const EXAMPLE: &str = "\
The table's header names keys of the model, and the values to score:
  servers,load,mean_response,half_width
  4,0.9,3.41,0.05";

#[derive(clap::Args)]
#[command(after_help = EXAMPLE, override_usage = "exactq compare [OPTIONS] [FILE] [KEY=VALUE]... <TABLE.csv>")]
pub(super) struct Args {
    #[command(flatten)]
    inputs: ModelArgs,
    /// Exit with status 1 if a relative error is above this, such as 0.01 or 1%, or a value cannot be scored
    #[arg(long, value_name = "ERROR", allow_negative_numbers = true)]
    tolerance: Option<String>,
    /// A column to score, by name or number (repeatable) [default: every numeric one that is not a key]
    #[arg(long, value_name = "COLUMN")]
    value: Vec<String>,
    /// The column of half-widths for each --value [default: one with a name such as half_width or ci]
    #[arg(long, value_name = "COLUMN")]
    half_width: Vec<String>,
    /// A column to leave alone (repeatable)
    #[arg(long, value_name = "COLUMN")]
    ignore: Vec<String>,
    /// What the values estimate [default: the path that the column is named after, or else mean_response]
    #[arg(long, value_name = "PATH")]
    metric: Option<String>,
    #[command(flatten)]
    solve: SolveArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    plot: PlotArgs,
    /// Draw the values beside the exact ones, in place of their relative errors
    #[arg(long, requires = "path", help_heading = "Plot")]
    plot_values: bool,
}

pub(super) fn run(mut args: Args) -> Result<Outcome> {
    let path = args.inputs.take_last_file().ok_or_else(no_table)?;
    let extension = formats::extension(&path);
    if extension == "toml" || extension == "json" && !args.inputs.names_a_model() {
        return Err(no_table());
    }
    let tolerance = args.tolerance.as_deref().map(parse_tolerance).transpose()?;
    let options = args.solve.options()?;
    args.plot.check()?;
    let compare = args.choose(Compare::of(args.inputs.document(&options)?, options))?;
    let (name, data) = read_data(&path, Table::MAX_BYTES, None)?;
    let table = Table::parse(&data).map_err(|error| error.at(&name))?;

    let progress = Progress::counting(table.rows.len());
    let comparison = compare.run(&table, &|| progress.advance());
    drop(progress);
    let comparison = comparison.map_err(|error| error.at(name))?;
    terminal::print(&match args.format.format {
        Format::Table => comparison.table(tolerance.as_ref()),
        Format::Json => comparison.to_json(tolerance.clone()),
        Format::Csv => comparison.to_csv(tolerance.clone()),
    })?;
    comparison.notes.iter().for_each(|note| terminal::note(note));
    if args.format.format == Format::Csv {
        comparison.verdicts(tolerance.as_ref()).iter().for_each(|line| terminal::note(line));
    }
    if args.plot.path.is_some() {
        args.draw(&comparison)?;
    }
    Ok(if comparison.failures(tolerance.as_ref()) == 0 { Outcome::Done } else { Outcome::Failed })
}

impl Args {
    fn choose(&self, compare: Compare) -> Result<Compare> {
        let compare = self.value.iter().fold(compare, |compare, column| compare.value(column));
        let compare = self.half_width.iter().fold(compare, |compare, column| compare.half_width(column));
        let compare = self.ignore.iter().fold(compare, |compare, column| compare.ignore(column));
        self.metric.iter().try_fold(compare, |compare, path| compare.metric(path))
    }

    fn draw(&self, comparison: &Comparison) -> Result<()> {
        let candidates = comparison.roles.keys.iter().enumerate().map(|(index, key)| {
            let values: FxHashSet<_> = comparison.entries.iter().map(|entry| &entry.at[index]).collect();
            Candidate { key, is_numeric: values.iter().all(|value| value.number().is_some()), values: values.len() }
        });
        let candidates: Vec<Candidate> = candidates.collect();
        let x_axis = self.plot.x_axis(&candidates)?;
        let frame =
            self.plot.frame(if candidates[x_axis].is_numeric { Scale::Linear } else { Scale::Names(Vec::new()) });
        self.plot.write(&report::plot(comparison, frame, x_axis, self.plot_values))
    }
}

fn no_table() -> Error {
    Error::bad_input("no table is given")
        .with_cure("name the model and then the table: exactq compare model.toml mine.csv")
}

fn parse_tolerance(text: &str) -> Result<Rational> {
    match parse_number(text).map_err(|error| error.at("--tolerance"))? {
        negative if negative < Rational::zero() => {
            Err(Error::bad_input("it is negative").at("--tolerance").with_cure("give a share such as 0.01, or 1%"))
        }
        tolerance => Ok(tolerance),
    }
}
