//! The model as understood: the document with names, numbers and paths in their standard form.

use rustc_hash::FxHashMap;
use serde_json::Value as Json;

use super::node::{Node, Value};
use crate::number::Rational;

/// What checking has changed, by the address of the node.
pub(super) type Amendments = FxHashMap<*const Node, Json>;

pub(super) fn amended(node: &Node, amendments: &Amendments) -> Json {
    if let Some(replacement) = amendments.get(&std::ptr::from_ref(node)) {
        return replacement.clone();
    }
    match &node.value {
        Value::Number(text) => number_or_string(text),
        Value::Text(text) => text[..].into(),
        Value::List(items) => items.iter().map(|item| amended(item, amendments)).collect(),
        Value::Table(entries) => entries.iter().map(|(key, node)| (&key[..], amended(node, amendments))).collect(),
    }
}

/// A JSON number where every reader keeps all of its digits, and else a string such as `"2/3"`.
pub(crate) fn exact_json(value: &Rational) -> Json {
    number_or_string(&value.to_typed())
}

fn number_or_string(text: &str) -> Json {
    const DIGITS_THAT_DOUBLES_KEEP: usize = 15;
    let digits = text.bytes().take_while(|byte| !b"eE".contains(byte)).filter(u8::is_ascii_digit).count();
    match (text.parse::<i64>(), text.parse::<f64>()) {
        _ if digits > DIGITS_THAT_DOUBLES_KEEP => text.into(),
        (Ok(whole), _) => whole.into(),
        (_, Ok(decimal)) if decimal.is_normal() => decimal.into(),
        _ => text.into(),
    }
}
