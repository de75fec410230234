//! One search for each row of a table, such as the periods of a forecast.

use itertools::Itertools;

use super::{Find, Finding};
use crate::error::{Error, Result};
use crate::formats::{Data, Table};
use crate::spec::{is_model_key, model_keys, nearest};
use crate::study::compare::normal;
use crate::study::workers::Workers;

/// So many rows make one task at most, since one row can take less time than handing it to a thread.
const MAX_ROWS_A_TASK: usize = 16;
const MIN_TASKS: usize = 64;

/// A table for [`Find::each`]. Columns that are named after keys of the model set them, and the others are carried along.
#[derive(Clone, Debug)]
pub struct Periods {
    pub(crate) header: Vec<String>,
    /// The key that each column sets.
    pub(crate) keys: Vec<Option<String>>,
    pub(crate) rows: Vec<Vec<String>>,
    notes: Vec<String>,
}

fn key_of(heading: &str) -> Option<String> {
    Some(normal(heading)).filter(|name| is_model_key(name))
}

impl Periods {
    /// A table of text. Each row has a cell for each name of the header.
    pub fn new(header: Vec<String>, rows: Vec<Vec<String>>) -> Result<Self> {
        let keys: Vec<Option<String>> = header.iter().map(|name| key_of(name)).collect();
        if let Some(row) = rows.iter().position(|row| row.len() != header.len()) {
            let cause = format!("row {} has {} cells, and the header has {}", row + 1, rows[row].len(), header.len());
            return Err(Error::bad_input(cause).with_cure("give every row a cell for each column"));
        }
        if let Some(key) = keys.iter().flatten().duplicates().next() {
            return Err(Error::bad_input(format!("two columns set {key}")).with_cure("drop or rename one"));
        }
        if keys.iter().all(Option::is_none) {
            let cause = format!("no column is named after a key of the model: {}", header.join(", "));
            let cure = "begin the table with a line that names its columns, such as period,arrival_rate,size.mean";
            return Err(Error::bad_input(cause).with_cure(cure));
        }
        let known = model_keys();
        let describe = |(name, _): (&String, _)| match nearest(normal(name).split('.').next().unwrap_or(name), &known) {
            Some(key) => format!("{name} (did you mean {key}?)"),
            None => name.clone(),
        };
        let carried = header.iter().zip(&keys).filter(|(name, key)| key.is_none() && !name.is_empty());
        let carried = carried.map(describe).join(", ");
        let note = (!carried.is_empty()).then(|| format!("Carried along, and not used: {carried}."));
        Ok(Self { header, keys, rows, notes: note.into_iter().collect() })
    }

    /// Reads a table in any form that `exactq compare` reads.
    pub fn read(path: impl AsRef<std::path::Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(&Data::read(path, Table::MAX_BYTES, None)?).map_err(|error| error.at(path.display()))
    }

    pub(crate) fn parse(data: &Data) -> Result<Self> {
        let table = Table::parse_some(data, |heading| key_of(heading).is_some())?;
        let rows = table.rows.into_iter().map(|row| row.cells);
        let rows = rows.filter(|_| !table.header.is_empty()).collect();
        let mut periods = Self::new(table.header, rows)?;
        periods.notes.extend(table.notes);
        Ok(periods)
    }

    /// What was respelt, and which columns set no key.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

impl Find {
    /// Searches once for each row, on all cores. A row that is refused does not end the others.
    ///
    /// ```
    /// use exactq::{Model, Options, study::{Find, Periods}};
    /// let (model, options) = (Model::read("data/call-centre.toml")?, Options::new());
    /// let find = Find::least(&model, "servers", &options)?.condition("mean_wait <= 15")?;
    /// let findings = find.each(&Periods::read("data/forecast.csv")?)?;
    /// assert_eq!(findings[0].as_ref().unwrap().answer().unwrap().value, 5.into());
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn each(&self, periods: &Periods) -> Result<Vec<Result<Finding>>> {
        let mut findings = Vec::new();
        self.for_each(periods, &|_, finding| finding, &mut |finding| {
            findings.push(finding);
            Ok(true)
        })?;
        Ok(findings)
    }

    /// `digest` is given each row's index and finding, on all cores. `emit` gets what it makes, in order, for as long
    /// as it returns true.
    pub(crate) fn for_each<T: Send + 'static>(
        &self,
        periods: &Periods,
        digest: &(dyn Fn(usize, Result<Finding>) -> T + Sync),
        emit: &mut dyn FnMut(T) -> Result<bool>,
    ) -> Result<()> {
        self.check()?;
        let (options, count) = (self.options.started(), periods.rows.len());
        let workers = Workers::new(count, &options);
        let search = |index: usize| {
            let mut document = self.document.clone();
            let mut settings = periods.keys.iter().zip(&periods.rows[index]);
            let set = settings.try_for_each(|(key, cell)| key.as_ref().map_or(Ok(()), |key| document.set(key, cell)));
            let finding = set.and_then(|()| self.search(document, &workers));
            options.budget.check().map(|()| digest(index, finding))
        };
        let length = (count / MIN_TASKS).clamp(1, MAX_ROWS_A_TASK);
        let work = |first: usize| (first..count.min(first + length)).map(search).collect::<Result<Vec<T>>>();
        workers.in_order((0..count).step_by(length), work, |done| {
            done?.into_iter().try_fold(true, |goes_on, row| Ok(goes_on && emit(row)?))
        })
    }
}
