//! The traffic keys: `load`, `arrival_rate`, `arrivals`, `gaps`, and `population` with `think_time`.

use super::field::Field;
use super::rates::{Rates, Target, dense};
use super::suggest::canonical;
use super::system::Transitions;
use super::traffic::{GAP_BITS, MAX_PHASES};
use super::{ArrivalProcess, Intensity, Population, Traffic, files, laws};
use crate::dist::Law;
use crate::error::{Error, Result};
use crate::markov::spread;
use crate::number::Rational;

pub(super) fn read(table: Field) -> Result<Traffic> {
    if table.get("population").or(table.get("think_time")).is_some() {
        return population(table);
    }
    table.exclusive("load", "arrival_rate")?;
    table.exclusive("arrivals", "arrival_rate")?;
    table.exclusive("arrivals", "gaps")?;
    let (process, own_rate) = table.get("arrivals").map(process).transpose()?.unzip();
    let intensity = match (table.get("load"), table.get("arrival_rate")) {
        (Some(load), _) => Some(Intensity::Load(load.non_negative()?)),
        (_, Some(rate)) => Some(Intensity::ArrivalRate(rate.non_negative()?)),
        _ => own_rate.map(Intensity::ArrivalRate),
    };
    if let Some(gaps) = table.get("gaps") {
        return Ok(Traffic::renewal(law_of_gaps(gaps)?, intensity, GAP_BITS));
    }
    let intensity = intensity.ok_or_else(|| {
        let cure = "add one, as in load = 0.9 (a share of the capacity) or arrival_rate = 3 (jobs per unit of time)";
        table.fault("has no `load` or `arrival_rate`", cure)
    })?;
    Ok(Traffic { process: process.filter(|process| process.stationary.len() > 1), ..Traffic::poisson(intensity) })
}

fn law_of_gaps(gaps: Field) -> Result<Law> {
    let dist = gaps.get("dist").filter(|dist| dist.node.text().is_some_and(|name| canonical(name) == "samples"));
    let (Some(dist), Some(keys)) = (dist, laws::keys_of("samples")) else { return laws::read(gaps) };
    dist.amend("samples");
    gaps.allow_keys(keys)?;
    files::gaps(gaps)
}

fn population(table: Field) -> Result<Traffic> {
    let users = table.require("population", "50 (the number of users)")?.count()?;
    let think_time = table.require("think_time", "10 (the mean time from a user's answer to their next job)")?;
    for key in ["load", "arrival_rate", "arrivals", "gaps"] {
        let cure = format!("remove {key}: population and think_time alone decide how often jobs arrive");
        table.exclusive(key, "population").map_err(|error| error.with_cure(cure))?;
    }
    let think_time = think_time.positive()?;
    let intensity = Intensity::ArrivalRate(Rational::from(users) / &think_time);
    Ok(Traffic { population: Some(Population { users, think_time }), ..Traffic::poisson(intensity) })
}

/// `subject` reads like "a cluster".
pub(super) fn require_poisson(table: Field, traffic: &Traffic, subject: &str) -> Result<()> {
    match table.get("arrivals").or(table.get("gaps")).filter(|_| !traffic.is_poisson()) {
        Some(arrivals) => Err(arrivals.locate(
            Error::no_method(format!("{subject} takes only Poisson arrivals"))
                .with_cure(format!("remove {}, and give load or arrival_rate", arrivals.path())),
        )),
        None => Ok(()),
    }
}

/// The process at one arrival per unit of time, and its rate as written.
fn process(arrivals: Field) -> Result<(ArrivalProcess, Rational)> {
    arrivals.allow_keys(&["d0", "d1"])?;
    let d0 = Rates::with_diagonal(arrivals.require("d0", "[[-11, 1], [1, -2]]")?)?;
    let phases = arrivals.within_limit(d0.order, MAX_PHASES, "phases")?;
    let d1 =
        Rates::non_negative(arrivals.require("d1", "[[10, 0], [0, 1]]")?, phases, phases, "it has the size of d0")?;
    d0.check_diagonal(&[&d1], Target::Generator)?;
    if d1.entries.is_empty() {
        return Err(d1.field.fault("is all 0, so no job arrives", "give it the rates of arrivals, or use load = 0"));
    }
    require_irreducible(arrivals, phases, &[d0.off_diagonal(), d1.off_diagonal()].concat())?;
    let mut process = ArrivalProcess::new(dense(phases, d0.off_diagonal()), dense(phases, d1.entries.clone()));
    let rate: Rational = d1.entries.iter().map(|(from, _, rate)| &process.stationary[*from] * rate).sum();
    process.silent.iter_mut().chain(&mut process.arriving).flatten().for_each(|entry| *entry /= &rate);
    Ok((process, rate))
}

fn require_irreducible(arrivals: Field, phases: usize, changes: &Transitions) -> Result<()> {
    let first = || (0..phases).map(|phase| phase == 0).collect();
    let from_first = spread(first(), changes.iter().map(|&(from, to, _)| (from, to)));
    let to_first = spread(first(), changes.iter().map(|&(from, to, _)| (to, from)));
    let Some(apart) = (0..phases).find(|&phase| !from_first[phase] || !to_first[phase]) else { return Ok(()) };
    let (from, to) = if from_first[apart] { (apart, 0) } else { (0, apart) };
    Err(arrivals.fault(
        format!("is not irreducible: phase {from} never leads to phase {to}"),
        "add a rate between them, or remove the phases that are left for good",
    ))
}
