//! The model file: parsed, overridden and checked. Out comes a [`Model`] that cannot be invalid.

mod arrivals;
mod builder;
mod cache;
pub(crate) mod cases;
mod chains;
mod cluster;
mod document;
mod field;
mod files;
mod laws;
mod mend;
mod model;
mod models;
mod node;
mod numbers;
mod overrides;
mod queues;
mod rates;
mod room;
pub(crate) mod schema;
mod size_law;
mod states;
mod suggest;
mod syntax;
pub(crate) mod system;
mod traffic;
mod understood;

use std::path::Path;

pub use builder::{Builder, Value};
pub(crate) use document::Document;
pub use model::Model;
pub(crate) use models::{is_model_key, model_keys};
pub(crate) use numbers::parse_number;
pub use size_law::{Phases, SizeLaw};
pub(crate) use suggest::{canonical as canonical_name, cure as cure_for_unknown, nearest};
pub(crate) use syntax::{KEEP_APART, MAX_FILE_BYTES};
pub(crate) use traffic::{ArrivalProcess, Flow, Intensity, Population, Traffic};
pub(crate) use understood::exact_json;

use crate::error::Result;

impl Model {
    /// Reads a model from TOML or JSON text. Paths in it are relative to the working folder.
    ///
    /// ```
    /// let error = exactq::Model::parse(r#"{"model": "mgk", "sevrers": 2}"#).unwrap_err();
    /// assert!(error.cure().unwrap().starts_with("did you mean `servers`?"));
    /// ```
    pub fn parse(text: &str) -> Result<Self> {
        Document::parse(text, None)?.model()
    }

    /// Reads a model file. Paths in it are relative to its folder.
    ///
    /// ```
    /// let model = exactq::Model::read("data/mgk.toml")?;
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Document::read(path.as_ref())?.model()
    }

    /// The same model with some keys changed, each by a `KEY=VALUE` as on the command line.
    ///
    /// ```
    /// let model = exactq::Model::read("data/mgk.toml")?.with(["servers=1", "load=1/2", "size={dist='exp', mean=3}"])?;
    /// assert_eq!(model.solve()?.mean_response().unwrap().value(), 6.0);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn with(&self, overrides: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let mut document = Document::of(self)?;
        overrides.into_iter().try_for_each(|pair| document.apply(pair.as_ref()))?;
        document.model()
    }
}
