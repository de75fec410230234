//! Matrices of rates: their signs, their diagonals and where they lead.

use super::field::Field;
use super::numbers::is_rounding_of;
use super::system::Transitions;
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};

/// A matrix as typed, with its place in the document.
pub(super) struct Rates<'a> {
    pub field: Field<'a>,
    /// The number of rows.
    pub order: usize,
    /// Those that are not zero.
    pub entries: Transitions,
}

impl<'a> Rates<'a> {
    /// A square matrix that may be negative only on its diagonal.
    pub fn with_diagonal(field: Field<'a>) -> Result<Self> {
        let order = field.list()?.len();
        Self::read(field, order, order, "it is square")?.checked(true)
    }

    /// A matrix without negative entries.
    pub fn non_negative(field: Field<'a>, rows: usize, columns: usize, reason: &str) -> Result<Self> {
        Self::read(field, rows, columns, reason)?.checked(false)
    }

    /// A matrix as a list of rows. `reason` says why it has this shape.
    fn read(field: Field<'a>, order: usize, columns: usize, reason: &str) -> Result<Self> {
        let shape = format!("a matrix of {order} by {columns}, as a list of rows: {reason}");
        let (rows, mut entries) = (field.list()?, Vec::new());
        field.require_length(rows.len(), order, &shape)?;
        for (from, row) in rows.into_iter().enumerate() {
            let rates = row.each(Field::number)?;
            row.require_length(rates.len(), columns, &shape)?;
            entries.extend((0..).zip(rates).filter(|(_, rate)| !rate.is_zero()).map(|(to, rate)| (from, to, rate)));
        }
        Ok(Self { field, order, entries })
    }

    /// Refuses a negative entry, unless it is on the diagonal of a matrix that `has_diagonal`.
    pub fn checked(self, has_diagonal: bool) -> Result<Self> {
        let zero = Rational::zero();
        match self.entries.iter().find(|(row, column, rate)| *rate < zero && !(has_diagonal && row == column)) {
            Some((row, _, rate)) => Err(self.row_fault(
                *row,
                format!("has the negative entry {}", rate.to_brief()),
                "rates and probabilities are 0 or more; only the diagonal of a generator is negative".into(),
            )),
            None => Ok(self),
        }
    }

    pub fn row_fault(&self, row: usize, predicate: String, cure: String) -> Error {
        match self.field.node.text() {
            Some(file) => Error::bad_input(format!("row {} {predicate}", row + 1)).with_cure(cure).at(file),
            None => self.field.row(row).fault(predicate, cure),
        }
    }

    pub fn off_diagonal(&self) -> Transitions {
        self.entries.iter().filter(|(from, to, _)| from != to).cloned().collect()
    }

    /// Scales to exactly 1 the rows that `selects` accepts by their sum.
    pub fn rescale_rows(&mut self, selects: impl Fn(&Rational) -> bool) {
        let totals = self.row_sums(&[]).totals;
        let is_off = |total: &Rational| *total != Rational::one() && selects(total);
        if let Some(miss) = largest_miss(totals.iter().filter(|total| is_off(total)), Target::Stochastic) {
            self.field.note(|path| format!("Rows of {path} miss a sum of 1 by up to {miss}, and are rescaled."));
        }
        for (row, _, probability) in self.entries.iter_mut().filter(|(row, _, _)| is_off(&totals[*row])) {
            *probability /= &totals[*row];
        }
    }

    /// The sums of the rows of this matrix with the matrices `beside` it.
    pub fn row_sums(&self, beside: &[&Rates]) -> Sums {
        self.sums(beside, |row, _| row)
    }

    pub fn column_sums(&self, beside: &[&Rates]) -> Sums {
        self.sums(beside, |_, column| column)
    }

    fn sums(&self, beside: &[&Rates], line: fn(usize, usize) -> usize) -> Sums {
        let mut totals = vec![Rational::zero(); self.order];
        let mut diagonal = totals.clone();
        for (row, column, rate) in self.entries.iter().chain(beside.iter().flat_map(|rates| &rates.entries)) {
            totals[line(*row, *column)] += rate;
        }
        for (row, _, rate) in self.entries.iter().filter(|(row, column, _)| row == column) {
            diagonal[*row] += rate;
        }
        Sums { totals, diagonal }
    }

    /// Requires that each row sums to `target` with the same row of the matrices `beside` it, up to rounding.
    pub fn check_diagonal(&self, beside: &[&Rates], target: Target) -> Result<()> {
        let sums = self.row_sums(beside);
        if let Some(row) = sums.first_miss(target) {
            let others: Vec<_> = beside.iter().map(|rates| format!("{}.{row}", rates.field.path())).collect();
            let with = if others.is_empty() { String::new() } else { format!("with {} ", others.join(" and ")) };
            let (total, target) = (&sums.totals[row], target.value());
            let diagonal = &sums.diagonal[row] - total + &target;
            return Err(self.row_fault(
                row,
                format!("{with}sums to {}, not {target}", total.to_brief()),
                format!("check the row: its other entries call for {} on the diagonal", diagonal.to_brief()),
            ));
        }
        if let Some(miss) = largest_miss(sums.totals.iter(), target) {
            self.field.note(|path| {
                format!("The diagonal of {path} is off by up to {miss}, and is rebuilt from the rest of each row.")
            });
        }
        Ok(())
    }
}

/// The most by which one of the `totals` is off, to two digits. `None` if all are exact.
fn largest_miss<'a>(totals: impl Iterator<Item = &'a Rational>, target: Target) -> Option<String> {
    let miss = totals.map(|total| (total - target.value()).abs()).max().filter(Scalar::is_positive)?;
    Some(miss.to_decimal(2).parse::<Rational>().map_or_else(|_| miss.to_brief(), |rounded| rounded.to_typed()))
}

/// What each row of a chain's matrix sums to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    Generator,
    Stochastic,
}

impl Target {
    pub fn value(self) -> Rational {
        if self == Self::Generator { Rational::zero() } else { Rational::one() }
    }
}

pub(super) struct Sums {
    pub totals: Vec<Rational>,
    diagonal: Vec<Rational>,
}

impl Sums {
    pub fn are_exactly(&self, target: Target) -> bool {
        self.totals.iter().all(|total| *total == target.value()) && self.are_nearly(target)
    }

    pub fn are_nearly(&self, target: Target) -> bool {
        self.first_miss(target).is_none()
    }

    pub fn is_near(&self, line: usize, target: Target) -> bool {
        let (total, diagonal) = (&self.totals[line], &self.diagonal[line]);
        match target {
            Target::Generator => is_rounding_of(diagonal, &(diagonal - total)),
            Target::Stochastic => *diagonal >= Rational::zero() && is_rounding_of(total, &Rational::one()),
        }
    }

    pub fn first_miss(&self, target: Target) -> Option<usize> {
        (0..self.totals.len()).find(|&line| !self.is_near(line, target))
    }
}

/// The square matrix with these entries.
pub(super) fn dense(order: usize, entries: Transitions) -> Vec<Vec<Rational>> {
    let mut rows = vec![vec![Rational::zero(); order]; order];
    for (row, column, entry) in entries {
        rows[row][column] = entry;
    }
    rows
}
