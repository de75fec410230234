//! Text in aligned columns.

use unicode_width::UnicodeWidthStr;

use super::text::for_terminal;

/// A longer cell pushes the rest of its own row to the right, and no other.
const MAX_ALIGNED_WIDTH: usize = 56;
const GAP: usize = 2;

/// Cells are escaped for the terminal as they are added.
#[derive(Default)]
pub(crate) struct Grid {
    rows: Vec<Vec<String>>,
}

impl Grid {
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        self.rows.push(cells.into_iter().map(|cell| for_terminal(cell.as_ref()).into_owned()).collect());
    }

    /// A column whose cells are all empty takes no room.
    pub fn render(&self) -> String {
        let mut widths = vec![0; self.rows.iter().map(Vec::len).max().unwrap_or(0)];
        for row in self.rows.iter().filter(|row| row.len() > 1) {
            for (widest, cell) in widths.iter_mut().zip(row).filter(|(_, cell)| width(cell) <= MAX_ALIGNED_WIDTH) {
                *widest = width(cell).max(*widest);
            }
        }
        let line = |row: &Vec<String>| {
            padded(row.iter().zip(&widths).filter(|(cell, widest)| **widest > 0 || !cell.is_empty()))
        };
        self.rows.iter().map(line).collect()
    }
}

/// One row of a table whose widths were settled beforehand. Any further cells follow as they are.
pub(super) fn aligned(cells: impl Iterator<Item = String>, widths: &[usize]) -> String {
    let cells: Vec<String> = cells.map(|cell| for_terminal(&cell).into_owned()).collect();
    padded(cells.iter().zip(widths.iter().chain(std::iter::repeat(&0))))
}

fn padded<'a>(cells: impl Iterator<Item = (&'a String, &'a usize)>) -> String {
    let pad = |(cell, room): (&String, &usize)| cell.clone() + &" ".repeat(room.saturating_sub(width(cell)) + GAP);
    cells.map(pad).collect::<String>().trim_end_matches(' ').to_string() + "\n"
}

pub(super) fn width(cell: &str) -> usize {
    cell.width()
}
