//! The Matrix Market format, as SciPy and MATLAB write it. The reader in sprs would round the entries to doubles.

use super::chain_file::{ChainFile, Meaning};
use super::chain_lines::{Line, Numerals, all_lines, lines, positive_rate};
use crate::error::Result;
use crate::number::{Rational, Scalar};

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
    let mut matrix = Entries { is_symmetric: shape == "symmetric", ..Entries::default() };
    let states =
        if layout == "array" { matrix.read_array(header, lines) } else { matrix.read_coordinates(header, lines) }?;
    let is_matrix = matrix.entries.iter().any(|(row, column, _)| row == column);
    let mut notes = Vec::new();
    if !is_matrix && !matrix.entries.is_empty() {
        if let Some((line, rate)) = matrix.first_negative {
            positive_rate(line, rate)?;
        }
        notes.push("The matrix has no diagonal, so each entry is taken as the rate from its row to its column.".into());
    }
    let meaning = if is_matrix { Meaning::Matrix } else { Meaning::MatrixOfRates };
    Ok(ChainFile { states, entries: matrix.entries, meaning, notes, loops: Some(Vec::new()), ..ChainFile::default() })
}

#[derive(Default)]
struct Entries<'a> {
    is_symmetric: bool,
    entries: Vec<(usize, usize, Rational)>,
    first_negative: Option<(Line<'a>, Rational)>,
    numerals: Numerals<'a>,
}

impl<'a> Entries<'a> {
    fn read_coordinates(&mut self, header: Line, lines: impl Iterator<Item = Line<'a>>) -> Result<usize> {
        let [rows, columns, promised] = header.fields("rows columns entries")?;
        let (order, mut found) = (order(header, rows, columns)?, 0);
        for line in lines {
            let [row, column, value] = line.fields("row column value")?;
            let index = |word: &str| match line.whole(word)? {
                index if (1..=order).contains(&index) => Ok(index - 1),
                index => {
                    Err(line.fault(format!("there is no row or column {index}"), format!("count from 1 to {order}")))
                }
            };
            let (row, column) = (index(row)?, index(column)?);
            if self.is_symmetric && row < column {
                let cure = "list only the lower triangle, or write `general` in the banner";
                return Err(line.fault("a symmetric matrix has an entry above its diagonal", cure));
            }
            self.add(line, row, column, value)?;
            found += 1;
        }
        header.check_count(header.whole(promised)?, found, "entries")?;
        Ok(order)
    }

    /// The entries come column by column.
    fn read_array(&mut self, header: Line, lines: impl Iterator<Item = Line<'a>>) -> Result<usize> {
        let [rows, columns] = header.fields("rows columns")?;
        let (order, is_symmetric, mut found) = (order(header, rows, columns)?, self.is_symmetric, 0);
        let column_of = |column| (if is_symmetric { column } else { 0 }..order).map(move |row| (row, column));
        let mut places = (0..order).flat_map(column_of);
        for line in lines {
            let [value] = line.fields("value")?;
            if let Some((row, column)) = places.next() {
                self.add(line, row, column, value)?;
            }
            found += 1;
        }
        let promised = if is_symmetric { order.saturating_mul(order + 1) / 2 } else { order.saturating_mul(order) };
        header.check_count(promised, found, "entries")?;
        Ok(order)
    }

    fn add(&mut self, line: Line<'a>, row: usize, column: usize, value: &'a str) -> Result<()> {
        let value = self.numerals.read(line, value)?;
        if value.is_zero() {
            return Ok(());
        }
        if !value.is_positive() && self.first_negative.is_none() {
            self.first_negative = Some((line, value.clone()));
        }
        if self.is_symmetric && row != column {
            self.entries.push((column, row, value.clone()));
        }
        self.entries.push((row, column, value));
        Ok(())
    }
}

fn order(header: Line, rows: &str, columns: &str) -> Result<usize> {
    let (rows, columns) = (header.state_count(rows)?, header.whole(columns)?);
    if rows == columns {
        return Ok(rows);
    }
    Err(header.fault(format!("the matrix has {rows} rows and {columns} columns"), "a generator is square"))
}
