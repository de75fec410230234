//! Writes a chain in the files that PRISM, Storm and SciPy read.

use std::cell::Cell;
use std::fmt::Write;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Labels;
use super::matrix_market::BANNER;
use crate::error::quoted;
use crate::markov::Generator;
use crate::number::{Rational, Scalar};

/// The two model checkers differ only in their headers and in how they name labels. SciPy gets PRISM's labels.
#[derive(Clone, Copy, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum Tool {
    Prism,
    Storm,
    #[cfg_attr(feature = "cli", value(aliases = ["mtx", "matrix-market"]))]
    Scipy,
}

/// How rates are written.
pub(crate) struct Notation {
    /// A rate that is no short decimal is rounded to so many digits. Without them it is a fraction.
    digits: Option<usize>,
    has_rounded: Cell<bool>,
}

/// Each rate as written, and its value then. A chain has few distinct ones.
type Written<'a> = FxHashMap<&'a Rational, (String, Rational)>;

impl Notation {
    pub fn new(digits: Option<usize>) -> Self {
        Self { digits, has_rounded: Cell::new(false) }
    }

    /// The digits, if some rate was rounded to them.
    pub fn rounded_to(&self) -> Option<usize> {
        self.digits.filter(|_| self.has_rounded.get())
    }

    /// About the most characters that a rate takes.
    pub fn longest(&self, generator: &Generator) -> usize {
        let longest_fraction = || generator.distinct_rates().iter().map(Rational::bit_length).max().unwrap_or(0);
        self.digits.unwrap_or_else(longest_fraction) + 8
    }

    fn rates<'a>(&self, generator: &'a Generator) -> Written<'a> {
        let write = |rate: &Rational| {
            let rounded = self.digits.and_then(|digits| rate.to_decimal(digits).parse().ok());
            let value: Rational = rounded.unwrap_or_else(|| rate.clone());
            self.has_rounded.set(self.has_rounded.get() || value != *rate);
            (value.to_typed(), value)
        };
        generator.distinct_rates().iter().map(|rate| (rate, write(rate))).collect()
    }
}

/// Adds a line to a string, which cannot fail.
macro_rules! put {
    ($text:expr, $($format:tt)*) => {{
        let _ = writeln!($text, $($format)*);
    }};
}

fn is_absorbing(generator: &Generator, state: usize) -> bool {
    generator.moves(state).next().is_none()
}

/// A `.tra` file. An absorbing state gets a loop, since both tools take a state without transitions for a mistake.
pub(crate) fn transitions(generator: &Generator, tool: Tool, notation: &Notation) -> String {
    let (states, rates) = (generator.states(), notation.rates(generator));
    let loops = (0..states).filter(|&state| is_absorbing(generator, state)).count();
    let mut text = if tool == Tool::Storm {
        "ctmc\n".into()
    } else {
        format!("{states} {}\n", generator.transition_count() + loops)
    };
    for from in 0..states {
        generator.moves(from).for_each(|(to, rate)| put!(text, "{from} {to} {}", rates[rate].0));
        if is_absorbing(generator, from) {
            put!(text, "{from} {from} 1");
        }
    }
    text
}

/// A `.lab` file.
pub(crate) fn labels(labels: &Labels, tool: Tool) -> String {
    let names = identifiers(labels, tool);
    let (mut text, colon, marks) = match tool {
        Tool::Prism | Tool::Scipy => {
            let declarations = (0..).zip(&names).map(|(index, name)| format!("{index}=\"{name}\"")).join(" ");
            (declarations + "\n", ":", (0..names.len()).map(|index| index.to_string()).collect())
        }
        Tool::Storm => (format!("#DECLARATION\n{}\n#END\n", names.join(" ")), "", names),
    };
    let mut members: Vec<(usize, usize)> =
        (0..).zip(labels).flat_map(|(label, (_, states))| states.iter().map(move |&state| (state, label))).collect();
    members.sort_unstable();
    for of_state in members.chunk_by(|a, b| a.0 == b.0) {
        put!(text, "{}{colon} {}", of_state[0].0, of_state.iter().map(|&(_, label)| &marks[label]).format(" "));
    }
    text
}

/// A note on the labels that [`labels`] writes under another name.
pub(crate) fn renaming(labels: &Labels, tool: Tool) -> Option<String> {
    let pairs = labels.iter().zip(identifiers(labels, tool)).filter(|((name, _), written)| name != written);
    let pairs = pairs.map(|((name, _), written)| format!("{} is {written}", quoted(name))).join(", ");
    (!pairs.is_empty()).then(|| format!("Labels are renamed so that the tool can read them: {pairs}."))
}

/// The labels' names, distinct and in the characters that a property can name them by.
fn identifiers(labels: &Labels, tool: Tool) -> Vec<String> {
    let mut names = IndexSet::new();
    for (index, (name, _)) in labels.iter().enumerate() {
        let mut name = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if tool != Tool::Storm && name.starts_with(|c: char| c.is_ascii_digit()) {
            name.insert(0, '_');
        }
        while !names.insert(name.clone()) {
            name = format!("{name}_{index}");
        }
    }
    names.into_iter().collect()
}

/// A `.srew` file, which gives each state a reward.
pub(crate) fn state_rewards(rewards: &[usize], tool: Tool) -> String {
    let earning = || rewards.iter().enumerate().filter(|&(_, &reward)| reward > 0);
    let mut text = String::new();
    if tool == Tool::Prism {
        put!(text, "{} {}", rewards.len(), earning().count());
    }
    earning().for_each(|(state, reward)| put!(text, "{state} {reward}"));
    text
}

/// The generator in the Matrix Market format. Each row sums to exactly 0 as written.
pub(crate) fn matrix_market(generator: &Generator, notation: &Notation) -> String {
    let (states, rates) = (generator.states(), notation.rates(generator));
    let mut text = format!("{BANNER}\n{states} {states} {}\n", generator.transition_count() + states);
    let mut diagonals = FxHashMap::<Rational, String>::default();
    for from in 0..states {
        let mut diagonal = Rational::zero();
        for (to, rate) in generator.moves(from) {
            let (numeral, value) = &rates[rate];
            put!(text, "{} {} {numeral}", from + 1, to + 1);
            diagonal -= value;
        }
        put!(text, "{0} {0} {1}", from + 1, diagonals.entry(diagonal).or_insert_with_key(Rational::to_typed));
    }
    text
}
