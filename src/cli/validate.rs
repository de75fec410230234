//! `exactq validate`

use std::path::{Path, PathBuf};

use clap::Parser;

use super::Outcome;
use super::args::{Format, FormatArgs};
use super::sweep::SweepArgs;
use super::terminal::{self, Progress};
use crate::error::{Error, Result};
use crate::formats::write_whole;
use crate::report::sweep::{Chart, describe_setting};
use crate::report::validate as report;
use crate::spec::{canonical_name, cure_for_unknown};
use crate::study::validate::{Figure, Lab, PAPERS, Paper, setting};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Only these papers, such as finite-skip [default: all]
    #[arg(value_name = "PAPER")]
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

/// One `# sweep:` line of a figure.
#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true)]
struct Line {
    pairs: Vec<String>,
    #[command(flatten)]
    sweep: SweepArgs,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let papers = chosen_papers(&args.papers)?;
    let out = args.out.or((!args.quick).then(|| "validation".into()));
    // Before any long work, so that a folder that cannot be written is found at once.
    out.iter().try_for_each(|out| papers.iter().try_for_each(|paper| write_models(paper, out)))?;

    let mut results = Vec::new();
    for paper in &papers {
        let (mut lab, progress) = (Lab::new(paper, args.quick), Progress::start());
        for figure in paper.figures {
            let name = format!("{}/{}", paper.folder, figure.name);
            let report = |point, points| progress.set(format!("{name}: point {point} of {points}"));
            let svg = draw(figure, &mut lab, report).map_err(|error| error.at(&name))?;
            out.iter().try_for_each(|out| write_whole(&out.join(format!("{name}.svg")), &svg))?;
        }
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
    std::fs::create_dir_all(&folder).map_err(|error| {
        Error::bad_input(format!("the folder cannot be made: {}", error.kind()))
            .at(folder.display())
            .with_cure("choose another with --out")
    })?;
    let files = paper.figures.iter().map(|figure| (folder.join(format!("{}.toml", figure.name)), figure.text));
    files.filter(|(path, _)| !path.exists()).try_for_each(|(path, text)| write_whole(&path, text))
}

/// Runs a figure's sweeps, gives their rows to the lab, and returns the SVG. The first sweep sets the axes.
fn draw(figure: &Figure, lab: &mut Lab, report: impl Fn(usize, usize)) -> Result<String> {
    let mut whole: Option<Chart> = None;
    for words in figure.sweeps(lab.is_quick) {
        let line = Line::try_parse_from(words.iter().map(String::as_str).chain(["--plot", "figure.svg"]))
            .map_err(|error| Error::bad_input(error.to_string().lines().next().unwrap_or_default()))?;
        let mut document = figure.document()?;
        line.pairs.iter().try_for_each(|pair| document.apply(pair))?;
        let sweep = line.sweep.sweep(document)?;
        let (chart, mut layer) = line.sweep.chart.start(&sweep, &sweep.specimens()?, &line.sweep.chosen_paths()?)?;
        let chart = whole.get_or_insert(chart);
        let fixed: Vec<_> = line.pairs.iter().map(|pair| setting(pair)).collect();
        if line.sweep.chart.label.is_none() {
            layer.label = fixed.iter().map(|(key, value)| describe_setting(key, value)).collect::<Vec<_>>().join(", ");
        }
        sweep.run(std::convert::identity, |row| {
            report(row.number, sweep.row_count());
            chart.add(&layer, &row);
            let swept = layer.keys.iter().cloned().zip(row.at.iter().cloned());
            lab.record(figure.name, fixed.iter().cloned().chain(swept).collect(), layer.x_axis, row);
            Ok(true)
        })?;
    }
    let chart = whole.ok_or_else(|| Error::bad_input("the figure has no `# sweep:` line"))?;
    Ok(chart.finish()?.to_svg())
}
