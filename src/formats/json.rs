//! JSON Lines and JSON arrays as tables. Numbers keep their digits.

use std::borrow::Cow;
use std::fmt;

use indexmap::IndexSet;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::cells::{Cells, Data, Form, decimal};
use crate::error::{Error, Result, quoted};

/// With more, the keys are data, and the table would grow as the square of the file.
const MAX_COLUMNS: usize = 2000;

/// An object that lies deeper is not split into columns.
const MAX_DEPTH: usize = 8;

/// None if the text is not meant as JSON.
pub(super) fn read(text: &str, max_bytes: u64) -> Result<Option<Data>> {
    let start = text.split_inclusive('\n').take_while(|line| is_remark(line)).map(str::len).sum();
    let start = text[start..].trim_start();
    let is_sure = match (start.chars().next(), start.get(1..).and_then(|rest| rest.trim_start().chars().next())) {
        (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | '[')) => true,
        // A header such as `[ms]`, or the time in a log, begins with a bracket too.
        (Some('['), _) => start.find(']').is_some_and(|end| start[end + 1..].trim().is_empty() && start.contains(',')),
        _ => return Ok(None),
    };
    let remark = (1..).zip(text.lines()).find(|(_, line)| !line.trim().is_empty() && is_remark(line));
    let notes = Vec::from_iter(remark.map(|(line, _)| format!("comments were left out, the first on line {line}")));
    let text = if notes.is_empty() { Cow::from(text) } else { without_remarks(text).into() };
    let text = without_nan(&text);
    let values = serde_json::Deserializer::from_str(&text).into_iter::<&RawValue>().collect::<Result<Vec<_>, _>>();
    let values = match values {
        Ok(values) if is_sure || values.iter().all(|value| value.get().starts_with('[')) => values,
        Err(error) if is_sure || error.is_eof() => return Err(malformed(error)),
        _ => return Ok(None),
    };
    let mut table = Gathered { cells: Cells::new(max_bytes), names: IndexSet::new(), notes, has_text_first: false };
    if let [whole] = values[..] {
        table.add_document(whole)?;
    } else {
        table.add_lines(&text, &values)?;
    }
    let Gathered { cells, names, notes, has_text_first } = table;
    let form = if has_text_first { Form::Cells } else { Form::Rows(names.into_iter().collect()) };
    cells.finish(form, notes).map(Some)
}

fn malformed(error: serde_json::Error) -> Error {
    Error::bad_input(format!("the file begins as JSON, but is not: {error}"))
        .with_cure("give one array, or one object a line; if the file was cut short, remove its last line")
}

/// A blank line, a comment or a Markdown fence. No line of JSON begins so.
fn is_remark(line: &str) -> bool {
    let line = line.trim_start();
    line.is_empty() || line.starts_with('#') || line.starts_with("//") || line.starts_with("```")
}

/// Every line keeps its number.
fn without_remarks(text: &str) -> String {
    text.split_inclusive('\n').map(|line| if is_remark(line) { "\n" } else { line }).collect()
}

/// Python writes a missing number as `NaN`, which JSON does not have.
fn without_nan(text: &str) -> Cow<'_, str> {
    if !text.contains("NaN") {
        return text.into();
    }
    let mut is_inside = false;
    let mend = |piece| {
        let was_inside = is_inside;
        let is_escaped = str::bytes(piece).rev().skip(1).take_while(|&byte| byte == b'\\').count() % 2 == 1;
        is_inside = !was_inside || is_escaped;
        if was_inside { Cow::from(piece) } else { str::replace(piece, "NaN", "null").into() }
    };
    text.split_inclusive('"').map(mend).collect::<String>().into()
}

struct Gathered {
    cells: Cells,
    names: IndexSet<String>,
    notes: Vec<String>,
    /// Whether the first row is a list of strings, which may be a header.
    has_text_first: bool,
}

impl Gathered {
    /// Each value stays on its line, if none takes several.
    fn add_lines(&mut self, text: &str, values: &[&RawValue]) -> Result<()> {
        let lines = || text.lines().map(str::trim);
        if !lines().filter(|line| !line.is_empty()).eq(values.iter().map(|value| value.get())) {
            return self.add_items(values);
        }
        let mut values = values.iter();
        lines().try_for_each(|line| match if line.is_empty() { None } else { values.next() } {
            Some(value) => self.add_row(value),
            None => self.cells.add_row([""]),
        })
    }

    fn add_items(&mut self, items: &[&RawValue]) -> Result<()> {
        self.notes.push("the JSON was read as a table, in which each item counts as a line".into());
        items.iter().try_for_each(|item| self.add_row(item))
    }

