//! `exactq solve`

use clap::ValueEnum;

use super::Outcome;
use super::args::{Format, ModelArgs, SolveArgs};
use super::terminal::{self, Progress};
use crate::error::Result;
use crate::report::case;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    solve: SolveArgs,
    /// How to write the result; `case` is a reference file for `exactq check`
    #[arg(long, value_enum, default_value = "table", ignore_case = true)]
    format: SolveFormat,
}

#[derive(Clone, Copy, ValueEnum)]
enum SolveFormat {
    Table,
    Json,
    Csv,
    Case,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let file = args.model.file().filter(|file| file.as_os_str() != "-");
    let options = args.solve.options()?;
    let document = args.model.document(&options)?;
    let progress = Progress::start();
    super::clock::give_late_notice();
    let model = document.model()?;
    let solved = model.solve_with(&progress.attach(options.clone()));
    drop(progress);
    let solution = solved.map_err(|error| document.locate(error))?;
    match args.format {
        SolveFormat::Table => terminal::show(&solution, Format::Table)?,
        SolveFormat::Json => terminal::show(&solution, Format::Json)?,
        SolveFormat::Csv => terminal::show(&solution, Format::Csv)?,
        SolveFormat::Case => {
            let name = file.and_then(|file| file.file_stem()?.to_str()).or(solution.model["model"].as_str());
            terminal::print_with_notes(
                &case::render(&model, &solution, &options, name.unwrap_or_default()),
                solution.notes(),
            )?;
        }
    }
    Ok(Outcome::Done)
}
