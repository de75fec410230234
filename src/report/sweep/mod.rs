//! The rows of a sweep as a table, as CSV or as JSON, one at a time, and as a plot.

mod chart;
mod labels;

use itertools::chain;
use serde_json::{Value as Json, json};

pub(super) use chart::position;
pub(crate) use chart::{Chart, Layer, MAX_CURVES};
pub(crate) use labels::describe_setting;
pub(super) use labels::{describe_others, in_words, joined};

use super::{Format, csv, json, text, with_flags};
use crate::budget::describe_count;
use crate::error::{Error, Result};
use crate::model::columns::default_paths;
use crate::number::{Kind, Number};
use crate::report::grid::{aligned, width};
use crate::solution::{Metric, Path, Side, Solution};
use crate::spec::{Model, exact_json};
use crate::study::sweep::{Grid, Method, Row, Setting, Sweep, status};

/// Lays out rows without having seen them all.
pub(crate) struct Sheet<'a> {
    sweep: &'a Sweep,
    format: Format,
    keys: Vec<String>,
    paths: Vec<String>,
    /// Of the table's columns: the keys, and then the paths.
    widths: Vec<usize>,
    has_verdicts: bool,
    has_runs: bool,
}

impl Sweep {
    /// Its rows as `exactq sweep --format csv` prints them.
    pub fn to_csv(&self, rows: &[Row]) -> Result<String> {
        self.render(rows, &[], Format::Csv)
    }

    pub(crate) fn render(&self, rows: &[Row], chosen: &[String], format: Format) -> Result<String> {
        let sheet = Sheet::new(self, &self.specimens()?, chosen, format)?;
        Ok(rows.iter().fold(sheet.header(), |text, row| text + &sheet.row(row)) + format.footer())
    }
}

/// The settings of a point, by key.
pub(super) fn at_json(keys: &[String], at: &[Setting]) -> Json {
    keys.iter().cloned().zip(at.iter().map(setting_json)).collect()
}

pub(super) fn setting_json(setting: &Setting) -> Json {
    setting.number().map_or_else(|| setting.to_string().into(), exact_json)
}

pub(super) fn error_json(error: &Error) -> Json {
    json!({ "message": message(error), "cure": error.cure().map(with_flags), "exit_status": error.exit_status() })
}

/// The place and the cause, on one line.
pub(super) fn message(error: &Error) -> String {
    with_flags(&error.line())
}

/// A number as a decimal, since a spreadsheet reads 1/3 as a date.
pub(super) fn setting_cell(setting: &Setting) -> String {
    match (setting, setting.to_string()) {
        (Setting::Number(number), typed) if typed.contains('/') => csv::value(&number.into(), None),
        (Setting::Number(_), typed) => typed,
        (Setting::Text(_), typed) => csv::text(&typed),
    }
}

fn heading(path: &str) -> String {
    path.replace("metrics.", "").replace("simulation.", "simulated ")
}

fn key_widths(grid: &Grid) -> impl Iterator<Item = usize> {
    const SAMPLES: usize = 500;
    grid.axes.iter().map(|axis| {
        let samples = (0..axis.count()).rev().step_by(axis.count().div_ceil(SAMPLES) | 1);
        samples.map(|index| width(&axis.value(index).to_string())).fold(width(&axis.key), usize::max)
    })
}

impl<'a> Sheet<'a> {
    /// Without `chosen` paths it has those that the `models` give.
    pub fn new(sweep: &'a Sweep, models: &[Model], chosen: &[String], format: Format) -> Result<Self> {
        let (is_table, has_verdicts) = (format == Format::Table, matches!(sweep.method, Method::Verify { .. }));
        let options = sweep.typical_options()?;
        let mut paths = if chosen.is_empty() { default_paths(models, &options, is_table) } else { chosen.to_vec() };
        if is_table && chosen.is_empty() && has_verdicts {
            // Each path takes two columns now.
            paths.retain(|path| ![Metric::MeanNumber, Metric::MeanWait].map(String::from).contains(path));
        }
        let (paths, digits) = (sweep.columns(paths), options.digits);
        let number_width =
            |path: &str| if Path::parse(path).side == Side::Simulated { 20 } else { digits.unwrap_or(12) + 5 };
        let path_widths = paths.iter().map(|path| width(&heading(path)).max(number_width(path)));
        let widths = key_widths(&sweep.grid).chain(path_widths).collect();
        let has_runs = !matches!(sweep.method, Method::Solve);
        Ok(Self { sweep, format, keys: sweep.grid.keys(), paths, widths, has_verdicts, has_runs })
    }

