//! Gathers the cells of JSON or of a workbook as lines with tabs, so that one reader serves every table.

use std::borrow::Cow;

use super::numeral::{Clue, clue};
use super::packing::too_large;
use crate::error::Result;

/// A file of measurements as lines of text.
#[derive(Debug)]
pub(crate) struct Data {
    pub(super) text: String,
    pub(super) form: Form,
    /// How the file was turned into lines.
    pub(super) notes: Vec<String>,
}

/// What is known of the layout.
#[derive(Debug, PartialEq)]
pub(super) enum Form {
    Text,
    /// Tabs stand between the cells.
    Cells,
    /// The same, and every line is data. The names of the columns are these, if they have any.
    Rows(Vec<String>),
}

pub(super) struct Cells {
    text: String,
    pub rows: usize,
    width: usize,
    max_bytes: u64,
}

impl Cells {
    pub fn new(max_bytes: u64) -> Self {
        Self { text: String::new(), rows: 0, width: 1, max_bytes }
    }

    pub fn add_row(&mut self, row: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        for (index, cell) in row.into_iter().enumerate() {
            let cell = cell.as_ref();
            if index > 0 {
                self.text.push('\t');
            }
            // The space keeps it from opening a quote or a comment.
            if cell.starts_with(['"', '#', '`']) {
                self.text.push(' ');
            }
            self.text.extend(cell.chars().map(|c| if c.is_control() { ' ' } else { c }));
            self.width = self.width.max(index + 1);
        }
        self.text.push('\n');
        self.rows += 1;
        self.require(self.text.len())
    }

    /// Makes all rows equally wide.
    pub fn finish(self, form: Form, notes: Vec<String>) -> Result<Data> {
        let tabs = |text: &str| text.bytes().filter(|&byte| byte == b'\t').count();
        let lacking = self.rows.saturating_mul(self.width - 1) - tabs(&self.text);
        if lacking == 0 {
            return Ok(Data { text: self.text, form, notes });
        }
        self.require(self.text.len().saturating_add(lacking))?;
        let mut text = String::with_capacity(self.text.len() + lacking);
        for line in self.text.lines() {
            text.push_str(line);
            text.extend(std::iter::repeat_n('\t', self.width - 1 - tabs(line)).chain(['\n']));
        }
        Ok(Data { text, form, notes })
    }

    fn require(&self, bytes: usize) -> Result<()> {
        if bytes as u64 > self.max_bytes { Err(too_large(self.max_bytes, true)) } else { Ok(()) }
    }
}

/// A number whose point is known to be decimal. A last 0 keeps `1.234` from being read as thousands.
pub(super) fn decimal(number: Cow<str>) -> Cow<str> {
    let may_be_grouped = number.len() > 4 && number.as_bytes()[number.len() - 4] == b'.';
    if may_be_grouped && matches!(clue(&number), Clue::Ambiguous(_)) { format!("{number}0").into() } else { number }
}
