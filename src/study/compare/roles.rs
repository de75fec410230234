//! What each column of somebody's table holds: a key of the model, values to score, or their half-widths.

use itertools::Itertools;

use crate::error::{Error, Result};
use crate::formats::{Column, Table};
use crate::solution::{Metric, Path, Side, Source};
use crate::spec::{model_keys, nearest, parse_number};

/// The first steps of the result's paths.
const SECTIONS: [&str; 9] =
    ["metrics", "classes", "bounds", "approximations", "distribution", "labels", "quantiles", "tails", "sizes"];
/// Words, other than "half", in the name of a column of half-widths.
const HALF_WIDTH_WORDS: [&str; 7] = ["hw", "ci", "ci95", "margin", "pm", "±", "+/"];
/// Words in the name of a column that is about a run, and is no estimate of anything.
const BOOKKEEPING_WORDS: [&str; 20] = [
    "status",
    "seed",
    "run",
    "runs",
    "replication",
    "rep",
    "id",
    "index",
    "point",
    "jobs",
    "n",
    "se",
    "sd",
    "std",
    "stddev",
    "stderr",
    "error",
    "err",
    "variance",
    "seconds",
];

/// What a column of row numbers is called, but for a number at its end, as in `...1` and `level_0`.
const INDEX_NAMES: [&str; 11] = ["", "#", "x", "v", "c", "column", "level", "row", "idx", "no", "nr"];

/// The user's word on the columns. What is left open is read from the header.
#[derive(Default)]
pub(crate) struct Choices {
    pub values: Vec<Column>,
    pub half_widths: Vec<Column>,
    pub ignored: Vec<Column>,
    /// The path that every column estimates.
    pub metric: Option<String>,
}

pub(crate) struct Roles {
    pub keys: Vec<String>,
    pub(super) key_columns: Vec<usize>,
    pub estimates: Vec<Estimate>,
    pub notes: Vec<String>,
}

/// A column of values.
pub(crate) struct Estimate {
    pub name: String,
    /// The path of the result that they estimate.
    pub path: String,
    pub(super) column: usize,
    pub half_width_column: Option<usize>,
}

/// A header as a key or a path: `Mean Response [s]` becomes `mean_response`.
pub(crate) fn normal(name: &str) -> String {
    let bare = name.split(['(', '[']).next().filter(|bare| !bare.trim().is_empty()).unwrap_or(name).trim();
    // What follows the first step may be the name of a class or a label, whose spelling matters.
    let (head, rest) = bare.split_at(bare.find('.').unwrap_or(bare.len()));
    let is_shouted = !rest.contains(char::is_lowercase) && !head.contains(char::is_lowercase);
    let head = head.to_lowercase().split([' ', '-', '_']).filter(|word| !word.is_empty()).join("_");
    match head.as_str() {
        "ρ" | "rho" => "load".into(),
        "λ" | "lambda" => "arrival_rate".into(),
        _ if is_shouted => head + &rest.to_lowercase(),
        _ => head + rest,
    }
}

/// The value and the half-width of a cell such as `3.4 ± 0.1`. The half-width is empty if there is none.
pub(super) fn split_interval(cell: &str) -> (&str, &str) {
    let parts = ["±", "+/-", "+-"].iter().find_map(|sign| cell.split_once(sign));
    parts.map_or((cell, ""), |(value, half_width)| (value.trim(), half_width.trim()))
}

fn first_step(name: &str) -> &str {
    name.split('.').next().unwrap_or(name)
}

fn has_word(name: &str, words: &[&str]) -> bool {
    name.split(['_', '.']).any(|word| words.contains(&word))
}

/// The path that a column is named after.
fn named_path(name: &str) -> Option<String> {
    let path = Path::parse_short(name).on(Side::Solved);
    let text = String::from(path);
    let is_key = |metric: Metric| metric.row().source == Source::Given;
    let is_path = !Metric::named(name.trim_start_matches("simulation.")).is_some_and(is_key) && text.contains('.');
    (is_path && SECTIONS.contains(&first_step(&text))).then_some(text)
}

