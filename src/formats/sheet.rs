//! The rows of data in a table, with an account of every row that is not one.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::cells::Data;
use super::heading::{is_units, same_name};
use super::job_steps::{JobSteps, column_with_steps};
use super::layout::Layout;
use super::records::{Record, Records, Separator, is_rule};
use crate::error::{Error, Result, quoted};

/// First cells that mark a row as a spreadsheet's summary of the others.
const SUMMARIES: [&str; 9] =
    ["total", "totals", "grand total", "subtotal", "sum", "average", "mean", "summe", "gesamt"];

/// The most column names that a message lists.
const LISTED_NAMES: usize = 12;

/// How a user picks a column.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Column {
    Name(String),
    /// Counted from 1.
    Number(usize),
}

impl Column {
    /// Its name, unless that may be its number.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Name(name) if name.trim().parse::<usize>().is_err() => Some(name),
            _ => None,
        }
    }

    /// Its index in a table of `width` columns. A name that is a number and not in the header counts as that number.
    pub(super) fn find(&self, header: &[String], width: usize) -> Result<usize> {
        let name = match self {
            Self::Number(number) if (1..=width).contains(number) => return Ok(number - 1),
            Self::Number(number) => {
                return Err(Error::bad_input(format!("there is no column {number}")).with_cure(choices(header, width)));
            }
            Self::Name(name) => name.trim(),
        };
        let matching = |same: fn(&str, &str) -> bool| (0..header.len()).filter(|&i| same(&header[i], name)).collect();
        let exact: Vec<usize> = matching(|left, right| left == right);
        match (if exact.is_empty() { matching(same_name) } else { exact }.as_slice(), name.parse()) {
            ([index], _) => Ok(*index),
            ([], Ok(number)) => Self::Number(number).find(header, width),
            ([], Err(_)) => {
                let foreign = !name.is_ascii() && header.iter().any(|cell| !cell.is_ascii());
                let encoding = if foreign { "; if its names look garbled, save the file in UTF-8" } else { "" };
                Err(Error::bad_input(format!("there is no column {}", quoted(name)))
                    .with_cure(choices(header, width) + encoding))
            }
            ([first, second, ..], _) => {
                let cause = format!("columns {} and {} are both called {}", first + 1, second + 1, quoted(name));
                Err(Error::bad_input(cause).with_cure("give the column's number"))
            }
        }
    }
}

/// Reads like `the columns are "a", "b"`.
pub(super) fn choices(header: &[String], width: usize) -> String {
    if header.is_empty() {
        return format!("the file has no header, so its columns are known by number, from 1 to {width}");
    }
    let names: Vec<String> = header.iter().take(LISTED_NAMES).map(|name| quoted(name)).collect();
    format!("the columns are {}{}", names.join(", "), if header.len() > LISTED_NAMES { ", …" } else { "" })
}

/// Counts rows by what happened to them, and remembers the first of each kind.
#[derive(Default)]
pub(super) struct Tally(IndexMap<&'static str, (usize, usize), FxBuildHasher>);

impl Tally {
    /// `what` reads like "left out as empty".
    pub fn add(&mut self, what: &'static str, rows: usize, line: usize) {
        let (count, _) = self.0.entry(what).or_insert((0, line));
        *count += rows;
    }

    pub fn notes(&self) -> impl Iterator<Item = String> + '_ {
        self.0.iter().map(|(what, (count, line))| match count {
            1 => format!("line {line} was {what}"),
            _ => format!("{count} rows were {what}, the first on line {line}"),
        })
    }
}

pub(super) fn fault(line: usize, cause: impl Into<String>, cure: impl Into<String>) -> Error {
    Error::bad_input(cause).at_line(line).with_cure(cure)
}

pub(super) fn no_rows() -> Error {
    Error::bad_input("the file is empty, or has no rows of numbers").with_cure("give a CSV file, or one number a line")
}

pub(super) struct Sheet<'a> {
    data: &'a Data,
    pub layout: Layout<'a>,
    /// Whether only the first cell of each row is read, which no missing cell can have moved.
    pub needs_only_first: bool,
}

impl<'a> Sheet<'a> {
    pub fn new(data: &'a Data, wanted: Option<&str>) -> Result<Self> {
        let layout = Layout::of(data, wanted);
        if layout.preview.is_empty() { Err(no_rows()) } else { Ok(Self { data, layout, needs_only_first: false }) }
    }

    /// Gives each row of data to `visit` until that returns false. Returns notes on the rows that are not data.
    pub fn visit(&self, mut visit: impl FnMut(&Record) -> Result<bool>) -> Result<Vec<String>> {
        self.visit_and_count_steps(&mut visit).map(|(notes, _)| notes)
    }

