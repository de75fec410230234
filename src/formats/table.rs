//! A small table, held whole.

use super::numeral::{is_missing, is_number, is_value};
use super::sheet::{Sheet, no_rows};
use super::{Column, Data};
use crate::error::{Error, Result};

const MAX_COLUMNS: usize = 256;
const MAX_CELLS: usize = 10_000_000;

/// A table as a header and rows of trimmed cells. Numbers are spelt as in a model file, whatever the file did.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Table {
    /// Empty if the file has none.
    pub header: Vec<String>,
    /// At least one, and all equally wide.
    pub rows: Vec<Row>,
    /// What was left out or respelt.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row {
    /// Counted from 1.
    pub line: usize,
    pub cells: Vec<String>,
}

impl Table {
    /// The longest file.
    pub const MAX_BYTES: u64 = 64 << 20;

    pub fn parse(data: &Data) -> Result<Self> {
        Self::parse_some(data, |_| true)
    }

    /// Respells only the columns whose headings are `chosen`, and leaves the rest as they were typed.
    pub fn parse_some(data: &Data, chosen: fn(&str) -> bool) -> Result<Self> {
        let sheet = Sheet::new(data, None)?;
        let (width, lines) = (sheet.layout.width, data.text.lines().count());
        if width > MAX_COLUMNS || width * lines > MAX_CELLS {
            let cause = format!(
                "the table has {width} columns and {lines} lines, and the limit is {MAX_COLUMNS} columns and {MAX_CELLS} cells"
            );
            return Err(Error::limit(cause).with_cure("keep only the columns and rows that are needed"));
        }
        let mut rows = Vec::new();
        let mut notes = sheet.visit(|row| {
            rows.push(Row { line: row.line, cells: (0..width).map(|column| row.cell(column).into()).collect() });
            Ok(true)
        })?;
        if rows.is_empty() {
            return Err(no_rows());
        }
        let mut respelt = None;
        for column in (0..width).filter(|&column| chosen(sheet.layout.header.get(column).map_or("", |name| name))) {
            // Among plain numbers or words, `2d` and `1h` are left as they are: they may be names.
            let is_duration = |cell: &str| is_value(cell) && !is_number(cell);
            let cells = || rows.iter().map(|row| row.cells[column].as_str());
            let has_durations = cells().all(|cell| is_duration(cell) || is_missing(cell) || cell == "0");
            let mut spelling = sheet.spelling(column)?;
            for Row { line, cells } in rows.iter_mut().filter(|row| has_durations || !is_duration(&row.cells[column])) {
                if let Some(number) = spelling.read(&cells[column], *line)?.map(String::from) {
                    cells[column] = number;
                }
            }
            if has_durations {
                notes.extend(spelling.notes());
            } else {
                respelt = respelt.or(spelling.notes().next());
            }
        }
        notes.extend(respelt);
        Ok(Self { header: sheet.layout.header, rows, notes })
    }

    /// The index of a column. Letter case, spaces, hyphens and underscores in its name do not matter.
    pub fn column(&self, column: &Column) -> Result<usize> {
        column.find(&self.header, self.rows[0].cells.len())
    }
}
