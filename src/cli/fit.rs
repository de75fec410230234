//! `exactq fit`

use std::path::PathBuf;

use super::Outcome;
use super::args::{Format, FormatArgs, read_data};
use super::clock::limited;
use super::plot::check_plot_path;
use super::terminal::{self, Progress};
use crate::error::Result;
use crate::report::fit as report;
use crate::study::fit::Fitter;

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
    args.plot.as_deref().map(check_plot_path).transpose()?;
    let fitter = Fitter { phases: args.phases, max_classes: args.max_classes, column: args.column, options: limited() };
    let mut progress = None;
    let fitted = fitter.read(&args.data, &mut |max_bytes, column| {
        // Not before, since the data may be typed at the terminal.
        read_data(&args.data, max_bytes, column).inspect(|_| progress = Some(Progress::start()))
    })?;
    drop(progress);

    let mut result = fitted.solution();
    if let Some(path) = &args.plot {
        let (plot, note) = report::plot(&fitted);
        terminal::write_whole(path, plot.to_svg())?;
        result.notes.extend(note);
    }
    if args.format.format == Format::Table {
        terminal::print_with_notes(&fitted.to_toml(), result.notes())?;
    } else {
        terminal::show(&result, args.format.format)?;
    }
    Ok(Outcome::Done)
}
