//! Findings as the rows of a table, of CSV or of JSON, one at a time.

use itertools::{Itertools, chain};
use serde_json::{Value as Json, json};

use crate::error::Result;
use crate::number::{Kind, Number};
use crate::report::grid::{aligned, width};
use crate::report::sweep::{error_json, message, setting_cell, setting_json};
use crate::report::{Format, csv, text};
use crate::study::find::{Find, Finding, Periods};
use crate::study::sweep::{Setting, status};

/// Of a column of the key's values, and of a column of numbers beyond their digits.
const KEY_WIDTH: usize = 4;
const NUMBER_PADDING: usize = 5;

pub(crate) struct Sheet<'a> {
    find: &'a Find,
    periods: Option<&'a Periods>,
    format: Format,
    /// The headings of the table's own columns, none of which is one of ours.
    carried: Vec<String>,
    paths: Vec<String>,
    widths: Vec<usize>,
}

fn word(finding: &Result<Finding>) -> &'static str {
    finding.as_ref().map_or_else(|_| status(finding), Finding::status)
}

impl<'a> Sheet<'a> {
    /// Its numbers are those of the conditions, and then the `others`.
    pub fn new(find: &'a Find, periods: Option<&'a Periods>, others: &[String], format: Format) -> Self {
        let paths = find.conditions.iter().map(|condition| &condition.path).chain(others);
        let paths: Vec<String> = paths.unique().cloned().collect();
        let is_ours = |name: &String| {
            ["point", "status", "kind", "message", &find.key].contains(&name.as_str()) || paths.contains(name)
        };
        let header = periods.iter().flat_map(|periods| &periods.header);
        let carried: Vec<String> =
            header.map(|name| if is_ours(name) { format!("given.{name}") } else { name.clone() }).collect();
        let own_width = |(column, name): (usize, &String)| {
            let cells = periods.iter().flat_map(|periods| &periods.rows).map(|row| width(&row[column]));
            cells.fold(width(name), usize::max)
        };
        let number_width = find.options.digits.unwrap_or(12) + NUMBER_PADDING;
        let widths = carried.iter().enumerate().map(own_width).chain([width(&find.key).max(KEY_WIDTH)]);
        let widths = widths.chain(paths.iter().map(|path| width(&heading(path)).max(number_width))).collect();
        Self { find, periods, format, carried, paths, widths }
    }

    pub fn header(&self) -> String {
        match self.format {
            Format::Table => self.table_header(),
            Format::Csv => self.csv_header(),
            Format::Json => "[".into(),
        }
    }

    pub fn row(&self, index: usize, finding: &Result<Finding>) -> String {
        match self.format {
            Format::Table => self.table_row(index, finding),
            Format::Csv => self.csv_row(index, finding),
            Format::Json => [if index == 0 { "\n" } else { ",\n" }, &self.json_row(index, finding)].concat(),
        }
    }

    pub fn render(&self, findings: &[Result<Finding>]) -> String {
        let rows = findings.iter().enumerate().map(|(index, finding)| self.row(index, finding));
        chain!([self.header()], rows, [self.format.footer().into()]).collect()
    }

    fn cells(&self, index: usize) -> &[String] {
        self.periods.map_or(&[], |periods| &periods.rows[index])
    }

