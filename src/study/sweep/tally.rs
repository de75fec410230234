//! What is worth saying about a sweep once its rows have gone by.

use indexmap::IndexMap;
use itertools::chain;

use super::{Row, status};
use crate::error::{Error, Result};
use crate::number::Kind;
use crate::sim::Verdict;
use crate::solution::{Path, Side};
use crate::study::{Notes, path_cure};

#[derive(Default)]
pub(crate) struct Tally {
    rows: usize,
    /// By status: how many points ended so, and the first one's cure.
    refusals: IndexMap<&'static str, (usize, Option<String>)>,
    pub disagreements: usize,
    notes: Notes,
    has_fits: bool,
    /// The paths that no row has had yet, each with a cure once some row has been solved.
    unseen: Vec<(String, Option<String>)>,
}

impl Tally {
    pub fn expecting(paths: &[String]) -> Self {
        Self { unseen: paths.iter().map(|path| (path.clone(), None)).collect(), ..Self::default() }
    }

    pub fn add(&mut self, row: &Row) {
        self.rows += 1;
        let solution = match &row.outcome {
            Ok(solution) => solution,
            Err(error) => {
                self.refusals.entry(status(&row.outcome)).or_insert_with(|| (0, error.cure().map(String::from))).0 += 1;
                return;
            }
        };
        self.disagreements += usize::from(solution.verdict() == Some(Verdict::Disagrees));
        self.notes.add(&solution.notes, &row.at);
        self.has_fits |= solution.has(Kind::Fitted);
        self.unseen
            .retain(|(path, _)| solution.get(path).or(solution.at(Path::parse(path).on(Side::Simulated))).is_none());
        for (path, cure) in &mut self.unseen {
            cure.get_or_insert_with(|| path_cure(solution, path));
        }
    }

    pub fn notes(&self) -> Vec<String> {
        let refusals = self.refusals.iter().map(|(status, (count, cure))| {
            let cure = cure.as_ref().filter(|_| *status != "unstable").map(|cure| format!(" For the first: {cure}."));
            format!("Points that are {status}: {count} of {}.{}", self.rows, cure.unwrap_or_default())
        });
        let disagreements = (self.disagreements > 0)
            .then(|| format!("Points where the simulation disagrees: {} of {}.", self.disagreements, self.rows));
        chain!(self.notes.told(), self.has_fits.then(|| Kind::FIT_WARNING.into()), refusals, disagreements).collect()
    }

    /// Refuses a path that none of the solved points had.
    pub fn require_paths(&self) -> Result<()> {
        match self.unseen.iter().find_map(|(path, cure)| Some((path, cure.as_ref()?))) {
            Some((path, cure)) => Err(Error::no_method(format!("no point has {path}")).with_cure(cure)),
            None => Ok(()),
        }
    }
}
