//! A model file that has been parsed and can still be changed.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Model;
use super::cache::Files;
use super::node::{Node, Source};
use super::syntax::{self, MAX_FILE_BYTES};
use crate::error::{Error, Result};
use crate::formats;

/// A clone is cheap, and shares the samples and chains that have been read from other files.
#[derive(Clone)]
pub(crate) struct Document {
    pub(super) root: Node,
    pub(super) origin: Arc<Origin>,
}

/// The file that a document came from.
#[derive(Default)]
pub(super) struct Origin {
    pub name: Option<String>,
    /// What the file's paths are relative to.
    pub folder: PathBuf,
    pub notes: Vec<String>,
    pub files: Files,
}

impl Default for Document {
    /// A document without keys, for overrides to fill.
    fn default() -> Self {
        Self::of_root(Node::empty_table(Source::Override))
    }
}

impl Document {
    /// `name` is for messages. Paths in the text are relative to the working folder.
    pub fn parse(text: &str, name: Option<&str>) -> Result<Self> {
        Self::with_notes(text, name, Path::new(""), Vec::new())
    }

    fn with_notes(text: &str, name: Option<&str>, folder: &Path, mut notes: Vec<String>) -> Result<Self> {
        let (root, syntax_notes) = syntax::parse_file(text, name)?;
        notes.extend(syntax_notes);
        // A saved result holds its model.
        let saved_model = root.get("model").filter(|model| model.text().is_none() && root.get("method").is_some());
        let origin = Origin { name: name.map(str::to_string), folder: folder.into(), notes, files: Files::default() };
        Ok(Self { root: saved_model.unwrap_or(&root).clone(), origin: Arc::new(origin) })
    }

    pub fn read(path: &Path) -> Result<Self> {
        const GUESS: &str =
            "The file is not UTF-8, and is read as Windows-1252. If names look wrong, save it as UTF-8.";
        let (text, is_guess) = formats::read_text_and_guess(path, MAX_FILE_BYTES)?;
        let (name, folder) = (path.display().to_string(), path.parent().unwrap_or(Path::new("")));
        Self::with_notes(&text, Some(&name), folder, is_guess.then(|| GUESS.into()).into_iter().collect())
    }

    /// Has the files that the model names read within this budget, also by every clone.
    pub fn limit_memory(&self, budget: &crate::budget::Budget) {
        self.origin.files.memory_bytes.get_or_init(|| budget.memory_bytes);
    }

    /// What messages call the file.
    pub fn name(&self) -> Option<&str> {
        self.origin.name.as_deref()
    }

    /// Names the file in a fault of the model that only a solver can find.
    pub fn locate(&self, error: Error) -> Error {
        match (self.name(), error.kind(), error.place()) {
            (Some(name), crate::ErrorKind::BadInput, None) => error.at(name),
            _ => error,
        }
    }

    pub fn of(model: &Model) -> Result<Self> {
        syntax::parse_understood(&model.understood).map(Self::of_root)
    }

    /// A document that no file holds.
    pub(super) fn of_root(root: Node) -> Self {
        Self { root, origin: Arc::default() }
    }
}
