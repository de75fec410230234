//! Busy servers whose sizes nearly share a period can fall into step, in finer patterns than any cut resolves.
//!
//! An idle time that is longer than the period breaks the pattern. Where idle times are short the cuts seem to settle,
//! and yet simulations of two-atom laws differ from them by up to 6%. The limits here have a margin on those runs.

use super::reading::Sample;
use crate::dist::partial::Spread;
use crate::error::{Error, Result};
use crate::model::finite_skip::queue::Queue;
use crate::number::{Rational, Scalar, Wide};
use crate::solution::{Field, Metric, Path};

/// Idle times are short if jobs come so many times as fast as all servers work.
const OVERLOAD: f64 = 5.0;
/// A law has the period 2π/ω if the mean of 1 − cos(ωx) is below this.
const DETUNING: f64 = 0.2;
/// The least ω, the step and the number of steps, for a law of mean 1.
const FREQUENCIES: (f64, f64, u32) = (4.0, 0.25, 1600);
/// By Little's law, the means of a population err by no more than so many times the chance of an idle server.
const PER_IDLE: f64 = 30.0;
/// The most doubt in a mean that leaves it two digits, and the doubt in any other number.
const DOUBT: (f64, f64) = (0.01, 0.25);

pub(super) fn can_lock<'a>(queue: &Queue, servers: usize, mut sizes: impl Iterator<Item = &'a Spread>) -> bool {
    let overload = queue.traffic.population.as_ref().map_or(queue.flow.load.value(), |population| {
        let thinking = Rational::from(population.users.saturating_sub(servers - 1));
        (thinking / &population.think_time / queue.full_rate()).to_f64()
    });
    servers > 1 && overload >= OVERLOAD && sizes.any(has_period)
}

fn has_period(law: &Spread) -> bool {
    (0..FREQUENCIES.2).map(|step| FREQUENCIES.0 + FREQUENCIES.1 * f64::from(step)).any(|frequency| {
        let mut detuning = 0.0;
        law.points.iter().all(|(size, prob)| {
            detuning += prob * (1.0 - (frequency * size).cos());
            detuning < DETUNING
        })
    })
}

/// Widens the errors of a population that keeps its servers busy, and refuses any other such queue.
pub(super) fn add_doubt(queue: &Queue, paths: &[Path], samples: &mut [Option<Sample>]) -> Result<()> {
    let full = paths.iter().zip(&*samples).find(|(path, _)| **path == Metric::ProbQueue.into());
    let full = full.and_then(|(_, sample)| sample.as_ref()).map_or(0.0, |sample| sample.value.to_f64());
    let of_means = PER_IDLE * (1.0 - full).abs();
    if queue.layout.room().loses_jobs() || of_means > DOUBT.0 {
        return Err(Error::no_method(
            "the sizes nearly share a period and servers are hardly idle, so they fall into step in a way that no cut follows",
        )
        .at("size")
        .with_cure("simulate the model with `exactq verify`"));
    }
    for (path, sample) in paths.iter().zip(samples).filter_map(|(path, sample)| Some((path, sample.as_mut()?))) {
        let is_mean =
            matches!(path.field, Field::Metric(metric) if metric != Metric::ProbEmpty) && !path.is_deviation();
        sample.doubt = &sample.doubt + sample.value.abs() * Wide::from_f64(if is_mean { of_means } else { DOUBT.1 });
    }
    Ok(())
}
