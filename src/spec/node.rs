//! A model file as a tree, whatever its syntax. Numbers are still the text that was typed.

use std::sync::Arc;

/// Where a value was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    Line(usize),
    /// In a model that was read earlier, whose text is gone.
    Earlier,
    Override,
}

/// Clones share their children, so a sweep copies only what it changes.
#[derive(Clone, Debug)]
pub(super) struct Node {
    pub value: Value,
    pub source: Source,
}

#[derive(Clone, Debug)]
pub(super) enum Value {
    Number(Arc<str>),
    /// A string, or a word such as `true`.
    Text(Arc<str>),
    List(Arc<Vec<Node>>),
    Table(Arc<Vec<(Arc<str>, Node)>>),
}

impl Node {
    pub fn empty_table(source: Source) -> Self {
        Self { value: Value::Table(Arc::default()), source }
    }

    pub fn text(&self) -> Option<&str> {
        match &self.value {
            Value::Number(text) | Value::Text(text) => Some(text),
            _ => None,
        }
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        match &self.value {
            Value::Table(entries) => entries.iter().find(|(name, _)| **name == *key).map(|(_, node)| node),
            _ => None,
        }
    }

    /// The items of a list, or the values of a table.
    fn children(&self) -> impl Iterator<Item = &Node> {
        (0..).map_while(|index| match &self.value {
            Value::List(items) => items.get(index),
            Value::Table(entries) => entries.get(index).map(|(_, node)| node),
            _ => None,
        })
    }

    /// The first value under `key` in a table at any depth below this one.
    pub fn find_below(&self, key: &str) -> Option<&Node> {
        self.children().find_map(|child| child.get(key).or_else(|| child.find_below(key)))
    }

    /// The dotted path from here to `target`. Only messages need paths, so they are searched for and not stored.
    pub fn path_to(&self, target: &Node) -> Option<String> {
        if std::ptr::eq(self, target) {
            return Some(String::new());
        }
        let (index, rest) =
            self.children().enumerate().find_map(|(index, child)| Some((index, child.path_to(target)?)))?;
        let step =
            if let Value::Table(entries) = &self.value { entries[index].0.to_string() } else { index.to_string() };
        Some(if rest.is_empty() { step } else { format!("{step}.{rest}") })
    }

    /// What this is, for a message.
    pub fn describe(&self) -> String {
        match &self.value {
            Value::Number(text) => shortened(text),
            Value::Text(text) => format!("{:?}", shortened(text)),
            Value::List(_) => "a list".into(),
            Value::Table(_) => "a table".into(),
        }
    }
}

/// The start of a user's text, short enough for a message.
pub(super) fn shortened(text: &str) -> String {
    const MAX_CHARS: usize = 60;
    match text.char_indices().nth(MAX_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_string(),
    }
}

/// `model.toml:7`, or as much of that as is known.
pub(super) fn place(file: Option<&str>, source: Source) -> Option<String> {
    match (file, source) {
        (Some(file), Source::Line(line)) => Some(format!("{file}:{line}")),
        (None, Source::Line(line)) => Some(format!("line {line}")),
        (_, Source::Earlier | Source::Override) => None,
    }
}
