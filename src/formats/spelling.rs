//! How the values of one column are spelt: their decimal mark, and whether they are durations.

use std::borrow::Cow;

use super::duration::may_be_hours;
use super::numeral::{Clue, Mark, clue, plain, seconds};
use super::records::{Record, Separator};
use super::sheet::{Sheet, fault};
use crate::error::{Result, quoted};

impl Sheet<'_> {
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
        let spelling = |mark| Ok(Spelling { mark, respelt: None, duration: None, short_clock: None, bare: None });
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
                let [point, comma] = [Mark::Point, Mark::Comma]
                    .map(|mark| plain(&cell, mark).or_else(|| seconds(&cell, mark)).unwrap_or_default());
                Err(fault(
                    line,
                    format!("{} is ambiguous: it may mean {point} or {comma}", quoted(&cell)),
                    "save the numbers without thousands separators, and with one more decimal if they have three",
                ))
            }
        }
    }
}

/// Reads the numbers of one column.
pub(super) struct Spelling {
    mark: Mark,
    /// Notes on the first cell that was respelt, the first duration, and the first that has two numbers on its clock.
    respelt: Option<String>,
    duration: Option<String>,
    short_clock: Option<String>,
    /// The first number other than 0 that has no unit, and its line.
    bare: Option<(String, usize)>,
}

impl Spelling {
    /// The cell as a model file would spell it, if it is a number, or its seconds if it is a duration.
    pub fn read<'c>(&mut self, cell: &'c str, line: usize) -> Result<Option<Cow<'c, str>>> {
        let read_as = |text: &str, how: &str| format!("{} on line {line} was read as {text}{how}", quoted(cell));
        let value = if let Some(number) = plain(cell, self.mark) {
            if let Cow::Owned(text) = &number {
                self.respelt.get_or_insert_with(|| read_as(text, ", and others like it alike"));
            }
            if self.bare.is_none() && number.contains(|c| ('1'..='9').contains(&c)) {
                self.bare = Some((quoted(cell), line));
            }
            number
        } else if let Some(seconds) = seconds(cell, self.mark) {
            self.duration.get_or_insert_with(|| read_as(&seconds, " seconds, and every other duration in seconds too"));
            if self.short_clock.is_none() && may_be_hours(cell) {
                self.short_clock = Some(read_as("minutes and seconds", "; if it is hours and minutes, add :00"));
            }
            seconds
        } else if matches!(clue(cell), Clue::Only(_)) {
            let mark = if self.mark == Mark::Point { "point" } else { "comma" };
            let cause = format!("{} does not fit the decimal {mark} of the numbers above it", quoted(cell));
            return Err(fault(line, cause, "use one decimal mark throughout"));
        } else {
            return Ok(None);
        };
        match (&self.bare, &self.duration) {
            (Some((bare, its_line)), Some(_)) => {
                let cause = format!("the column has durations with a unit, but {bare} on line {its_line} has none");
                Err(fault(line, cause, "give every value a unit, or none"))
            }
            _ => Ok(Some(value)),
        }
    }

    pub fn notes(self) -> impl Iterator<Item = String> {
        [self.respelt, self.duration, self.short_clock].into_iter().flatten()
    }
}
