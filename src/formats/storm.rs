//! Storm's explicit files: `.tra` begins with `ctmc`, and `.lab` with `#DECLARATION`.

use indexmap::IndexMap;

use super::chain_file::{ChainFile, Labels};
use super::chain_lines::{Line, all_lines, has_choices, in_order, lines, read_transitions};
use crate::error::{Error, Result, quoted};
use crate::markov::Generator;

fn is(line: Line, word: &str) -> bool {
    line.text.eq_ignore_ascii_case(word)
}

pub(super) fn recognizes(first: Line) -> bool {
    ["ctmc", "dtmc", "mdp", "ma"].into_iter().any(|kind| is(first, kind))
}

pub(super) fn declares_labels(text: &str) -> bool {
    all_lines(text).take_while(Line::is_comment).any(|line| is(line, "#DECLARATION"))
}

pub(super) fn parse(text: &str, kind: Line) -> Result<ChainFile> {
    if !is(kind, "ctmc") && !is(kind, "dtmc") {
        return Err(has_choices(kind));
    }
    let (chain, count) = read_transitions(lines(text).skip(1), Generator::MAX_STATES, is(kind, "dtmc"))?;
    if count == 0 {
        return Err(kind.fault("no transition follows", "export the file again; a single state is written `0 0 1`"));
    }
    Ok(ChainFile { loops: None, ..chain })
}

pub(super) fn parse_labels(text: &str, states: usize) -> Result<Labels> {
    let mut lines = all_lines(text);
    let mut labels = IndexMap::<&str, Vec<usize>>::new();
    loop {
        match lines.next() {
            None => return Err(Error::bad_input("#DECLARATION has no #END").with_cure("add it after the names")),
            Some(line) if is(line, "#END") => break,
            Some(line) if line.is_comment() => {}
            Some(line) => labels.extend(line.words().map(|name| (name, Vec::new()))),
        }
    }
    for line in lines.filter(|line| !line.is_comment()) {
        let mut words = line.words();
        let state = line.state(words.next().unwrap_or_default(), states)?;
        for name in words {
            let undeclared =
                || line.fault(format!("the label {} is not declared", quoted(name)), "list it before #END");
            labels.get_mut(name).ok_or_else(undeclared)?.push(state);
        }
    }
    Ok(in_order(labels.into_iter().map(|(name, states)| (name.into(), states))))
}
