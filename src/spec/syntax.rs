//! TOML and JSON text to a tree.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde_json::value::RawValue;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::mend;
use super::node::{Node, Source, Value, place, shortened};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::formats::object_members;

pub(crate) const MAX_FILE_BYTES: u64 = 64 << 20;
/// The cure for a file that is too large.
pub(crate) const KEEP_APART: &str = "keep samples and large chains in files of their own, and name them with `file`";
pub(super) const MAX_DEPTH: usize = 64;

/// Reads a whole file, as JSON if it starts like JSON. Returns notes beside the tree.
pub(super) fn parse_file(text: &str, file: Option<&str>) -> Result<(Node, Vec<String>)> {
    let text = text.trim_start_matches('\u{feff}');
    check_size(text).map_err(|error| file.into_iter().fold(error, Error::at))?;
    let parse = |text: &str| {
        let parser = Parser::new(text, file, None);
        let root = if is_json(text) { parser.json_file() } else { parser.toml_file() }?;
        Ok((root, parser.notes.into_inner()))
    };
    parse(text).or_else(|error: Error| {
        let plain = mend::typography(text);
        let mended = if is_json(&plain) { plain } else { mend::bare_values(&plain, false) };
        if mended == text {
            return Err(error);
        }
        let (root, mut notes) = parse(&mended)?;
        notes.extend(mend::first_change(text, &mended));
        Ok((root, notes))
    })
}

fn check_size(text: &str) -> Result<()> {
    /// Measured on a dense generator in TOML, whose parser holds its tokens, its events and its tree at once.
    const BYTES_A_VALUE: f64 = 200.0;
    if text.len() as u64 > MAX_FILE_BYTES {
        return Err(
            Error::limit(format!("the text has {} bytes, and the limit is 64 MiB", text.len())).with_cure(KEEP_APART)
        );
    }
    if text.trim().is_empty() {
        return Err(Error::bad_input("the file is empty").with_cure("`exactq example` lists models to start from"));
    }
    let values = text.bytes().filter(|byte| matches!(byte, b',' | b'=' | b'[' | b'{' | b'\n')).count();
    let fits = Budget::default().require(BYTES_A_VALUE * values as f64, || format!("reading {values} values"));
    fits.map_err(|error| error.with_cure(KEEP_APART))
}

/// Reads the right side of `KEY=VALUE`: a TOML or JSON value, or a bare word.
pub(super) fn parse_value(text: &str) -> Result<Node> {
    let source = Some(Source::Override);
    let as_toml = |text: &str| {
        let parser = Parser::new(text, None, source);
        parser.toml_node(&DeValue::parse(text).map_err(|error| parser.toml_error(&error))?, 0)
    };
    if !text.starts_with(['[', '{']) {
        let word = Node { value: Value::Text(text.into()), source: Source::Override };
        return Ok(as_toml(text).or_else(|_| as_toml(&mend::typography(text))).unwrap_or(word));
    }
    // A shell strips the quotes inside an unquoted list or table.
    as_toml(text)
        .or_else(|_| Parser::new(text, None, source).json_file())
        .or_else(|_| as_toml(&mend::bare_values(&mend::typography(text), true)))
}

/// Reads back a model as it was understood.
pub(super) fn parse_understood(model: &serde_json::Value) -> Result<Node> {
    Parser::new(&model.to_string(), None, Some(Source::Earlier)).json_file()
}

fn is_json(text: &str) -> bool {
    let text = text.trim_start();
    text.strip_prefix('[').unwrap_or(text).trim_start().starts_with('{')
}

pub(super) fn too_deep() -> Error {
    Error::limit(format!("values are nested deeper than the limit of {MAX_DEPTH}"))
        .with_cure("close each bracket, and write a mixture of mixtures as one mixture")
}

