//! Splits text into rows of cells, and keeps count of the lines.

use csv::{Reader, ReaderBuilder, StringRecord};

/// What stands between the cells of a table that was printed with borders.
pub(super) const BARS: [char; 5] = ['|', '│', '┆', '┃', '║'];

/// What stands between cells.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Byte(u8),
    /// Any run of white space.
    Spaces,
    /// The same, but not within quotes.
    Words,
    /// The spaces at these places, counted in characters. A line that has something else there is read as words.
    Cuts(Vec<usize>),
    /// Bars, of which those at the ends of a line are its border.
    Bars,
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

    pub fn is_comment(&self) -> bool {
        is_aside(self.raw)
    }

    /// Whether the row stands for others, which pandas, polars, DuckDB or R did not print.
    pub fn is_elision(&self) -> bool {
        let is_dots = |cell: &str| ["..", "...", "…", "⋮", "·"].contains(&cell);
        self.cells().find(|cell| !cell.is_empty()).is_some_and(is_dots)
            && self.cells().all(|cell| cell.is_empty() || is_dots(cell))
            || self.raw.starts_with("# ") && self.raw.contains(" more row")
    }
}

/// Whether a line is a comment, a Markdown fence, or what pandas or a database prints under a table.
///
/// `#N/A` and `#17` are cells, so a comment needs a space or another `#` after its first.
pub(super) fn is_aside(line: &str) -> bool {
    let counts_rows = || {
        let words = line.trim_start_matches(['(', '[']).trim_start_matches(|c: char| c.is_ascii_digit());
        [" row)", " rows)", " rows x ", " row in set", " rows in set"].iter().any(|start| words.starts_with(start))
    };
    line.starts_with("```")
        || line.strip_prefix('#').is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', '\t', '#']))
        || line.starts_with(['N', 'L', 'd']) && line.rsplit(", ").next().is_some_and(|end| end.starts_with("dtype: "))
        || line.ends_with([')', ']', 't']) && counts_rows()
}

/// Whether a line is only drawn, as `+----+`, `|:-:|` and `----- ---` are.
pub(super) fn is_rule(line: &str) -> bool {
    let is_drawn = |c: char| ('\u{2500}'..='\u{257f}').contains(&c);
    line.chars().all(|c| matches!(c, '-' | '=' | '+' | '|' | ':' | ' ') || is_drawn(c))
        && ["---", "===", ":-", "-:", "-+", "--|", "|-|", "| -- |", "─", "═", "━"]
            .iter()
            .any(|mark| line.contains(mark))
}

/// The cells between `cuts`, unless the line has something other than a space at one.
pub(super) fn cut<'a>(line: &'a str, cuts: &[usize]) -> Option<Vec<&'a str>> {
    let (mut cells, mut rest, mut place) = (Vec::with_capacity(cuts.len() + 1), line, 0);
    for &cut in cuts {
        let (cell, tail) = rest.split_at(rest.char_indices().nth(cut - place).map_or(rest.len(), |(at, _)| at));
        (tail.is_empty() || tail.starts_with(char::is_whitespace)).then(|| cells.push(cell))?;
        (rest, place) = (tail, cut);
    }
    cells.push(rest);
    Some(cells)
}

/// What white space parts, outside quotes. R writes a quote within them as `\"`.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let mut rest = line;
    std::iter::from_fn(move || {
        rest = rest.trim_ascii_start();
        let ends_word = |&at: &usize| {
            at > 0 && !rest[..at].ends_with('\\') && rest.as_bytes().get(at + 1).is_none_or(u8::is_ascii_whitespace)
        };
        let closing =
            rest.starts_with('"').then(|| rest.match_indices('"').map(|(at, _)| at).find(ends_word)).flatten();
        let end =
            closing.map_or_else(|| rest.find(|c: char| c.is_ascii_whitespace()).unwrap_or(rest.len()), |at| at + 1);
        let word;
        (word, rest) = rest.split_at(end);
        Some(word).filter(|word| !word.is_empty())
    })
}

/// Markdown writes a bar within a cell as `\|`.
fn between_bars(line: &str) -> impl Iterator<Item = &str> {
    let line = line.trim();
    let inside = line.strip_prefix(BARS).map_or(line, |rest| rest.strip_suffix(BARS).unwrap_or(rest));
    let mut last = ' ';
    inside.split(move |c| std::mem::replace(&mut last, c) != '\\' && BARS.contains(&c))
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
            _ => None,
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
        match &self.separator {
            Separator::Spaces => record.cells.extend(record.raw.split_ascii_whitespace()),
            Separator::Words => record.cells.extend(words(record.raw)),
            Separator::Cuts(cuts) => match cut(record.raw, cuts).filter(|_| !is_aside(record.raw)) {
                Some(cells) => record.cells.extend(cells),
                None => record.cells.extend(words(record.raw)),
            },
            Separator::Bars => record.cells.extend(between_bars(record.raw)),
            Separator::Byte(_) | Separator::Nothing => record.cells.push_field(record.raw),
        }
        true
    }
}
