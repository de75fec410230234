//! The methods that give text: reports as the command prints them, and facts as JSON.

use itertools::Itertools;
use serde_json::{Value as Json, json};

use super::{Held, NumberParts, Request, flags, refusal, with_keywords};
use crate::cli::args::{Format, chosen_paths};
use crate::cli::chart::ChartArgs;
use crate::cli::plot::PlotArgs;
use crate::error::{Error, Result};
use crate::number::{Number, Rational};
use crate::report::find::value_json;
use crate::report::json::DOUBLE_DIGITS;
use crate::report::plot::Scale;
use crate::report::{self, find};
use crate::solution::Field;
use crate::study::sweep::Tally;
use crate::study::{Find, Finding, Notes, Row, Setting, Sweep, Trial, checked_path};

#[derive(clap::Args)]
struct Drawing {
    #[arg(long)]
    y: Vec<String>,
    #[command(flatten)]
    chart: ChartArgs,
}

pub(super) fn text(held: &Held, method: &str, request: &Request) -> Result<String> {
    // The flags of a plot require a file, though none is written.
    let drawing = || [&request.flags[..], &["--plot=figure.svg".into()]].concat();
    let frame = || flags::parse(&drawing()).and_then(|plot: PlotArgs| plot.check().map(|()| plot.frame(Scale::Linear)));
    let format = if method == "csv" { Format::Csv } else { Format::Table };
    Ok(match (held, method) {
        (Held::Model(model), "json") => model.understood.to_string(),

        (Held::Solution(solution), "paths") => solution.numbers().map(|(path, _)| path).collect::<Json>().to_string(),
        (Held::Solution(solution), "distribution") => {
            doubles((0..).map_while(|state| solution.at(Field::Distribution(state))).map(|share| Some(share.value())))
        }
        (Held::Solution(solution), "facts") => {
            json!({ "method": solution.method(), "verdict": solution.text("verdict") }).to_string()
        }
        (Held::Solution(solution), "notes") => notes(solution.notes()),
        (Held::Solution(solution), "json") => solution.to_json(),
        (Held::Solution(solution), "csv") => solution.to_csv(),
        (Held::Solution(solution), "table") => report::table::render(solution),

        (Held::Sweep(_, rows, _), "column") => column(rows, checked_path(&request.name)?)?,
        (Held::Sweep(sweep, rows, _), "rows") => describe_rows(&sweep.grid.keys(), rows).to_string(),
        (Held::Sweep(_, rows, _), "notes") => notes(tally(rows, &[]).notes()),
        (Held::Sweep(sweep, rows, paths), "csv" | "table") => sweep.render(rows, paths, format)?,
        (Held::Sweep(sweep, rows, paths), "plot") => draw_sweep(sweep, rows, paths, flags::parse(&drawing())?)?,

        (Held::Finding(find, finding, _), "facts") => describe_finding(find, finding).to_string(),
        (Held::Finding(_, finding, _), "notes") => notes(Find::notes(finding).iter()),
        (Held::Finding(find, finding, _), "json") => find.to_json(finding),
        (Held::Finding(find, finding, paths), "table") => find.table(finding, paths),
        (Held::Finding(find, finding, paths), "csv") => {
            find::Sheet::new(find, None, paths, format).render(&[Ok(finding.clone())])
        }
        (Held::Finding(find, finding, _), "plot") => {
            let mut find = find.clone();
            find.options = find.options.cancel_with(&request.cancel);
            find::plot_search(&find, finding, frame()?)?.to_svg()
        }

        (Held::Findings(_, _, all, _), "answers") => {
            all.iter().map(|finding| answer(finding).map(value_json)).collect::<Json>().to_string()
        }
        (Held::Findings(_, periods, all, _), "notes") => {
            let mut told = Notes::default();
            all.iter().flatten().for_each(|finding| told.add(&Find::notes(finding), &[]));
            notes(periods.notes().iter().cloned().chain(told.told()))
        }
        (Held::Findings(find, periods, all, paths), "csv" | "table") => {
            find::Sheet::new(find, Some(periods), paths, format).render(all)
        }
        (Held::Findings(find, _, all, _), "plot") => {
            let answers: Vec<_> = all.iter().map(|finding| answer(finding).map(Rational::to_f64)).collect();
            find::plot_periods(find, &answers, frame()?)?.to_svg()
        }

        (Held::Fit(fitted), "table") => fitted.to_toml(),
        (Held::Fit(fitted), "plot") => report::fit::plot(fitted).0.to_svg(),
        _ => return Err(Error::bad_input(format!("this object has no method {method}"))),
    })
}

