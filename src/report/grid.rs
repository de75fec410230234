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
    pub fn new() -> Self {
        Self::default()
    }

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
        let mut text = String::new();
        for row in &self.rows {
            for (&widest, cell) in widths.iter().zip(row).filter(|(widest, cell)| **widest > 0 || !cell.is_empty()) {
                text.push_str(cell);
                text.extend(std::iter::repeat_n(' ', widest.saturating_sub(width(cell)) + GAP));
            }
            text.truncate(text.trim_end_matches(' ').len());
            text.push('\n');
        }
        text
    }
}

pub(super) fn width(cell: &str) -> usize {
    cell.width()
}
