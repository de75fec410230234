//! `exactq verify`

use std::sync::atomic::Ordering;

use super::Outcome;
use super::args::{FormatArgs, ModelArgs, SolveArgs};
use super::terminal::{self, Progress};
use crate::error::Result;
use crate::sim::{Run, Verdict};
use crate::spec::parse_number;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    verifying: Verifying,
    #[command(flatten)]
    solve: SolveArgs,
    #[command(flatten)]
    format: FormatArgs,
}

#[derive(clap::Args)]
pub(super) struct Verifying {
    #[command(flatten)]
    run: RunArgs,
    /// Only simulate, for a model whose solve takes long
    #[arg(long)]
    pub no_solve: bool,
    /// Run the trace behind `gaps` and `size` in its own order, to see what independent draws miss
    #[arg(long)]
    replay: bool,
}

impl Verifying {
    pub fn run(&self) -> Run {
        Run { is_replay: self.replay, ..self.run.run() }
    }
}

#[derive(clap::Args)]
pub(super) struct RunArgs {
    /// How many jobs to measure, such as 1e7 [default: what the model needs, within a few seconds]
    #[arg(long, value_name = "N", value_parser = parse_jobs, allow_negative_numbers = true)]
    jobs: Option<u64>,
    /// The seed of the random numbers [default: 0]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
}

impl RunArgs {
    pub fn run(&self) -> Run {
        Run { jobs: self.jobs, seed: self.seed.unwrap_or_default(), ..Run::new() }
    }
}

fn parse_jobs(text: &str) -> Result<u64, &'static str> {
    let jobs = parse_number(text).ok().and_then(|jobs| jobs.to_usize()).filter(|&jobs| jobs > 0);
    jobs.map(|jobs| jobs as u64).ok_or("write a whole number from 1 to 1e15, such as 1000000 or 1e7")
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let (options, run) = (args.solve.options()?, args.verifying.run());
    let document = args.model.document(&options)?;
    let model = document.model()?;
    let progress = Progress::start();
    let options = progress.attach(options);
    let solved =
        if args.verifying.no_solve { model.blank_solution(&options) } else { model.solve_if_possible(&options) };
    let solution = solved.map_err(|error| document.locate(error))?;
    // Until here nothing is known, so Ctrl-C ends the command as usual. It does so too if this cannot be set.
    let stop = run.stop.clone();
    let _ = ctrlc::set_handler(move || stop.store(true, Ordering::Relaxed));
    let result = model.cross_check(solution, &options, &run)?;
    drop(progress);
    terminal::show(&result, args.format.format)?;
    Ok(match result.verdict() {
        Some(Verdict::Disagrees) => Outcome::Failed,
        _ if run.is_stopped() => Outcome::Interrupted,
        _ => Outcome::Done,
    })
}
