//! The JSON result.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::value::to_raw_value;
use serde_json::{Value as Json, json};

use super::with_flags;
use crate::number::Number;
use crate::solution::{Item, Path, Solution};

/// Enough to tell any two doubles apart.
pub(crate) const DOUBLE_DIGITS: usize = 17;

impl Solution {
    /// The result as `exactq solve --format json` prints it.
    ///
    /// ```
    /// let solution = exactq::Model::read("data/mgk.toml")?.solve()?;
    /// assert!(solution.to_json().contains(r#""mean_response": {"value":3.4439131567"#));
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(&Report(self)).expect("every key is a string")
    }
}

/// The result without line breaks.
pub(super) fn to_line(solution: &Solution) -> String {
    serde_json::to_string(&Report(solution)).expect("every key is a string")
}

pub(super) fn number(number: &Number, digits: Option<usize>) -> Json {
    let mut object = json!({ "value": number.value(), "error": number.error(), "kind": number.kind().name() });
    if number.is_infinite() {
        object["infinite"] = true.into();
    }
    if let Some(decimal) = decimal(number, digits) {
        object["decimal"] = decimal.into();
    }
    object
}

/// The value in decimal, if digits were demanded or a double cannot hold it.
pub(super) fn decimal(number: &Number, digits: Option<usize>) -> Option<String> {
    let is_beyond_doubles = || !number.value().is_normal() && number.right_digits() > 0 && !number.is_zero();
    (!number.is_infinite() && (digits.is_some() || is_beyond_doubles()))
        .then(|| number.decimal(digits.unwrap_or(DOUBLE_DIGITS).min(number.right_digits())))
}

struct Report<'a>(&'a Solution);

impl Serialize for Report<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let solution = self.0;
        let mut root = Tree::default();
        for always in ["metrics", "classes", "bounds", "approximations"] {
            root.children.entry(always).or_default();
        }
        for (path, item) in &solution.items {
            Path::steps(path).fold(&mut root, |tree, step| tree.children.entry(step).or_default()).item = Some(item);
        }
        let method = root.children.shift_remove_entry("method").unwrap_or(("method", Tree::default()));

        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("format", &1)?;
        map.serialize_entry("model", &ModelLines(&solution.model))?;
        for (key, tree) in root.children.iter().chain([(&method.0, &method.1)]) {
            map.serialize_entry(key, &Branch { key, tree, solution })?;
        }
        map.serialize_entry("notes", &solution.notes().iter().map(|note| with_flags(note)).collect::<Vec<_>>())?;
        map.end()
    }
}

/// Keeps a value on one line of indented output.
struct OneLine<T>(T);

impl<T: Serialize> Serialize for OneLine<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        to_raw_value(&self.0).map_err(serde::ser::Error::custom)?.serialize(serializer)
    }
}

/// A model with a line for each key.
struct ModelLines<'a>(&'a Json);

impl Serialize for ModelLines<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let keys = self.0.as_object().into_iter().flatten();
        serializer.collect_map(keys.map(|(key, value)| (key, OneLine(value))))
    }
}

#[derive(Default)]
struct Tree<'a> {
    item: Option<&'a Item>,
    children: IndexMap<&'a str, Tree<'a>, FxBuildHasher>,
}

struct Branch<'a> {
    key: &'a str,
    tree: &'a Tree<'a>,
    solution: &'a Solution,
}

impl<'a> Branch<'a> {
    fn children(&self) -> impl Iterator<Item = Branch<'a>> {
        let solution = self.solution;
        self.tree.children.iter().map(move |(key, tree)| Branch { key, tree, solution })
    }

    /// The children by index, if this is a list. A missing entry is `None`.
    fn as_list(&self) -> Option<Vec<Option<Branch<'a>>>> {
        if ["labels", "rewards", "accumulated"].contains(&self.key)
            || (self.tree.children.is_empty() && self.key != "classes")
        {
            return None;
        }
        let mut list = Vec::new();
        for child in self.children() {
            let index: usize = child.key.parse().ok()?;
            list.resize_with(list.len().max(index + 1), || None);
            list[index] = Some(child);
        }
        Some(list)
    }

    fn serialize_number<S: Serializer>(&self, number: &Number, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object = self::number(number, self.solution.digits);
        if let Some(fraction) = number.fraction().filter(|_| self.solution.exact) {
            object["fraction"] = fraction.to_string().into();
        }
        if self.tree.children.is_empty() {
            return OneLine(object).serialize(serializer);
        }
        let mut map = serializer.serialize_map(None)?;
        object.as_object().into_iter().flatten().try_for_each(|(key, value)| map.serialize_entry(key, value))?;
        self.children().try_for_each(|child| map.serialize_entry(child.key, &child))?;
        map.end()
    }
}

impl Serialize for Branch<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.tree.item {
            Some(Item::Number(number)) => self.serialize_number(number, serializer),
            Some(Item::Given(value)) => match value.to_usize() {
                Some(whole) => whole.serialize(serializer),
                None if value.to_f64().is_normal() => value.to_f64().serialize(serializer),
                None => value.to_typed().serialize(serializer),
            },
            Some(Item::Count(count)) => count.serialize(serializer),
            Some(Item::Text(text)) => text.serialize(serializer),
            None => match self.as_list() {
                Some(list) => serializer.collect_seq(list),
                None => serializer.collect_map(self.children().map(|child| (child.key, child))),
            },
        }
    }
}
