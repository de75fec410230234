//! `exactq fit`

use std::path::{Path, PathBuf};

use super::Outcome;
use super::args::{Format, FormatArgs, STANDARD_INPUT, has_extension};
use super::plot::check_plot_path;
use super::terminal::{self, Progress};
use crate::error::{Error, Result};
use crate::formats::{self, Column, JobLog};
use crate::report::fit as report;
use crate::study::fit::{Fit, Fitted, Method, Workload};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A CSV file, one number a line, or a job log in the Standard Workload Format (- for standard input)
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
    let (name, text) = if args.data == Path::new("-") {
        (STANDARD_INPUT.into(), formats::read_standard_input(formats::max_data_bytes())?)
    } else {
        (args.data.display().to_string(), formats::read_text(&args.data, formats::max_data_bytes())?)
    };
    let progress = Progress::start();
    let fitted = fit(&args, &text, method).map_err(|error| error.at(name))?;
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

fn fit(args: &Args, text: &str, method: Method) -> Result<Fitted> {
    let misplaced = |cause: &str, flag: &str| Err(Error::bad_input(cause).with_cure(format!("leave out {flag}")));
    let is_named_as_log = has_extension(&args.data, "swf");
    if is_named_as_log || args.column.is_none() && JobLog::recognises(text) {
        if args.column.is_some() {
            return misplaced("a job log is fitted whole, so it has no column to choose", "--column");
        }
        return Ok(Fitted::Model(Workload::new(JobLog::parse(text)?, method, args.max_classes)?.into()));
    }
    if args.max_classes.is_some() {
        return misplaced("only a job log has classes, and this is read as a table of sizes", "--max-classes");
    }
    let (samples, notes) = formats::parse_samples(text, args.column.clone().map(Column::Name).as_ref())?;
    let mut fit = Fit::new(&samples, method)?;
    fit.notes.splice(..0, notes);
    Ok(Fitted::Law(fit.into()))
}
