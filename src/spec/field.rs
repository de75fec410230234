//! Typed access to a document's values. Every refusal names the line and the key.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use itertools::Itertools;
use serde_json::Value as Json;

use super::cache::{Files, Range};
use super::document::Document;
use super::node::{Node, Source, Value, place, shortened};
use super::system::System;
use super::understood::{Amendments, amended};
use super::{Model, suggest};
use crate::error::{Error, Result};
use crate::solution::{Notes, Topic};

/// One slip can repeat in every entry of a matrix, and each note searches for its path.
const MAX_NOTES: usize = 20;

/// What is gathered while one document is checked.
pub(super) struct Reader<'a> {
    document: &'a Document,
    notes: RefCell<Notes>,
    amendments: RefCell<Amendments>,
    default_policy: Cell<Option<&'static str>>,
    range: Cell<Range>,
}

impl<'a> Reader<'a> {
    pub fn new(document: &'a Document) -> Self {
        let notes = RefCell::new(document.origin.notes.clone().into());
        Self {
            document,
            notes,
            amendments: RefCell::default(),
            default_policy: Cell::default(),
            range: Cell::default(),
        }
    }

    pub fn root(&self) -> Field<'_> {
        Field { reader: self, node: &self.document.root }
    }

    pub fn into_notes(self) -> Vec<String> {
        self.notes.borrow().to_vec()
    }

    pub fn finish(self, system: System) -> Model {
        let Range { bits, is_extreme } = self.range.get();
        let mut understood = amended(&self.document.root, &self.amendments.borrow());
        if let (Some(policy), Json::Object(keys)) = (self.default_policy.get(), &mut understood) {
            keys.shift_insert(1, "policy".into(), policy.into());
        }
        let understood = Arc::new(understood);
        Model { system, understood, notes: self.notes.into_inner(), input_bits: bits, extreme_range: is_extreme }
    }
}

/// One value of the document.
#[derive(Clone, Copy)]
pub(super) struct Field<'a> {
    reader: &'a Reader<'a>,
    pub node: &'a Node,
}

impl<'a> Field<'a> {
    pub fn path(self) -> String {
        let path = self.reader.document.root.path_to(self.node).filter(|path| !path.is_empty());
        path.unwrap_or_else(|| "the model".into())
    }

    /// Puts this value's file and line before an error.
    pub fn locate(self, error: Error) -> Error {
        let file = self.reader.document.origin.name.as_deref();
        let is_whole_file = self.node.source == Source::Line(1) && std::ptr::eq(self.node, &self.reader.document.root);
        let place = if is_whole_file { file.map(str::to_string) } else { place(file, self.node.source) };
        place.into_iter().fold(error, Error::at)
    }

    /// Bad input. `predicate` follows the key, as in "must be positive".
    pub fn fault(self, predicate: impl Display, cure: impl Into<String>) -> Error {
        self.locate(Error::bad_input(format!("{} {predicate}", self.path())).with_cure(cure))
    }

    /// Bad input: the value is not what it `must_be`.
    pub fn mismatch(self, must_be: impl Display, cure: impl Into<String>) -> Error {
        self.fault(format!("must be {must_be}, but it is {}", self.node.describe()), cure)
    }

    /// Beyond a limit. `predicate` follows the key, as in a fault.
    pub fn excess(self, predicate: impl Display, cure: impl Into<String>) -> Error {
        self.locate(Error::limit(format!("{} {predicate}", self.path())).with_cure(cure))
    }

    /// Refuses a `count` of `things` above `limit`.
    pub fn within_limit(self, count: usize, limit: usize, things: &str) -> Result<usize> {
        if count <= limit {
            return Ok(count);
        }
        Err(self.excess(format!("has {count} {things}, and the limit is {limit}"), format!("use fewer {things}")))
    }

    /// Adds a note, which `write` makes from this value's path.
    #[track_caller]
    pub fn note(self, write: impl FnOnce(&str) -> String) {
        let mut notes = self.reader.notes.borrow_mut();
        if notes.len() == MAX_NOTES {
            notes.add(Topic::General, "Further notes on the input are left out.");
        } else if notes.len() < MAX_NOTES {
            notes.add(Topic::General, write(&self.path()));
        }
    }

    /// Says what the model as understood holds in place of this value.
    pub fn amend(self, value: impl Into<Json>) {
        self.reader.amendments.borrow_mut().insert(self.node, value.into());
    }

    pub fn widen_range(self, range: Range) {
        self.reader.range.set(self.reader.range.get().union(range));
    }

