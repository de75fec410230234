//! Models built in code. They pass the same checks as those read from a file.

use std::sync::Arc;

use itertools::Itertools;

use super::node::{self, Node, Source};
use super::{Document, Model, overrides};
use crate::error::Result;
use crate::number::Rational;

/// Builds a [`Model`] from the keys of the model file.
///
/// ```
/// use exactq::{Model, Rational, SizeLaw};
/// let model = Model::builder("multiserver-job")
///     .set("servers", 4)
///     .set("load", Rational::new(1, 2))
///     .set("class.0.need", 4)
///     .set("class.0.duration", SizeLaw::exp(3)?)
///     .build()?;
/// assert_eq!(model.solve()?.mean_response().unwrap().to_string(), "6.00000000000");
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    /// The first fault is kept for [`Builder::build`].
    root: Result<Node>,
}

impl Model {
    /// Starts a model of this kind, such as `mgk`, `cluster` or `ctmc`.
    ///
    /// ```
    /// let chain = exactq::Model::builder("ctmc").set("transitions", [(0, 1, 1.0), (1, 0, 3.0)]).build()?;
    /// assert_eq!(chain.solve()?.get("distribution.0").unwrap().to_string(), "0.750000000000");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn builder(kind: &str) -> Builder {
        Builder { root: Ok(Node::empty_table(Source::Override)) }.set("model", kind)
    }
}

impl Builder {
    /// Sets a key, or a dotted path such as `class.0.need`. Index `n` of a list of `n` adds an entry.
    ///
    /// ```
    /// let queue = exactq::Model::builder("mgk").set("speeds", [2, 1]).set("size.dist", "exp").set("size.mean", 1);
    /// for load in [0.5, 0.9] {
    ///     println!("{}", queue.clone().set("load", load).build()?.solve()?.mean_response().unwrap());
    /// }
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn set(self, key: &str, value: impl Into<Value>) -> Self {
        let set = |mut root| match overrides::set_node(&mut root, key, Some(value.into().0)) {
            Ok(()) => Ok(root),
            Err(error) => Err(error.at(key)),
        };
        Self { root: self.root.and_then(set) }
    }

    /// Checks the keys, and makes the model.
    ///
    /// ```
    /// let error = exactq::Model::builder("mgk").set("servers", 2.5).build().unwrap_err();
    /// assert_eq!(error.cause(), "servers must be a whole number, but it is 2.5");
    /// ```
    pub fn build(self) -> Result<Model> {
        Document::of_root(self.root?).model()
    }
}

/// What a key can be set to: a number, a word, a [`SizeLaw`](crate::SizeLaw), or a list of these.
///
/// A double stands for its shortest decimal, so `0.1` is one tenth. Text may hold a fraction.
///
/// ```
/// use exactq::{Model, Value};
/// let speeds = [Value::from(1), Value::from(0.1), Value::from("2/3")];
/// let model = Model::builder("mgk").set("speeds", speeds).set("load", 0.5).set("size", exactq::SizeLaw::exp(1)?);
/// assert!(model.build().is_ok());
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Value(pub(super) Node);

impl Value {
    /// As a cell of a table: a number or a text stands without quotes.
    pub(crate) fn cell(&self) -> String {
        self.0.text().map_or_else(|| self.to_string(), str::to_string)
    }
    fn new(value: node::Value) -> Self {
        Self(Node { value, source: Source::Override })
    }

    fn number(text: String) -> Self {
        Self::new(node::Value::Number(text.into()))
    }

    fn list(items: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::new(node::Value::List(Arc::new(items.into_iter().map(|item| item.into().0).collect())))
    }

    pub(super) fn table(entries: impl IntoIterator<Item = (&'static str, Self)>) -> Self {
        Self::new(node::Value::Table(Arc::new(entries.into_iter().map(|(key, value)| (key.into(), value.0)).collect())))
    }
}

/// As a model file writes it.
impl std::fmt::Display for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let quoted = |text: &str| serde_json::Value::from(text).to_string();
        let written = |node: &Node| Self(node.clone()).to_string();
        match &self.0.value {
            node::Value::Number(text) => f.write_str(text),
            node::Value::Text(text) => f.write_str(&quoted(text)),
            node::Value::List(items) => write!(f, "[{}]", items.iter().map(written).join(", ")),
            node::Value::Table(entries) => {
                let pairs = entries.iter().map(|(key, node)| format!("{} = {}", quoted(key), written(node))).join(", ");
                write!(f, "{{ {pairs} }}")
            }
        }
    }
}

macro_rules! from_numbers {
    ($($number:ty),*) => {$(
        impl From<$number> for Value {
            fn from(number: $number) -> Self {
                Self::number(format!("{number:?}"))
            }
        }
    )*};
}
from_numbers!(i32, i64, u32, u64, usize, f64);

impl From<Rational> for Value {
    fn from(number: Rational) -> Self {
        Self::number(number.to_typed())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::new(node::Value::Text(text.into()))
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Self::list(items)
    }
}

impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(items: [T; N]) -> Self {
        Self::list(items)
    }
}

/// One of a `ctmc`'s `transitions`: from, to and rate.
impl<T: Into<Value>> From<(usize, usize, T)> for Value {
    fn from((from, to, rate): (usize, usize, T)) -> Self {
        Self::list([Self::from(from), Self::from(to), rate.into()])
    }
}
