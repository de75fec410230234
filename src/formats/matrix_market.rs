//! The Matrix Market format, as SciPy and MATLAB write it. The reader in sprs would round the entries to doubles.

use super::chain_file::{ChainFile, Meaning};
use super::chain_lines::{Line, Numerals, all_lines, lines, positive_rate};
use crate::error::Result;
use crate::number::Scalar;

pub(super) const BANNER: &str = "%%MatrixMarket matrix coordinate real general";

pub(super) fn banner(text: &str) -> Option<Line<'_>> {
    let is_banner = |line: &Line| line.text.trim_start_matches('%').to_ascii_lowercase().starts_with("matrixmarket");
    all_lines(text).take_while(Line::is_comment).find(is_banner)
}

pub(super) fn parse(text: &str, banner: Line) -> Result<ChainFile> {
    let lowercase = banner.text.to_ascii_lowercase();
    let words: Vec<&str> = lowercase.split_whitespace().collect();
    let [
        _,
        "matrix",
        layout @ ("coordinate" | "array"),
        "real" | "double" | "integer",
        shape @ ("general" | "symmetric"),
    ] = words[..]
    else {
        let cure = format!("write `{BANNER}`; `array`, `integer` and `symmetric` are read too");
        return Err(banner.fault("the banner is not that of a matrix of rates", cure));
    };
    let mut lines = lines(text);
    let header = lines.next().ok_or_else(|| banner.fault("no size follows the banner", "export the file again"))?;
    let (is_array, is_symmetric) = (layout == "array", shape == "symmetric");
    // An array's header has no count, since every place has its entry.
    let (order, count) = if is_array {
        let [rows, columns] = header.fields("rows columns")?;
        (order(header, rows, columns)?, None)
    } else {
        let [rows, columns, count] = header.fields("rows columns entries")?;
        (order(header, rows, columns)?, Some(count))
    };
    // An array's entries come column by column.
    let column_of = |column| (if is_symmetric { column } else { 0 }..order).map(move |row| (row, column));
    let mut places = (0..order).flat_map(column_of);
    let (mut entries, mut numerals, mut first_negative, mut found) = (Vec::new(), Numerals::default(), None, 0);
    for line in lines {
        found += 1;
        let ((row, column), value) = if is_array {
            let [value] = line.fields("value")?;
            let Some(place) = places.next() else { continue };
            (place, value)
        } else {
            let [row, column, value] = line.fields("row column value")?;
            ((index(line, row, order)?, index(line, column, order)?), value)
        };
        if is_symmetric && row < column {
            let cure = "list only the lower triangle, or write `general` in the banner";
            return Err(line.fault("a symmetric matrix has an entry above its diagonal", cure));
        }
        let value = numerals.read(line, value)?;
        if value.is_zero() {
            continue;
        }
        if !value.is_positive() && first_negative.is_none() {
            first_negative = Some((line, value.clone()));
        }
        if is_symmetric && row != column {
            entries.push((column, row, value.clone()));
        }
        entries.push((row, column, value));
    }
    let all_places = if is_symmetric { order.saturating_mul(order + 1) / 2 } else { order.saturating_mul(order) };
    header.check_count(count.map_or(Ok(all_places), |count| header.whole(count))?, found, "entries")?;

    let is_matrix = entries.iter().any(|(row, column, _)| row == column);
    let mut notes = Vec::new();
    if !is_matrix && !entries.is_empty() {
        if let Some((line, rate)) = first_negative {
            positive_rate(line, rate)?;
        }
        notes.push("The matrix has no diagonal, so each entry is taken as the rate from its row to its column.".into());
    }
    let meaning = if is_matrix { Meaning::Matrix } else { Meaning::MatrixOfRates };
    Ok(ChainFile { states: order, entries, meaning, notes, loops: Some(Vec::new()), ..ChainFile::default() })
}

/// A row or a column, which the file counts from 1.
fn index(line: Line, word: &str, order: usize) -> Result<usize> {
    match line.whole(word)? {
        index if (1..=order).contains(&index) => Ok(index - 1),
        index => Err(line.fault(format!("there is no row or column {index}"), format!("count from 1 to {order}"))),
    }
}

fn order(header: Line, rows: &str, columns: &str) -> Result<usize> {
    let (rows, columns) = (header.state_count(rows)?, header.whole(columns)?);
    if rows == columns {
        return Ok(rows);
    }
    Err(header.fault(format!("the matrix has {rows} rows and {columns} columns"), "a generator is square"))
}
