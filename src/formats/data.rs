//! A file of measurements as lines of text, whether it is text, JSON or a workbook.

use std::path::Path;

use super::cells::{Cells, Data, Form};
use super::packing::Content;
use super::text::{decode, read_file};
use super::{json, workbook};
use crate::error::Result;

impl Data {
    /// Of a workbook's sheets, one that names the column `wanted` is preferred. Errors name the file.
    pub fn read(path: &Path, max_bytes: u64, wanted: Option<&str>) -> Result<Self> {
        let data = read_file(path, max_bytes).and_then(|content| Self::of(content, max_bytes, wanted));
        data.map_err(|error| error.at(path.display()))
    }

    pub fn read_standard_input(max_bytes: u64, wanted: Option<&str>) -> Result<Self> {
        let data = super::text::read_piped(max_bytes).and_then(|content| Self::of(content, max_bytes, wanted));
        data.map_err(|error| error.at("standard input"))
    }

    pub(super) fn of(content: Content, max_bytes: u64, wanted: Option<&str>) -> Result<Self> {
        let text = match content {
            Content::Workbook(bytes) => return workbook::read(&bytes, max_bytes, wanted),
            Content::Plain(bytes) => without_colours(decode(bytes)?),
        };
        if let Some(values) = printed_vector(&text) {
            let mut cells = Cells::new(max_bytes);
            values.into_iter().try_for_each(|value| cells.add_row([value]))?;
            let note = "the file was read as a vector that R printed, and each value counts as a line";
            return cells.finish(Form::Rows(Vec::new()), vec![note.into()]);
        }
        Ok(json::read(&text, max_bytes)?.unwrap_or(Self { text, form: Form::Text, notes: Vec::new() }))
    }
}

/// Output that was copied from a terminal has codes such as `ESC[32m`, which take no room.
fn without_colours(text: String) -> String {
    if !text.contains('\x1b') {
        return text;
    }
    let after_code = |piece| str::trim_start_matches(piece, |c: char| c.is_ascii_digit() || c == ';').strip_prefix('m');
    let mut pieces = text.split("\x1b[");
    pieces.next().into_iter().chain(pieces.map(|piece| after_code(piece).unwrap_or(piece))).collect()
}

/// The values in lines such as `[1] 15.9 3.4` and `[3] 120`, each of which begins with the count so far.
fn printed_vector(text: &str) -> Option<Vec<&str>> {
    let mut values = Vec::new();
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (count, rest) = line.strip_prefix('[')?.split_once("] ")?;
        (count.parse() == Ok(values.len() + 1)).then(|| values.extend(rest.split_whitespace()))?;
    }
    // With one value a line, these may as well be numbered rows.
    (values.len() > text.trim().lines().count()).then_some(values)
}
