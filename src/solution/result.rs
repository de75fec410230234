//! The answer to one solve: numbers, each under the path that it has in the JSON result.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::metric::Metric;
use super::note::{Notes, Topic};
use super::options::Options;
use super::path::{Field, Owner, Path};
use super::request::Request;
use crate::number::{Kind, Number, Rational};

/// One leaf of the result.
#[derive(Clone, Debug)]
pub(crate) enum Item {
    /// Computed, and so written with its error and kind.
    Number(Number),
    /// An input repeated as a plain number, such as a quantile's `p`.
    Given(Rational),
    Count(u64),
    Text(String),
}

/// The numbers that a solve found, each named by its path in the JSON result.
///
/// ```
/// let model = exactq::Model::parse("model = 'mgk'\nservers = 2\nload = 0.5\nsize = { dist = 'exp', mean = 1 }")?;
/// let solution = model.solve()?;
/// assert_eq!(solution.get("metrics.prob_empty").unwrap().to_string(), "0.333333333333");
/// for (path, number) in solution.numbers() {
///     println!("{path} = {number}");
/// }
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Solution {
    /// In the order of first insertion. Whatever follows `labels.`, `rewards.` or `accumulated.` is one name, dots included.
    pub(crate) items: IndexMap<String, Item, FxBuildHasher>,
    pub(crate) notes: Notes,
    /// The paths that may have fewer digits than were demanded, as a note then says.
    pub(crate) lagging: rustc_hash::FxHashSet<String>,
    /// The model as understood.
    pub(crate) model: Arc<serde_json::Value>,
    /// The digits that were demanded, which reports then print.
    pub(crate) digits: Option<usize>,
    /// Whether fractions were asked for, which reports then print.
    pub(crate) exact: bool,
}

impl Solution {
    /// The number at a path such as `classes.1.metrics.mean_response`.
    ///
    /// ```
    /// let solution = exactq::Model::read("data/cluster.toml")?.solve()?;
    /// assert_eq!(solution.get("classes.1.metrics.mean_response").unwrap().decimal(5), "2.1875");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn get(&self, path: &str) -> Option<&Number> {
        match self.items.get(path)? {
            Item::Number(number) => Some(number),
            _ => None,
        }
    }

    /// The mean time from arrival to departure, where it is known.
    ///
    /// ```
    /// let model = exactq::Model::read("data/srpt.toml")?;
    /// assert!(model.solve()?.mean_response().is_some());
    /// assert!(model.with(["servers=2"])?.solve()?.mean_response().is_none());
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn mean_response(&self) -> Option<&Number> {
        self.at(Metric::MeanResponse)
    }

    /// Every computed number with its path.
    ///
    /// ```
    /// let solution = exactq::Model::read("data/ctmc.toml")?.solve()?;
    /// let paths: Vec<&str> = solution.numbers().map(|(path, _)| path).collect();
    /// assert_eq!(paths, ["distribution.0", "distribution.1", "distribution.2"]);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn numbers(&self) -> impl Iterator<Item = (&str, &Number)> {
        self.items.iter().filter_map(|(path, item)| match item {
            Item::Number(number) => Some((path.as_str(), number)),
            _ => None,
        })
    }

    /// The name of the method that was used, such as `qbd`.
    ///
    /// ```
    /// assert_eq!(exactq::Model::read("data/qbd.toml")?.solve()?.method(), "qbd");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn method(&self) -> &str {
        self.text(Field::Method("name")).unwrap_or_default()
    }

    /// What a reader should know about this answer: fits, rescaled inputs, bounds that do not apply.
    ///
    /// ```
    /// let solution = exactq::Model::read("data/mgk.toml")?.with(["size.probs=[0.333, 0.666]"])?.solve()?;
    /// assert!(solution.notes()[0].contains("rescaled"));
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub(crate) fn by_method(name: &str) -> Self {
        let mut solution = Self::default();
        solution.set_method(name);
        solution
    }

    pub(crate) fn at<'a>(&self, path: impl Into<Path<'a>>) -> Option<&Number> {
        self.get(&String::from(path.into()))
    }

    /// As [`Solution::numbers`], with each path taken apart.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (Path<'_>, &Number)> {
        self.numbers().map(|(path, number)| (Path::parse(path), number))
    }

    /// Whether some number is of this kind.
    pub(crate) fn has(&self, kind: Kind) -> bool {
        self.numbers().any(|(_, number)| number.kind() == kind)
    }

    pub(crate) fn given(&self, path: impl Into<String>) -> Option<&Rational> {
        match self.items.get(&path.into())? {
            Item::Given(value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn count(&self, path: impl Into<String>) -> Option<usize> {
        match self.items.get(&path.into())? {
            Item::Count(count) => usize::try_from(*count).ok(),
            _ => None,
        }
    }

    pub(crate) fn text(&self, path: impl Into<String>) -> Option<&str> {
        match self.items.get(&path.into())? {
            Item::Text(text) => Some(text),
            _ => None,
        }
    }

    pub(crate) fn set(&mut self, path: impl Into<String>, number: Number) {
        self.items.insert(path.into(), Item::Number(number));
    }

    pub(crate) fn set_method(&mut self, name: &str) {
        self.set_text(Field::Method("name"), name);
    }

    /// Gives the class its name, or `class N` if it has none.
    pub(crate) fn set_class_name(&mut self, class: usize, name: Option<&str>) {
        let name = name.map_or_else(|| format!("class {class}"), str::to_string);
        self.set_text(Owner::Class(class).path(Field::NAME), name);
    }

    /// Sets an estimate of a mean response and, if the true one has been set, its relative error with its sign.
    pub(crate) fn set_approximation(&mut self, owner: Owner, name: &str, estimate: Number) {
        let truth = self.at(owner.path(Metric::MeanResponse));
        let relative_error = truth.map(|truth| (&estimate - truth) / truth).filter(Number::is_defined);
        self.set(owner.path(Field::Approximation(name)), estimate);
        if let Some(relative_error) = relative_error {
            self.set(owner.path(Field::RelativeError(name)), relative_error);
        }
    }

    /// Repeats the numbers that the entries of a request were asked at.
    pub(crate) fn set_givens(&mut self, request: Request, options: &Options) {
        request.givens(options).for_each(|(path, value)| self.set_given(path, value.clone()));
    }

    pub(crate) fn set_given(&mut self, path: impl Into<String>, value: Rational) {
        self.items.insert(path.into(), Item::Given(value));
    }

    pub(crate) fn set_count(&mut self, path: impl Into<String>, count: usize) {
        self.items.insert(path.into(), Item::Count(count as u64));
    }

    pub(crate) fn set_text(&mut self, path: impl Into<String>, text: impl Into<String>) {
        self.items.insert(path.into(), Item::Text(text.into()));
    }

    #[track_caller]
    pub(crate) fn note(&mut self, note: impl Into<String>) {
        self.notes.add(Topic::General, note);
    }

    /// Marks every number.
    pub(crate) fn mark(&mut self, kind: Kind) {
        for item in self.items.values_mut() {
            if let Item::Number(number) = item {
                *number = number.clone().marked(kind);
            }
        }
    }
}
