//! Markov chains that are written out: `ctmc` and `qbd`.

use std::sync::Arc;

use indexmap::IndexSet;
use itertools::Itertools;

use super::cache::{Loaded, Range};
use super::field::Field;
use super::numbers::is_rounding_of;
use super::rates::{Rates, Sums, Target};
use super::system::{Clock, Ctmc, Qbd, System};
use super::{files, states};
use crate::error::{Error, Result};
use crate::formats::{self, ChainFile, Meaning};
use crate::number::{Rational, Scalar};

pub(super) fn ctmc(model: Field) -> Result<System> {
    model.exclusive("generator", "file")?;
    model.exclusive("generator", "transitions")?;
    model.exclusive("transitions", "file")?;
    let names = model.get("states").map(states::names).transpose()?.unwrap_or_default();
    let mut chain = match (model.get("file"), model.get("transitions")) {
        (Some(file), _) => from_file(file)?,
        (_, Some(list)) => of_transitions(list, &names)?,
        _ => of_matrix(Rates::with_diagonal(model.require("generator", "[[-1, 1], [2, -2]]")?)?)?,
    };
    if let Some(list) = model.get("states") {
        list.require_length(names.len(), chain.states, "a name for each state")?;
    }
    chain.names = names;
    let is_file = |field: Field| field.node.text().is_some();
    if let Some(labels) = model.get("labels") {
        chain.labels =
            if is_file(labels) { files::labels(labels, chain.states) } else { states::labels(labels, &chain) }?;
    }
    if let Some(rewards) = model.get("rewards") {
        let cure = "give each reward a name, as in rewards.cost=[0,1] or rewards.cost=model.srew";
        for (name, rates) in rewards.entries().map_err(|error| error.with_cure(cure))? {
            let reward =
                if is_file(rates) { files::reward(rates, chain.states) } else { states::reward(rates, &chain) }?;
            chain.rewards.push((name.into(), reward));
        }
    }
    if let Some(initial) = model.get("initial") {
        chain.initial = Some(states::initial(initial, &chain)?);
    }
    Ok(System::Ctmc(chain))
}

/// The chain of a list of `[from, to, rate]`.
fn of_transitions(list: Field, names: &IndexSet<String>) -> Result<Ctmc> {
    let state = |field| states::state(field, names, if names.is_empty() { usize::MAX } else { names.len() });
    let mut transitions = list.each(|transition| {
        let parts = transition.list()?;
        transition.require_length(parts.len(), 3, "[from, to, rate], with states counted from 0")?;
        Ok((state(parts[0])?, state(parts[1])?, parts[2].non_negative()?))
    })?;
    let named = transitions.iter().flat_map(|&(from, to, _)| [from, to]).chain(0..names.len());
    let states = named.sorted_unstable().dedup().collect_vec();
    if let Some(missing) = (0..states.len()).find(|&state| states[state] != state) {
        return Err(list.fault(format!("never names state {missing}"), "number the states from 0, without gaps"));
    }
    transitions.retain(|(.., rate)| rate.is_positive());
    let loops = transitions.extract_if(.., |(from, to, _)| from == to).collect();
    let clock = Clock::of_list(states.len(), &transitions, &loops);
    Ok(Ctmc { states: states.len(), transitions: Arc::new(transitions), clock, ..Ctmc::default() })
}

/// The chain of a generator or a stochastic matrix.
fn of_matrix(matrix: Rates) -> Result<Ctmc> {
    with_rows_summing_to(target(&matrix, &[])?, matrix)
}

fn with_rows_summing_to(target: Target, mut matrix: Rates) -> Result<Ctmc> {
    if target == Target::Stochastic {
        matrix.field.note(|_| {
            "The matrix is stochastic, so time counts steps and the long run is its stationary vector.".into()
        });
        matrix.rescale_rows(|total| is_rounding_of(total, &Rational::one()));
    }
    matrix.check_diagonal(&[], target)?;
    let transitions = Arc::new(matrix.off_diagonal());
    let clock = if target == Target::Stochastic { Clock::Steps } else { Clock::Continuous };
    Ok(Ctmc { states: matrix.order, transitions, clock, ..Ctmc::default() })
}

/// The chain of a file that says it is in discrete time.
fn of_probabilities(matrix: Rates) -> Result<Ctmc> {
    let rows = matrix.row_sums(&[]);
    let Some(state) = rows.first_miss(Target::Stochastic) else {
        return with_rows_summing_to(Target::Stochastic, matrix);
    };
    if matrix.column_sums(&[]).are_nearly(Target::Stochastic) {
        return Err(transposed(&matrix, "", Target::Stochastic));
    }
    let total = rows.totals[state].to_brief();
    let cause = format!("a row of this discrete-time chain sums to {total}, not 1: that of state {state}");
    let cure = "list all its probabilities, that of staying too; if these are rates, call the chain a ctmc";
    Err(matrix.field.locate(Error::bad_input(cause).with_cure(cure).at(matrix.field.node.text().unwrap_or_default())))
}