impl Roles {
    pub fn assign(table: &Table, choices: &Choices) -> Result<Self> {
        if table.header.is_empty() {
            return Err(Error::bad_input("the table has no header")
                .with_cure("begin it with a line that names the keys and the values, such as load,mean_response"));
        }
        let find = |columns: &[Column]| columns.iter().map(|column| table.column(column)).collect::<Result<Vec<_>>>();
        let (mut values, mut half_widths, ignored) =
            (find(&choices.values)?, find(&choices.half_widths)?, find(&choices.ignored)?);
        let names: Vec<String> = table.header.iter().map(|name| normal(name)).collect();
        let is_free = |column: &usize| ![&values, &half_widths, &ignored].iter().any(|taken| taken.contains(column));
        let known_keys = model_keys();
        let (key_columns, mut rest): (Vec<usize>, Vec<usize>) =
            (0..names.len()).filter(is_free).partition(|&column| known_keys.contains(&first_step(&names[column])));
        let keys: Vec<String> = key_columns.iter().map(|&column| names[column].clone()).collect();
        if let Some(key) = keys.iter().duplicates().next() {
            let cause = format!("two columns set {key}");
            return Err(Error::bad_input(cause).with_cure("drop one, or pass it to Compare::ignore"));
        }

        let is_half_width = |name: &str| name.contains("half") || has_word(name, &HALF_WIDTH_WORDS);
        // A sweep's own CSV gives the half-width of a simulated X as X.error.
        let is_interval =
            |name: &str| is_half_width(name) || (name.starts_with("simulation.") && name.ends_with(".error"));
        let intervals: Vec<usize> = rest.extract_if(.., |column| is_interval(&names[*column])).collect();
        let row_numbers: Vec<usize> =
            rest.extract_if(.., |column| numbers_rows(table, &names[*column], *column)).collect();
        if values.is_empty() {
            values = guess_values(table, &names, &rest);
        }
        // The only column of numbers holds the values, whatever it is called.
        for &column in rest.iter().filter(|&&column| values != [column] && is_doubtful(&names[column])) {
            refuse_misspelt_key(&table.header[column], &names[column], &known_keys, &keys)?;
        }
        if values.is_empty() {
            return Err(Error::bad_input(format!("no column holds values to score: {}", table.header.join(", ")))
                .with_cure("add one such as mean_response, or name it with Compare::value"));
        }

        let metric = &choices.metric;
        let estimate = |&column: &usize| {
            let path = metric.clone().or_else(|| named_path(&names[column]));
            let path = path.unwrap_or_else(|| Metric::MeanResponse.into());
            Estimate { name: table.header[column].clone(), path, column, half_width_column: None }
        };
        let mut estimates: Vec<Estimate> = values.iter().map(estimate).collect();
        if half_widths.len() > estimates.len() {
            return Err(Error::bad_input("there are more columns of half-widths than of values")
                .with_cure("give one Compare::value for each Compare::half_width, in the same order"));
        }
        if half_widths.len() == estimates.len() {
            estimates.iter_mut().zip(&half_widths).for_each(|(to, &column)| to.half_width_column = Some(column));
        } else {
            half_widths = if half_widths.is_empty() { intervals.clone() } else { half_widths };
            pair_by_place(&mut estimates, &half_widths, &rest);
        }

        let is_used = |column| estimates.iter().any(|e| e.column == column || e.half_width_column == Some(column));
        let unused = row_numbers.iter().chain(&rest).chain(&intervals).filter(|&&column| !is_used(column));
        let describe = |&column: &usize| match &table.header[column] {
            name if !name.is_empty() => Some(name.clone()),
            _ => table.rows.iter().any(|row| !row.cells[column].is_empty()).then(|| format!("column {}", column + 1)),
        };
        let unused = unused.filter_map(describe).join(", ");
        let guessed = estimates.iter().filter(|one| metric.is_none() && named_path(&names[one.column]).is_none());
        let guessed = guessed.map(|estimate| estimate.name.as_str()).collect_vec();
        let mut notes = Vec::new();
        if !guessed.is_empty() {
            let guessed = guessed.join(", ");
            notes.push(format!("Taken for the mean response time: {guessed}. Compare::metric names another."));
        }
        if !unused.is_empty() {
            notes.push(format!(
                "Not used: {unused}. Compare::value scores a column, and Compare::half_width pairs one."
            ));
        }
        Ok(Self { keys, key_columns, estimates, notes })
    }
}

/// Whether a column is the index of a data frame: it has the name that pandas or R gives it, or it counts the rows.
fn numbers_rows(table: &Table, name: &str, column: usize) -> bool {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.' || c == '_');
    let whole_numbers: Option<Vec<usize>> = table.rows.iter().map(|row| row.cells[column].parse().ok()).collect();
    let is_index = whole_numbers.is_some_and(|numbers| {
        let counts_up = numbers.len() > 2 && numbers[0] <= 1 && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1);
        INDEX_NAMES.contains(&stem) || counts_up && column == 0 && named_path(name).is_none()
    });
    is_index || stem == "unnamed:"
}

/// Whether the name may have been meant as a key. Many call the load utilization.
fn is_doubtful(name: &str) -> bool {
    name == "utilization" || (named_path(name).is_none() && !BOOKKEEPING_WORDS.contains(&name))
}

/// A key that was taken for a value would have every row scored against the wrong model.
fn refuse_misspelt_key(typed: &str, name: &str, known_keys: &[&str], keys: &[String]) -> Result<()> {
    let guess = match first_step(name) {
        "mean" | "scv" | "phases" | "dist" => Some(format!("size.{name}")),
        step => nearest(step, known_keys).map(|key| name.replacen(step, key, 1)),
    };
    match guess.filter(|key| !keys.contains(key) && key != "model") {
        Some(key) => Err(Error::bad_input(format!("the column `{typed}` is not a key of a model, and is near {key}"))
            .with_cure(format!("rename it {key}, or pass it to Compare::value or Compare::ignore"))),
        None => Ok(()),
    }
}

/// The columns that are named after paths and, unless they are about the run, the others that hold numbers.
fn guess_values(table: &Table, names: &[String], free: &[usize]) -> Vec<usize> {
    let is_value = |column: &usize| {
        let name = &names[*column];
        let has_numbers = table.rows.iter().any(|row| parse_number(split_interval(&row.cells[*column]).0).is_ok());
        match named_path(name) {
            Some(_) => !name.ends_with("error") && has_numbers,
            None => !name.is_empty() && !has_word(name, &BOOKKEEPING_WORDS) && has_numbers,
        }
    };
    free.iter().copied().filter(is_value).collect()
}

/// Half-widths belong to the nearest free column on their left, and to the first values if there is none.
fn pair_by_place(estimates: &mut [Estimate], half_widths: &[usize], free: &[usize]) {
    let rivals = if estimates.len() == 1 && half_widths.len() == 1 { &[] } else { free };
    for &half_width in half_widths {
        let candidates = estimates.iter().map(|estimate| estimate.column).chain(rivals.iter().copied());
        let owner = candidates.filter(|&column| column < half_width).max().unwrap_or(estimates[0].column);
        if let Some(estimate) = estimates.iter_mut().find(|estimate| estimate.column == owner) {
            estimate.half_width_column.get_or_insert(half_width);
        }
    }
}
