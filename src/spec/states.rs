//! What a `ctmc` says of its states: their names, labels and rewards, and where it starts.

use indexmap::IndexSet;

use super::field::Field;
use super::node::{Value, shortened};
use super::suggest;
use super::system::{Clock, Ctmc, Journey, Start, Transitions};
use crate::error::{Error, Result};
use crate::formats::{Labels, Reward};
use crate::number::{Rational, Scalar};
use crate::order::Order;
use crate::solution::Options;

/// A message lists so many names.
const MOST_LISTED: usize = 12;

impl Ctmc {
    /// A state's name, or else its number.
    pub fn name_of(&self, state: usize) -> String {
        self.names.get_index(state).map_or_else(|| state.to_string(), String::clone)
    }

    fn labelled(&self, name: &str) -> Option<&Vec<usize>> {
        self.labels.iter().find(|(label, _)| label == name).map(|(_, states)| states)
    }

    /// The state that has this name, or else this number.
    fn called(&self, word: &str) -> Option<usize> {
        self.names.get_index_of(word).or_else(|| word.parse().ok().filter(|&state| state < self.states))
    }

    /// The states that a label, a name or a number stands for.
    pub fn select(&self, word: &str) -> Result<Vec<usize>> {
        match (self.labelled(word), self.called(word)) {
            (Some(states), Some(state)) if *states != [state] => {
                Err(Error::bad_input(format!("`{}` is both a label and a state", shortened(word)))
                    .with_cure("rename the label"))
            }
            (Some(states), _) => Ok(states.clone()),
            (None, Some(state)) => Ok(vec![state]),
            (None, None) => {
                let known = self.labels.iter().map(|(name, _)| name).chain(&self.names);
                let cure = cure_for_unknown(word, known, self.states);
                Err(Error::bad_input(format!("there is no label or state `{}`", shortened(word))).with_cure(cure))
            }
        }
    }

    /// The key `initial`, or else the one state with the label `init`, or else the only state.
    pub fn start(&self) -> Option<Start> {
        let labelled = self.labelled("init").filter(|states| states.len() == 1).map(|states| states[0]);
        let only = labelled.or((self.states == 1).then_some(0));
        self.initial.clone().or_else(|| Some(vec![(only?, Rational::one())]))
    }

    /// The start, which `subject` depends on.
    pub fn require_start(&self, subject: impl FnOnce() -> String) -> Result<Start> {
        self.start().ok_or_else(|| {
            Error::bad_input(subject()).with_cure(match self.labelled("init").map_or(0, Vec::len) {
                0 => "give `initial`: a state counted from 0, a label, or a probability for each state".into(),
                several => format!(
                    "{several} states have the label init: give one as `initial`, or initial=init for each in equal shares"
                ),
            })
        })
    }

    /// `None` if only the long run is asked for.
    pub fn journey(&self, options: &Options) -> Result<Option<Journey>> {
        if options.at_times.is_empty() && options.targets.is_empty() {
            return Ok(None);
        }
        self.check_times(&options.at_times)?;
        let targets = options.targets.iter().map(|target| self.select(target));
        let targets = targets.collect::<Result<_>>().map_err(|error| error.at("Options::until"))?;
        let start = self.require_start(|| "the course of the chain depends on where it starts".into())?;
        Ok(Some(Journey { start, targets }))
    }

    /// Refuses times that this chain does not have.
    pub fn check_times(&self, times: &[Rational]) -> Result<()> {
        match times.iter().find(|time| self.clock == Clock::Steps && !time.is_integer()) {
            Some(time) => Err(Error::bad_input(format!("{} is not a whole number of steps", time.to_brief()))
                .at("Options::at_time")
                .with_cure("the chain is in discrete time: count its steps")),
            None => Ok(()),
        }
    }
}

fn cure_for_unknown<'a>(word: &str, known: impl Iterator<Item = &'a String>, states: usize) -> String {
    let known: Vec<&str> = known.map(String::as_str).collect();
    let guess = suggest::nearest(word, &known).map(|name| format!("did you mean `{name}`? ")).unwrap_or_default();
    let names = match known.len() {
        0 => "names need the key `states` or `labels`".into(),
        1..=MOST_LISTED => format!("the names are {}", known.join(", ")),
        _ => format!("the names begin with {}", known[..MOST_LISTED].join(", ")),
    };
    format!("{guess}states are counted from 0 to {}, and {names}", states - 1)
}

impl Clock {
    /// That of a list of transitions which does not say whether it holds rates. A loop means nothing in continuous
    /// time, so one that fills its row to 1 shows a stochastic matrix, unless it only marks an absorbing state.
    pub(super) fn of_list(states: usize, transitions: &Transitions, loops: &Transitions) -> Self {
        let (entries, one) = (|| transitions.iter().chain(loops), Rational::one());
        if entries().any(|(.., rate)| rate.to_f64() > 1.0) {
            return Self::Continuous;
        }
        let mut totals = vec![0.0; states];
        entries().for_each(|(from, _, rate)| totals[*from] += rate.to_f64());
        if totals.iter().any(|total| (total - 1.0).abs() > 1e-5) {
            return Self::Continuous;
        }
        let mut totals = vec![Rational::zero(); states];
        entries().for_each(|(from, _, rate)| totals[*from] += rate);
        let has_loop = loops.iter().any(|(.., share)| share.is_positive() && *share < one);
        if has_loop && totals.iter().all(|total| *total == one) { Self::Steps } else { Self::PerhapsSteps }
    }
}