/// Rates need no diagonal. But if just the columns sum to 1, they are the probabilities of a transposed matrix.
fn refuse_transposed_rates(matrix: &Rates) -> Result<()> {
    if !fit_better(&matrix.column_sums(&[]), &matrix.row_sums(&[]), Target::Stochastic) {
        return Ok(());
    }
    Err(transposed(matrix, "", Target::Stochastic)
        .with_cure(format!("{TRANSPOSE}; if it does and these are rates, write the generator's diagonal too")))
}

const TRANSPOSE: &str = "transpose it, so that row i holds the transitions out of state i";

fn fit_better(columns: &Sums, rows: &Sums, target: Target) -> bool {
    (columns.are_nearly(target), columns.are_exactly(target)) > (rows.are_nearly(target), rows.are_exactly(target))
}

fn transposed(matrix: &Rates, with: &str, target: Target) -> Error {
    let predicate = format!("is transposed: {with}its columns sum to {}, not its rows", target.value());
    match matrix.field.node.text() {
        Some(file) => {
            matrix.field.locate(Error::bad_input(format!("the matrix {predicate}")).at(file)).with_cure(TRANSPOSE)
        }
        None => matrix.field.fault(predicate, TRANSPOSE),
    }
}

/// Whether `local` and the matrices `beside` it hold rates or probabilities. Refuses them if they are transposed.
fn target(local: &Rates, beside: &[&Rates]) -> Result<Target> {
    let (rows, columns) = (local.row_sums(beside), local.column_sums(beside));
    for target in [Target::Generator, Target::Stochastic] {
        if fit_better(&columns, &rows, target) {
            return Err(transposed(local, if beside.is_empty() { "" } else { "with the other blocks, " }, target));
        }
        if rows.are_nearly(target) {
            return Ok(target);
        }
    }
    // Neither fits. The message is about the likelier one.
    let holds_probabilities = (0..local.order).any(|row| rows.is_near(row, Target::Stochastic))
        && local.entries.iter().all(|(_, _, entry)| entry.is_positive() && *entry <= Rational::one());
    Ok(if holds_probabilities { Target::Stochastic } else { Target::Generator })
}

pub(super) fn qbd(model: Field) -> Result<System> {
    let local = Rates::with_diagonal(model.require("local", "[[-3]]")?)?;
    let first_local = Rates::with_diagonal(model.require("first_local", "[[-1]]")?)?;
    let (phases, first_phases) = (local.order, first_local.order);
    let repeating = |key| Rates::non_negative(model.require(key, "[[1]]")?, phases, phases, "it has the size of local");
    let (down, up) = (repeating("down")?, repeating("up")?);
    let first = |key, usual, rows, columns, reason| match model.get(key) {
        None if phases == first_phases => repeating(usual),
        None => Err(model.fault(
            format!("has no `{key}`, though first_local and local differ in size"),
            format!("add it as a matrix of {rows} by {columns}"),
        )),
        Some(field) => Rates::non_negative(field, rows, columns, reason),
    };
    let first_up = first("first_up", "up", first_phases, phases, "it leads from level 0 to level 1")?;
    let first_down = first("first_down", "down", phases, first_phases, "it leads from level 1 to level 0")?;

    let target = target(&local, &[&down, &up])?;
    local.check_diagonal(&[&down, &up], target)?;
    local.check_diagonal(&[&first_down, &up], target)?;
    first_local.check_diagonal(&[&first_up], target)?;
    if target == Target::Stochastic {
        model.note(|_| "The blocks are stochastic, so the result is that of a chain in discrete time.".into());
    }
    Ok(System::Qbd(Qbd {
        phases,
        first_phases,
        down: down.entries,
        local: local.off_diagonal(),
        up: up.entries,
        first_local: first_local.off_diagonal(),
        first_up: first_up.entries,
        first_down: first_down.entries,
    }))
}

fn from_file(file: Field) -> Result<Ctmc> {
    let path = file.file()?;
    let (chain, meaning) = files::cached(file, &file.files().chains, path.clone(), &|| {
        let ChainFile { states, entries, meaning, loops, labels, initial, notes } =
            formats::read_chain(&path, &file.files().budget())?;
        let range = entries.iter().map(|(_, _, rate)| Range::of(rate)).fold(Range::default(), Range::union);
        let loops = loops.filter(|_| matches!(meaning, Meaning::Rates | Meaning::MatrixOfRates));
        let clock = loops.map_or(Clock::Continuous, |loops| Clock::of_list(states, &entries, &loops));
        let initial = initial.map(|state| vec![(state, Rational::from(1))]);
        let chain = Ctmc { states, transitions: Arc::new(entries), clock, labels, initial, ..Ctmc::default() };
        Ok(Loaded { content: (chain, meaning), notes, range })
    })?;
    let matrix = || Rates { field: file, order: chain.states, entries: chain.transitions.to_vec() };
    let checked = match meaning {
        Meaning::Rates => return Ok(chain),
        Meaning::MatrixOfRates => return refuse_transposed_rates(&matrix()).map(|()| chain),
        Meaning::Matrix => of_matrix(matrix().checked(true)?)?,
        Meaning::Probabilities => of_probabilities(matrix())?,
    };
    Ok(Ctmc { labels: chain.labels, initial: chain.initial, ..checked })
}
