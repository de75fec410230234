//! PRISM's explicit files: `.tra` begins with `states transitions`, and `.lab` with `0="init" 1="deadlock"`.
//!
//! A `.pexp` file holds them all, each under a comment that names it.

use indexmap::IndexMap;

use super::chain_file::{ChainFile, Labels};
use super::chain_lines::{Line, all_lines, has_choices, in_order, lines, read_transitions};
use crate::error::{Error, Result, quoted};

pub(super) const REWARDS: &str = "these are rewards, not transitions";
pub(super) const NAME_THE_CHAIN: &str = "give the .tra file as `file`";

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Transitions,
    States,
    Labels,
    Rewards,
}

/// The section that this line begins.
fn heading(line: Line) -> Option<Section> {
    match line.text.strip_prefix('#')?.trim_start() {
        "States" => Some(Section::States),
        "Labels" => Some(Section::Labels),
        "State rewards" | "Transition rewards" => Some(Section::Rewards),
        title if title.starts_with("Reward structure") => Some(Section::Rewards),
        title => title.starts_with("Transitions (").then_some(Section::Transitions),
    }
}

/// Whether the file has a heading for its transitions. In other files such a comment is only a comment.
pub(super) fn is_in_sections(text: &str) -> bool {
    title(text).is_some()
}

/// The heading of the transitions. A search for one character is many times faster than a look at each line.
fn title(text: &str) -> Option<Line<'_>> {
    text.contains('#').then(|| all_lines(text).find(|line| heading(*line) == Some(Section::Transitions)))?
}

/// The lines of one section, without comments. A file that has no sections is all of it.
fn section(text: &str, wanted: Section) -> impl Iterator<Item = Line<'_>> + Clone {
    let has_sections = is_in_sections(text);
    let mut current = Section::Transitions;
    all_lines(text).filter(move |line| {
        current = heading(*line).unwrap_or(current);
        !line.is_comment() && (current == wanted || !has_sections)
    })
}

/// Refuses the files of rewards and of states that PRISM writes beside the transitions.
pub(super) fn refuse_other_exports(text: &str) -> Result<()> {
    let mut comments = all_lines(text).take_while(Line::is_comment);
    if let Some(line) = comments.find(|line| heading(*line) == Some(Section::Rewards)) {
        return Err(line.fault(REWARDS, NAME_THE_CHAIN));
    }
    match lines(text).next().filter(|first| first.text.starts_with('(')) {
        Some(first) => Err(first.fault("these are states, not transitions", NAME_THE_CHAIN)),
        None => Ok(()),
    }
}

pub(super) fn parse(text: &str) -> Result<ChainFile> {
    let comment_with = |mark: &str| {
        all_lines(text).take_while(Line::is_comment).chain(title(text)).find(|line| line.text.contains(mark))
    };
    if let Some(line) = comment_with("MDP)") {
        return Err(has_choices(line));
    }
    let mut lines = section(text, Section::Transitions);
    let header = lines.next().ok_or_else(|| Error::bad_input("the file is empty"))?;
    let [states, promised] = header.fields("states transitions").map_err(|_| {
        header.fault(
            format!("the first line has {} fields, so the file's format is not known", header.words().count()),
            "begin with `states transitions` (PRISM), `ctmc` (Storm) or `%%MatrixMarket`; a model with choices is not a chain",
        )
    })?;
    let (states, promised) = (header.state_count(states)?, header.whole(promised)?);
    let (mut chain, found) = read_transitions(lines, states, comment_with("(DTMC)").is_some())?;
    header.check_count(promised, found, "transitions")?;
    let has = |wanted| is_in_sections(text) && section(text, wanted).next().is_some();
    if has(Section::Labels) {
        chain.labels = parse_labels(text, states)?;
    }
    if has(Section::Rewards) {
        chain.notes.push("The rewards in the chain's file are not used. The key `rewards` takes .srew files.".into());
    }
    let loops = comment_with("(CTMC)").is_none().then(|| chain.loops.take().unwrap_or_default());
    Ok(ChainFile { states, loops, ..chain })
}

pub(super) fn parse_labels(text: &str, states: usize) -> Result<Labels> {
    let mut lines = section(text, Section::Labels);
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
    Ok(in_order(labels.into_values()))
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
