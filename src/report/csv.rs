//! Results as CSV that a spreadsheet opens safely.

use super::json::decimal;
use super::text::for_terminal;
use crate::number::Number;
use crate::solution::{Item, Solution};

impl Solution {
    /// The result as `exactq solve --format csv` prints it: a row for each path of the JSON result.
    pub fn to_csv(&self) -> String {
        let columns = if self.exact { 5 } else { 4 };
        let mut csv = line(&["path", "value", "error", "kind", "fraction"][..columns]);
        for (path, item) in &self.items {
            let mut cells = vec![text(path)];
            match item {
                Item::Number(number) => {
                    cells.extend(pair(Some(number), self.digits));
                    cells.push(number.kind().name().into());
                    cells.extend(number.fraction().filter(|_| self.exact).map(|exact| text(&exact.to_string())));
                }
                Item::Given(given) => cells.push(value(&given.into(), None)),
                Item::Count(count) => cells.push(count.to_string()),
                Item::Text(words) => cells.push(text(words)),
            }
            cells.resize(columns, String::new());
            csv.push_str(&line(cells));
        }
        csv
    }
}

/// One row with its line end. Users' text goes through [`text`] first.
pub(crate) fn line(cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    cells.into_iter().map(|cell| quoted(cell.as_ref())).collect::<Vec<String>>().join(",") + "\n"
}

fn quoted(cell: &str) -> String {
    // Some spreadsheets split at semicolons too.
    if cell.contains([',', ';', '"', '\n', '\r']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell.into() }
}

/// The value as the JSON result has it: its `decimal` if it has one.
pub(crate) fn value(number: &Number, digits: Option<usize>) -> String {
    decimal(number, digits).unwrap_or_else(|| double(number.value()))
}

/// The cells of a value and its error. They are empty without a number, as is an error beyond the range of doubles.
pub(super) fn pair(number: Option<&Number>, digits: Option<usize>) -> [String; 2] {
    let error = number.map(Number::error).filter(|error| error.is_finite());
    [number.map(|number| value(number, digits)), error.map(double)].map(Option::unwrap_or_default)
}

fn double(value: f64) -> String {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// Text that stays text: an apostrophe keeps a spreadsheet from running it as a formula.
pub(crate) fn text(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    [guard, &for_terminal(text)].concat()
}
