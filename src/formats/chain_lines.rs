//! The lines and fields that the files of PRISM, Storm and Matrix Market have in common.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::chain_file::{ChainFile, Labels, Meaning};
use crate::error::{Error, Result, quoted};
use crate::markov::Generator;
use crate::number::{Rational, Scalar};

#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
}

/// Every line that is not blank, trimmed.
pub(super) fn all_lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    (1..)
        .zip(text.lines())
        .map(|(number, text)| Line { number, text: text.trim() })
        .filter(|line| !line.text.is_empty())
}

/// The lines that are not comments either.
pub(super) fn lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    all_lines(text).filter(|line| !line.is_comment())
}

impl<'a> Line<'a> {
    pub fn is_comment(&self) -> bool {
        self.text.starts_with(['#', '%']) || self.text.starts_with("//")
    }

    pub fn fault(&self, cause: impl Into<String>, cure: impl Into<String>) -> Error {
        Error::bad_input(cause).at_line(self.number).with_cure(cure)
    }

    /// The fields before any comment.
    pub fn words(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.text.split_whitespace().take_while(|word| !word.starts_with('#'))
    }

    /// The fields, which must be as many as `form` has.
    pub fn fields<const N: usize>(&self, form: &str) -> Result<[&'a str; N]> {
        self.words().collect_array().ok_or_else(|| {
            self.fault(format!("expected {N} fields, and found {}", self.words().count()), format!("write `{form}`"))
        })
    }

    pub fn whole(&self, word: &str) -> Result<usize> {
        word.parse().map_err(|_| {
            self.fault(format!("{} is not a state or a count", quoted(word)), "write a whole number, 0 or more")
        })
    }

    pub fn state_count(&self, word: &str) -> Result<usize> {
        match self.whole(word)? {
            0 => Err(self.fault("the chain has no state", "give it at least one")),
            count if count > Generator::MAX_STATES => {
                let cause = format!("{count} states is above the limit of {}", Generator::MAX_STATES);
                Err(Error::limit(cause).at_line(self.number).with_cure("make the chain smaller"))
            }
            count => Ok(count),
        }
    }

    /// One of `states` states, counted from 0.
    pub fn state(&self, word: &str, states: usize) -> Result<usize> {
        match self.whole(word)? {
            state if state < states => Ok(state),
            state => {
                Err(self.fault(format!("there is no state {state}"), format!("count states from 0 to {}", states - 1)))
            }
        }
    }

    /// Compares the count in this header with what followed it. A file that was cut short fails here.
    pub fn check_count(&self, promised: usize, found: usize, what: &str) -> Result<()> {
        if promised == found {
            return Ok(());
        }
        let cause = format!("the header promises {promised} {what}, and the file has {found}");
        Err(self.fault(cause, "export the file again if it was cut short, or correct the count"))
    }
}

/// Reads numbers exactly. Most files repeat a few, so those are remembered.
#[derive(Default)]
pub(super) struct Numerals<'a>(FxHashMap<&'a str, Rational>);

impl<'a> Numerals<'a> {
    const REMEMBERED: usize = 10_000;

    pub fn read(&mut self, line: Line, word: &'a str) -> Result<Rational> {
        if let Some(known) = self.0.get(word) {
            return Ok(known.clone());
        }
        // Fortran writes the exponent of a double with a D.
        let number: Rational = word
            .parse()
            .or_else(|error| word.replace(['d', 'D'], "e").parse().map_err(|_| Error::at_line(error, line.number)))?;
        if self.0.len() < Self::REMEMBERED {
            self.0.insert(word, number.clone());
        }
        Ok(number)
    }
}

/// Reads lines of `from to rate [action]`, or of `from rate:to rate:to`, and counts the transitions.
///
/// The chain has the states up to the last one named.
pub(super) fn read_transitions<'a>(
    lines: impl Iterator<Item = Line<'a>> + Clone,
    states: usize,
    is_discrete: bool,
) -> Result<(ChainFile, usize)> {
    let is_start = |line: &Line| line.words().next() == Some("-");
    let second_word = lines.clone().filter(|line| !is_start(line)).find_map(|line| line.words().nth(1));
    let is_in_rows = second_word.is_some_and(|word| word.contains(':'));
    let meaning = if is_discrete { Meaning::Probabilities } else { Meaning::Rates };
    let mut chain = ChainFile { states: 1, meaning, ..ChainFile::default() };
    let (mut numerals, mut count, mut starts) = (Numerals::default(), 0, Vec::new());
    for line in lines {
        let mut words = line.words();
        let from = words.next().unwrap_or_default();
        if from == "-" {
            let state = words.next().and_then(|word| word.rsplit(':').next()).unwrap_or_default();
            starts.push(line.state(state, states)?);
            continue;
        }
        let mut add = |to: &str, rate: &'a str| {
            let (from, to, rate) = (line.state(from, states)?, line.state(to, states)?, numerals.read(line, rate)?);
            count += 1;
            chain.states = chain.states.max(from.max(to) + 1);
            if from == to && !is_discrete && rate < Rational::zero() {
                chain.meaning = Meaning::Matrix;
                chain.entries.push((from, to, rate));
            } else if (from != to || is_discrete) && !rate.is_zero() {
                chain.entries.push((from, to, positive_rate(line, rate)?));
            } else if from == to {
                chain.loops.get_or_insert_default().push((from, to, rate));
            }
            Ok::<(), Error>(())
        };
        if is_in_rows {
            line.state(from, states)?;
            for word in words.filter(|word| word.contains(':') || !is_action(word)) {
                let mut parts = word.split(':');
                let (Some(rate), Some(to), true) = (parts.next(), parts.next(), parts.all(is_action)) else {
                    let cause = format!("{} is not of the form rate:state", quoted(word));
                    return Err(line.fault(cause, "write `from rate:to rate:to` in every line, as in the first"));
                };
                add(to, rate)?;
            }
            continue;
        }
        let (Some(to), Some(rate)) = (words.next(), words.next()) else {
            return Err(line.fault("a transition needs three fields", "write `from to rate`, with spaces between"));
        };
        add(to, rate)?;
        if let Some(stray) = words.find(|word| !is_action(word)) {
            let cause = format!("{} follows the rate, and is not the name of an action", quoted(stray));
            return Err(line.fault(cause, "write `from to rate`, with no space inside the rate"));
        }
    }
    chain.states = starts.iter().fold(chain.states, |states, start| states.max(start + 1));
    chain.initial = starts.into_iter().all_equal_value().ok();
    Ok((chain, count))
}

fn is_action(word: &str) -> bool {
    word.starts_with(|c: char| c.is_alphabetic() || "_[\"".contains(c))
}

/// Each label's states in ascending order, and once.
pub(super) fn in_order(labels: impl Iterator<Item = (String, Vec<usize>)>) -> Labels {
    labels.map(|(name, states)| (name, states.into_iter().sorted_unstable().dedup().collect())).collect()
}

pub(super) fn positive_rate(line: Line, rate: Rational) -> Result<Rational> {
    if rate.is_positive() {
        return Ok(rate);
    }
    Err(line.fault(format!("the rate {} is negative", rate.to_brief()), "only the diagonal of a generator may be"))
}

pub(super) fn has_choices(line: Line) -> Error {
    line.fault("this is a model with choices, not a Markov chain", "export a CTMC or a DTMC")
}
