//! Tells the header and the titles of a table from its data. Whatever is a guess gets a note.

use super::numeral::{is_missing, is_number, is_value};
use super::records::{Record, Separator};
use crate::error::quoted;

const UNITS: &str = "ns us µs μs ms msec s sec secs seconds min minutes h hours days 1/s bytes kb mb gb tokens jobs % \
                     i32 i64 u32 u64 f32 f64 int32 int64 double";

/// Numbers that are more often the names of columns than sizes, if they count up along a row.
const YEARS: std::ops::Range<i64> = 1900..2100;

/// Where the data begin among the first rows of a table.
#[derive(Default)]
pub(super) struct Heading {
    /// Empty if the columns have no names.
    pub header: Vec<String>,
    /// How many rows are titles. They come first.
    pub titles: usize,
    pub data_row: usize,
    pub note: Option<String>,
}

/// The first rows of a table, most of which are `width` cells wide.
pub(super) struct Top<'r, 'a> {
    rows: &'r [Record<'a>],
    width: usize,
    /// Where the fullest row has values.
    numeric: Vec<usize>,
    /// The first row with values in most of those columns.
    pub first_full_row: usize,
}

impl<'r, 'a> Top<'r, 'a> {
    pub fn new(rows: &'r [Record<'a>], width: usize) -> Self {
        let values =
            |row: &Record| if row.is_comment() { 0 } else { row.cells().filter(|cell| is_value(cell)).count() };
        let typical = rows.iter().filter(|row| row.width() == width).max_by_key(|row| values(row));
        let numeric = typical
            .filter(|row| values(row) > 0)
            .map_or_else(Vec::new, |typical| (0..width).filter(|&column| is_value(typical.cell(column))).collect());
        let mut top = Self { rows, width, numeric, first_full_row: 0 };
        let first = if top.numeric.is_empty() {
            rows.iter().position(|row| !row.is_comment()).map(|first| first + 1)
        } else {
            rows.iter().position(|row| !row.is_comment() && 2 * top.count(row, is_value) > top.numeric.len())
        };
        top.first_full_row = first.unwrap_or(rows.len());
        top
    }

    /// A row that has a cell called `wanted` is the header.
    pub fn heading(&self, separator: &Separator, wanted: Option<&str>) -> Heading {
        let named = wanted.and_then(|name| self.row_naming(name));
        if let Some(row) = named.or_else(|| self.likeliest_header(separator)).or_else(|| self.indexed_header()) {
            let mut heading = self.headed_by(row, named.is_none());
            if self.has_row_names(row, separator) {
                heading.header.insert(0, String::new());
                heading.note =
                    Some("the header lacks one name, so the first column was taken for the names of rows".into());
            }
            return heading;
        }
        let is_title = |row: &Record| {
            let is_sparse_data = row.width() == self.width && self.count(row, is_value) > 0 && !self.heads(row);
            row.is_comment() || row.cells().any(is_word) && !row.cells().any(is_placeholder) && !is_sparse_data
        };
        let titles = self.rows[..self.first_full_row].iter().take_while(|row| is_title(row)).count();
        let plain = |note| Heading { header: Vec::new(), titles, data_row: titles, note };
        let Some(first) = self.rows.get(titles) else { return plain(None) };
        if self.heads(first) && !is_units(first) && self.count(first, is_value) > 0 && first.width() == self.width {
            return self.headed_by(titles, true);
        }
        let is_odd = first.cells().any(is_word) && (titles < self.first_full_row || self.count(first, is_label) > 0);
        match self.is_numbered_header(titles) {
            Some(true) => {
                let mut heading = self.headed_by(titles, true);
                // `--column 2` still means the second.
                if heading.header.iter().any(|name| name.parse().is_ok_and(|number: usize| number <= self.width)) {
                    heading.header.clear();
                }
                heading
            }
            Some(false) => plain(Some(may_be_a_header(first))),
            None => plain(is_odd.then(|| may_be_a_header(first))),
        }
    }

    fn headed_by(&self, row: usize, is_guess: bool) -> Heading {
        let header = &self.rows[row];
        let note = (is_guess && !header.is_comment() && self.count(header, is_value) > 0).then(|| {
            let (line, text) = (header.line, quoted(header.raw));
            format!("line {line} was taken for a header: {text}; if it is data, put a header of words above it")
        });
        Heading { header: names(header).map(str::to_string).collect(), titles: row, data_row: row + 1, note }
    }

    /// How many cells of a row that stand in the numeric columns are of a kind.
    fn count(&self, row: &Record, is_of_kind: fn(&str) -> bool) -> usize {
        self.numeric.iter().filter(|&&column| is_of_kind(row.cell(column))).count()
    }

    /// Whether a row has mostly labels where others have values, or one in the corner, as `load,2,4,8` has.
    fn heads(&self, row: &Record) -> bool {
        self.count(row, is_label) > self.count(row, is_value)
            || self.numeric.first() == Some(&0) && is_word(row.cell(0))
    }

    fn row_naming(&self, name: &str) -> Option<usize> {
        let has_name = |row: &usize| names(&self.rows[*row]).any(|cell| same_name(cell, name));
        (0..self.rows.len())
            .filter(has_name)
            .rev()
            .max_by_key(|&row| (words(&self.rows[row]), row + 1 == self.first_full_row))
    }

    /// The last of the rows with the most words, if it spans the table.
    fn likeliest_header(&self, separator: &Separator) -> Option<usize> {
        let preamble = &self.rows[..self.first_full_row];
        let used = (0..self.width).filter(|&column| preamble.iter().any(|row| !row.cell(column).is_empty())).count();
        let spans = |&index: &usize| {
            let row = &preamble[index];
            let (cells, filled) = (names(row).count(), names(row).filter(|cell| !cell.is_empty()).count());
            let fits = match row.is_comment() {
                true => cells == self.width,
                false => cells >= self.width && (self.numeric.is_empty() || self.heads(row)),
            };
            (fits || self.has_row_names(index, separator))
                && words(row) > 0
                && 2 * filled >= used
                && !row.cells().any(is_placeholder)
        };
        // Under a header, `about 12` is a damaged value and not a second header.
        let has_figure = |row: &Record| row.cells().flat_map(str::split_whitespace).any(is_number);
        let rank = |&row: &usize| {
            let row = &preamble[row];
            (!row.is_comment(), !is_units(row), words(row), !has_figure(row))
        };
        (0..preamble.len()).filter(spans).max_by_key(rank)
    }

    fn below(&self, row: usize) -> impl Iterator<Item = &Record<'a>> {
        self.rows[row + 1..].iter().filter(|row| !row.is_comment())
    }

    /// R's `write.table` begins each row with its name, and gives those no place in the header.
    fn has_row_names(&self, header: usize, separator: &Separator) -> bool {
        let is_quoted = |row: &Record| row.raw.starts_with('"');
        let counts_from = |start| self.below(header).zip(start..).all(|(row, count)| row.cell(0).parse() == Ok(count));
        // With commas, one cell too many is more likely a decimal comma, unless there are decimal points.
        let has_point = |row: &Record| row.cell(self.width - 1).contains('.');
        let is_numbered = (*separator != Separator::Byte(b',') || self.below(header).any(has_point))
            && [0usize, 1].into_iter().any(counts_from);
        self.rows[header].width() + 1 == self.width
            && !self.rows[header].is_comment()
            && self.below(header).all(|row| row.width() == self.width)
            && self.below(header).any(|row| !row.cell(self.width - 1).is_empty())
            && (is_numbered || is_quoted(&self.rows[header]) && self.below(header).all(is_quoted))
    }

    /// The header `,0,1` that pandas gives to columns without names.
    fn indexed_header(&self) -> Option<usize> {
        let first = self.rows.first().filter(|row| row.width() > 1 && row.cell(0).is_empty())?;
        let has_index = self.rows.get(1).is_some_and(|row| !row.cell(0).is_empty());
        (has_index && first.cells().skip(1).zip(0..).all(|(cell, index)| cell.parse() == Ok(index))).then_some(0)
    }

    /// Whether a row that counts its columns, as `0,1,2` does, is likely a header. None if it is no such row.
    fn is_numbered_header(&self, index: usize) -> Option<bool> {
        let (row, &first) = (&self.rows[index], self.numeric.first()?);
        let start: i64 =
            row.cell(first).parse().ok().filter(|start| (0..=1).contains(start) || YEARS.contains(start))?;
        let counts_up = (first..self.width).zip(start..).all(|(column, count)| row.cell(column) == count.to_string());
        let is_alone = first + 1 == self.width;
        let numbers_rows = self.below(index).next()?.cell(first).parse() == Ok(start + 1);
        if !counts_up || first > 1 || is_alone && (start > 0 || first > 0) || numbers_rows && start > 0 {
            return None;
        }
        let is_fractional =
            |column| self.below(index).all(|row| !row.cell(column).bytes().all(|byte| byte.is_ascii_digit()));
        let stands_out = self.below(index).count() >= 2 && (first..self.width).any(is_fractional);
        Some(!numbers_rows && (stands_out || start == 0 && first == 0 && !is_alone))
    }
}

