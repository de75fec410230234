//! Deepens the cut of an infinite model until its answer has settled, and estimates what the cut leaves out.

mod allowance;
mod forecast;
mod grid;
mod multilevel;
mod region;
mod remainder;
mod rounding;
mod walk;

pub(crate) use allowance::{Allowance, Care};
pub(crate) use grid::Grid;
pub(crate) use region::{Move, Unbounded, settle_region};
pub(crate) use rounding::Paced;
pub(crate) use walk::{BANDED_SLOWNESS, Counts, TwoCounts, Walk};

use remainder::{Remainder, Trial};

use crate::error::{Error, ErrorKind, Result};
use crate::number::{Accuracy, Kind, Number};

/// After so many seconds of work, a default solve is content with this log₁₀ of its relative error.
const SUFFICIENT: [(f64, f64); 2] = [(3.0, LOG10_SUFFICIENT), (0.25, -10.0)];
/// What a default solve of a cut model promises.
pub(crate) const LOG10_SUFFICIENT: f64 = -9.0;
/// A default solve mostly reaches so many digits.
pub(crate) const USUAL_DIGITS: usize = 9;
/// Each step aims to gain at least this many digits, so that the change it makes stands for the error before it.
const LEAST_GAIN: f64 = 1.5;
/// A backstop: cuts that double meet the allowance long before.
const MAX_TRIALS: usize = 64;
/// Cuts that are too coarse to be a chain. So many steps of a quarter deepen one six times.
const MAX_SKIPPED: usize = 8;

/// Where to cut first, and the smallest increase that is worth a solve.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cuts {
    /// Deep enough that no output is zero only because of the cut.
    pub first: usize,
    pub step: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Settled {
    /// The outputs at the deepest cut, with errors that cover the cut.
    pub numbers: Vec<Number>,
    pub cut: usize,
    /// Says so if the budget ended before the answer had settled.
    pub note: Option<String>,
}

/// Calls `solve` at deeper and deeper cuts.
///
/// It must give the same outputs at each, with their rounding errors, and their distance from the limit must fall
/// about geometrically in the cut. It asks the allowance before it works. After a refusal a shorter step is tried,
/// and a deeper cut where no method applied.
pub(crate) fn settle(
    cuts: Cuts,
    allowance: &mut Allowance,
    mut solve: impl FnMut(usize, &mut Allowance) -> Result<Vec<Number>>,
) -> Result<Settled> {
    settle_for(if allowance.accuracy().demanded.is_some() { &[] } else { &SUFFICIENT }, cuts, allowance, &mut solve)
}

/// The same with its own list of what is [`SUFFICIENT`].
fn settle_for(
    sufficient: &[(f64, f64)],
    cuts: Cuts,
    allowance: &mut Allowance,
    solve: &mut dyn FnMut(usize, &mut Allowance) -> Result<Vec<Number>>,
) -> Result<Settled> {
    let (least_step, spent_before, accuracy) = (cuts.step.max(1), allowance.spent(), allowance.accuracy());
    let mut trials: Vec<Trial> = Vec::new();
    let mut remainder = None;
    let (mut refusal, mut skipped) = (None::<Error>, 0);
    let (mut cut, mut refused_cut) = (cuts.first, usize::MAX);
    while trials.len() < MAX_TRIALS {
        let spent = allowance.spent();
        allowance.is_cutting = true;
        let outcome = solve(cut, allowance);
        allowance.is_cutting = false;
        match outcome {
            Ok(numbers) => {
                trials.push(Trial { cut, numbers, seconds: allowance.spent() - spent });
                remainder = Remainder::after(&trials);
            }
            Err(error) if error.kind() == ErrorKind::NoMethod && skipped < MAX_SKIPPED && refusal.is_none() => {
                (cut, skipped) = (cut + least_step.max(cut / 4), skipped + 1);
                continue;
            }
            Err(error)
                if matches!(error.kind(), ErrorKind::NoMethod | ErrorKind::Limit | ErrorKind::Accuracy)
                    && !trials.is_empty() =>
            {
                (refusal, refused_cut) = (Some(error), cut);
            }
            Err(error) => return Err(error),
        }
        let is_past = |(seconds, _): &&(f64, f64)| allowance.spent() - spent_before > *seconds;
        let goal = sufficient.iter().find(is_past).map_or(accuracy.log10_goal(), |(_, goal)| *goal);
        if remainder.as_ref().is_some_and(|remainder| remainder.log10_reducible <= goal) {
            let mut settled = conclude(&trials[trials.len() - 1], remainder, None)?;
            let digits = right_digits(&settled.numbers);
            settled.note = settled.note.filter(|_| accuracy.demanded.is_none()).map(|_| {
                format!(
                    "Some numbers have only {digits} right digits, since more take long; Options::digits asks for them."
                )
            });
            return Ok(settled);
        }
        let deepest = trials[trials.len() - 1].cut;
        let wanted = wanted_step(&trials, remainder.as_ref(), goal, least_step);
        let step = wanted.min(affordable_step(&trials, allowance.left())).min((refused_cut - deepest) / 2);
        cut = deepest + step.max(least_step);
        if cut >= refused_cut {
            break;
        }
        allowance.report(spent_before, || match &remainder {
            Some(remainder) => format!("deepening the cut to {cut}; {} digits have settled", remainder.digits()),
            None => format!("deepening the cut to {cut}"),
        });
    }
    conclude(&trials[trials.len() - 1], remainder, refusal)
}

