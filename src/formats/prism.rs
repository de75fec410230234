//! PRISM's explicit files: `.tra` begins with `states transitions`, and `.lab` with `0="init" 1="deadlock"`.

use indexmap::IndexMap;

use super::chain::{ChainFile, Labels};
use super::chain_lines::{DISCRETE_TIME_NOTE, Line, all_lines, has_choices, lines, read_transitions};
use super::text::quoted;
use crate::error::{Error, Result};

pub(super) fn parse(text: &str) -> Result<ChainFile> {
    let comment_with = |mark: &str| all_lines(text).take_while(Line::is_comment).find(|line| line.text.contains(mark));
    if let Some(line) = comment_with("MDP)") {
        return Err(has_choices(line));
    }
    let mut lines = lines(text);
    let header = lines.next().ok_or_else(|| Error::bad_input("the file is empty"))?;
    let [states, promised] = header.fields("states transitions").map_err(|_| {
        header.fault(
            format!("the first line has {} fields, so the file's format is not known", header.words().count()),
            "begin with `states transitions` (PRISM), `ctmc` (Storm) or `%%MatrixMarket`; a model with choices is not a chain",
        )
    })?;
    let (states, promised) = (header.state_count(states)?, header.whole(promised)?);
    let (chain, found) = read_transitions(lines, states)?;
    header.check_count(promised, found, "transitions")?;
    let notes = comment_with("(DTMC)").map(|_| DISCRETE_TIME_NOTE.into()).into_iter().collect();
    Ok(ChainFile { states, notes, ..chain })
}

pub(super) fn parse_labels(text: &str, states: usize) -> Result<Labels> {
    let mut lines = lines(text);
    let header =
        lines.next().ok_or_else(|| Error::bad_input("the file has no labels").with_cure("name a .lab file"))?;
    let mut labels = declarations(header)?;
    for line in lines {
        let Some((state, indices)) = line.text.split_once(':') else {
            return Err(line.fault("there is no colon after the state", "write `state: label label`"));
        };
        let state = line.state(state.trim(), states)?;
        for index in (Line { text: indices, ..line }).words() {
            let Some((_, members)) = labels.get_mut(&line.whole(index)?) else {
                return Err(line.fault(format!("label {index} is not declared"), "declare it in the first line"));
            };
            members.push(state);
        }
    }
    Ok(labels.into_values().collect())
}

fn declarations(header: Line) -> Result<IndexMap<usize, (String, Vec<usize>)>> {
    let (mut labels, mut names) = (IndexMap::new(), std::collections::HashSet::new());
    let mut rest = header.text;
    while !rest.is_empty() {
        let declaration = rest.split_once('=').and_then(|(index, rest)| {
            let (name, rest) = rest.trim_start().strip_prefix('"')?.split_once('"')?;
            Some((index.trim().parse::<usize>().ok()?, name, rest)).filter(|_| !name.is_empty())
        });
        let Some((index, name, later)) = declaration else {
            let cure = "begin with `0=\"init\" 1=\"deadlock\"` (PRISM) or `#DECLARATION` (Storm)";
            return Err(header.fault(format!("{} does not declare a label", quoted(rest)), cure));
        };
        if !names.insert(name) || labels.insert(index, (name.to_string(), Vec::new())).is_some() {
            let cause = format!("label {index}={} repeats a number or a name", quoted(name));
            return Err(header.fault(cause, "declare each label once"));
        }
        rest = later.trim_start();
    }
    Ok(labels)
}
