//! `exactq fit`

use std::path::PathBuf;

use super::Outcome;
use super::args::{Format, FormatArgs, read_data};
use super::plot::check_plot_path;
use super::terminal::{self, Progress};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::formats::{self, Column, Data, JobLog};
use crate::report::fit as report;
use crate::study::fit::{Fit, Fitted, Method, Workload};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A table (CSV, JSON, xlsx), one number a line, or a job log (SWF, sacct); may be compressed (- for standard input)
    #[arg(value_name = "DATA")]
    data: PathBuf,
    /// The column of sizes: its name, or its number from 1
    #[arg(long, value_name = "C")]
    column: Option<String>,
    /// Fit the whole shape with at most N phases, by maximum likelihood [default: match three moments]
    #[arg(long, value_name = "N")]
    phases: Option<usize>,
    /// Merge the needs of a job log into at most N classes
    #[arg(long, value_name = "N")]
    max_classes: Option<usize>,
    /// Draw the tails of the samples and of the fit in this SVG file
    #[arg(long, value_name = "F.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    format: FormatArgs,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let method = Method::new(args.phases)?;
    args.plot.as_deref().map(check_plot_path).transpose()?;
    let column = args.column.clone().map(Column::Name);
    let max_bytes = formats::max_data_bytes(&Budget::default());
    let (name, data) = read_data(&args.data, max_bytes, column.as_ref().and_then(Column::name))?;
    let progress = Progress::start();
    let fitted = fit(&args, &data, column.as_ref(), method).map_err(|error| error.at(name))?;
    drop(progress);

    let mut result = report::result(&fitted)?;
    if let Some(path) = &args.plot {
        let (plot, note) = report::plot(&fitted);
        formats::write_whole(path, plot.to_svg())?;
        result.notes.extend(note);
    }
    if args.format.format == Format::Table {
        terminal::print_with_notes(&report::model_file(&fitted), result.notes())?;
    } else {
        terminal::show(&result, args.format.format)?;
    }
    Ok(Outcome::Done)
}

fn fit(args: &Args, data: &Data, column: Option<&Column>, method: Method) -> Result<Fitted> {
    let misplaced = |cause: &str, flag: &str| Err(Error::bad_input(cause).with_cure(format!("leave out {flag}")));
    let is_named_swf = formats::extension(&args.data) == "swf";
    if is_named_swf && column.is_some() {
        return misplaced("a job log is fitted whole, so it has no column to choose", "--column");
    }
    if column.is_none()
        && let Some(log) = JobLog::read(data, is_named_swf)?
    {
        return Ok(Fitted::Model(Workload::new(log, method, args.max_classes)?.into()));
    }
    if args.max_classes.is_some() {
        return misplaced("only a job log has classes, and this is read as a table of sizes", "--max-classes");
    }
    let (samples, notes) = formats::parse_samples(data, column, &Budget::default())?;
    let mut fit = Fit::new(&samples, method)?;
    fit.notes.splice(..0, notes);
    Ok(Fitted::Law(fit.into()))
}
