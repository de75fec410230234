//! `exactq validate`

use std::path::{Path, PathBuf};

use super::args::{Format, FormatArgs};
use super::terminal::{self, Progress, write_whole};
use super::{Outcome, figure};
use crate::error::{Error, Result};
use crate::formats::read_text;
use crate::report::text::for_terminal;
use crate::report::validate as report;
use crate::spec::{Document, MAX_FILE_BYTES, canonical_name, cure_for_unknown};
use crate::study::sweep::Tally;
use crate::study::validate::{Lab, PAPERS, Paper, sweeps};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Only these papers, such as finite-skip [default: all]. Or model files with `# sweep:` lines, which are only drawn
    #[arg(value_name = "PAPER|FIGURE.toml")]
    papers: Vec<String>,
    /// Test the claims on a few points and short simulations, in seconds instead of minutes
    #[arg(long)]
    quick: bool,
    /// The folder for the figures and the page of results [default: validation; with --quick, none]
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    out: Option<PathBuf>,
    #[command(flatten)]
    format: FormatArgs,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    if !args.papers.is_empty() && args.papers.iter().all(|name| name.ends_with(".toml")) {
        args.papers.iter().try_for_each(|file| draw_file(Path::new(file), args.out.as_deref(), args.quick))?;
        return Ok(Outcome::Done);
    }
    let papers = chosen_papers(&args.papers)?;
    let out = args.out.or((!args.quick).then(|| "validation".into()));
    // Before any long work, so that a folder that cannot be written is found at once.
    out.iter().try_for_each(|out| papers.iter().try_for_each(|paper| write_models(paper, out)))?;

    let mut results = Vec::new();
    for paper in &papers {
        let mut lab = Lab::new(paper, args.quick);
        for figure in paper.figures {
            let name = format!("{}/{}", paper.folder, figure.name);
            let record = |settings, x_axis, row| lab.record(figure.name, settings, x_axis, row);
            let svg = figure::draw(&name, &figure.document()?, &sweeps(figure.text, args.quick), record)?;
            out.iter().try_for_each(|out| write_whole(&out.join(format!("{name}.svg")), &svg))?;
        }
        let progress = Progress::start();
        progress.set(format!("{}: testing the claims", paper.folder));
        let result = lab.conclude();
        drop(progress);
        if args.format.format == Format::Table {
            terminal::print(&report::table(&result))?;
        }
        results.push(result);
    }
    terminal::print(&match args.format.format {
        Format::Table => report::total(&results),
        Format::Json => report::json(&results),
        Format::Csv => report::csv(&results),
    })?;
    if let Some(out) = &out {
        // The page speaks for every paper, so a run of some leaves it alone.
        if papers.len() == PAPERS.len() {
            write_whole(&out.join("README.md"), report::page(&results, args.quick))?;
        }
        terminal::note(&format!("The figures are in {}.", out.display()));
    }
    Ok(if results.iter().all(|result| result.failures() == 0) { Outcome::Done } else { Outcome::Failed })
}

fn chosen_papers(names: &[String]) -> Result<Vec<&'static Paper>> {
    let folders: Vec<&str> = PAPERS.iter().map(|paper| paper.folder).collect();
    let names: Vec<String> = names.iter().map(|name| canonical_name(name)).collect();
    if let Some(name) = names.iter().find(|name| !folders.contains(&name.as_str())) {
        let cure = cure_for_unknown(name, &folders, "papers");
        return Err(Error::bad_input(format!("there is no paper `{name}`")).with_cure(cure));
    }
    Ok(PAPERS.iter().filter(|paper| names.is_empty() || names.iter().any(|name| name == paper.folder)).collect())
}

/// The page's commands read these files. One that exists may have been edited, and is kept.
fn write_models(paper: &Paper, out: &Path) -> Result<()> {
    let folder = out.join(paper.folder);
    make_folder(&folder)?;
    let files = paper.figures.iter().map(|figure| (folder.join(format!("{}.toml", figure.name)), figure.text));
    files.filter(|(path, _)| !path.exists()).try_for_each(|(path, text)| write_whole(&path, text))
}

fn make_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(|error| {
        Error::bad_input(format!("the folder cannot be made: {}", error.kind()))
            .at(folder.display())
            .with_cure("choose another with --out")
    })
}

/// Draws a figure of the user's own, beside its file unless `out` says where.
fn draw_file(path: &Path, out: Option<&Path>, is_quick: bool) -> Result<()> {
    let (document, text) = (Document::read(path)?, read_text(path, MAX_FILE_BYTES)?);
    let svg_path = out.zip(path.file_name()).map_or(path.into(), |(out, name)| out.join(name)).with_extension("svg");
    out.into_iter().try_for_each(make_folder)?;
    let (mut tally, name) = (Tally::default(), path.display().to_string());
    let svg = figure::draw(&name, &document, &sweeps(&text, is_quick), |_, _, row| tally.add(&row))?;
    write_whole(&svg_path, svg)?;
    tally.notes().iter().for_each(|note| terminal::note(note));
    terminal::print(&format!("{}\n", for_terminal(&svg_path.to_string_lossy())))
}
