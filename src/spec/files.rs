//! The files that a model names: samples, chains and labels.

use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use super::chains;
use super::field::{Field, Range};
use super::node::Value;
use super::rates::Rates;
use super::system::{Clock, Ctmc};
use crate::budget::Budget;
use crate::dist::{Law, Samples};
use crate::error::Result;
use crate::formats::{self, ChainFile, Column, Meaning, Reward};
use crate::number::Rational;

/// What has been read for a document and its clones, so that a sweep reads each file once.
#[derive(Default)]
pub(super) struct Files {
    samples: Cache<(PathBuf, String), Arc<Samples>>,
    gaps: Cache<(PathBuf, String), Arc<Samples>>,
    chains: Cache<PathBuf, (Ctmc, Meaning)>,
    /// What reading one may take, if that is not the default.
    pub memory_bytes: OnceLock<u64>,
}

impl Files {
    fn budget(&self) -> Budget {
        let default = Budget::default();
        Budget { memory_bytes: self.memory_bytes.get().copied().unwrap_or(default.memory_bytes), ..default }
    }
}

struct Cache<K, V>(Mutex<FxHashMap<K, Loaded<V>>>);

#[derive(Clone)]
struct Loaded<V> {
    content: V,
    notes: Vec<String>,
    range: Range,
}

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V: Clone> Cache<K, V> {
    /// The lock is not held during `load`, which may itself run on the thread pool of a waiting sweep.
    fn get(&self, field: Field, key: K, load: impl FnOnce() -> Result<Loaded<V>>) -> Result<V> {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = lock().get(&key).cloned();
        let loaded = known.map_or_else(load, Ok).map_err(|error| field.locate(error))?;
        loaded.notes.iter().for_each(|note| field.note(|_| note.clone()));
        field.widen_range(loaded.range);
        Ok(lock().entry(key).or_insert(loaded).content.clone())
    }
}

type ReadColumn = fn(&Path, Option<&Column>, &Budget) -> Result<(Samples, Vec<String>)>;

pub(super) fn samples(law: Field) -> Result<Law> {
    column_of(law, &law.files().samples, formats::read_samples)
}

/// A column of timestamps stands for its differences.
pub(super) fn gaps(law: Field) -> Result<Law> {
    column_of(law, &law.files().gaps, formats::read_gaps)
}

fn column_of(law: Field, cache: &Cache<(PathBuf, String), Arc<Samples>>, read: ReadColumn) -> Result<Law> {
    let file = law.require("file", "\"sizes.csv\"")?;
    let path = file.file()?;
    let column = law.get("column").map(|column| match &column.node.value {
        Value::Number(_) => column.count().map(Column::Number),
        _ => column.text().map(|name| Column::Name(name.into())),
    });
    let column = column.transpose()?;
    let samples = cache.get(file, (path.clone(), format!("{column:?}")), || {
        let (samples, notes) = read(&path, column.as_ref(), &file.files().budget())?;
        Ok(Loaded { range: Range::of(&samples.moment(1)), content: Arc::new(samples), notes })
    })?;
    Ok(Law::Samples(samples))
}

pub(super) fn chain(file: Field) -> Result<Ctmc> {
    let path = file.file()?;
    let (chain, meaning) = file.files().chains.get(file, path.clone(), || {
        let ChainFile { states, entries, meaning, loops, labels, initial, notes } =
            formats::read_chain(&path, &file.files().budget())?;
        let range = entries.iter().map(|(_, _, rate)| Range::of(rate)).fold(Range::default(), Range::union);
        let loops = loops.filter(|_| matches!(meaning, Meaning::Rates | Meaning::MatrixOfRates));
        let clock = loops.map_or(Clock::Continuous, |loops| Clock::of_list(states, &entries, &loops));
        let initial = initial.map(|state| vec![(state, Rational::from(1))]);
        let chain = Ctmc { states, transitions: Arc::new(entries), clock, labels, initial, ..Ctmc::default() };
        Ok(Loaded { content: (chain, meaning), notes, range })
    })?;
    let matrix = || Rates { field: file, order: chain.states, entries: chain.transitions.to_vec() };
    let checked = match meaning {
        Meaning::Rates => return Ok(chain),
        Meaning::MatrixOfRates => return chains::refuse_transposed_rates(&matrix()).map(|()| chain),
        Meaning::Matrix => chains::of_matrix(matrix().checked(true)?)?,
        Meaning::Probabilities => chains::of_probabilities(matrix())?,
    };
    Ok(Ctmc { labels: chain.labels, initial: chain.initial, ..checked })
}

pub(super) fn reward(file: Field, states: usize) -> Result<Reward> {
    if file.text()?.parse::<Rational>().is_ok() {
        return Err(file.mismatch("a list or a file", "give a rate for each state, as in [0, 1]"));
    }
    formats::read_reward(&file.file()?, states, &file.files().budget()).map_err(|error| file.locate(error))
}

pub(super) fn labels(file: Field, states: usize) -> Result<Vec<(String, Vec<usize>)>> {
    formats::read_labels(&file.file()?, states, &file.files().budget()).map_err(|error| file.locate(error))
}
