//! `KEY=VALUE`: one change to a document.

use std::sync::Arc;

use super::node::{Node, Source, Value, shortened};
use super::{laws, syntax};
use crate::error::{Error, Result};

/// Two ways to say one thing. Setting either drops the file's other.
const RIVALS: [[&str; 2]; 3] = [["load", "arrival_rate"], ["mean", "rate"], ["means", "rates"]];

pub(super) fn set(root: &mut Node, key: &str, value: &str) -> Result<()> {
    let steps: Vec<&str> = key.split('.').collect();
    let attempt = |root: &mut Node| {
        if steps.len() > syntax::MAX_DEPTH {
            return Err(syntax::too_deep());
        }
        if value.is_empty() || steps.contains(&"") {
            let missing = if value.is_empty() { "the value" } else { "a part of the key" };
            return Err(Error::bad_input(format!("{missing} is missing"))
                .with_cure("write KEY=VALUE without spaces, as in load=0.9 or size.mean=2"));
        }
        set_below(root, &steps, 0, syntax::parse_value(value)?)
    };
    attempt(root).map_err(|error| error.at(format!("{}={}", shortened(key), shortened(value))))
}

/// `node` is what the first `depth` steps lead to.
fn set_below(node: &mut Node, steps: &[&str], depth: usize, new: Node) -> Result<()> {
    let Some(&step) = steps.get(depth) else {
        *node = new;
        return Ok(());
    };
    let parent = || if depth == 0 { "the file".into() } else { steps[..depth].join(".") };
    let index = step.parse::<usize>().ok();
    if let (Some(_), Value::Table(entries), 1..) = (index, &node.value, depth) {
        // A lone table stands for a list of one.
        let items = if entries.is_empty() { Vec::new() } else { vec![node.clone()] };
        node.value = Value::List(Arc::new(items));
    }
    match &mut node.value {
        Value::Table(entries) => {
            let entries = Arc::make_mut(entries);
            if depth + 1 == steps.len() {
                entries.retain(|(key, old)| old.source == Source::Override || !displaces(step, &new, key));
            }
            let position = entries.iter().position(|(key, _)| **key == *step).unwrap_or_else(|| {
                entries.push((step.into(), Node::empty_table(Source::Override)));
                entries.len() - 1
            });
            set_below(&mut entries[position].1, steps, depth + 1, new)
        }
        Value::List(items) => {
            let items = Arc::make_mut(items);
            let count = items.len();
            let is_named = |item: &Node| item.get("name").and_then(Node::text) == Some(step);
            match index.or_else(|| items.iter().position(is_named)) {
                Some(index) if index <= count => {
                    items.resize_with(count.max(index + 1), || Node::empty_table(Source::Override));
                    set_below(&mut items[index], steps, depth + 1, new)
                }
                None if count == 1 && matches!(items[0].value, Value::Table(_)) => {
                    set_below(&mut items[0], steps, depth, new)
                }
                _ => Err(Error::bad_input(format!("{} is a list of {count}, and has no entry `{step}`", parent()))
                    .with_cure(format!("entries are counted from 0; {}.{count} adds one", parent()))),
            }
        }
        _ => Err(Error::bad_input(format!("{} is {}, which has no part `{step}`", parent(), node.describe()))
            .with_cure(format!("set {} as a whole", parent()))),
    }
}

/// Whether setting `key` to `new` drops the file's key `other` from the same table.
fn displaces(key: &str, new: &Node, other: &str) -> bool {
    match new.text().filter(|_| key == "dist").and_then(laws::keys_of) {
        Some(kept) => !kept.contains(&other),
        None => RIVALS.contains(&[key, other]) || RIVALS.contains(&[other, key]),
    }
}