    /// The same, with the number of rows that were left out as the steps of Slurm's jobs.
    pub fn visit_and_count_steps(
        &self,
        visit: &mut dyn FnMut(&Record) -> Result<bool>,
    ) -> Result<(Vec<String>, usize)> {
        let Layout { separator, header, width, preview, last_heading_line, .. } = &self.layout;
        let (steps, mut step_count) = (JobSteps::of(&self.layout), 0);
        let is_by_words = matches!(separator, Separator::Spaces | Separator::Words | Separator::Cuts(_));
        let is_summary =
            |row: &Record| SUMMARIES.iter().any(|word| row.cell(0).trim_end_matches(':').eq_ignore_ascii_case(word));
        let has_summaries =
            *width > 1 && !is_summary(&preview[0]) && preview.iter().filter(|row| is_summary(row)).count() <= 3;
        let (mut records, mut row, mut tally) =
            (Records::new(&self.data.text, separator.clone()), Record::default(), Tally::default());
        let mut next_line = last_heading_line + 1;
        while records.read(&mut row) {
            if row.line <= *last_heading_line || row.is_blank() {
                continue;
            }
            if row.line > next_line {
                tally.add("left out as empty", row.line - next_line, next_line);
            }
            let lines = lines_of(&row)?;
            next_line = row.line + lines;
            if lines > 1 {
                tally.add("joined with the lines that follow, by a quoted cell", 1, row.line);
            }
            if row.is_elision() {
                return Err(fault(
                    row.line,
                    "the table was shortened when it was printed, and rows are missing here",
                    "write the whole table to a file, as CSV",
                ));
            } else if is_rule(row.raw) {
                if row.line > preview[0].line && *separator != Separator::Bars {
                    tally.add("left out as a rule", 1, row.line);
                }
            } else if row.is_comment() {
                tally.add("left out as a comment", 1, row.line);
            } else if !header.is_empty() && row.cells().eq(header) {
                tally.add("left out as a repeat of the header", 1, row.line);
            } else if row.line == preview[0].line && !header.is_empty() && is_units(&row) {
                tally.add("left out as a row of units", 1, row.line);
            } else if has_summaries && is_summary(&row) {
                tally.add("left out as a total or an average", 1, row.line);
            } else if row.cells().skip(*width).any(|cell| !cell.is_empty()) {
                return Err(self.too_wide(&row));
            } else if steps.as_ref().is_some_and(|steps| steps.is_step(&row)) {
                tally.add("left out as a step of a Slurm job", 1, row.line);
                step_count += 1;
            } else {
                if steps.as_ref().is_some_and(|steps| steps.is_in_doubt(&row)) {
                    tally.add("counted as a job, with an id too short to tell it from a step (sacct -X)", 1, row.line);
                }
                if row.width() < *width {
                    if is_by_words && (!self.needs_only_first || row.raw.starts_with([' ', '\t'])) {
                        return Err(self.too_short(&row));
                    }
                    tally.add("short of cells, and filled up with empty ones", 1, row.line);
                }
                if !visit(&row)? {
                    break;
                }
            }
        }
        Ok((self.notes(steps.is_some()).chain(tally.notes()).collect(), step_count))
    }

    /// On how the file was understood.
    fn notes(&self, knows_steps: bool) -> impl Iterator<Item = String> {
        let titles = &self.layout.titles;
        let step_note = column_with_steps(&self.layout).filter(|_| !knows_steps).map(|_| {
            "the steps of Slurm's jobs, such as those named .batch, are counted too; sacct -X leaves them out".into()
        });
        let header = match self.layout.header[..] {
            [] => String::new(),
            _ => format!(", and line {} was taken for the header", self.layout.last_heading_line),
        };
        let title_note = titles.first().map(|first| match titles.len() {
            1 => format!("line {} was left out as a title: {}", first.line, quoted(first.raw)),
            count => {
                format!("{count} rows above the table were left out as titles, the first being {}", quoted(first.raw))
            }
        });
        let title_note = title_note.map(|note| note + &header);
        self.data.notes.iter().cloned().chain([title_note, self.layout.note.clone(), step_note].into_iter().flatten())
    }

    fn too_short(&self, row: &Record) -> Error {
        let (cells, width) = (row.width(), self.layout.width);
        fault(
            row.line,
            format!("the row is short, with {cells} cells of {width}, so its columns cannot be told"),
            "write NA in each empty cell, or put commas or bars between the cells, as sacct -P does",
        )
    }

    fn too_wide(&self, row: &Record) -> Error {
        let cure = match self.layout.separator {
            Separator::Byte(b',') => "if a cell has a comma in it, as 1,5 has, put it in quotes or write 1.5",
            _ => "give every row the same columns, and put quotes around a cell that has the separator in it",
        };
        let cause = format!("the row has {} cells, but the table has {}", row.width(), self.layout.width);
        fault(row.line, cause, cure)
    }
}

/// How many lines a row covers. A stray quote would swallow the rest of the file.
fn lines_of(row: &Record) -> Result<usize> {
    let lines = row.raw.bytes().filter(|&byte| byte == b'\n').count() + 1;
    if lines > 1 && row.raw.matches('"').count() % 2 == 1 {
        return Err(fault(row.line, "a quote is never closed", "close it or remove it"));
    }
    Ok(lines)
}
