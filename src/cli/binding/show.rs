//! The methods that give text: reports as the command prints them, and facts as JSON.

use itertools::Itertools;
use serde_json::{Value as Json, json};

use super::{Held, NumberParts, Request, flags, refusal, with_keywords};
use crate::cli::args::{Format, chosen_paths};
use crate::cli::chart::ChartArgs;
use crate::cli::plot::PlotArgs;
use crate::cli::sweep::columns;
use crate::error::{Error, Result};
use crate::number::{Number, Rational};
use crate::report::find::value_json;
use crate::report::plot::Scale;
use crate::report::{self, find, sweep};
use crate::solution::{Field, Solution};
use crate::study::sweep::Tally;
use crate::study::{Find, Finding, Notes, Periods, Row, Setting, Sweep, Trial, checked_path};

/// Enough to tell any two doubles apart.
const DOUBLE_DIGITS: usize = 17;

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
    let text = match (held, method) {
        (Held::Model(model), "json") => Some(model.understood.to_string()),
        (Held::Solution(solution), _) => of_solution(solution, method),
        (Held::Sweep(sweep, rows, paths), "plot") => Some(draw_sweep(sweep, rows, paths, flags::parse(&drawing())?)?),
        (Held::Sweep(sweep, rows, paths), _) => of_sweep(sweep, rows, paths, method, &request.name)?,
        (Held::Finding(find, finding, _), "plot") => {
            let mut find = find.clone();
            find.options = find.options.cancel_with(&request.cancel);
            Some(find::plot_search(&find, finding, frame()?)?.to_svg())
        }
        (Held::Finding(find, finding, paths), _) => of_finding(find, finding, paths, method),
        (Held::Findings(find, _, findings, _), "plot") => {
            let answers: Vec<_> = findings.iter().map(|finding| answer(finding).map(Rational::to_f64)).collect();
            Some(find::plot_periods(find, &answers, frame()?)?.to_svg())
        }
        (Held::Findings(find, periods, findings, paths), _) => of_findings(find, periods, findings, paths, method),
        (Held::Fit(fitted), "table") => Some(fitted.to_toml()),
        (Held::Fit(fitted), "plot") => Some(report::fit::plot(fitted).0.to_svg()),
        _ => None,
    };
    text.ok_or_else(|| Error::bad_input(format!("this object has no method {method}")))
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

fn of_solution(solution: &Solution, method: &str) -> Option<String> {
    Some(match method {
        "paths" => solution.numbers().map(|(path, _)| path).collect::<Json>().to_string(),
        "distribution" => {
            doubles((0..).map_while(|state| solution.at(Field::Distribution(state))).map(|share| Some(share.value())))
        }
        "facts" => json!({ "method": solution.method(), "verdict": solution.text("verdict") }).to_string(),
        "notes" => notes(solution.notes()),
        "json" => solution.to_json(),
        "csv" => solution.to_csv(),
        "table" => report::table::render(solution),
        _ => return None,
    })
}

fn of_sweep(sweep: &Sweep, rows: &[Row], paths: &[String], method: &str, name: &str) -> Result<Option<String>> {
    let sheet = |format| Ok::<_, Error>(sweep::Sheet::new(sweep, columns(sweep, &sweep.specimens()?, paths, format)?));
    Ok(Some(match method {
        "column" => {
            let path = checked_path(name)?;
            let values = || rows.iter().map(|row| Some(row.outcome.as_ref().ok()?.get(&path)?.value()));
            if values().all(|value| value.is_none()) {
                tally(rows, std::slice::from_ref(&path)).require_paths()?;
            }
            doubles(values())
        }
        "rows" => {
            let keys = sweep.grid.keys();
            let setting = |setting: &Setting| match setting {
                Setting::Number(number) => value_json(number),
                Setting::Text(text) => serde_json::from_str(text).unwrap_or_else(|_| text.as_str().into()),
            };
            let describe = |row: &Row| {
                let at: Json = keys.iter().cloned().zip(row.at.iter().map(setting)).collect();
                json!({ "at": at, "status": row.status(), "error": row.outcome.as_ref().err().map(refusal) })
            };
            rows.iter().map(describe).collect::<Json>().to_string()
        }
        "notes" => notes(tally(rows, &[]).notes()),
        "csv" => sheet(Format::Csv).map(|sheet| sheet.csv_header() + &lines(rows, |_, row| sheet.csv_row(row)))?,
        "table" => {
            sheet(Format::Table).map(|sheet| sheet.table_header() + &lines(rows, |_, row| sheet.table_row(row)))?
        }
        _ => return Ok(None),
    }))
}

fn lines<T>(rows: &[T], line: impl Fn(usize, &T) -> String) -> String {
    rows.iter().enumerate().map(|(index, row)| line(index, row)).collect()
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

fn of_finding(find: &Find, finding: &Finding, paths: &[String], method: &str) -> Option<String> {
    let describe = |trial: &Trial| {
        let index = finding.trials().iter().position(|other| other.value == trial.value);
        let (at, error) = (json!({ &find.key: value_json(&trial.value) }), trial.outcome.as_ref().err().map(refusal));
        json!({ "index": index, "at": at, "status": find::verdict(trial), "error": error })
    };
    Some(match method {
        "facts" => {
            let [best, neighbour] = [finding.best(), finding.neighbour()].map(|trial| trial.map(describe));
            let message = find.sentence(finding);
            json!({ "status": finding.status(), "message": message, "best": best, "neighbour": neighbour }).to_string()
        }
        "notes" => notes(Find::notes(finding).iter()),
        "json" => find.to_json(finding),
        "table" => find.table(finding, paths),
        "csv" => {
            let sheet = find::Sheet::new(find, None, paths);
            sheet.csv_header() + &sheet.csv_row(0, &Ok(finding.clone()))
        }
        _ => return None,
    })
}

fn answer(finding: &Result<Finding>) -> Option<&Rational> {
    Some(&finding.as_ref().ok()?.answer()?.value)
}

fn of_findings(
    find: &Find,
    periods: &Periods,
    all: &[Result<Finding>],
    paths: &[String],
    method: &str,
) -> Option<String> {
    let sheet = find::Sheet::new(find, Some(periods), paths);
    Some(match method {
        "answers" => all.iter().map(|finding| answer(finding).map(value_json)).collect::<Json>().to_string(),
        "notes" => {
            let mut told = Notes::default();
            all.iter().flatten().for_each(|finding| told.add(&Find::notes(finding), &[]));
            notes(periods.notes().iter().cloned().chain(told.told()))
        }
        "csv" => sheet.csv_header() + &lines(all, |index, row| sheet.csv_row(index, row)),
        "table" => sheet.table_header() + &lines(all, |index, row| sheet.table_row(index, row)),
        _ => return None,
    })
}
