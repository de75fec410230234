//! Columns that are told by their places in the line, where a blank cell or a cell with a space would mislead.
//!
//! A cut is the place, in characters, of a space between two columns.

use super::numeral::is_number;
use super::records::{Record, cut, is_aside, is_rule};

/// The cuts of a rule such as `----- ---`, which `sacct` puts under its header.
pub(super) fn cuts_of_rule(rule: &str) -> Option<Vec<usize>> {
    let cuts: Vec<usize> =
        rule.match_indices(" -").map(|(place, _)| place).filter(|&place| !rule[..place].trim().is_empty()).collect();
    (rule.bytes().all(|byte| byte == b'-' || byte == b' ') && !cuts.is_empty()).then_some(cuts)
}

/// Which places of a line ever hold something.
fn ink<'a>(lines: impl IntoIterator<Item = &'a str>) -> Vec<bool> {
    let mut ink = Vec::new();
    for line in lines {
        ink.resize(ink.len().max(line.len()), false);
        ink.iter_mut().zip(line.chars()).for_each(|(inked, c)| *inked |= !c.is_whitespace());
    }
    ink
}

/// A stretch of places that no blank runs through from top to bottom.
#[derive(Clone, Copy)]
struct Run {
    start: usize,
    end: usize,
    has_name: bool,
    has_data: bool,
}

impl Run {
    fn absorb(&mut self, next: &Self) {
        self.end = next.end;
        self.has_name |= next.has_name;
        self.has_data |= next.has_data;
    }
}

/// The cuts that every line from that of the first of `rows` respects, if they make sense of the header and `rows`.
pub(super) fn cuts(text: &str, header: Option<&Record>, rows: &[Record]) -> Option<Vec<usize>> {
    let shown = || header.into_iter().chain(rows.iter().filter(|row| !row.is_comment())).map(|row| row.raw);
    let is_padded = shown().any(|line| line.starts_with(' ') || line.trim_end().contains("  "));
    if !is_padded || shown().any(|line| line.contains('\t')) {
        return None;
    }
    let body = text.lines().skip(rows.first()?.line - 1).filter(|line| !is_aside(line) && !is_rule(line));
    let (names, data) = (ink(header.map(|header| header.raw)), ink(body));
    let mut runs: Vec<Run> = Vec::new();
    for place in 0..names.len().max(data.len()) {
        let [has_name, has_data] = [&names, &data].map(|ink| ink.get(place) == Some(&true));
        let run = Run { start: place, end: place + 1, has_name, has_data };
        match runs.last_mut() {
            _ if !has_name && !has_data => {}
            Some(last) if last.end == place => last.absorb(&run),
            _ => runs.push(run),
        }
    }
    let is_one_cell = |cell: &str| {
        let words = || cell.split_whitespace();
        !cell.trim().contains("  ") && !words().zip(words().skip(1)).any(|(a, b)| is_number(a) && is_number(b))
    };
    let is_sound = |line, cuts: &[usize]| cut(line, cuts).is_some_and(|cells| cells.into_iter().all(is_one_cell));
    let cuts_between = |columns: Vec<Run>| {
        // Only a column of row numbers has no name.
        let is_named = header.is_none() || columns.iter().skip(1).all(|column| column.has_name);
        let cuts: Vec<usize> = columns.iter().skip(1).map(|column| column.start - 1).collect();
        (is_named && !cuts.is_empty() && shown().all(|line| is_sound(line, &cuts))).then_some(cuts)
    };
    match header {
        Some(_) => [true, false].into_iter().find_map(|leans_right| cuts_between(joined(&runs, leans_right))),
        None => cuts_between(runs),
    }
}

/// A name without data, or data without a name, is a word of the cell that is one space away.
fn joined(runs: &[Run], leans_right: bool) -> Vec<Run> {
    let mut columns: Vec<Run> = Vec::new();
    let is_part = |run: &Run| !(run.has_name && run.has_data);
    for (index, run) in runs.iter().enumerate() {
        let joins_next = leans_right && runs.get(index + 1).is_some_and(|next| next.start == run.end + 1);
        let follows_index = columns.len() == 1 && !columns[0].has_name && (run.has_name || joins_next);
        match columns.last_mut().filter(|last| last.end + 1 == run.start && !follows_index) {
            Some(last) if is_part(last) || is_part(run) && !joins_next => last.absorb(run),
            _ => columns.push(*run),
        }
    }
    columns
}
