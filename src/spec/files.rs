//! The files that a model names: samples, chains and labels.

use std::hash::Hash;
use std::sync::{Arc, PoisonError};

use super::cache::{Cache, Columns, Loaded, Range};
use super::field::Field;
use super::node::Value;
use crate::dist::{Law, Samples, SamplesBuilder};
use crate::error::Result;
use crate::formats::{self, Column, Labels, Parser, Reward};
use crate::number::Rational;

/// What `cache` has under `key`, or else what `load` reads from the file that `field` names.
///
/// The lock is not held during `load`, which may itself run on the thread pool of a waiting sweep.
pub(super) fn cached<K: Eq + Hash, V: Clone>(
    field: Field,
    cache: &Cache<K, V>,
    key: K,
    load: &dyn Fn() -> Result<Loaded<V>>,
) -> Result<V> {
    let lock = || cache.lock().unwrap_or_else(PoisonError::into_inner);
    let known = lock().get(&key).cloned();
    let loaded = known.map_or_else(load, Ok).map_err(|error| field.locate(error))?;
    loaded.notes.iter().for_each(|note| field.note(|_| note.clone()));
    field.widen_range(loaded.range);
    Ok(lock().entry(key).or_insert(loaded).content.clone())
}

pub(super) fn samples(law: Field) -> Result<Law> {
    column_of(law, &law.files().samples, formats::parse_samples)
}

/// A column of timestamps stands for its differences.
pub(super) fn gaps(law: Field) -> Result<Law> {
    column_of(law, &law.files().gaps, formats::parse_gaps)
}

/// Samples that stand in the model itself.
fn listed(law: Field, values: Field) -> Result<Law> {
    law.exclusive("file", "values")?;
    law.exclusive("column", "values")?;
    let mut builder = SamplesBuilder::default();
    for value in values.list()? {
        // Only what the quick reader does not take is read as a key is, which names its fault.
        if !value.node.text().is_some_and(|text| builder.push(text) == Ok(true)) {
            builder.push(&value.non_negative()?.to_typed())?;
        }
    }
    let samples = builder.finish().filter(|samples| samples.zeros() < samples.count());
    let samples = samples.ok_or_else(|| values.fault("are all 0", "give some value above 0"))?;
    law.widen_range(Range::of(&samples.moment(1)));
    Ok(Law::Samples(Arc::new(samples)))
}

fn column_of(law: Field, cache: &Columns, parse: Parser<(Samples, Vec<String>)>) -> Result<Law> {
    if let Some(values) = law.get("values") {
        return listed(law, values);
    }
    let file = law.require("file", "\"sizes.csv\"")?;
    let path = file.file()?;
    let column = law.get("column").map(|column| match &column.node.value {
        Value::Number(_) => column.count().map(Column::Number),
        _ => column.text().map(|name| Column::Name(name.into())),
    });
    let column = column.transpose()?;
    let samples = cached(file, cache, (path.clone(), column.clone()), &|| {
        let (samples, notes) = formats::read_column(&path, column.as_ref(), &file.files().budget(), parse)?;
        let notes = notes.iter().map(|note| format!("{}: {note}", path.display())).collect();
        Ok(Loaded { range: Range::of(&samples.moment(1)), content: Arc::new(samples), notes })
    })?;
    Ok(Law::Samples(samples))
}

pub(super) fn reward(file: Field, states: usize) -> Result<Reward> {
    if file.text()?.parse::<Rational>().is_ok() {
        return Err(file.mismatch("a list or a file", "give a rate for each state, as in [0, 1]"));
    }
    formats::read_reward(&file.file()?, states, &file.files().budget()).map_err(|error| file.locate(error))
}

pub(super) fn labels(file: Field, states: usize) -> Result<Labels> {
    formats::read_labels(&file.file()?, states, &file.files().budget()).map_err(|error| file.locate(error))
}
