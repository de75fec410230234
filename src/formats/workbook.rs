//! A sheet of an xlsx workbook, with a line for each of its rows.

use std::io::Cursor;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::cells::{Cells, Data, Form, decimal};
use super::heading::same_name;
use super::numeral::is_value;
use super::packing::damaged;
use crate::error::{Error, Result, quoted};

/// The size of a sheet in Excel.
const MAX_COLUMNS: usize = 1 << 14;
const MAX_ROWS: usize = 1 << 20;

/// A sheet names its columns in its first rows.
const HEADING_ROWS: usize = 50;

/// A time below so many days is a duration: as a date it would lie in the first year of the calendar.
const LONGEST_DURATION: f64 = 366.0;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// Takes the first visible sheet that has numbers, and the column `wanted` if any has it.
pub(super) fn read(bytes: &[u8], max_bytes: u64, wanted: Option<&str>) -> Result<Data> {
    let mut workbook: Workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let sheets = workbook.sheets_metadata().iter();
    let sheets = sheets.filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible);
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    let mut first = None;
    for name in &names {
        let note = format!("of the workbook's {} sheets, only {} was read", names.len(), quoted(name));
        let data = cells(&mut workbook, name, max_bytes)?
            .finish(Form::Cells, Vec::from_iter((names.len() > 1).then_some(note)))?;
        let all_cells = |rows| data.text.lines().take(rows).flat_map(|line| line.split('\t'));
        if all_cells(MAX_ROWS).any(is_value) {
            if wanted.is_none_or(|wanted| all_cells(HEADING_ROWS).any(|cell| same_name(cell, wanted))) {
                return Ok(data);
            }
            first.get_or_insert(data);
        }
    }
    first.ok_or_else(|| {
        Error::bad_input("no visible sheet of the workbook has numbers").with_cure(
            "if they are formulas, open the workbook in a spreadsheet and save it, which stores their values",
        )
    })
}

fn unreadable(error: XlsxError) -> Error {
    damaged("xlsx", error)
}

/// Cell by cell, since a sheet with one cell in its far corner would not fit in memory as a whole.
fn cells(workbook: &mut Workbook, name: &str, max_bytes: u64) -> Result<Cells> {
    let mut reader = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let (mut cells, mut row) = (Cells::new(max_bytes), Vec::new());
    while let Some(cell) = reader.next_cell().map_err(unreadable)? {
        let (line, column) = (cell.get_position().0 as usize, cell.get_position().1 as usize);
        if !(cells.rows..MAX_ROWS).contains(&line) || column >= MAX_COLUMNS {
            return Err(damaged("xlsx", "a cell is out of place"));
        }
        let text = spelt(cell.get_value());
        if text.is_empty() {
            continue;
        }
        while cells.rows < line {
            cells.add_row(row.drain(..))?;
        }
        row.resize(row.len().max(column + 1), String::new());
        row[column] = text;
    }
    cells.add_row(row)?;
    Ok(cells)
}

fn spelt(value: &DataRef) -> String {
    match value {
        DataRef::Int(number) => number.to_string(),
        // The shortest decimal that gives this double is the one that was typed.
        DataRef::Float(number) => decimal(number.to_string().into()).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::DateTime(time) => time_of(time),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// A workbook keeps times in days, so they are rounded to what it can have meant.
fn time_of(time: &ExcelDateTime) -> String {
    if time.is_duration() || time.as_f64() < LONGEST_DURATION {
        let seconds = (time.as_f64() * 86_400e6).round() / 1e6;
        return format!("{}s", decimal(seconds.to_string().into()));
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}")
}