    /// The number that decided a condition on this path, and else the solution's.
    fn number<'f>(&self, finding: &'f Result<Finding>, path: &str) -> Option<&'f Number> {
        let answer = finding.as_ref().ok()?.answer()?;
        match self.find.conditions.iter().position(|condition| condition.path == path) {
            Some(index) if answer.evidence[index].bound.is_none() => Some(&answer.evidence[index].number),
            _ => answer.outcome.as_ref().ok()?.get(path),
        }
    }

    fn kind(&self, finding: &Result<Finding>) -> Option<Kind> {
        let answer = finding.as_ref().ok()?.answer()?;
        let deciding = answer.evidence.iter().map(|evidence| &evidence.number);
        deciding.chain(self.paths.iter().filter_map(|path| self.number(finding, path))).map(Number::kind).max()
    }

    /// Why there is no answer, or why it may not be the last.
    fn message(&self, finding: &Result<Finding>) -> String {
        match finding {
            Ok(finding) if finding.answer().is_some() => finding.notes().join(" "),
            Ok(finding) => self.find.sentence(finding),
            Err(error) => message(error),
        }
    }

    fn table_header(&self) -> String {
        let names = self.carried.iter().cloned().chain([self.find.key.clone()]);
        aligned(names.chain(self.paths.iter().map(|path| heading(path))), &self.widths)
    }

    fn table_row(&self, index: usize, finding: &Result<Finding>) -> String {
        let cells = self.cells(index).iter().cloned();
        let Some((found, answer)) = finding.as_ref().ok().and_then(|found| Some((found, found.answer()?))) else {
            return aligned(cells.chain([format!("{}: {}", word(finding), self.message(finding))]), &self.widths);
        };
        let show = |path: &String| {
            self.number(finding, path)
                .map_or_else(|| "-".into(), |number| text::number(number, self.find.options.digits))
        };
        let kind = self.kind(finding).filter(|&kind| kind != Kind::Exact).map(|kind| kind.name().to_string());
        let doubt = found.doubtful().map(|trial| format!("({} is undecided)", trial.value.to_typed()));
        aligned(chain!(cells, [answer.value.to_typed()], self.paths.iter().map(show), kind, doubt), &self.widths)
    }

    fn csv_header(&self) -> String {
        let names = self.carried.iter().chain([&self.find.key]).map(|name| csv::text(name));
        let numbers = self.paths.iter().flat_map(|path| [csv::text(path), csv::text(path) + ".error"]);
        let words = ["status", "kind"].map(String::from);
        csv::line(chain!(["point".into()], names, words, numbers, ["message".into()]))
    }

    fn csv_row(&self, index: usize, finding: &Result<Finding>) -> String {
        let mut cells = vec![(index + 1).to_string()];
        let keys = self.periods.iter().flat_map(|periods| &periods.keys);
        cells.extend(self.cells(index).iter().zip(keys).map(|(cell, key)| match cell.parse::<f64>() {
            Ok(_) => cell.clone(),
            _ if key.is_some() => setting_cell(&Setting::parse(cell)),
            _ => csv::text(cell),
        }));
        let answer = finding.as_ref().ok().and_then(Finding::answer);
        cells.push(answer.map(|answer| answer.value.to_typed()).unwrap_or_default());
        cells.extend([word(finding), self.kind(finding).map_or("", Kind::name)].map(String::from));
        cells
            .extend(self.paths.iter().flat_map(|path| csv::pair(self.number(finding, path), self.find.options.digits)));
        cells.push(csv::text(&self.message(finding)));
        csv::line(cells)
    }

    /// The whole finding on one line, after the row's number and the columns that set no key.
    fn json_row(&self, index: usize, finding: &Result<Finding>) -> String {
        let (mut at, mut columns) = (json!({}), json!({}));
        let roles = self.periods.iter().flat_map(|periods| &periods.keys).zip(&self.carried);
        for ((key, name), cell) in roles.zip(self.cells(index)) {
            match key.as_ref().filter(|key| **key != self.find.key) {
                Some(key) => at[key] = setting_json(&Setting::parse(cell)),
                None => columns[name] = cell.as_str().into(),
            }
        }
        let body = match finding {
            Ok(finding) => self.find.json(finding, &at),
            Err(error) => json!({ "at": at, "status": word(finding), "error": error_json(error) }),
        };
        let mut row = json!({ "point": index + 1, "columns": columns });
        if let Json::Object(body) = body {
            body.into_iter().for_each(|(key, value)| row[key] = value);
        }
        row.to_string()
    }
}

fn heading(path: &str) -> String {
    path.replace("metrics.", "")
}
