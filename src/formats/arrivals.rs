//! The arrivals of a trace: a column of the times at which jobs came, or of the gaps between them.

use std::ops::Range;
use std::path::Path;

use super::numeral::is_missing;
use super::records::Record;
use super::samples::{chosen_column, read_column, require_room};
use super::sheet::{Sheet, Tally, fault};
use super::timestamp::Timestamps;
use super::{Column, Data};
use crate::budget::Budget;
use crate::dist::Samples;
use crate::error::{Error, Result, quoted};
use crate::number::{Rational, Scalar};
use crate::order::Order;

/// A row's fraction and its gap.
const BYTES_A_ROW: f64 = 200.0;
/// Seconds since 1970 have been above this since 1973.
const LEAST_EPOCH: i64 = 100_000_000;
/// As in `Mon Mar 3 09:00:00 UTC 2025`.
const MAX_DATE_CELLS: usize = 6;
/// Parts of the name of a column of gaps, and of one of times.
const GAP_WORDS: [&str; 6] = ["gap", "inter", "delta", "diff", "iat", "between"];
const TIME_WORDS: [&str; 6] = ["stamp", "epoch", "submit", "date", "arrived", "arrival_time"];

/// Values with the lines that they stand on.
type Rows = Vec<(usize, Rational)>;

/// The gap before each arrival, in their order. The first of a column of times has none, and is given 0.
struct Arrivals {
    gaps: Rows,
    are_times: bool,
    notes: Vec<String>,
}

/// A trace's jobs in their order of arrival.
pub(crate) struct Trace {
    /// The gap before each job, as a multiple of their mean.
    pub gaps: Vec<f64>,
    pub sizes: Option<Vec<f64>>,
}

/// The law of the gaps in a column, with notes on how it was read.
pub(crate) fn parse_gaps(data: &Data, column: Option<&Column>, budget: &Budget) -> Result<(Samples, Vec<String>)> {
    Arrivals::parse(data, column, budget).map(|arrivals| (arrivals.law(), arrivals.notes))
}

/// The arrivals in one column, with the sizes in another if that is given, as multiples of `work_unit`. A row
/// without a size is left out.
pub(crate) fn read_trace(
    path: &Path,
    arrivals: Option<&Column>,
    sizes: Option<Option<&Column>>,
    work_unit: &Rational,
    budget: &Budget,
) -> Result<Trace> {
    let arrivals = read_column(path, arrivals, budget, Arrivals::parse)?;
    let mean_gap = arrivals.law().moment(1);
    let scaled = |gap: Rational| (gap / &mean_gap).to_f64();
    let Some(column) = sizes else {
        return Ok(Trace { gaps: arrivals.gaps.into_iter().map(|(_, gap)| scaled(gap)).collect(), sizes: None });
    };
    let by_line = read_column(path, column, budget, |data, column, budget| {
        let (sheet, index) = open(data, column, budget)?;
        numbers(&sheet, index, &mut Vec::new())
    })?;
    let (mut gaps, mut sizes, mut since_last) = (Vec::new(), Vec::new(), Rational::zero());
    for (line, gap) in arrivals.gaps {
        since_last += gap;
        if let Ok(row) = by_line.binary_search_by_key(&line, |(line, _)| *line) {
            gaps.push(scaled(std::mem::replace(&mut since_last, Rational::zero())));
            sizes.push((&by_line[row].1 / work_unit).to_f64());
        }
    }
    Ok(Trace { gaps, sizes: Some(sizes) })
}

/// The first column of a table that holds points in time, with the law of its gaps.
pub(crate) fn find_gaps(data: &Data, wanted: Option<&Column>) -> Option<(Column, Samples)> {
    let sheet = Sheet::new(data, wanted.and_then(Column::name)).ok()?;
    let is_times = |&index: &usize| date_width(&sheet, index).is_some() || is_named(&sheet, index, &TIME_WORDS);
    (0..sheet.layout.width).filter(is_times).find_map(|index| {
        let arrivals = Arrivals::of_column(&sheet, index).ok().filter(|arrivals| arrivals.are_times)?;
        let name = sheet.layout.header.get(index).filter(|name| !name.is_empty());
        Some((name.map_or(Column::Number(index + 1), |name| Column::Name(name.clone())), arrivals.law()))
    })
}

fn open<'a>(data: &'a Data, column: Option<&Column>, budget: &Budget) -> Result<(Sheet<'a>, usize)> {
    require_room(data, data.text.lines().count(), BYTES_A_ROW, "arrivals", budget)?;
    let sheet = Sheet::new(data, column.and_then(Column::name))?;
    if column.is_none() && sheet.layout.rows().all(|row| Timestamps::is_date(row.raw.trim())) {
        return Ok((sheet, 0));
    }
    chosen_column(&sheet, column).map(|index| (sheet, index))
}

fn is_named(sheet: &Sheet, index: usize, words: &[&str]) -> bool {
    sheet.layout.header.get(index).is_some_and(|name| words.iter().any(|word| name.to_lowercase().contains(word)))
}

fn joined(row: &Record, columns: Range<usize>) -> String {
    columns.map(|index| row.cell(index)).collect::<Vec<_>>().join(" ").trim().to_string()
}

