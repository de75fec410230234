//! Finds the separator, the header and the first row of data from the start of a table.

use super::numeral::{is_missing, is_number};
use super::records::{Record, Records, Separator};

/// How many rows the layout is judged by.
const PREVIEW_ROWS: usize = 200;

/// The same, with comments.
const MAX_PREVIEW_LINES: usize = 2000;

/// In order of preference: a file with semicolons or tabs often has commas in its numbers.
const SEPARATORS: [Separator; 5] =
    [Separator::Byte(b'\t'), Separator::Byte(b';'), Separator::Byte(b'|'), Separator::Byte(b','), Separator::Spaces];

const UNITS: &str = "ns us µs μs ms s sec seconds min minutes h hours 1/s bytes kb mb gb tokens %";

pub(super) struct Layout<'a> {
    pub separator: Separator,
    /// Empty if the table has none.
    pub header: Vec<String>,
    pub width: usize,
    /// The rows above the header.
    pub titles: Vec<Record<'a>>,
    /// The first rows of data.
    pub preview: Vec<Record<'a>>,
    /// The data begin after this line.
    pub last_heading_line: usize,
    /// Whether each row, such as `1,5`, would also make sense as a single number.
    pub could_be_one_column: bool,
}

impl<'a> Layout<'a> {
    /// A row that has a cell called `wanted` is the header.
    pub fn of(text: &'a str, wanted: Option<&str>) -> Self {
        let split = Self::with(text, declared_separator(text).unwrap_or_else(|| likeliest_separator(text)), wanted);
        if !split.could_be_one_column {
            return split;
        }
        let whole = Self::with(text, Separator::Nothing, wanted);
        let ragged = split.preview.iter().any(|row| row.width() != split.width);
        if ragged || !whole.header.is_empty() { whole } else { split }
    }

    fn with(text: &'a str, separator: Separator, wanted: Option<&str>) -> Self {
        let mut rows = preview(text, separator);
        let width =
            usual_width(&rows).map_or_else(|| rows.iter().map(Record::width).max().unwrap_or(1), |(width, _)| width);
        let preamble = &rows[..first_data_row(&rows, width)];
        let has_name = |row: &Record| wanted.is_some_and(|name| names(row).any(|cell| same_name(cell, name)));
        let fullest_named = (0..rows.len()).filter(|&row| has_name(&rows[row])).rev().max_by_key(|&row| {
            let is_last_heading = row + 1 == preamble.len();
            (names(&rows[row]).filter(|cell| is_word(cell)).count(), is_last_heading)
        });
        let header_row = fullest_named.or_else(|| likeliest_header(preamble, width)).or_else(|| numbered_header(&rows));
        let is_title = |row: &Record| row.is_comment() || row.cells().any(is_word) && !row.cells().any(is_placeholder);
        let data_row =
            header_row.map_or_else(|| preamble.iter().take_while(|row| is_title(row)).count(), |row| row + 1);
        let preview = rows.split_off(data_row);
        let last_heading_line = rows.last().map_or(usize::from(declared_separator(text).is_some()), |row| row.line);
        let header: Vec<String> =
            header_row.and_then(|_| rows.pop()).map_or_else(Vec::new, |row| names(&row).map(str::to_string).collect());
        let could_be_one_column = header.len() < 2
            && width > 1
            && preview.iter().all(|row| row.is_comment() || is_number(row.raw.trim()) || is_missing(row.raw.trim()));
        let width = if header.is_empty() { width } else { header.len() };
        Self { separator, header, width, titles: rows, preview, last_heading_line, could_be_one_column }
    }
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

/// Excel's first line `sep=;`.
fn declared_separator(text: &str) -> Option<Separator> {
    match text.lines().next()?.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', byte] => Some(Separator::Byte(*byte)),
        _ => None,
    }
}

fn preview(text: &str, separator: Separator) -> Vec<Record<'_>> {
    let (mut records, declared) = (Records::new(text, separator), declared_separator(text).is_some());
    let next = || {
        let mut record = Record::default();
        records.read(&mut record).then_some(record)
    };
    let rows = std::iter::from_fn(next).skip(declared.into()).filter(|row| !row.is_blank());
    let mut counted = 0;
    let within_preview = |row: &Record| {
        counted += usize::from(!row.is_comment());
        counted <= PREVIEW_ROWS
    };
    rows.take(MAX_PREVIEW_LINES).take_while(within_preview).collect()
}

