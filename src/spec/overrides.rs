//! `KEY=VALUE`: one change to a document.

use std::sync::Arc;

use super::document::Document;
use super::node::{Node, Source, Value, shortened};
use super::{laws, syntax};
use crate::error::{Error, Result};

/// Setting a key drops the file's other ways to say the same thing.
const DISPLACED: [(&str, &[&str]); 20] = [
    ("load", &["arrival_rate"]),
    ("arrival_rate", &["load"]),
    ("arrivals", &["arrival_rate", "gaps"]),
    ("gaps", &["arrivals"]),
    ("population", &["load", "arrival_rate", "arrivals", "gaps"]),
    ("speeds", &["speed", "servers", "limit"]),
    ("mean", &["rate"]),
    ("rate", &["mean"]),
    ("means", &["rates"]),
    ("rates", &["means"]),
    ("scv", &["probs", "means", "rates", "sd", "shape"]),
    ("sd", &["probs", "means", "rates", "scv", "shape"]),
    ("shape", &["scv", "sd"]),
    ("values", &["mean", "scv", "sd", "file", "column"]),
    ("probs", &["mean", "scv", "sd"]),
    ("on", &["choices"]),
    ("choices", &["on"]),
    ("generator", &["file", "transitions"]),
    ("transitions", &["file", "generator"]),
    ("file", &["generator", "transitions", "values"]),
];

const CURE: &str = "write KEY=VALUE without spaces, as in load=0.9 or size.mean=2; KEY=null removes a key";

/// Sets a dotted key, or removes it if there is no `new` value.
pub(super) fn set_node(root: &mut Node, key: &str, new: Option<Node>) -> Result<()> {
    let steps: Vec<&str> = key.split('.').collect();
    if steps.len() > syntax::MAX_DEPTH {
        return Err(syntax::too_deep());
    }
    if steps.contains(&"") {
        return Err(Error::bad_input("a part of the key is missing").with_cure(CURE));
    }
    set_below(root, &steps, 0, new)
}

/// `node` is what the first `depth` steps lead to.
fn set_below(node: &mut Node, steps: &[&str], depth: usize, new: Option<Node>) -> Result<()> {
    let (step, is_last) = (steps[depth], depth + 1 == steps.len());
    let removes = is_last && new.is_none();
    let parent = || if depth == 0 { "the file".into() } else { steps[..depth].join(".") };
    let refuse =
        |predicate: String, cure: &str| Err(Error::bad_input(format!("{} {predicate}", parent())).with_cure(cure));
    let index = step.parse::<usize>().ok();
    if let (Some(_), Value::Table(entries), 1..) = (index, &node.value, depth) {
        // A lone table stands for a list of one.
        let items = if entries.is_empty() { Vec::new() } else { vec![node.clone()] };
        node.value = Value::List(Arc::new(items));
    }
    let child = match &mut node.value {
        Value::Table(entries) => {
            let entries = Arc::make_mut(entries);
            if let (true, Some(new)) = (is_last, &new) {
                entries.retain(|(key, old)| old.source == Source::Override || !displaces(step, new, key));
            }
            let position = entries.iter().position(|(key, _)| **key == *step).unwrap_or(entries.len());
            if position == entries.len() {
                if new.is_none() {
                    return refuse(
                        format!("has no key `{step}` to remove"),
                        "check its spelling, or leave this change out",
                    );
                }
                entries.push((step.into(), Node::empty_table(Source::Override)));
            } else if removes {
                entries.remove(position);
                return Ok(());
            }
            &mut entries[position].1
        }
        Value::List(items) => {
            let items = Arc::make_mut(items);
            let count = items.len();
            let is_named = |item: &Node| item.get("name").and_then(Node::text) == Some(step);
            match index.or_else(|| items.iter().position(is_named)) {
                Some(index) if index < count && removes => {
                    items.remove(index);
                    return Ok(());
                }
                Some(index) if index < count || (index == count && new.is_some()) => {
                    items.resize_with(count.max(index + 1), || Node::empty_table(Source::Override));
                    &mut items[index]
                }
                None if count == 1 && matches!(items[0].value, Value::Table(_)) => {
                    return set_below(&mut items[0], steps, depth, new);
                }
                _ => {
                    let cure = format!("entries are counted from 0; {}.{count} adds one", parent());
                    return refuse(format!("is a list of {count}, and has no entry `{step}`"), &cure);
                }
            }
        }
        _ => {
            let cure = format!("set {} as a whole", parent());
            return refuse(format!("is {}, which has no part `{step}`", node.describe()), &cure);
        }
    };
    match new {
        Some(new) if is_last => *child = new,
        new => set_below(child, steps, depth + 1, new)?,
    }
    Ok(())
}

/// Whether setting `key` to `new` drops the file's key `other` from the same table.
fn displaces(key: &str, new: &Node, other: &str) -> bool {
    match new.text().filter(|_| key == "dist").and_then(laws::keys_of) {
        Some(kept) => !kept.contains(&other),
        None => DISPLACED.iter().any(|(setting, dropped)| *setting == key && dropped.contains(&other)),
    }
}

impl Document {
    /// Sets a dotted key such as `class.0.need` to a TOML value or a bare word. `null` removes it.
    pub fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let (key, value) = (key.trim(), value.trim());
        let set = match value {
            "" => Err(Error::bad_input("the value is missing").with_cure(CURE)),
            "null" => set_node(&mut self.root, key, None),
            _ => syntax::parse_value(value).and_then(|new| set_node(&mut self.root, key, Some(new))),
        };
        set.map_err(|error| error.at(format!("{}={}", shortened(key), shortened(value))))
    }

    /// Applies one `KEY=VALUE`.
    pub fn apply(&mut self, pair: &str) -> Result<()> {
        let (key, value) = pair.split_once('=').ok_or_else(|| {
            Error::bad_input(format!("`{pair}` is not of the form KEY=VALUE"))
                .with_cure("write it without spaces, as in load=0.9; a model file comes first, and only one")
        })?;
        self.set(key, value)
    }
}
