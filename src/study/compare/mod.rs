//! Scores a table of somebody's approximations or simulations against the exact values.

mod roles;

use roles::split_interval;
pub(crate) use roles::{Choices, Roles};

use super::sweep::{Setting, model_at};
use super::workers::Workers;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Row, Table};
use crate::model::Context;
use crate::number::{Number, Rational, Scalar};
use crate::solution::{Options, Solution};
use crate::spec::{Document, parse_number};

/// What spreadsheets and data frames write for no value, in lower case.
const BLANKS: [&str; 10] = ["", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"];

pub(crate) struct Comparison {
    pub roles: Roles,
    /// By line of the table, and then by column.
    pub entries: Vec<Entry>,
    pub notes: Vec<String>,
}

/// One value of the table.
pub(crate) struct Entry {
    pub line: usize,
    pub at: Vec<Setting>,
    /// Its index among the columns of values.
    pub estimate: usize,
    pub value: Rational,
    pub half_width: Option<Rational>,
    pub exact: Result<Number>,
}

/// The scores of one column, or of all.
pub(crate) struct Summary<'a> {
    pub scored: usize,
    pub unscored: usize,
    /// The entry with the largest absolute relative error, and that error.
    pub worst: Option<(&'a Entry, Number)>,
    /// Of the absolute relative errors.
    pub mean: Option<Number>,
    pub intervals: usize,
    pub misses: usize,
}

impl Entry {
    /// (value − exact) / |exact|, with its sign. It is infinite where the exact value is 0 and the other is not.
    pub fn relative_error(&self) -> Option<Number> {
        let (value, exact) = (Number::from(&self.value), self.exact.as_ref().ok()?);
        let ratio = (&value - exact) / magnitude(exact);
        Some(match () {
            () if exact.is_infinite() => Number::exact(-1),
            () if ratio.is_defined() => ratio,
            () if value.is_zero() => Number::zero(),
            () => Number::infinite(),
        })
    }

    /// Whether the interval, if there is one, leaves out the exact value and all of its error.
    pub fn misses(&self) -> Option<bool> {
        let (half_width, exact) = (self.half_width.as_ref()?, self.exact.as_ref().ok()?);
        Some(exact.is_infinite() || exceeds(&(Number::from(&self.value) - exact), half_width))
    }

    /// A value that could not be scored is not within any tolerance.
    pub fn is_within(&self, tolerance: &Rational) -> bool {
        self.relative_error().is_some_and(|error| !exceeds(&error, tolerance))
    }
}

fn magnitude(number: &Number) -> Number {
    if number.middle() < Rational::zero() { -number } else { number.clone() }
}

/// Whether |`number`| is above `limit` by more than its own error.
fn exceeds(number: &Number, limit: &Rational) -> bool {
    number.is_infinite() || magnitude(number).middle() - number.radius().to_rational() > *limit
}

impl Comparison {
    /// Solves the model at each row of the table, on all cores. `progress` is called after each.
    pub fn run(
        document: &Document,
        table: &Table,
        choices: &Choices,
        options: &Options,
        progress: impl Fn(),
    ) -> Result<Self> {
        let roles = Roles::assign(table, choices)?;
        let at_line = |row: &Row, error: Error| error.at(format!("line {}", row.line));
        // Every cell is read before the first solve, which may be long.
        for row in &table.rows {
            read_row(&roles, row, |_| Ok(Number::zero())).map_err(|error| at_line(row, error))?;
        }
        let workers = Workers::new(table.rows.len(), options);
        let work = |row: &Row| {
            let score = || {
                let model = model_at(document, &roles.keys, &settings(&roles, row)?)?;
                Context::new(&model, options)?;
                let outcome = workers.solve(|options| model.solve_with(options));
                let entries = read_row(&roles, row, |path| exact_value(outcome.as_ref().map_err(Error::clone)?, path));
                Ok((entries?, outcome.map(|solution| solution.notes.to_vec()).unwrap_or_default()))
            };
            score().map_err(|error| at_line(row, error))
        };
        let (mut entries, mut solver_notes) = (Vec::new(), super::Notes::default());
        workers.in_order(table.rows.iter(), work, |scored: Result<(Vec<Entry>, Vec<String>)>| {
            let (new_entries, new_notes) = scored?;
            entries.extend(new_entries);
            new_notes.iter().for_each(|note| solver_notes.add(note));
            progress();
            Ok(true)
        })?;
        let mut notes: Vec<String> =
            table.notes.iter().chain(&roles.notes).cloned().chain(solver_notes.told()).collect();

        let blanks = table.rows.len() * roles.estimates.len() - entries.len();
        if blanks > 0 {
            notes.push(format!("Cells without a value are left out: {blanks}."));
        }
        if entries.iter().all(|entry| entry.exact.is_err()) {
            let first =
                entries.into_iter().find_map(|entry| Some(entry.exact.err()?.at(format!("line {}", entry.line))));
            return Err(first.unwrap_or_else(|| Error::bad_input("no row has a value").with_cure("check --value")));
        }
        Ok(Self { roles, entries, notes })
    }

    /// The scores of one column of values, or of all.
    pub fn summary(&self, estimate: Option<usize>) -> Summary<'_> {
        let entries = || self.entries.iter().filter(|entry| estimate.is_none_or(|index| entry.estimate == index));
        let errors: Vec<(&Entry, Number)> =
            entries().filter_map(|entry| Some((entry, magnitude(&entry.relative_error()?)))).collect();
        // Fractions are rounded first, or their common denominator would grow with every row.
        let rounded = errors.iter().map(|(_, error)| error.widened(&Scalar::zero()));
        let misses: Vec<bool> = entries().filter_map(Entry::misses).collect();
        Summary {
            scored: errors.len(),
            unscored: entries().count() - errors.len(),
            mean: (!errors.is_empty()).then(|| rounded.sum::<Number>() / Number::exact(errors.len())),
            worst: errors.into_iter().rev().max_by(|a, b| a.1.value().total_cmp(&b.1.value())),
            intervals: misses.len(),
            misses: misses.into_iter().filter(|&misses| misses).count(),
        }
    }
}