    /// An array, or an object as pandas and web services write them.
    fn add_document(&mut self, document: &RawValue) -> Result<()> {
        let Some(members) = members(document)? else { return self.add_items(&items(document)?.unwrap_or_default()) };
        let member = |name: &str| members.iter().find(|(key, _)| key == name).map(|(_, value)| items(value));
        if let (Some(Ok(Some(names))), Some(Ok(Some(rows)))) = (member("columns"), member("data")) {
            self.names = names.into_iter().map(|name| cell(name).map(Cow::into_owned)).collect::<Result<_>>()?;
            return self.add_items(&rows);
        }
        let lists = members.iter().filter_map(|(key, value)| Some(items(value).transpose()?.map(|items| (key, items))));
        let lists: Vec<(&String, Vec<&RawValue>)> = lists.collect::<Result<_>>()?;
        if let Some((key, rows)) =
            lists.iter().filter(|(_, items)| items.iter().any(is_nested)).max_by_key(|(_, items)| items.len())
        {
            self.notes.push(format!("of the JSON object, only the list {} was read", quoted(key)));
            return self.add_items(rows);
        }
        if !lists.is_empty() {
            if lists.len() < members.len() {
                self.notes.push("of the JSON object, only the lists were read".into());
            }
            return self.add_columns(&lists);
        }
        let is_by_row = |members: &Members| members.iter().all(|(key, _)| key.parse::<i64>().is_ok());
        if is_by_row(&members) {
            return self.add_items(&members.iter().map(|(_, value)| *value).collect::<Vec<_>>());
        }
        // pandas gives each column an object, whose keys are the same numbers of rows.
        let columns: Option<Vec<Members>> =
            members.iter().map(|(_, value)| self::members(value)).collect::<Result<_>>()?;
        let keys_of = |column: &Members| column.iter().map(|(key, _)| key.clone()).collect::<Vec<_>>();
        match columns.filter(|all| all.iter().all(|column| is_by_row(column) && keys_of(column) == keys_of(&all[0]))) {
            Some(columns) => {
                let lists = columns.into_iter().map(|column| column.into_iter().map(|(_, value)| value).collect());
                self.add_columns(&members.iter().map(|(key, _)| key).zip(lists).collect::<Vec<_>>())
            }
            None => self.add_row(document),
        }
    }

    fn add_columns(&mut self, columns: &[(&String, Vec<&RawValue>)]) -> Result<()> {
        let places = columns.iter().map(|(name, _)| self.place(name)).collect::<Result<Vec<_>>>()?;
        for line in 0..columns.iter().map(|(_, values)| values.len()).max().unwrap_or(0) {
            let mut row = vec![Cow::from(""); self.names.len()];
            for ((_, values), &place) in columns.iter().zip(&places) {
                row[place] = values.get(line).map_or(Ok("".into()), |value| cell(value))?;
            }
            self.cells.add_row(row)?;
        }
        Ok(())
    }

    fn add_row(&mut self, value: &RawValue) -> Result<()> {
        if let Some(items) = items(value)? {
            let is_first = self.cells.rows == 0 && self.names.is_empty();
            self.has_text_first |= is_first && items.iter().all(|item| item.get().starts_with('"'));
            return self.cells.add_row(items.into_iter().map(cell).collect::<Result<Vec<_>>>()?);
        }
        let mut row = Vec::new();
        match members(value)? {
            Some(members) => self.spread(members, "", 0, &mut row)?,
            None => row.push(cell(value)?),
        }
        self.cells.add_row(row)
    }

    /// The members of an inner object get names such as `timing.total`.
    fn spread<'a>(
        &mut self,
        members: Members<'a>,
        path: &str,
        depth: usize,
        row: &mut Vec<Cow<'a, str>>,
    ) -> Result<()> {
        for (key, value) in members {
            let name = if depth == 0 { key } else { format!("{path}.{key}") };
            if let Some(inner) = self::members(value)?.filter(|_| depth < MAX_DEPTH) {
                self.spread(inner, &name, depth + 1, row)?;
                continue;
            }
            let place = self.place(&name)?;
            row.resize(row.len().max(place + 1), "".into());
            row[place] = cell(value)?;
        }
        Ok(())
    }

    fn place(&mut self, name: &str) -> Result<usize> {
        match self.names.get_index_of(name) {
            Some(place) => Ok(place),
            None if self.names.len() < MAX_COLUMNS => Ok(self.names.insert_full(name.into()).0),
            None => Err(Error::limit(format!("the JSON has more than {MAX_COLUMNS} different keys"))
                .with_cure("keep only the values that are needed, as an array or one object a line")),
        }
    }
}

fn is_nested(value: &&RawValue) -> bool {
    value.get().starts_with(['{', '['])
}

fn cell(value: &RawValue) -> Result<Cow<'_, str>> {
    Ok(match value.get().as_bytes()[0] {
        b'"' => serde_json::from_str::<String>(value.get()).map_err(malformed)?.into(),
        b'[' => "[…]".into(),
        b'{' => "{…}".into(),
        _ => decimal(value.get().into()),
    })
}

fn items(value: &RawValue) -> Result<Option<Vec<&RawValue>>> {
    value.get().starts_with('[').then(|| serde_json::from_str(value.get()).map_err(malformed)).transpose()
}

type Members<'a> = Vec<(String, &'a RawValue)>;

fn members(value: &RawValue) -> Result<Option<Members<'_>>> {
    value.get().starts_with('{').then(|| object_members(value.get()).map_err(malformed)).transpose()
}

/// In their order and with repeated keys, which a map would lose.
pub(crate) fn object_members(object: &str) -> serde_json::Result<Members<'_>> {
    serde_json::Deserializer::from_str(object).deserialize_map(Object)
}

struct Object;

impl<'a> Visitor<'a> for Object {
    type Value = Members<'a>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<Map: MapAccess<'a>>(self, mut map: Map) -> Result<Members<'a>, Map::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}
