//! One column of a table, read as sizes without holding its rows.

use std::path::Path;

use super::numeral::{is_missing, is_value};
use super::packing::beyond_memory;
use super::sheet::{Sheet, Tally, choices, fault};
use super::{Column, Data};
use crate::budget::Budget;
use crate::dist::{Samples, SamplesBuilder};
use crate::error::{Error, Result, quoted};
use crate::number::Scalar;

/// A sample and its count, with room for their vectors to grow.
const BYTES_A_SAMPLE: f64 = 40.0;

/// The longest file of measurements. Decoding may hold a second copy.
pub(crate) fn max_data_bytes(budget: &Budget) -> u64 {
    budget.memory_bytes / 2
}

/// What `parse` makes of a file's column. Errors name the file.
pub(crate) fn read_column<T>(path: &Path, column: Option<&Column>, budget: &Budget, parse: Parser<T>) -> Result<T> {
    let data = Data::read(path, max_data_bytes(budget), column.and_then(Column::name)).map_err(beyond_memory)?;
    parse(&data, column, budget).map_err(|error| error.at(path.display()))
}

pub(crate) type Parser<T> = fn(&Data, Option<&Column>, &Budget) -> Result<T>;

/// Refuses a file whose `lines`, each of which is one of `what`, would not fit beside its text.
pub(super) fn require_room(data: &Data, lines: usize, bytes_each: f64, what: &str, budget: &Budget) -> Result<()> {
    let room = budget.require(data.text.len() as f64 + bytes_each * lines as f64, || format!("{lines} {what}"));
    room.map_err(|error| error.with_cure("use a part of the file, or raise Options::max_memory"))
}

/// The samples in a column, with notes on what was left out. None is negative, and their mean is positive.
pub(crate) fn parse_samples(data: &Data, column: Option<&Column>, budget: &Budget) -> Result<(Samples, Vec<String>)> {
    let lines = data.text.bytes().filter(|&byte| byte == b'\n').count();
    require_room(data, lines, BYTES_A_SAMPLE, "samples", budget)?;
    let mut sheet = Sheet::new(data, column.and_then(Column::name))?;
    let index = chosen_column(&sheet, column)?;
    sheet.needs_only_first = index == 0;
    let (mut spelling, mut builder, mut missing) =
        (sheet.spelling(index)?, SamplesBuilder::default(), Tally::default());
    let mut notes = sheet.visit(|row| {
        let (cell, place) = (row.cell(index), |error: Error| error.at_line(row.line));
        let (flaw, cure) = match spelling.read(cell, row.line)? {
            Some(number) if builder.push(&number).map_err(place)? => return Ok(true),
            None if is_missing(cell) => {
                missing.add("left out for lack of a value", 1, row.line);
                return Ok(true);
            }
            Some(_) => ("negative, and a size cannot be", "mend the row, or empty the cell if the value is unknown"),
            None => ("not a number", "choose a column of numbers or durations, or mend the row"),
        };
        Err(fault(row.line, format!("{} is {flaw}", quoted(cell)), cure))
    })?;
    notes.extend(missing.notes().chain(spelling.notes()).chain(choice_note(&sheet, column, index)));
    if sheet.layout.could_be_one_column {
        let first = quoted(sheet.layout.preview[0].raw);
        notes.push(format!("{first} was read as several columns; if it is one number, put a header above it"));
    }
    let refuse = |cause: &str| Err(Error::bad_input(cause).with_cure("choose the column that holds the sizes"));
    match builder.finish() {
        None => refuse("the column has no numbers"),
        Some(samples) if samples.moment(1).is_zero() => refuse("every sample is 0, and the mean must be positive"),
        Some(samples) => Ok((samples, notes)),
    }
}

/// Says which column was read, where another may have been meant.
fn choice_note(sheet: &Sheet, column: Option<&Column>, index: usize) -> Option<String> {
    match column {
        None => {
            let has_others = sheet.layout.header.len() > 1;
            has_others.then(|| format!("only column {} was read: no other holds sizes", index + 1))
        }
        Some(Column::Name(name)) if name.trim().parse().is_ok_and(|number: usize| number != index + 1) => {
            Some(format!("the column called {} was read, which is number {}", quoted(name), index + 1))
        }
        Some(_) => None,
    }
}

/// Whether the first of two columns is the index that pandas and R write: it has no name, and its numbers rise.
fn has_row_numbers(sheet: &Sheet) -> bool {
    let numbers: Option<Vec<u64>> = sheet.layout.rows().map(|row| row.cell(0).parse().ok()).collect();
    matches!(&sheet.layout.header[..], [first, _] if first.is_empty() || first == "Unnamed: 0")
        && numbers.is_some_and(|numbers| numbers.is_sorted_by(|a, b| a < b))
}

/// The column to read. If none is named, all others must be empty, hold remarks, or number the rows.
pub(super) fn chosen_column(sheet: &Sheet, named: Option<&Column>) -> Result<usize> {
    let layout = &sheet.layout;
    if let Some(column) = named {
        return column.find(&layout.header, layout.width);
    }
    let is_used = |&column: &usize| {
        let name = layout.header.get(column).map_or(String::new(), |name| name.to_lowercase());
        let is_remarks = ["remark", "note", "comment"].contains(&name.trim_end_matches('s'));
        let cells = || layout.rows().map(|row| row.cell(column));
        if is_remarks { cells().any(is_value) } else { !name.is_empty() || cells().any(|cell| !cell.is_empty()) }
    };
    let used: Vec<usize> = (has_row_numbers(sheet).into()..layout.width).filter(is_used).collect();
    if used.len() <= 1 {
        return Ok(used.first().copied().unwrap_or(0));
    }
    if layout.could_be_one_column {
        let first = &layout.preview[0];
        let cause = format!(
            "{} is ambiguous: it may be several columns, or one number with a decimal comma or grouped digits",
            quoted(first.raw)
        );
        let cure = "for one number a line, put a header such as `size` above them; for columns, give `column`";
        return Err(fault(first.line, cause, cure));
    }
    let example = layout.rows().next().map_or("", |row| row.raw);
    Err(Error::bad_input(format!("the file has {} columns, as in {}, and none is chosen", used.len(), quoted(example)))
        .with_cure(format!("give `column` (--column to `exactq fit`): {}", choices(&layout.header, layout.width))))
}
