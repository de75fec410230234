//! A small table, held whole.

use std::path::Path;

use super::sheet::{Sheet, no_rows};
use super::{Column, read_text};
use crate::error::{Error, Result};

const MAX_BYTES: u64 = 64 << 20;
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
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&read_text(path, MAX_BYTES)?).map_err(|error| error.at(path.display()))
    }

    /// Reads text that has been through [`read_text`].
    pub fn parse(text: &str) -> Result<Self> {
        let sheet = Sheet::new(text, None)?;
        let (width, lines) = (sheet.layout.width, text.lines().count());
        if width > MAX_COLUMNS || width * lines > MAX_CELLS {
            let cause = format!(
                "the table has {width} columns and {lines} lines, and the limit is {MAX_COLUMNS} columns and {MAX_CELLS} cells"
            );
            return Err(Error::limit(cause).with_cure("keep only the columns and rows that are needed"));
        }
        let mut spellings = (0..width).map(|column| sheet.spelling(column)).collect::<Result<Vec<_>>>()?;
        let mut rows = Vec::new();
        let mut notes = sheet.visit(|row| {
            let cells = spellings.iter_mut().enumerate().map(|(column, spelling)| {
                let cell = row.cell(column);
                Ok(spelling.read(cell, row.line)?.unwrap_or(cell.into()).into_owned())
            });
            rows.push(Row { line: row.line, cells: cells.collect::<Result<_>>()? });
            Ok(true)
        })?;
        if rows.is_empty() {
            return Err(no_rows());
        }
        notes.extend(spellings.into_iter().find_map(|spelling| spelling.example));
        Ok(Self { header: sheet.layout.header, rows, notes })
    }

    /// The index of a column. Letter case, spaces, hyphens and underscores in its name do not matter.
    pub fn column(&self, column: &Column) -> Result<usize> {
        column.find(&self.header, self.rows[0].cells.len())
    }
}