/// The step that reaches the goal if convergence keeps its pace. It at most doubles the cut.
fn wanted_step(trials: &[Trial], remainder: Option<&Remainder>, goal: f64, least_step: usize) -> usize {
    let deepest = trials[trials.len() - 1].cut;
    match remainder {
        Some(remainder) => {
            let digits = (remainder.log10_expected - goal + 0.5).max(LEAST_GAIN);
            ((digits / remainder.digits_per_cut).ceil() as usize).min(deepest)
        }
        None if trials.len() < 3 => least_step,
        None => deepest / 2,
    }
}

/// The step after which two more solves of the same cost would still fit, if cost keeps growing by the same factor.
fn affordable_step(trials: &[Trial], seconds_left: f64) -> usize {
    let [.., before, last] = trials else { return usize::MAX };
    let growth = (last.seconds / before.seconds).ln() / (last.cut - before.cut) as f64;
    if growth > 0.0 { ((seconds_left / 3.0 / last.seconds).ln() / growth) as usize } else { usize::MAX }
}

fn conclude(last: &Trial, remainder: Option<Remainder>, refusal: Option<Error>) -> Result<Settled> {
    let reason = refusal.as_ref().map_or("it converges too slowly", Error::cause);
    let unsettled = || {
        Error::limit(format!("no digit of the answer had settled when its cut could grow no further: {reason}"))
            .with_cure("lower the load, use fewer classes or phases, or simulate the model with `exactq verify`")
    };
    let remainder = remainder.ok_or_else(unsettled)?;
    let widen = |(number, extra): (&Number, _)| number.widened(extra).marked(Kind::Truncated);
    let numbers: Vec<Number> = last.numbers.iter().zip(&remainder.errors).map(widen).collect();
    let digits = right_digits(&numbers);
    if digits == 0 {
        return Err(unsettled());
    }
    let note = (remainder.log10_reducible > LOG10_SUFFICIENT).then(|| shortfall_note(digits, reason));
    Ok(Settled { numbers, cut: last.cut, note })
}

/// The fewest right digits among the numbers.
pub(crate) fn right_digits(numbers: &[Number]) -> usize {
    numbers.iter().map(Number::right_digits).min().unwrap_or(usize::MAX)
}

/// The first answer if it has settled, and else the one with more digits. Each comes with its method.
pub(crate) fn or_better<M>(
    first: Result<(Settled, M)>,
    second: impl FnOnce() -> Result<(Settled, M)>,
) -> Result<(Settled, M)> {
    if first.as_ref().is_ok_and(|(settled, _)| settled.note.is_none()) {
        return first;
    }
    match (first, second()) {
        (Ok((first, _)), Ok(second)) if right_digits(&first.numbers) < right_digits(&second.0.numbers) => Ok(second),
        (Err(_), Ok(second)) => Ok(second),
        (first, _) => first,
    }
}

