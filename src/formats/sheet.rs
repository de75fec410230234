//! The rows of data in a table, with an account of every row that is not one.

use std::borrow::Cow;

use super::layout::{Layout, is_units, same_name};
use super::numeral::{Clue, Mark, clue, plain};
use super::records::{Record, Records, Separator};
use super::text::quoted;
use crate::error::{Error, Result};

/// First cells that mark a row as a spreadsheet's summary of the others.
const SUMMARIES: [&str; 9] =
    ["total", "totals", "grand total", "subtotal", "sum", "average", "mean", "summe", "gesamt"];

/// The most column names that a message lists.
const LISTED_NAMES: usize = 12;

/// How a user picks a column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Column {
    Name(String),
    /// Counted from 1.
    Number(usize),
}

impl Column {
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
pub(super) struct Tally(Vec<(&'static str, usize, usize)>);

impl Tally {
    /// `what` reads like "left out as empty".
    pub fn add(&mut self, what: &'static str, rows: usize, line: usize) {
        match self.0.iter_mut().find(|(known, ..)| *known == what) {
            Some((_, count, _)) => *count += rows,
            None => self.0.push((what, rows, line)),
        }
    }

    pub fn notes(&self) -> impl Iterator<Item = String> + '_ {
        self.0.iter().map(|(what, count, line)| match count {
            1 => format!("line {line} was {what}"),
            _ => format!("{count} rows were {what}, the first on line {line}"),
        })
    }
}

pub(super) fn at_line(line: usize) -> String {
    format!("line {line}")
}

pub(super) fn no_rows() -> Error {
    Error::bad_input("the file is empty, or has no rows of numbers").with_cure("give a CSV file, or one number a line")
}

pub(super) struct Sheet<'a> {
    text: &'a str,
    pub layout: Layout<'a>,
}

impl<'a> Sheet<'a> {
    pub fn new(text: &'a str, wanted: Option<&str>) -> Result<Self> {
        let layout = Layout::of(text, wanted);
        if layout.preview.is_empty() { Err(no_rows()) } else { Ok(Self { text, layout }) }
    }

    /// Gives each row of data to `visit` until that returns false. Returns notes on the rows that are not data.
    pub fn visit(&self, mut visit: impl FnMut(&Record) -> Result<bool>) -> Result<Vec<String>> {
        let Layout { separator, header, width, titles, preview, last_heading_line, .. } = &self.layout;
        let is_summary =
            |row: &Record| SUMMARIES.iter().any(|word| row.cell(0).trim_end_matches(':').eq_ignore_ascii_case(word));
        let has_summaries =
            *width > 1 && !is_summary(&preview[0]) && preview.iter().filter(|row| is_summary(row)).count() <= 3;
        let (mut records, mut row, mut tally) =
            (Records::new(self.text, *separator), Record::default(), Tally::default());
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
            if row.is_comment() {
                tally.add("left out as a comment", 1, row.line);
            } else if !header.is_empty() && row.cells().eq(header) {
                tally.add("left out as a repeat of the header", 1, row.line);
            } else if row.line == preview[0].line && !header.is_empty() && is_units(&row) {
                tally.add("left out as a row of units", 1, row.line);
            } else if has_summaries && is_summary(&row) {
                tally.add("left out as a total or an average", 1, row.line);
            } else if row.cells().skip(*width).any(|cell| !cell.is_empty()) {
                return Err(self.too_wide(&row));
            } else {
                if row.width() < *width {
                    tally.add("short of cells, and filled up with empty ones", 1, row.line);
                }
                if !visit(&row)? {
                    break;
                }
            }
        }
        let title_note = titles.first().map(|first| match titles.len() {
            1 => format!("line {} was left out as a title: {}", first.line, quoted(first.raw)),
            count => {
                format!("{count} rows above the table were left out as titles, the first being {}", quoted(first.raw))
            }
        });
        Ok(title_note.into_iter().chain(tally.notes()).collect())
    }