struct Parser<'a> {
    text: &'a str,
    file: Option<&'a str>,
    /// The source of every value, where lines mean nothing to the user.
    fixed_source: Option<Source>,
    line_ends: Vec<usize>,
    notes: RefCell<Vec<String>>,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, file: Option<&'a str>, fixed_source: Option<Source>) -> Self {
        let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
        Self { text, file, fixed_source, line_ends, notes: RefCell::default() }
    }

    fn line_at(&self, offset: usize) -> usize {
        1 + self.line_ends.partition_point(|&end| end < offset)
    }

    fn source_at(&self, offset: usize) -> Source {
        self.fixed_source.unwrap_or_else(|| Source::Line(self.line_at(offset)))
    }

    fn placed(&self, error: Error, source: Source) -> Error {
        place(self.file, source).into_iter().fold(error, Error::at)
    }

    fn syntax_error(&self, language: &str, message: &str, line: usize) -> Error {
        let content = self.text.lines().nth(line.saturating_sub(1)).unwrap_or_default().trim();
        let error = if message.contains("recurs") {
            too_deep()
        } else {
            let shown = if content.is_empty() { String::new() } else { format!(", in `{}`", shortened(content)) };
            Error::bad_input(format!("this is not valid {language}: {message}{shown}"))
                .with_cure(mend::cure(language, message, content))
        };
        self.placed(error, self.fixed_source.unwrap_or(Source::Line(line)))
    }

    fn toml_error(&self, error: &toml::de::Error) -> Error {
        self.syntax_error("TOML", error.message(), self.line_at(error.span().map_or(0, |span| span.start)))
    }

    fn toml_file(&self) -> Result<Node> {
        let table = DeTable::parse(self.text).map_err(|error| self.toml_error(&error))?;
        Ok(Node { value: self.toml_table(table.get_ref(), 0)?, source: Source::Line(1) })
    }

    fn toml_table(&self, table: &DeTable, depth: usize) -> Result<Value> {
        let entries =
            table.iter().map(|(key, value)| Ok((key.get_ref()[..].into(), self.toml_node(value, depth + 1)?)));
        Ok(Value::Table(Arc::new(entries.collect::<Result<_>>()?)))
    }

    fn toml_node(&self, spanned: &Spanned<DeValue>, depth: usize) -> Result<Node> {
        let source = self.source_at(spanned.span().start);
        if depth > MAX_DEPTH {
            return Err(self.placed(too_deep(), source));
        }
        let value = match spanned.get_ref() {
            DeValue::String(text) => Value::Text(text[..].into()),
            DeValue::Integer(integer) => match i128::from_str_radix(integer.as_str(), integer.radix()) {
                Ok(value) => Value::Number(value.to_string().into()),
                Err(_) => Value::Number(integer.to_string().into()),
            },
            DeValue::Float(float) => Value::Number(float.as_str().into()),
            DeValue::Boolean(_) | DeValue::Datetime(_) => Value::Text(self.text[spanned.span()].into()),
            DeValue::Array(items) => {
                self.note_decimal_commas(items, source);
                let items = items.iter().map(|item| self.toml_node(item, depth + 1));
                Value::List(Arc::new(items.collect::<Result<_>>()?))
            }
            DeValue::Table(table) => self.toml_table(table, depth)?,
        };
        Ok(Node { value, source })
    }

    /// `[1,5, 2,5]` is a valid list of four numbers, though two may be meant.
    fn note_decimal_commas(&self, items: &[Spanned<DeValue>], source: Source) {
        let is_tight = |pair: &[Spanned<DeValue>]| pair[1].span().start == pair[0].span().end + 1;
        let mut notes = self.notes.borrow_mut();
        if notes.is_empty()
            && items.len() > 2
            && items.iter().all(|item| matches!(item.get_ref(), DeValue::Integer(_)))
            && items.windows(2).any(is_tight)
            && !items.windows(3).any(|three| three.windows(2).all(is_tight))
        {
            notes.push(format!(
                "The list at {} is read as {} whole numbers. If some of its commas are decimal commas, write points.",
                place(self.file, source).unwrap_or_default(),
                items.len()
            ));
        }
    }

    fn json_file(&self) -> Result<Node> {
        let raw = serde_json::from_str(self.text).map_err(|error| self.json_error(&error, 1))?;
        self.json_node(raw, 0)
    }

    fn json_error(&self, error: &serde_json::Error, first_line: usize) -> Error {
        let message = error.to_string();
        let message = message.rsplit_once(" at line ").map_or(&message[..], |(cause, _)| cause);
        self.syntax_error("JSON", message, first_line + error.line().saturating_sub(1))
    }

    fn json_node(&self, raw: &RawValue, depth: usize) -> Result<Node> {
        let text = raw.get();
        let offset = text.as_ptr().addr() - self.text.as_ptr().addr();
        let source = self.source_at(offset);
        if depth > MAX_DEPTH {
            return Err(self.placed(too_deep(), source));
        }
        let refuse = |error| self.json_error(&error, self.line_at(offset));
        let value = match text.as_bytes().first() {
            Some(b'{') => self.json_table(&object_members(text).map_err(refuse)?, source, depth)?,
            Some(b'[') => {
                let items: Vec<&RawValue> = serde_json::from_str(text).map_err(refuse)?;
                Value::List(Arc::new(items.iter().map(|item| self.json_node(item, depth + 1)).collect::<Result<_>>()?))
            }
            Some(b'"') => Value::Text(serde_json::from_str::<String>(text).map_err(refuse)?.into()),
            Some(b'-' | b'0'..=b'9') => Value::Number(text.into()),
            _ => Value::Text(text.into()),
        };
        Ok(Node { value, source })
    }

    /// A key whose value is `null` counts as left out.
    fn json_table(&self, entries: &[(String, &RawValue)], source: Source, depth: usize) -> Result<Value> {
        let mut seen = FxHashSet::default();
        if let Some((key, _)) = entries.iter().find(|(key, _)| !seen.insert(key)) {
            let error = Error::bad_input(format!("the key {:?} is given twice", shortened(key)));
            return Err(self.placed(error.with_cure("keep one of them"), source));
        }
        let given = entries.iter().filter(|(_, raw)| raw.get() != "null");
        let entries = given.map(|(key, raw)| Ok((key[..].into(), self.json_node(raw, depth + 1)?)));
        Ok(Value::Table(Arc::new(entries.collect::<Result<_>>()?)))
    }
}