fn settings(roles: &Roles, row: &Row) -> Result<Vec<Setting>> {
    let setting = |(key, &column): (&String, &usize)| match row.cells[column].as_str() {
        "" => Err(Error::bad_input(format!("{key} is empty")).with_cure("give every key a value in every row")),
        cell => Ok(Setting::parse(cell)),
    };
    roles.keys.iter().zip(&roles.key_columns).map(setting).collect()
}

fn read_row(roles: &Roles, row: &Row, exact: impl Fn(&str) -> Result<Number>) -> Result<Vec<Entry>> {
    let number = |cell: &str| (!BLANKS.contains(&cell.to_lowercase().as_str())).then(|| parse_number(cell)).transpose();
    let (at, mut entries) = (settings(roles, row)?, Vec::new());
    for (index, estimate) in roles.estimates.iter().enumerate() {
        let (value, attached) = split_interval(&row.cells[estimate.column]);
        let Some(value) = number(value).map_err(|error| error.at(&estimate.name))? else {
            continue;
        };
        let cell =
            estimate.half_width_column.map_or(attached, |column| row.cells[column].trim_start_matches(['±', ' ']));
        // A percentage is of the value.
        let unit = if cell.ends_with('%') { value.abs() } else { Rational::one() };
        let half_width = number(cell).map_err(|error| error.at("the half-width"))?.map(|width| width * unit);
        if half_width.as_ref().is_some_and(|width| *width < Rational::zero()) {
            return Err(Error::bad_input(format!("the half-width {cell} is negative"))
                .with_cure("give the distance from the value to either end of its interval"));
        }
        let exact = exact(&estimate.path);
        if let Some(error) = exact.as_ref().err().filter(|error| error.kind() == ErrorKind::BadInput) {
            return Err(error.clone());
        }
        entries.push(Entry { line: row.line, at: at.clone(), estimate: index, value, half_width, exact });
    }
    Ok(entries)
}

fn exact_value(solution: &Solution, path: &str) -> Result<Number> {
    solution.get(path).cloned().ok_or_else(|| {
        Error::no_method(format!("this model has no exact {path}")).with_cure(super::path_cure(solution, path))
    })
}