fn notes(notes: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    notes.into_iter().map(|note| with_keywords(note.as_ref())).collect::<Json>().to_string()
}

/// JSON has no infinity, but Python's reader does.
fn double(value: f64) -> String {
    if value.is_infinite() { format!("{value}").replace("inf", "Infinity") } else { Json::from(value).to_string() }
}

fn doubles(values: impl Iterator<Item = Option<f64>>) -> String {
    format!("[{}]", values.map(|value| value.map_or_else(|| "null".into(), double)).join(","))
}

pub(super) fn number(number: &Number, digits: Option<usize>) -> NumberParts {
    let decimal = number.decimal(digits.unwrap_or(DOUBLE_DIGITS).min(number.right_digits()).max(1));
    let fraction =
        number.fraction().map(|exact| [exact.numerator(), exact.denominator()].map(|part| format!("{part:x}")));
    (number.value(), number.error(), number.kind().name(), decimal, report::text::number(number, digits), fraction)
}

fn column(rows: &[Row], path: String) -> Result<String> {
    let values = || rows.iter().map(|row| Some(row.outcome.as_ref().ok()?.get(&path)?.value()));
    if values().all(|value| value.is_none()) {
        tally(rows, std::slice::from_ref(&path)).require_paths()?;
    }
    Ok(doubles(values()))
}

fn describe_rows(keys: &[String], rows: &[Row]) -> Json {
    let setting = |setting: &Setting| match setting {
        Setting::Number(number) => value_json(number),
        Setting::Text(text) => serde_json::from_str(text).unwrap_or_else(|_| text.as_str().into()),
    };
    let describe = |row: &Row| {
        let at: Json = keys.iter().cloned().zip(row.at.iter().map(setting)).collect();
        json!({ "at": at, "status": row.status(), "error": row.outcome.as_ref().err().map(refusal) })
    };
    rows.iter().map(describe).collect()
}

fn tally(rows: &[Row], paths: &[String]) -> Tally {
    let mut tally = Tally::expecting(paths);
    rows.iter().for_each(|row| tally.add(row));
    tally
}

fn draw_sweep(sweep: &Sweep, rows: &[Row], paths: &[String], drawing: Drawing) -> Result<String> {
    drawing.chart.plot.check()?;
    let chosen = chosen_paths(&drawing.y)?;
    let (mut chart, layer) =
        drawing.chart.start(sweep, &sweep.specimens()?, if chosen.is_empty() { paths } else { &chosen })?;
    rows.iter().for_each(|row| chart.add(&layer, row));
    Ok(chart.finish()?.to_svg())
}

fn describe_finding(find: &Find, finding: &Finding) -> Json {
    let describe = |trial: &Trial| {
        let index = finding.trials().iter().position(|other| other.value == trial.value);
        let (at, error) = (json!({ &find.key: value_json(&trial.value) }), trial.outcome.as_ref().err().map(refusal));
        json!({ "index": index, "at": at, "status": find::verdict(trial), "error": error })
    };
    let [best, neighbour] = [finding.best(), finding.neighbour()].map(|trial| trial.map(describe));
    json!({ "status": finding.status(), "message": find.sentence(finding), "best": best, "neighbour": neighbour })
}

fn answer(finding: &Result<Finding>) -> Option<&Rational> {
    Some(&finding.as_ref().ok()?.answer()?.value)
}
