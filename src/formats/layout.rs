//! Finds the separator of a table, once, from its start.

use super::aligned;
use super::cells::{Data, Form};
use super::heading::{Heading, Top, is_units, same_name};
use super::numeral::{is_missing, is_number, is_value};
use super::records::{BARS, Record, Records, Separator, cut, is_rule};
use crate::order::Order;

/// How many rows the layout is judged by.
const PREVIEW_ROWS: usize = 200;

/// The same, with comments.
const MAX_PREVIEW_LINES: usize = 2000;

/// How many rows above the data are tried as the header of aligned columns.
const HEADERS_TRIED: usize = 3;

/// In order of preference: a file with semicolons or tabs often has commas in its numbers.
const SEPARATORS: [Separator; 5] =
    [Separator::Byte(b'\t'), Separator::Byte(b';'), Separator::Byte(b'|'), Separator::Byte(b','), Separator::Words];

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
    /// What was guessed.
    pub note: Option<String>,
}

impl<'a> Layout<'a> {
    /// A row that has a cell called `wanted` is the header.
    pub fn of(data: &'a Data, wanted: Option<&str>) -> Self {
        let (text, tab) = (data.text.as_str(), Separator::Byte(b'\t'));
        match &data.form {
            Form::Text => Self::of_text(text, wanted),
            Form::Cells => Self::with(text, tab, wanted),
            Form::Rows(header) => {
                let rows = preview(text, &tab);
                let width = rows.first().map_or(1, Record::width);
                Self::new(text, tab, rows, width, Heading { header: header.clone(), ..Heading::default() })
            }
        }
    }

    fn of_text(text: &'a str, wanted: Option<&str>) -> Self {
        let separator = declared_separator(text).or_else(|| ruled_separator(text));
        let split = match separator.unwrap_or_else(|| likeliest_separator(text)) {
            Separator::Words => Self::with_spaces(text, wanted),
            separator => Self::with(text, separator, wanted),
        };
        let is_named = wanted.is_some_and(|name| split.header.iter().any(|cell| same_name(cell, name)));
        let is_duration = |row: &Record| row.width() > 1 && is_value(row.raw.trim()) && !is_number(row.raw.trim());
        let has_durations = !is_named && split.rows().any(is_duration) && split.rows().all(is_one_value);
        if !split.could_be_one_column && !has_durations {
            return split;
        }
        let whole = Self::with(text, Separator::Nothing, wanted);
        let ragged = split.preview.iter().any(|row| row.width() != split.width);
        if ragged || has_durations || !whole.header.is_empty() { whole } else { split }
    }

    /// By their places if the columns are aligned, and else word by word.
    fn with_spaces(text: &'a str, wanted: Option<&str>) -> Self {
        let (words, mut plain) =
            (Self::with(text, Separator::Words, wanted), Self::with(text, Separator::Spaces, wanted));
        // The columns of a log without a header are numbered as awk numbers them.
        if words.header.is_empty() && plain.is_regular() && plain.width > words.width {
            plain.note.get_or_insert_with(|| "the columns are counted at every space, also within quotes".into());
            return plain;
        }
        let rows = preview(text, &Separator::Words);
        let first = Top::new(&rows, width(&rows)).first_full_row;
        let may_head = |row: &usize| !rows[*row].is_comment() && !rows[*row].cells().any(is_value);
        let mut headers: Vec<usize> = (0..first).rev().filter(may_head).take(HEADERS_TRIED).collect();
        headers.order_by_key(|&row| is_units(&rows[row]));
        let most_words = rows[first..].iter().map(Record::width).max().unwrap_or(0);
        let with_header = headers.into_iter().find_map(|row| {
            let is_regular = words.is_regular() && rows[row].width() == words.width;
            aligned::cuts(text, Some(&rows[row]), &rows[row + 1..])
                .filter(|cuts| !is_regular || cuts.len() + 1 == words.width)
        });
        let cuts = with_header.or_else(|| {
            let least = if words.is_regular() { words.width } else { 0 };
            let cuts = aligned::cuts(text, None, &rows[first..]).filter(|_| words.header.is_empty())?;
            (least..=most_words).contains(&(cuts.len() + 1)).then_some(cuts)
        });
        if let Some(cuts) = cuts {
            return Self::with(text, Separator::Cuts(cuts), wanted);
        }
        // CSV with a space for its comma has two in a row at an empty cell.
        let single = (!words.is_regular()).then(|| Self::with(text, Separator::Byte(b' '), wanted));
        let is_sound =
            |single: &Self| single.is_regular() && single.width <= words.width + 1 && !single.header.is_empty();
        single.filter(is_sound).unwrap_or(words)
    }

