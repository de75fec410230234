//! `exactq sweep`

use std::num::NonZeroUsize;

use super::Outcome;
use super::args::{FormatArgs, ModelArgs, SolveArgs, chosen_paths};
use super::chart::ChartArgs;
use super::terminal::{self, Progress};
use super::verify::RunArgs;
use crate::error::{Error, Result};
use crate::report::sweep::Sheet;
use crate::solution::Metric;
use crate::spec::Document;
use crate::study::sweep::{Method, Over, Shard, Sweep, Tally};

const EXAMPLES: &str = "\
Examples:
  exactq sweep model.toml --over load=0.1:0.9:0.1
  exactq sweep model.toml --over servers=1,2,4 --over load=0.5:0.9999:heavy:40 --plot out.svg --scaled";

fn long_help() -> String {
    let metrics = Metric::ALL.iter().map(|metric| format!("  {:24}{}\n", metric.row().name, metric.row().meaning));
    format!("Metrics, for --y:\n{}\n{EXAMPLES}", metrics.collect::<String>())
}

#[derive(clap::Args)]
#[command(after_help = EXAMPLES, after_long_help = long_help())]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    sweep: SweepArgs,
}

/// Everything but the model and the format.
#[derive(clap::Args)]
pub(super) struct SweepArgs {
    /// A key and its values: a list X,Y,Z, a range A:B:STEP, or N points A:B:log:N or A:B:heavy:N, which are even in
    /// log x and in log(1 − x). A second --over makes a grid. The key at_time follows a chain through time
    #[arg(long, value_name = "KEY=VALUES", required = true)]
    over: Vec<String>,
    /// Show and draw this path of the result, such as mean_wait or classes.1.mean_response (repeatable)
    #[arg(long, value_name = "PATH", value_delimiter = ',')]
    pub y: Vec<String>,
    /// Compute only every N-th point, from the I-th on
    #[arg(long, value_name = "I/N")]
    shard: Option<String>,
    /// Also simulate each point, and say whether the two agree
    #[arg(long, conflicts_with = "simulate")]
    verify: bool,
    /// As --verify, but only at every N-th value of the longest --over
    #[arg(long, value_name = "N", conflicts_with = "simulate")]
    verify_every: Option<NonZeroUsize>,
    /// Simulate each point instead of solving it
    #[arg(long)]
    simulate: bool,
    #[command(flatten)]
    run: RunArgs,
    #[command(flatten)]
    solve: SolveArgs,
    #[command(flatten)]
    pub chart: ChartArgs,
}

impl SweepArgs {
    pub fn sweep(&self, document: Document) -> Result<Sweep> {
        let run = self.run.run();
        let method = match self.verify_every.or(self.verify.then_some(NonZeroUsize::MIN)) {
            Some(every) => Method::Verify { run, every },
            None if self.simulate => Method::Simulate(run),
            None if run.jobs.is_some() || run.seed != 0 => {
                return Err(Error::bad_input("nothing is simulated")
                    .at("--jobs, --seed")
                    .with_cure("add --verify or --simulate"));
            }
            None => Method::Solve,
        };
        let shard = self.shard.as_deref().map_or(Ok(Shard::WHOLE), str::parse).map_err(|error| error.at("--shard"))?;
        let mut sweep = Sweep { shard, method, ..Sweep::of(document, self.solve.options()?) };
        self.over.iter().try_for_each(|text| sweep.grid.push(Over::parse(text)?))?;
        Ok(sweep)
    }
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let (format, drawing) = (args.format.format, &args.sweep.chart);
    let sweep = args.sweep.sweep(args.model.document(&args.sweep.solve.options()?)?)?;
    let (models, chosen) = (sweep.specimens()?, chosen_paths(&args.sweep.y)?);
    drawing.plot.check()?;
    let mut figure = drawing.plot.path.as_ref().map(|_| drawing.start(&sweep, &models, &chosen)).transpose()?;
    let sheet = Sheet::new(&sweep, &models, &chosen, format)?;
    sweep.grid.axes.iter().filter_map(|axis| axis.note()).for_each(|note| terminal::note(&note));

    let (progress, mut tally) = (Progress::counting(sweep.row_count()), Tally::expecting(&chosen));
    let mut is_read = terminal::print_more(&sheet.header())?;
    let outcome = sweep.run(&|row| sheet.row(row), &mut |row, line| {
        is_read = is_read && progress.print_more(&line)?;
        progress.advance();
        tally.add(&row);
        figure.iter_mut().for_each(|(chart, layer)| chart.add(layer, &row));
        Ok(is_read || figure.is_some())
    });
    drop(progress);
    terminal::print(format.footer())?;
    outcome?;
    if is_read {
        tally.notes().iter().for_each(|note| terminal::note(note));
        // A path may be missing from one shard and present in the next.
        if args.sweep.shard.is_none() {
            tally.require_paths().map_err(|error| error.at("--y"))?;
        }
    }
    if let Some((chart, _)) = figure {
        drawing.plot.write(&chart.finish()?)?;
    }
    Ok(if tally.disagreements == 0 { Outcome::Done } else { Outcome::Failed })
}