    fn too_wide(&self, row: &Record) -> Error {
        let cure = match self.layout.separator {
            Separator::Byte(b',') => "if a cell has a comma in it, as 1,5 has, put it in quotes or write 1.5",
            _ => "give every row the same columns, and put quotes around a cell that has the separator in it",
        };
        let cause = format!("the row has {} cells, but the table has {}", row.width(), self.layout.width);
        Error::bad_input(cause).at(at_line(row.line)).with_cure(cure)
    }

    /// The decimal mark of a column: from the first cell that allows only one, or else from the rest of the table.
    pub fn spelling(&self, column: usize) -> Result<Spelling> {
        let (mut certain, mut ambiguous, mut has_whole) = (None, None, false);
        self.visit(|row| {
            match clue(row.cell(column)) {
                Clue::Only(mark) => certain = Some(mark),
                Clue::Ambiguous(mark) if ambiguous.is_none() => {
                    ambiguous = Some((mark, row.line, row.cell(column).to_string()))
                }
                Clue::Whole => has_whole = true,
                Clue::Ambiguous(_) | Clue::Text => {}
            }
            Ok(certain.is_none())
        })?;
        let spelling = |mark| Ok(Spelling { mark, example: None });
        let (None, Some((seen, line, cell))) = (certain, ambiguous) else {
            return spelling(certain.unwrap_or(Mark::Point));
        };
        let shows = |mark| {
            self.layout
                .preview
                .iter()
                .flat_map(Record::cells)
                .any(|cell| matches!(clue(cell), Clue::Only(only) if only == mark))
        };
        let semicolons = self.layout.separator == Separator::Byte(b';');
        match (shows(Mark::Point), shows(Mark::Comma), seen) {
            (true, false, _) => spelling(Mark::Point),
            (false, true, _) => spelling(Mark::Comma),
            (_, _, Mark::Comma) if semicolons => spelling(Mark::Comma),
            (_, _, Mark::Point) if !(semicolons && has_whole) => spelling(Mark::Point),
            _ => {
                let [point, comma] = [Mark::Point, Mark::Comma].map(|mark| plain(&cell, mark).unwrap_or_default());
                Err(Error::bad_input(format!("{} is ambiguous: it may mean {point} or {comma}", quoted(&cell)))
                    .at(at_line(line))
                    .with_cure(
                        "save the numbers without thousands separators, and with one more decimal if they have three",
                    ))
            }
        }
    }
}

/// How many lines a row covers. A stray quote would swallow the rest of the file.
fn lines_of(row: &Record) -> Result<usize> {
    let lines = row.raw.bytes().filter(|&byte| byte == b'\n').count() + 1;
    if lines > 1 && row.raw.matches('"').count() % 2 == 1 {
        return Err(Error::bad_input("a quote is never closed")
            .at(at_line(row.line))
            .with_cure("close it or remove it"));
    }
    Ok(lines)
}

/// Reads the numbers of one column.
pub(super) struct Spelling {
    mark: Mark,
    /// A note on the first cell that had to be respelt.
    pub example: Option<String>,
}

impl Spelling {
    /// The cell as a model file would spell it, if it is a number.
    pub fn read<'c>(&mut self, cell: &'c str, line: usize) -> Result<Option<Cow<'c, str>>> {
        let number = plain(cell, self.mark);
        match &number {
            Some(Cow::Owned(text)) if self.example.is_none() => {
                self.example =
                    Some(format!("{} on line {line} was read as {text}, and others like it alike", quoted(cell)));
            }
            None if matches!(clue(cell), Clue::Only(_)) => {
                let mark = if self.mark == Mark::Point { "point" } else { "comma" };
                let cause = format!("{} does not fit the decimal {mark} of the numbers above it", quoted(cell));
                return Err(Error::bad_input(cause).at(at_line(line)).with_cure("use one decimal mark throughout"));
            }
            _ => {}
        }
        Ok(number)
    }
}