    fn with(text: &'a str, separator: Separator, wanted: Option<&str>) -> Self {
        let rows = preview(text, &separator);
        let width = width(&rows);
        let heading = Top::new(&rows, width).heading(&separator, wanted);
        Self::new(text, separator, rows, width, heading)
    }

    fn new(text: &str, separator: Separator, mut rows: Vec<Record<'a>>, width: usize, heading: Heading) -> Self {
        let Heading { header, titles, data_row, note } = heading;
        let preview = rows.split_off(data_row);
        let last_heading_line = rows.last().map_or(usize::from(declared_separator(text).is_some()), |row| row.line);
        rows.truncate(titles);
        let could_be_one_column = header.len() < 2
            && width > 1
            && separator != Separator::Byte(b'\t')
            && preview.iter().all(|row| row.is_comment() || is_one_value(row));
        let width = if header.is_empty() { width } else { header.len() };
        Self { separator, header, width, titles: rows, preview, last_heading_line, could_be_one_column, note }
    }

    /// The first rows of data, without comments.
    pub fn rows(&self) -> impl Iterator<Item = &Record<'a>> {
        self.preview.iter().filter(|row| !row.is_comment())
    }

    fn is_regular(&self) -> bool {
        self.rows().all(|row| row.width() == self.width)
    }
}

fn is_one_value(row: &Record) -> bool {
    is_value(row.raw.trim()) || is_missing(row.raw.trim())
}

/// Excel's first line `sep=;`.
fn declared_separator(text: &str) -> Option<Separator> {
    match text.lines().next()?.trim_matches('"').as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', byte] => Some(Separator::Byte(*byte)),
        _ => None,
    }
}

/// A table that was printed for people has a rule under its header, or a border.
fn ruled_separator(text: &str) -> Option<Separator> {
    let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).take(PREVIEW_ROWS).collect();
    lines.windows(3).find_map(|lines| match *lines {
        [header, rule, _] if is_rule(rule) && header.contains(BARS) && !is_rule(header) => Some(Separator::Bars),
        [_, rule, row] if is_rule(rule) && row.trim_start().starts_with(BARS) => Some(Separator::Bars),
        [header, rule, row] if is_rule(rule) => {
            let fits =
                |cuts: &Vec<usize>, line| cut(line, cuts).is_some_and(|cells| !cells[1..].concat().trim().is_empty());
            aligned::cuts_of_rule(rule).filter(|cuts| fits(cuts, header) && fits(cuts, row)).map(Separator::Cuts)
        }
        _ => None,
    })
}

fn preview<'a>(text: &'a str, separator: &Separator) -> Vec<Record<'a>> {
    let (mut records, declared) = (Records::new(text, separator.clone()), declared_separator(text).is_some());
    let next = || {
        let mut record = Record::default();
        records.read(&mut record).then_some(record)
    };
    let rows = std::iter::from_fn(next).skip(declared.into()).filter(|row| !row.is_blank() && !is_rule(row.raw));
    let mut counted = 0;
    let within_preview = |row: &Record| {
        counted += usize::from(!row.is_comment());
        counted <= PREVIEW_ROWS
    };
    rows.take(MAX_PREVIEW_LINES).take_while(within_preview).collect()
}

/// The separator that splits the most rows with a value in them into the same number of cells.
fn likeliest_separator(text: &str) -> Separator {
    let score = |separator: Separator| {
        let (width, rows) = usual_width(&preview(text, &separator))?;
        (width > 1).then_some((rows, separator))
    };
    let whole_lines = preview(text, &Separator::Nothing).iter().filter(|row| is_value(row.cell(0))).count();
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

fn width(rows: &[Record]) -> usize {
    usual_width(rows).map_or_else(|| rows.iter().map(Record::width).max().unwrap_or(1), |(width, _)| width)
}

/// The commonest width of the rows that have a value, and how many have it.
fn usual_width(rows: &[Record]) -> Option<(usize, usize)> {
    let numeric = rows.iter().filter(|row| !row.is_comment() && row.cells().any(is_value));
    let mut widths: Vec<usize> = numeric.map(Record::width).collect();
    widths.sort_unstable();
    widths.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).max_by_key(|(_, rows)| *rows)
}