fn may_be_a_header(row: &Record) -> String {
    format!(
        "line {} was taken for data, but may be a header: {}; if it is one, give its columns names",
        row.line,
        quoted(row.raw)
    )
}

/// Names are the same whatever their letter case, spaces, hyphens and underscores.
pub(super) fn same_name(left: &str, right: &str) -> bool {
    let letters =
        |name| str::chars(name).filter(|&c| !c.is_whitespace() && c != '_' && c != '-').flat_map(char::to_lowercase);
    letters(left).eq(letters(right))
}

/// A row's cells as column names. NumPy writes its header as a comment.
fn names<'r>(row: &'r Record) -> impl Iterator<Item = &'r str> {
    let lone_mark = usize::from(row.is_comment() && row.cell(0) == "#" && row.raw.starts_with("# "));
    row.cells().skip(lone_mark).map(|cell| cell.strip_prefix("# ").unwrap_or(cell))
}

fn words(row: &Record) -> usize {
    names(row).filter(|cell| is_word(cell)).count()
}

fn is_label(cell: &str) -> bool {
    !is_missing(cell) && !is_value(cell)
}

/// A damaged number such as `12kb` or `#DIV/0!` is not a word, so its row is never taken for a heading.
fn is_word(cell: &str) -> bool {
    let unsigned = cell.trim_start_matches(['-', '+', '.', '<', '>', '~', '$', '€', '£']);
    let is_infinity = ["inf", "infinity", "∞"].iter().any(|word| unsigned.eq_ignore_ascii_case(word));
    let is_measurement = unsigned.starts_with(char::is_numeric) && cell.split_whitespace().count() <= 2;
    let is_error = cell.starts_with('#') && cell.ends_with(['!', '?']);
    is_label(cell) && !is_infinity && !is_measurement && !is_error
}

/// Whether a row only names the units or the types of its columns, as `-,[ms],bytes` and `<int> <dbl>` do.
pub(super) fn is_units(row: &Record) -> bool {
    let is_unit = |cell: &str| {
        let is_known = |name: &str| UNITS.split(' ').any(|unit| name.eq_ignore_ascii_case(unit));
        cell.starts_with(['(', '[', '<']) && cell.ends_with([')', ']', '>'])
            || cell.rsplit('/').next().is_some_and(is_known)
    };
    let has_none = row.width() > 1 && row.cells().all(|cell| ["-", "–", "—", "--"].contains(&cell));
    has_none || row.cells().any(is_unit) && row.cells().all(|cell| is_unit(cell) || is_missing(cell) || is_word(cell))
}

fn is_placeholder(cell: &str) -> bool {
    !cell.is_empty() && is_missing(cell)
}
