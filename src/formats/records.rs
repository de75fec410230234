//! Splits text into rows of cells, and keeps count of the lines.

use csv::{Reader, ReaderBuilder, StringRecord};

/// What stands between cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Byte(u8),
    /// Any run of white space, as in aligned columns.
    Spaces,
    /// Each line is one cell.
    Nothing,
}

/// One row, reused from each to the next.
#[derive(Default)]
pub(super) struct Record<'a> {
    /// Where it begins, counted from 1.
    pub line: usize,
    /// Its text in the file, which has several lines if a quoted cell has.
    pub raw: &'a str,
    cells: StringRecord,
}

impl Record<'_> {
    /// The cell without white space and quotes around it; empty beyond the end of the row.
    pub fn cell(&self, index: usize) -> &str {
        let cell = self.cells.get(index).unwrap_or("").trim();
        let unquoted = cell.strip_prefix('=').unwrap_or(cell).strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        unquoted.map_or(cell, str::trim)
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|index| self.cell(index))
    }

    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn is_blank(&self) -> bool {
        self.cells().all(str::is_empty)
    }

    /// `#N/A` and `#17` are cells, so a comment needs a space or another `#` after its first. A Markdown fence is one too.
    pub fn is_comment(&self) -> bool {
        self.raw.starts_with("```")
            || self.raw.strip_prefix('#').is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', '\t', '#']))
    }
}

pub(super) struct Records<'a> {
    text: &'a str,
    separator: Separator,
    reader: Option<Reader<&'a [u8]>>,
    offset: usize,
    line: usize,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, separator: Separator) -> Self {
        let reader = match separator {
            Separator::Byte(byte) => Some(
                ReaderBuilder::new().delimiter(byte).has_headers(false).flexible(true).from_reader(text.as_bytes()),
            ),
            Separator::Spaces | Separator::Nothing => None,
        };
        Self { text, separator, reader, offset: 0, line: 1 }
    }

    /// Reads the next line that is not empty. Says whether there was one.
    pub fn read(&mut self, record: &mut Record<'a>) -> bool {
        let rest = &self.text[self.offset..];
        let empty_lines = rest.bytes().take_while(|&byte| byte == b'\n').count();
        if empty_lines == rest.len() {
            return false;
        }
        let (start, rest) = (self.offset + empty_lines, &rest[empty_lines..]);
        record.line = self.line + empty_lines;
        if let Some(reader) = &mut self.reader {
            // Valid text, read from memory, with rows of any width: nothing can fail.
            if !reader.read_record(&mut record.cells).unwrap_or(false) {
                return false;
            }
            (self.offset, self.line) = (reader.position().byte() as usize, reader.position().line() as usize);
            record.raw = self.text.get(start..self.offset).unwrap_or("").trim_end_matches('\n');
            return true;
        }
        record.raw = rest.split_once('\n').map_or(rest, |(line, _)| line);
        (self.offset, self.line) = ((start + record.raw.len() + 1).min(self.text.len()), record.line + 1);
        record.cells.clear();
        if self.separator == Separator::Spaces {
            record.cells.extend(record.raw.split_ascii_whitespace());
        } else {
            record.cells.push_field(record.raw);
        }
        true
    }
}