    pub fn files(self) -> &'a Files {
        &self.reader.document.origin.files
    }

    fn child(self, node: &'a Node) -> Self {
        Self { node, ..self }
    }

    pub fn get(self, key: &str) -> Option<Self> {
        self.node.get(key).map(|node| self.child(node))
    }

    /// `example` is a value that the key might have.
    pub fn require(self, key: &str, example: &str) -> Result<Self> {
        self.get(key).ok_or_else(|| self.fault(format!("has no `{key}`"), format!("add it, as in {key} = {example}")))
    }

    /// Refuses a table that has both of two keys.
    pub fn exclusive(self, first: &str, second: &str) -> Result<()> {
        match (self.get(first), self.get(second)) {
            (Some(one), Some(other)) => {
                Err(one.fault(format!("and {} are both given", other.path()), "keep one of them"))
            }
            _ => Ok(()),
        }
    }

    pub fn entries(self) -> Result<impl Iterator<Item = (&'a str, Self)>> {
        match &self.node.value {
            Value::Table(entries) => Ok(entries.iter().map(move |(key, node)| (&key[..], self.child(node)))),
            _ => Err(self.mismatch("a table", "write its keys in braces, as in { key = value }")),
        }
    }

    /// Refuses anything but a table with keys among the `known`.
    pub fn allow_keys(self, known: &[&str]) -> Result<()> {
        let Some((key, field)) = self.entries()?.find(|(key, _)| !known.contains(key) && *key != "$schema") else {
            return Ok(());
        };
        // In TOML a key belongs to the last header above it, which surprises.
        let is_misplaced = ["load", "arrival_rate", "servers", "policy", "model"].contains(&key)
            && matches!(field.node.source, Source::Line(_))
            && !std::ptr::eq(self.node, &self.reader.document.root);
        let namesake = self.node.find_below(key).filter(|_| suggest::nearest(key, known).is_none());
        let cure = match namesake {
            Some(namesake) => format!("did you mean `{}`?", self.child(namesake).path()),
            None if is_misplaced => {
                format!("if `{key}` is meant for the whole model, move it above the first [header]")
            }
            None => suggest::cure(key, known, "keys here"),
        };
        Err(field
            .locate(Error::bad_input(format!("the key `{}` is unknown", shortened(&field.path()))).with_cure(cure)))
    }

    /// The items of a list that is not empty.
    pub fn list(self) -> Result<Vec<Self>> {
        match self.list_or_empty()? {
            items if items.is_empty() => Err(self.fault("is empty", "give it at least one entry")),
            items => Ok(items),
        }
    }

    pub fn list_or_empty(self) -> Result<Vec<Self>> {
        match &self.node.value {
            Value::List(items) => Ok(items.iter().map(|node| self.child(node)).collect()),
            _ => Err(self.mismatch("a list", "write it in square brackets, as in [1, 2]")),
        }
    }

    /// A list of tables, of which a single one may stand alone.
    pub fn tables(self) -> Result<Vec<Self>> {
        match self.node.value {
            Value::Table(_) => Ok(vec![self]),
            Value::List(_) => self.list(),
            _ => Err(self.mismatch("a list of tables", format!("start each one with a line [[{}]]", self.path()))),
        }
    }

    pub fn text(self) -> Result<&'a str> {
        self.node.text().ok_or_else(|| self.mismatch("text", "write it in quotes"))
    }

    /// The `name` of this table, unless it is left out or blank.
    pub fn name(self) -> Result<Option<String>> {
        let name = self.get("name").map(Self::text).transpose()?;
        Ok(name.filter(|name| !name.trim().is_empty()).map(str::to_string))
    }

    /// A path, made absolute so that the model can be solved again from any folder.
    pub fn file(self) -> Result<PathBuf> {
        let typed = self.text()?;
        let path = match self.node.source {
            Source::Override => PathBuf::from(typed),
            _ => self.reader.document.origin.folder.join(typed),
        };
        let absolute = std::path::absolute(&path).ok().filter(|_| !typed.is_empty());
        let absolute = absolute.ok_or_else(|| self.mismatch("the path of a file", "name a file that exists"))?;
        self.amend(absolute.to_string_lossy());
        Ok(path)
    }

    /// One of several named things. `what` is their plural.
    pub fn choice<T: Copy>(self, choices: &[(&'static str, T)], what: &str) -> Result<T> {
        let typed = self.text()?;
        let wanted = suggest::canonical(typed);
        let Some(&(name, choice)) = choices.iter().find(|(name, _)| *name == wanted) else {
            let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
            return Err(self.fault(format!("{} is unknown", self.node.describe()), suggest::cure(typed, &names, what)));
        };
        if name != typed {
            self.amend(name);
        }
        Ok(choice)
    }

    /// The choice under the `key` that decides which other keys this table has.
    pub fn kind<T: Copy>(self, key: &str, choices: &[(&'static str, T)], what: &str) -> Result<T> {
        if let Some(field) = self.get(key) {
            return field.choice(choices, what);
        }
        let others = self.entries()?.map(|(other, _)| other);
        let (misspelt, innocent): (Vec<_>, _) = others.partition(|other| suggest::nearest(other, &[key]).is_some());
        if !misspelt.is_empty() {
            self.allow_keys(&[vec![key], innocent].concat())?;
        }
        let names = choices.iter().map(|(name, _)| name).join(", ");
        let cure = format!("add it, as in {key} = \"{}\"; the {what} are {names}", choices[0].0);
        Err(self.fault(format!("has no `{key}` key"), cure))
    }

    /// The model's policy; the first is the default.
    pub fn policy<T: Copy>(self, choices: &[(&'static str, T)]) -> Result<T> {
        let Some(policy) = self.get("policy") else {
            self.reader.default_policy.set(Some(choices[0].0));
            return Ok(choices[0].1);
        };
        policy.choice(choices, "policies of this model")
    }

    /// Refuses a file that a later release wrote.
    pub fn check_format(self) -> Result<()> {
        match self.get("format") {
            Some(format) if format.count()? > 1 => Err(format.fault(
                format!("{} is newer than format 1, which this release reads", format.node.describe()),
                "install a later release of exactq",
            )),
            _ => Ok(()),
        }
    }
}
