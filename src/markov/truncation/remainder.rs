//! What the deepest cut still leaves out, judged from how the outputs moved between the last cuts.
//!
//! Sizes are relative to each output and kept as log₁₀, since with many digits they lie beyond the range of doubles.

use std::f64::consts::{LN_10, LOG2_10, LOG10_2};

use crate::number::{Number, Scalar, Wide};

/// The changes still to come are taken to be this many times what the fitted pace predicts, or the last change.
const SAFETY: f64 = 3.0;
/// A pace in digits for each unit of the cut, beyond which convergence is as good as immediate.
const FASTEST_PACE: f64 = 30.0;

/// Changes this small need not shrink for an output to count as converging, since rounding can cause them.
const LOG10_NOISE: f64 = -11.0;

/// The outputs at one cut, and the work that they took.
pub(super) struct Trial {
    pub cut: usize,
    pub numbers: Vec<Number>,
    pub seconds: f64,
}

pub(super) struct Remainder {
    /// For each output, the error to add for the cut.
    pub errors: Vec<Wide>,
    /// The worst of the errors that a deeper cut would lower; the others are lost in rounding.
    pub log10_reducible: f64,
    /// The worst error that is likely, without margins.
    pub log10_expected: f64,
    /// The pace of the slowest output.
    pub digits_per_cut: f64,
}

/// How one output moved between two cuts.
#[derive(Clone, Copy)]
struct Change {
    /// Includes the rounding errors of both values.
    log10_size: f64,
    rises: bool,
    is_rounding: bool,
}

impl Change {
    fn between(from: &Number, to: &Number, log10_scale: f64) -> Self {
        let difference = to - from;
        let (middle, radius) = (difference.to_real::<Wide>(), difference.radius());
        let log10_size = (middle.abs() + &radius).log2() * LOG10_2 - log10_scale;
        Self { log10_size, rises: middle.is_positive(), is_rounding: middle.abs() <= radius.scaled(1) }
    }
}

impl Remainder {
    /// `None` until there are three cuts, and while some output is not yet converging.
    pub fn after(trials: &[Trial]) -> Option<Self> {
        let recent = &trials[trials.len().saturating_sub(4)..];
        let steps: Vec<f64> = recent.windows(2).map(|pair| (pair[1].cut - pair[0].cut) as f64).collect();
        let &[.., step_before, last_step] = steps.as_slice() else { return None };
        let mut remainder = Self {
            errors: Vec::new(),
            log10_reducible: f64::NEG_INFINITY,
            log10_expected: f64::NEG_INFINITY,
            digits_per_cut: FASTEST_PACE,
        };
        for (output, number) in recent[recent.len() - 1].numbers.iter().enumerate() {
            let log10_scale = Some(number.to_real::<Wide>().log2() * LOG10_2).filter(|log| log.is_finite());
            let log10_scale = log10_scale.unwrap_or(0.0);
            let change =
                |pair: &[Trial]| Change::between(&pair[0].numbers[output], &pair[1].numbers[output], log10_scale);
            let changes: Vec<Change> = recent.windows(2).map(change).collect();
            let (before, last) = (changes[changes.len() - 2], changes[changes.len() - 1]);
            let (log10_error, is_reducible) = match pace(before, last, step_before, last_step) {
                _ if last.is_rounding && before.is_rounding => (last.log10_size, false),
                Some(pace) => {
                    let still_to_come = -(pace * last_step * LN_10).exp_m1().log10().min(pace * last_step);
                    let log10_error = (last.log10_size + SAFETY.log10() + still_to_come.max(0.0))
                        .max(unless_by_chance(&changes, &steps));
                    if !last.is_rounding {
                        remainder.log10_expected = remainder.log10_expected.max(last.log10_size + still_to_come);
                        remainder.digits_per_cut = remainder.digits_per_cut.min(pace);
                    }
                    (log10_error, !last.is_rounding || log10_error > last.log10_size + 1.0)
                }
                None if last.is_rounding => (last.log10_size + SAFETY.log10(), false),
                // It has turned round, so the change before was small only because the error changed its sign.
                None if before.rises != last.rises || before.is_rounding => (last.log10_size + 1.0, true),
                None if before.log10_size.max(last.log10_size) < LOG10_NOISE => {
                    (before.log10_size.max(last.log10_size) + 1.0, true)
                }
                None => return None,
            };
            if is_reducible {
                remainder.log10_reducible = remainder.log10_reducible.max(log10_error);
            }
            remainder.errors.push(power_of_ten(log10_error + log10_scale));
        }
        Some(remainder)
    }

    pub fn digits(&self) -> usize {
        -self.log10_reducible as usize
    }
}

/// The p for which an error proportional to 10^(−p × cut) makes these two changes, if the output is converging.
fn pace(before: Change, last: Change, step_before: f64, last_step: f64) -> Option<f64> {
    let log10_share = |digits: f64| (-(-digits * LN_10).exp_m1()).log10();
    let log10_ratio = |p: f64| log10_share(p * last_step) - log10_share(p * step_before) - p * step_before;
    let observed = last.log10_size - before.log10_size;
    let (mut slow, mut fast) = (1e-3 / (step_before + last_step), FASTEST_PACE);
    if observed.is_nan() || log10_ratio(slow) <= observed {
        return None;
    }
    for _ in 0..40 {
        let middle = (slow * fast).sqrt();
        if log10_ratio(middle) > observed { slow = middle } else { fast = middle }
    }
    Some(slow)
}

/// Two cuts can agree by chance. This is the last change as the earlier ones foretold it, less one digit.
fn unless_by_chance(changes: &[Change], steps: &[f64]) -> f64 {
    let (before, last) = (changes[changes.len() - 2], changes[changes.len() - 1]);
    let earlier_pace = (changes.len() == 3).then(|| pace(changes[0], before, steps[0], steps[1])).flatten();
    match earlier_pace {
        Some(pace) => before.log10_size - pace * steps[1] - 1.0,
        None => (before.log10_size + last.log10_size) / 2.0,
    }
}

fn power_of_ten(exponent: f64) -> Wide {
    Wide::exp2(exponent * LOG2_10)
}