/// The key `states`.
pub(super) fn names(list: Field) -> Result<IndexSet<String>> {
    let (fields, mut names) = (list.list()?, IndexSet::new());
    for (state, field) in fields.iter().enumerate() {
        let name = field.text()?;
        if name.trim().is_empty() || !names.insert(name.to_string()) {
            return Err(field.mismatch("a name that no other state has", "give each state its own"));
        }
        if name.parse().is_ok_and(|other: usize| other != state && other < fields.len() && other.to_string() == name) {
            let predicate = format!("is {name}, which is also the number of another state");
            return Err(field.fault(predicate, format!("states are counted from 0: write a name such as \"s{name}\"")));
        }
    }
    Ok(names)
}

/// A name, or a number below `states`.
pub(super) fn state(field: Field, names: &IndexSet<String>, states: usize) -> Result<usize> {
    let word = field.node.text().unwrap_or("0");
    if let Some(state) = field.node.text().and_then(|word| names.get_index_of(word)) {
        return Ok(state);
    }
    if word.starts_with(char::is_alphabetic) {
        let cure = match names.len() {
            0 => "count states from 0, or list their names under `states`".into(),
            count => cure_for_unknown(word, names.iter(), count),
        };
        return Err(field.mismatch("a state", cure));
    }
    match field.index()? {
        state if state < states => Ok(state),
        _ => Err(field.mismatch(format!("a state from 0 to {}", states - 1), "states are counted from 0")),
    }
}

/// A table of names, each with its states or its one state.
pub(super) fn labels(table: Field, chain: &Ctmc) -> Result<Labels> {
    let label = |(name, members): (&str, Field)| {
        let members = if members.node.text().is_some() { vec![members] } else { members.list_or_empty()? };
        let states = members.into_iter().map(|member| state(member, &chain.names, chain.states));
        let mut states = states.collect::<Result<Vec<_>>>()?;
        states.sort_unstable();
        // Such as [0, 0, 1], which marks the states and does not list them.
        if let Some(pair) = states.windows(2).find(|pair| pair[0] == pair[1]) {
            let predicate = format!("names state {} twice in `{}`", chain.name_of(pair[0]), shortened(name));
            return Err(table.fault(predicate, "list the states that have the label, each once"));
        }
        Ok((name.to_string(), states))
    };
    table.entries()?.map(label).collect()
}

/// The values that are not zero, from a list of all states or from a table of some.
fn by_state<'a>(field: Field<'a>, chain: &Ctmc, what: &str) -> Result<Vec<(usize, Field<'a>)>> {
    if !matches!(field.node.value, Value::Table(_)) {
        let values = field.list()?;
        field.require_length(values.len(), chain.states, &format!("a {what} for each state"))?;
        return Ok(values.into_iter().enumerate().collect());
    }
    let mut values = Vec::new();
    for (word, value) in field.entries()? {
        let unknown = || value.fault("names no state", cure_for_unknown(word, chain.names.iter(), chain.states));
        values.push((chain.called(word).ok_or_else(unknown)?, value));
    }
    values.order_by_key(|(state, _)| *state);
    match values.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(pair[1].1.fault("names a state a second time", format!("give each state one {what}"))),
        None => Ok(values),
    }
}

pub(super) fn reward(field: Field, chain: &Ctmc) -> Result<Reward> {
    let rates = by_state(field, chain, "rate")?.into_iter().map(|(state, rate)| Ok((state, rate.number()?)));
    Ok(rates.collect::<Result<Reward>>()?.into_iter().filter(|(_, rate)| !rate.is_zero()).collect())
}

pub(super) fn initial(field: Field, chain: &Ctmc) -> Result<Start> {
    let Some(word) = field.node.text() else {
        let (states, shares): (Vec<_>, Vec<_>) = by_state(field, chain, "probability")?.into_iter().unzip();
        let shares = field.normalized(&shares, |path| format!("the probabilities of {path}"))?;
        return Ok(states.into_iter().zip(shares).filter(|(_, share)| share.is_positive()).collect());
    };
    let is_number = matches!(field.node.value, Value::Number(_))
        || chain.labelled(word).is_none() && chain.called(word).is_none() && word.parse::<Rational>().is_ok();
    let states = match is_number {
        true => vec![state(field, &chain.names, chain.states)?],
        false => chain.select(word).map_err(|error| field.locate(error.at(field.path())))?,
    };
    match states.len() {
        0 => return Err(field.fault("is a label that no state has", "name a state, or another label")),
        1 => {}
        count => field
            .note(|_| format!("The chain starts in each of the {count} states of `{word}` with equal probability.")),
    }
    let share = Rational::one() / Rational::from(states.len());
    Ok(states.into_iter().map(|state| (state, share.clone())).collect())
}