/// The separator that splits the most rows with a number in them into the same number of cells.
fn likeliest_separator(text: &str) -> Separator {
    let score = |separator: Separator| {
        let (width, rows) = usual_width(&preview(text, separator))?;
        (width > 1).then_some((rows, separator))
    };
    let whole_lines = preview(text, Separator::Nothing).iter().filter(|row| is_number(row.cell(0))).count();
    let best = SEPARATORS.into_iter().rev().filter_map(score).max_by_key(|(rows, _)| *rows);
    match best {
        Some((rows, separator)) if 2 * rows >= whole_lines => separator,
        _ if whole_lines > 0 => Separator::Nothing,
        _ => {
            let first = text.lines().find(|line| !line.trim().is_empty()).unwrap_or("");
            let occurs =
                |separator: &Separator| matches!(separator, Separator::Byte(byte) if first.as_bytes().contains(byte));
            SEPARATORS.into_iter().find(occurs).unwrap_or(Separator::Nothing)
        }
    }
}

/// The commonest width of the rows that have a number, and how many have it.
fn usual_width(rows: &[Record]) -> Option<(usize, usize)> {
    let numeric = rows.iter().filter(|row| !row.is_comment() && row.cells().any(is_number));
    let mut widths: Vec<usize> = numeric.map(Record::width).collect();
    widths.sort_unstable();
    widths.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).max_by_key(|(_, rows)| *rows)
}

/// The first row with numbers in most of the columns where the fullest row of the usual width has them.
fn first_data_row(rows: &[Record], width: usize) -> usize {
    let numbers = |row: &Record| if row.is_comment() { 0 } else { row.cells().filter(|cell| is_number(cell)).count() };
    let Some(typical) =
        rows.iter().filter(|row| row.width() == width && numbers(row) > 0).max_by_key(|row| numbers(row))
    else {
        return rows.iter().position(|row| !row.is_comment()).map_or(rows.len(), |first| first + 1);
    };
    let columns: Vec<usize> = (0..width).filter(|&column| is_number(typical.cell(column))).collect();
    let is_data = |row: &Record| {
        !row.is_comment() && 2 * columns.iter().filter(|&&column| is_number(row.cell(column))).count() > columns.len()
    };
    rows.iter().position(is_data).unwrap_or(rows.len())
}

/// The last of the rows with the most words, if it spans the table.
fn likeliest_header(preamble: &[Record], width: usize) -> Option<usize> {
    let words = |row: &Record| names(row).filter(|cell| is_word(cell)).count();
    let spans = |row: &Record| {
        let (cells, filled) = (names(row).count(), names(row).filter(|cell| !cell.is_empty()).count());
        let wide_enough = if row.is_comment() { cells == width } else { cells >= width };
        let used = |column: &usize| preamble.iter().any(|other| !other.cell(*column).is_empty());
        wide_enough
            && words(row) > 0
            && 2 * filled >= (0..width).filter(used).count()
            && !row.cells().any(is_placeholder)
    };
    // Under a header, `about 12` is a damaged value and not a second header.
    let has_figure = |row: &Record| row.cells().flat_map(str::split_whitespace).any(is_number);
    let rank = |&row: &usize| {
        let row = &preamble[row];
        (!row.is_comment(), !is_units(row), words(row), !has_figure(row))
    };
    (0..preamble.len()).filter(|&row| spans(&preamble[row])).max_by_key(rank)
}

/// The header `,0,1` that pandas gives to columns without names.
fn numbered_header(rows: &[Record]) -> Option<usize> {
    let first = rows.first().filter(|row| row.width() > 1 && row.cell(0).is_empty())?;
    let has_index = rows.get(1).is_some_and(|row| !row.cell(0).is_empty());
    (has_index && first.cells().skip(1).zip(0..).all(|(cell, index)| cell.parse() == Ok(index))).then_some(0)
}

/// A damaged number such as `12ms` or `#DIV/0!` is not a word, so its row is never taken for a heading.
fn is_word(cell: &str) -> bool {
    let unsigned = cell.trim_start_matches(['-', '+', '.', '<', '>', '~', '$', '€', '£']);
    let is_infinity = ["inf", "infinity", "∞"].iter().any(|word| unsigned.eq_ignore_ascii_case(word));
    let is_measurement = unsigned.starts_with(char::is_numeric) && cell.split_whitespace().count() <= 2;
    let is_error = cell.starts_with('#') && cell.ends_with(['!', '?']);
    !is_missing(cell) && !is_number(cell) && !is_infinity && !is_measurement && !is_error
}

/// Whether a row only names the units of its columns, as `,[ms],bytes` does.
pub(super) fn is_units(row: &Record) -> bool {
    let is_unit = |cell: &str| {
        cell.starts_with(['(', '[']) && cell.ends_with([')', ']'])
            || UNITS.split(' ').any(|unit| cell.eq_ignore_ascii_case(unit))
    };
    row.cells().any(is_unit) && row.cells().all(|cell| cell.is_empty() || is_word(cell))
}

fn is_placeholder(cell: &str) -> bool {
    !cell.is_empty() && is_missing(cell)
}
