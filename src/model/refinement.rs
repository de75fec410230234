//! Solves a model with ever finer projections of its laws, until the answer has settled.

use crate::dist::{RECENT_CUTS, Roughness};
use crate::error::{Error, ErrorKind, Result};
use crate::markov::truncation::{Allowance, Care, Settled, right_digits, shortfall_note};
use crate::number::{Kind, Number, Scalar, Wide};

/// The first cuts can stand still by chance, so one more is solved if it fits into these seconds.
const YOUTH_SECONDS: f64 = 4.0;
/// Deeper ones would gain nothing in doubles.
const MAX_CUTS: usize = 16;
/// So many cuts may be too coarse to be a chain.
const MAX_FAILURES: usize = 3;
/// The relative error that projections in doubles leave in any case.
const FLOOR: f64 = 1e-10;
/// With fewer digits, a note says so.
const UNREMARKED_DIGITS: usize = 3;

/// Calls `solve` at the cuts 0, 1, …, with [`Care::Rough`]. The errors cover the distance from the laws as written.
///
/// A default solve goes on while it lacks the digits of one of the `goals`, and the next cut fits into its seconds.
pub(super) fn refine(
    roughness: Roughness,
    goals: &[(usize, f64)],
    demanded_seconds: f64,
    allowance: &mut Allowance,
    solve: &mut dyn FnMut(usize, &mut Allowance) -> Result<Vec<Number>>,
) -> Result<Settled> {
    let goals = allowance.accuracy().demanded.map_or(goals.to_vec(), |digits| vec![(digits, demanded_seconds)]);
    let (mut trials, mut failures, mut settled) = (Vec::<Vec<Number>>::new(), 0, None);
    let (start, mut before, mut reason) = (allowance.spent(), f64::INFINITY, "it converges too slowly".to_string());
    for cut in 0..MAX_CUTS {
        let spent = allowance.spent();
        match allowance.with_care(Care::Rough, |allowance| solve(cut, allowance)) {
            Ok(numbers) => trials.push(numbers),
            Err(error) if matches!(error.kind(), ErrorKind::Accuracy | ErrorKind::NoMethod | ErrorKind::Limit) => {
                (failures, reason) = (failures + 1, error.cause().into());
                if failures > MAX_FAILURES || error.kind() == ErrorKind::Limit {
                    break;
                }
                continue;
            }
            Err(error) => return Err(error),
        }
        let seconds = allowance.spent() - spent;
        let next = allowance.spent() - start + seconds * (seconds / before).clamp(1.5, 3.0);
        before = seconds;
        if trials.len() >= roughness.min_cuts() {
            let numbers = with_errors(&trials, roughness);
            let digits = right_digits(&numbers);
            settled = Some((numbers, cut)).filter(|_| digits > 0);
            let is_young = trials.len() < RECENT_CUTS && next <= YOUTH_SECONDS;
            if !is_young && !goals.iter().any(|&(wanted, seconds)| digits < wanted && next <= seconds) {
                break;
            }
        }
    }
    let (numbers, cut) = settled.ok_or_else(|| {
        Error::limit(format!("no digit had settled when the laws could be followed no further: {reason}"))
            .with_cure("use laws with few phases, or simulate the model with `exactq verify`")
    })?;
    let digits = right_digits(&numbers);
    Ok(Settled { numbers, cut, note: (digits < UNREMARKED_DIGITS).then(|| shortfall_note(digits, &reason)) })
}

/// The outputs of the last trial.
fn with_errors(trials: &[Vec<Number>], roughness: Roughness) -> Vec<Number> {
    let widened = |(output, last): (usize, &Number)| {
        let values: Vec<Wide> = trials.iter().map(|trial| trial[output].to_real()).collect();
        let floor = last.to_real::<Wide>().abs() * Wide::from_f64(FLOOR);
        last.widened(&(roughness.error(&values, &floor) + floor)).marked(Kind::Truncated)
    };
    Wide::with_bits(80, || trials[trials.len() - 1].iter().enumerate().map(widened).collect())
}
