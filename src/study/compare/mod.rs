//! Scores a table of somebody's approximations or simulations against the exact values.

mod roles;

use std::path::Path;

pub(super) use roles::normal;
use roles::split_interval;
use roles::{Choices, Roles};

use super::sweep::{Setting, model_at};
use super::workers::Workers;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Column, Data, Row, Table};
use crate::model::Context;
use crate::number::{Number, Rational, Scalar};
use crate::solution::{Options, Solution};
use crate::spec::{Document, Model, Value, parse_number};

/// What spreadsheets and data frames write for no value, in lower case.
const BLANKS: [&str; 10] = ["", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"];

/// Scores somebody's approximations or simulations against the exact values.
///
/// Their table has columns that are keys of the model, and columns of values. What is not chosen here is read from the
/// header, as `exactq compare` does.
///
/// ```
/// use exactq::{Model, Options, SizeLaw, study::Compare};
/// let model = Model::builder("mgk").set("servers", 1).set("load", 0.5).set("size", SizeLaw::exp(1)?).build()?;
/// let scores = Compare::new(&model, &Options::new())?.table(&["load", "mine"], [[0.5, 2.5], [0.75, 4.0]])?;
/// assert_eq!(scores.summary(None).worst.unwrap().1.value(), 0.25);
/// # Ok::<(), exactq::Error>(())
/// ```
#[must_use]
pub struct Compare {
    document: Document,
    options: Options,
    choices: Choices,
}

impl Compare {
    /// Each row of a table changes the keys of this model.
    pub fn new(model: &Model, options: &Options) -> Result<Self> {
        Ok(Self::of(Document::of(model)?, options.clone()))
    }

    pub(crate) fn of(document: Document, options: Options) -> Self {
        document.limit_memory(&options.budget);
        Self { document, options, choices: Choices::default() }
    }

    /// Adds a column to score, by its name or its number from 1.
    pub fn value(mut self, column: &str) -> Self {
        self.choices.values.push(Column::Name(column.into()));
        self
    }

    /// Adds a column of half-widths. They pair with the values in order.
    pub fn half_width(mut self, column: &str) -> Self {
        self.choices.half_widths.push(Column::Name(column.into()));
        self
    }

    /// Leaves a column alone.
    pub fn ignore(mut self, column: &str) -> Self {
        self.choices.ignored.push(Column::Name(column.into()));
        self
    }

    /// Sets what every value estimates, such as `mean_wait` or `classes.1.mean_response`.
    pub fn metric(mut self, path: &str) -> Result<Self> {
        self.choices.metric = Some(super::checked_path(path).map_err(|error| error.at("Compare::metric"))?);
        Ok(self)
    }

    /// Scores the table in a file.
    pub fn file(&self, path: impl AsRef<Path>) -> Result<Comparison> {
        let (path, data) = (path.as_ref(), Data::read(path.as_ref(), Table::MAX_BYTES, None)?);
        Table::parse(&data).and_then(|table| self.run(&table, &|| ())).map_err(|error| error.at(path.display()))
    }

    /// Scores a table of values. Its header counts as line 1.
    pub fn table(
        &self,
        header: &[&str],
        rows: impl IntoIterator<Item = impl IntoIterator<Item = impl Into<Value>>>,
    ) -> Result<Comparison> {
        let cells = rows.into_iter().map(|row| row.into_iter().map(|cell| cell.into().cell()).collect());
        let rows: Vec<Row> = (2..).zip(cells).map(|(line, cells)| Row { line, cells }).collect();
        if rows.is_empty() || rows.iter().any(|row| row.cells.len() != header.len()) {
            return Err(Error::bad_input(format!("the table needs rows of {} cells, one for each name", header.len()))
                .with_cure("give at least one row, and an empty text where a value is missing"));
        }
        self.run(&Table { header: header.iter().map(|&name| name.into()).collect(), rows, notes: Vec::new() }, &|| ())
    }

    /// Solves the model at each row of the table, on all cores. `progress` is called after each.
    pub(crate) fn run(&self, table: &Table, progress: &dyn Fn()) -> Result<Comparison> {
        let options = &*self.options.started();
        let roles = Roles::assign(table, &self.choices)?;
        // Every cell is read before the first solve, which may be long.
        for row in &table.rows {
            read_row(&roles, row, |_| Ok(Number::zero())).map_err(|error| error.at_line(row.line))?;
        }
        let workers = Workers::new(table.rows.len(), options);
        let work = |row: &Row| {
            let score = || {
                let model = model_at(&self.document, roles.keys.iter().zip(settings(&roles, row)?))?;
                Context::new(&model, options)?;
                let outcome = workers.solve(|options| model.solve_with(options));
                if outcome.is_err() {
                    options.budget.check()?;
                }
                let entries = read_row(&roles, row, |path| exact_value(outcome.as_ref().map_err(Error::clone)?, path));
                Ok((entries?, outcome.map(|solution| solution.notes).unwrap_or_default()))
            };
            score().map_err(|error: Error| error.at_line(row.line))
        };
        let (mut entries, mut solver_notes) = (Vec::new(), super::Notes::default());
        workers.in_order(table.rows.iter(), work, |scored: Result<(Vec<Entry>, _)>| {
            let (new_entries, new_notes) = scored?;
            solver_notes.add(&new_notes, new_entries.first().map_or(&[], |entry| &entry.at));
            entries.extend(new_entries);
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
            let first = entries.into_iter().find_map(|entry| Some(entry.exact.err()?.at_line(entry.line)));
            return Err(first.unwrap_or(Error::bad_input("no row has a value").with_cure("check Compare::value")));
        }
        Ok(Comparison { roles, entries, notes, digits: options.digits })
    }
}

/// The scores of a [`Compare`].
pub struct Comparison {
    pub(crate) roles: Roles,
    pub(crate) entries: Vec<Entry>,
    pub(crate) notes: Vec<String>,
    pub(crate) digits: Option<usize>,
}

/// One value of the table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// Counted from 1.
    pub line: usize,
    /// The value of each of the [keys](Comparison::keys).
    pub at: Vec<Setting>,
    /// Its index among the [columns](Comparison::columns) of values.
    pub estimate: usize,
    /// As the table has it.
    pub value: Rational,
    /// Of its interval, if it has one.
    pub half_width: Option<Rational>,
    /// The exact value, or why there is none.
    pub exact: Result<Number>,
}

/// The scores of one column, or of all.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary<'a> {
    /// How many entries have an exact value.
    pub scored: usize,
    /// How many have none.
    pub unscored: usize,
    /// The entry with the largest absolute relative error, and that error.
    pub worst: Option<(&'a Entry, Number)>,
    /// Of the absolute relative errors.
    pub mean: Option<Number>,
    /// How many scored entries have an interval.
    pub intervals: usize,
    /// How many of those miss the exact value.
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
    /// The keys of the model that the table sets.
    pub fn keys(&self) -> &[String] {
        &self.roles.keys
    }

    /// The name of each column of values, and the path of the result that it estimates.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &str)> {
        self.roles.estimates.iter().map(|estimate| (estimate.name.as_str(), estimate.path.as_str()))
    }

    /// By line of the table, and then by column.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// What was left out, and the notes of the solves.
    pub fn notes(&self) -> &[String] {
        &self.notes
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