/// Any demand aims far beyond a default solve, which near full load takes minutes. So where few digits are demanded,
/// a default solve is tried first, and kept if it `has_digits`.
pub(crate) fn by_default_first<T>(
    accuracy: &Accuracy,
    mut solve: impl FnMut(&Accuracy) -> Result<T>,
    has_digits: impl Fn(&T, usize) -> bool,
) -> Result<T> {
    if let Some(digits) = accuracy.demanded.filter(|&digits| digits <= USUAL_DIGITS)
        && let Ok(answer) = solve(&Accuracy { demanded: None, ..*accuracy })
        && has_digits(&answer, digits)
    {
        return Ok(answer);
    }
    solve(accuracy)
}

/// What a result says when its cut stopped short.
pub(crate) fn shortfall_note(digits: usize, reason: &str) -> String {
    format!("The cut could grow no further, so some numbers have only {digits} right digits: {reason}.")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::Budget;
    use crate::number::{Rational, Scalar};

    /// The mean of an M/M/1 queue that holds at most `cut` jobs.
    fn cut_mean(load: &Rational, cut: usize) -> Number {
        let (one, top) = (Rational::one(), load.powi(cut as i64 + 1));
        let mean = load / (&one - load) - Rational::from(cut + 1) * &top / (one - &top);
        Number::approximately(&mean, 400)
    }

    fn settle_queue(load: &Rational, demanded: Option<usize>, deepest: usize) -> Result<Settled> {
        let (accuracy, budget) = (Accuracy { demanded, ..Accuracy::default() }, Budget::default());
        settle(Cuts { first: 4, step: 2 }, &mut Allowance::new(&accuracy, &budget), |cut, allowance| {
            let bytes = if cut > deepest { f64::INFINITY } else { 0.0 };
            allowance.spend(0.0, bytes, || "a long queue".into())?;
            Ok(vec![cut_mean(load, cut)])
        })
    }

    fn covers(number: &Number, truth: &Rational) -> bool {
        (number.middle() - truth).abs() <= number.radius().to_rational()
    }

    #[test]
    fn reaches_the_digits_that_are_asked_for() {
        for (percent, demanded) in [(1, None), (50, None), (99, None), (80, Some(60))] {
            let settled = settle_queue(&Rational::new(percent, 100), demanded, usize::MAX).unwrap();
            let mean = &settled.numbers[0];
            assert!(covers(mean, &Rational::new(percent, 100 - percent)));
            assert!(mean.right_digits() >= demanded.unwrap_or(12));
            assert_eq!((mean.kind(), settled.note), (Kind::Truncated, None));
        }
    }

    #[test]
    fn a_budget_that_ends_early_gives_a_wider_error_or_a_refusal() {
        let (mut answered, mut refused) = (0, 0);
        for deepest in (4..400).step_by(7) {
            match settle_queue(&Rational::new(95, 100), None, deepest) {
                Ok(settled) => {
                    assert!(covers(&settled.numbers[0], &Rational::from(19)), "at {deepest}");
                    assert!(settled.note.unwrap().contains("a long queue"));
                    answered += 1;
                }
                Err(error) => {
                    assert_eq!(error.exit_status(), 4);
                    refused += 1;
                }
            }
        }
        assert!(answered > 30 && refused > 3, "{answered} answered, {refused} refused");
    }

    #[test]
    fn the_end_of_the_time_leaves_the_digits_that_have_settled() {
        let limit = std::time::Duration::from_secs(1);
        let budget = Budget { max_time: Some(limit), start: Some(std::time::Instant::now()), ..Budget::default() };
        let settled =
            settle(Cuts { first: 4, step: 2 }, &mut Allowance::new(&Accuracy::default(), &budget), |cut, allowance| {
                std::thread::sleep(limit * u32::from(cut > 300));
                allowance.spend(0.0, 0.0, String::new)?;
                Ok(vec![cut_mean(&Rational::new(95, 100), cut)])
            });
        let Settled { numbers, note, .. } = settled.unwrap();
        assert!(covers(&numbers[0], &Rational::from(19)) && note.unwrap().contains("on time"));
    }

    #[test]
    fn an_unstable_queue_never_settles() {
        assert!(settle_queue(&Rational::new(101, 100), None, 3000).is_err());
    }
}