/// If dates begin in this column, over how many they reach. Spaces or commas may have cut a date from its time.
fn date_width(sheet: &Sheet, index: usize) -> Option<usize> {
    let is_suffix = |cell: &str| {
        let is_offset = cell.starts_with(['+', '-']) && cell.trim_end_matches(']').len() >= "+0100".len();
        is_offset && !cell.contains('.') || ["am", "pm"].contains(&&cell.to_lowercase()[..])
    };
    sheet.layout.rows().find_map(|row| {
        let text = |width: usize| joined(row, index..index + width);
        let with_time =
            (1..=MAX_DATE_CELLS).find(|&width| text(width).contains(':') && Timestamps::is_date(&text(width)));
        let width = with_time.filter(|_| !row.cell(index).is_empty()).or(Timestamps::is_date(&text(1)).then_some(1))?;
        Some(width + usize::from(is_suffix(row.cell(index + width)) && Timestamps::is_date(&text(width + 1))))
    })
}

/// The values that `read` finds in a column. An empty cell is left out.
fn cells(
    sheet: &Sheet,
    columns: Range<usize>,
    notes: &mut Vec<String>,
    mut read: impl FnMut(&str, usize) -> Result<Rational>,
) -> Result<Rows> {
    let (mut rows, mut missing) = (Vec::new(), Tally::default());
    notes.extend(sheet.visit(|row| {
        match &joined(row, columns.clone())[..] {
            cell if is_missing(cell) => missing.add("left out for lack of a value", 1, row.line),
            cell => rows.push((row.line, read(cell, row.line)?)),
        }
        Ok(true)
    })?);
    notes.extend(missing.notes());
    Ok(rows)
}

fn numbers(sheet: &Sheet, index: usize, notes: &mut Vec<String>) -> Result<Rows> {
    let mut spelling = sheet.spelling(index)?;
    let rows = cells(sheet, index..index + 1, notes, |cell, line| {
        let unknown = || {
            Error::bad_input(format!("{} is neither a number nor a date with a time", quoted(cell)))
                .with_cure("choose a column of timestamps or of gaps, or mend the row")
        };
        let number = spelling.read(cell, line)?.ok_or_else(unknown).and_then(|number| number.parse());
        number.map_err(|error| error.at_line(line))
    })?;
    notes.extend(spelling.notes());
    Ok(rows)
}

/// Why a column of numbers is taken for points in time, if it is.
fn reason_for_times(sheet: &Sheet, index: usize, rows: &Rows) -> Option<&'static str> {
    let values = || rows.iter().map(|(_, value)| value);
    let (least, most) = (values().min()?, values().max()?);
    let steps = |order| rows.windows(2).filter(|pair| pair[1].1.cmp(&pair[0].1) == order).count();
    let (rises, falls) = (steps(std::cmp::Ordering::Greater), steps(std::cmp::Ordering::Less));
    if is_named(sheet, index, &GAP_WORDS) {
        None
    } else if is_named(sheet, index, &TIME_WORDS) {
        Some("its name says so")
    } else if *least >= Rational::from(LEAST_EPOCH) && *most < least.scaled(1) {
        Some("they look like times since 1970")
    } else {
        // Gaps fall about as often as they rise.
        let least_rises = if is_named(sheet, index, &["time", "arriv"]) { 1 } else { 5 };
        (rises >= least_rises && 10 * falls <= rises).then_some("they keep rising")
    }
}

impl Arrivals {
    fn parse(data: &Data, column: Option<&Column>, budget: &Budget) -> Result<Self> {
        let (sheet, index) = open(data, column, budget)?;
        Self::of_column(&sheet, index)
    }

    fn of_column(sheet: &Sheet, index: usize) -> Result<Self> {
        let (mut notes, mut clock) = (Vec::new(), Timestamps::default());
        let (mut rows, are_times) = if let Some(width) = date_width(sheet, index) {
            sheet.visit(|row| Ok(clock.survey(&joined(row, index..index + width))))?;
            let read = |cell: &str, line| clock.read(cell).map_err(|error| error.at_line(line));
            (cells(sheet, index..index + width, &mut notes, read)?, true)
        } else {
            let mut rows = numbers(sheet, index, &mut notes)?;
            let reason = reason_for_times(sheet, index, &rows);
            if let Some(reason) = reason {
                notes.push(format!(
                    "the numbers of the column were read as times of arrival, since {reason}; call it `gap` if they are gaps"
                ));
                for (line, time) in &mut rows {
                    *time = clock.of_count(time).map_err(|error| error.at_line(*line))?;
                }
            }
            (rows, reason.is_some())
        };
        notes.extend(clock.note());
        if are_times {
            if !rows.is_sorted_by(|a, b| a.1 <= b.1) {
                rows.order_by(|a, b| a.1.cmp(&b.1));
                notes.push("the times are not in order, and were sorted".into());
            }
            let mut before = rows.first().map_or_else(Rational::zero, |(_, time)| time.clone());
            for (_, time) in &mut rows {
                let gap = &*time - &before;
                before = std::mem::replace(time, gap);
            }
        }
        if let Some((line, _)) = rows.iter().find(|(_, gap)| *gap < Rational::zero()) {
            return Err(fault(*line, "a gap is negative", "mend the row, or empty the cell"));
        }
        if rows.iter().all(|(_, gap)| gap.is_zero()) {
            return Err(Error::bad_input("no time passes between the arrivals of this column")
                .with_cure("choose a column with at least two different times, or with gaps above 0"));
        }
        Ok(Self { gaps: rows, are_times, notes })
    }

    fn law(&self) -> Samples {
        Samples::new(self.gaps[usize::from(self.are_times)..].iter().map(|(_, gap)| gap.clone()).collect())
    }
}
