//! `exactq check`

use std::path::PathBuf;

use super::Outcome;
use super::args::{Format, FormatArgs, MemoryArgs, read_document};
use super::terminal::{self, Progress};
use crate::error::Result;
use crate::report::{check as report, with_flags};
use crate::solution::Options;
use crate::study::check::Checked;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Reference files, as `exactq solve --format case` writes them (- for standard input)
    #[arg(value_name = "CASES.json", required = true)]
    files: Vec<PathBuf>,
    /// Solve to N digits and require them, as far as each reference goes
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1000))]
    digits: Option<u16>,
    /// Also write the results to this file as JUnit XML
    #[arg(long, value_name = "FILE.xml")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    memory: MemoryArgs,
    #[command(flatten)]
    format: FormatArgs,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let mut cases = Vec::new();
    for file in &args.files {
        let document = read_document(file)?;
        document.limit_memory(&args.memory.options().budget);
        cases.extend(document.cases()?);
    }
    let options = Options { digits: args.digits.map(usize::from), ..args.memory.options() };
    let progress = Progress::start();
    let mut checked = Vec::new();
    for case in &cases {
        progress.set(format!("case {} of {}: {}", checked.len() + 1, cases.len(), case.name));
        let case = case.check(&options)?;
        checked.push(Checked { failure: case.failure.as_deref().map(with_flags), ..case });
    }
    drop(progress);
    terminal::print(&match args.format.format {
        Format::Table => report::table(&checked),
        Format::Json => report::json(&checked),
        Format::Csv => report::csv(&checked),
    })?;
    if let Some(path) = &args.junit {
        terminal::write_whole(path, report::junit(&checked))?;
    }
    Ok(if checked.iter().all(|case| case.failure.is_none()) { Outcome::Done } else { Outcome::Failed })
}