    pub fn header(&self) -> String {
        match self.format {
            Format::Table => self.table_header(),
            Format::Csv => self.csv_header(),
            Format::Json => "[".into(),
        }
    }

    pub fn row(&self, row: &Row) -> String {
        match self.format {
            Format::Table => self.table_row(row),
            Format::Csv => self.csv_row(row),
            Format::Json => {
                let is_first = row.number == self.sweep.shard.first + 1;
                [if is_first { "\n" } else { ",\n" }, &self.json_row(row)].concat()
            }
        }
    }

    /// The least exact kind among the solved numbers of a row, if it has any.
    fn kind(&self, solution: &Solution) -> Option<Kind> {
        let kinds = self.paths.iter().filter_map(|path| solution.get(path)).map(Number::kind);
        kinds.max_by_key(|&kind| (kind != Kind::Simulated, kind))
    }

    fn table_header(&self) -> String {
        let headings = self.paths.iter().map(|path| heading(path));
        aligned(chain!(self.keys.clone(), headings, self.has_verdicts.then(|| "verdict".into())), &self.widths)
    }

    fn table_row(&self, row: &Row) -> String {
        let at = row.at.iter().map(Setting::to_string);
        let solution = match &row.outcome {
            Ok(solution) => solution,
            Err(error) => {
                let cause = message(error).replacen("the model is unstable: ", "", 1);
                return aligned(at.chain([format!("{}: {cause}", status(&row.outcome))]), &self.widths);
            }
        };
        let show = |number: &Number| match number.fraction() {
            Some(fraction) if self.sweep.options.exact => fraction.to_string(),
            _ => text::number(number, self.sweep.options.digits),
        };
        let values = self.paths.iter().map(|path| solution.get(path).map_or_else(|| "-".into(), show));
        let kind = self.kind(solution).filter(|kind| ![Kind::Exact, Kind::Simulated].contains(kind)).map(Kind::name);
        let remarks = solution.text("verdict").into_iter().chain(kind).map(String::from);
        let shortfall = row.jobs_needed().map(|jobs| format!("(the run needs about {} jobs)", describe_count(jobs)));
        aligned(at.chain(values).chain(remarks).chain(shortfall), &self.widths)
    }

    fn csv_header(&self) -> String {
        let suffixes = &["", ".error", ".fraction"][..2 + usize::from(self.sweep.options.exact)];
        let keys = self.keys.iter().map(|key| csv::text(key));
        let words =
            chain!(["status", "kind"], self.has_verdicts.then_some("verdict"), self.has_runs.then_some("jobs_needed"));
        let numbers = self.paths.iter().flat_map(|path| suffixes.iter().map(move |suffix| csv::text(path) + suffix));
        csv::line(chain!(["point".into()], keys, words.map(String::from), numbers, ["message".into()]))
    }

    fn csv_row(&self, row: &Row) -> String {
        let solution = row.outcome.as_ref().ok();
        let kind = solution.and_then(|solution| self.kind(solution)).map_or("", Kind::name);
        let verdict = self.has_verdicts.then(|| solution.and_then(|solution| solution.text("verdict")).unwrap_or(""));
        let mut cells = vec![row.number.to_string()];
        cells.extend(row.at.iter().map(setting_cell));
        cells.extend([status(&row.outcome), kind].into_iter().chain(verdict).map(String::from));
        cells.extend(self.has_runs.then(|| row.jobs_needed().map(|jobs| format!("{jobs:e}")).unwrap_or_default()));
        for number in self.paths.iter().map(|path| solution?.get(path)) {
            cells.extend(csv::pair(number, self.sweep.options.digits));
            if self.sweep.options.exact {
                let fraction = number.and_then(Number::fraction);
                cells.push(fraction.map(|fraction| csv::text(&fraction.to_string())).unwrap_or_default());
            }
        }
        cells.push(row.outcome.as_ref().err().map(|error| csv::text(&message(error))).unwrap_or_default());
        csv::line(cells)
    }

    /// The whole result on one line, after the point's number, settings and status.
    fn json_row(&self, row: &Row) -> String {
        let mut head =
            json!({ "point": row.number, "at": at_json(&self.keys, &row.at), "status": status(&row.outcome) });
        match &row.outcome {
            // Joined as text, since building the result as a tree would take longer than most solves.
            Ok(solution) => {
                let head = head.to_string();
                format!("{},{}", &head[..head.len() - 1], &json::to_line(solution)[1..])
            }
            Err(error) => {
                head["error"] = error_json(error);
                head.to_string()
            }
        }
    }
}
