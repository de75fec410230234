//! How far the last of a sequence of ever finer cuts may be from their limit.
//!
//! The errors fall unevenly and change sign, so two cuts can agree by chance. The estimate is therefore the size that
//! the last few steps would have had now, times the sum of a geometric series with their ratio. Its constants were
//! chosen on random laws against far finer cuts, and the precision bench repeats that study.

use crate::dist::Law;
use crate::dist::law::likely;
use crate::number::{Real, Scalar, Wide};

/// An estimate looks at no more cuts than this.
pub(crate) const RECENT_CUTS: usize = 5;
const SAFETY: f64 = 1.5;
/// The steps of the roughest law shrink as one over the number of poles, which grows by a fifth in each cut.
const MAX_RATIO: f64 = 0.82;
/// A density with a smaller squared coefficient of variation is all but an atom.
const NARROW: f64 = 0.02;

/// The less regular a law, the more slowly its cuts converge, whatever the last few suggest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Roughness {
    /// It has two phases or one, so that the cuts are the partial sums of one power series.
    OneMode,
    /// Its modes are exact.
    Phases,
    Smooth,
    /// Its density jumps.
    Kinks,
    Atoms,
}

impl Roughness {
    /// Of a law that is projected.
    pub fn of(law: &Law) -> Self {
        match law {
            Law::Mixture { probs, parts } => {
                likely(probs, parts).map(|(_, part)| Self::of(part)).fold(Self::Kinks, Self::max)
            }
            Law::Deterministic { .. } | Law::Discrete { .. } | Law::Samples(_) => Self::Atoms,
            _ if law.rough_scv() < NARROW => Self::Atoms,
            Law::Uniform { .. } | Law::Pareto { .. } => Self::Kinks,
            _ => Self::Smooth,
        }
    }

    /// The fewest cuts that an estimate needs.
    pub fn min_cuts(self) -> usize {
        if self == Self::OneMode { 3 } else { 4 }
    }

    /// The absolute error of the last of `values`, of which there are enough, and whose limit is not
    /// negative. It leaves out what their `rounding` explains.
    pub fn error(self, values: &[Wide], rounding: &Wide) -> Wide {
        let recent = &values[values.len().saturating_sub(RECENT_CUTS)..];
        let last = &recent[recent.len() - 1];
        if !recent[recent.len() - self.min_cuts()..].iter().all(Wide::is_positive) {
            return recent.iter().map(Wide::abs).fold(Wide::zero(), Wide::larger).scaled(2);
        }
        // Logarithms, since a rare probability can be off by a large factor.
        let step = |pair: &[Wide]| {
            Some(((&pair[1] - &pair[0]) / &pair[0]).to_f64().ln_1p().abs()).filter(|step| !step.is_nan())
        };
        let noise = (rounding / last).to_f64().min(1e-3) / 2.0;
        let steps: Vec<f64> = recent.windows(2).rev().filter_map(step).map(|step| (step - noise).max(0.0)).collect();
        last * Wide::from_f64(self.remainder(&steps).min(1e6)).exp_m1()
    }

    /// What all later steps add up to. `steps` begin with the latest.
    fn remainder(self, steps: &[f64]) -> f64 {
        // Once that series falls a hundredfold in a step, twice the terms give nearly twice the digits.
        if self == Self::OneMode && steps[0] <= steps[1] / 100.0 {
            return SAFETY * (steps[0] * (steps[0] / steps[1]).sqrt()).max(steps[1].powf(1.7));
        }
        let (largest, older) = (|steps: &[f64]| steps.iter().copied().fold(0.0, f64::max), steps.len() - 2);
        let seen =
            (largest(&steps[..2]) / largest(&steps[older..]).max(f64::MIN_POSITIVE)).powf(1.0 / older.max(1) as f64);
        let (least, remembered) = match self {
            // These converge ever faster, so older steps say little.
            Self::OneMode | Self::Phases => (seen.sqrt(), 3),
            Self::Smooth => (0.5, 4),
            Self::Kinks => (0.7, 4),
            Self::Atoms => (0.8, 4),
        };
        let ratio = seen.max(least).min(MAX_RATIO);
        let now = steps.iter().zip(0..remembered).map(|(step, age)| step * f64::powi(ratio, age)).fold(0.0, f64::max);
        SAFETY * now / (1.0 - ratio)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(roughness: Roughness, values: &[f64]) -> f64 {
        roughness.error(&values.iter().map(|&value| Wide::from_f64(value)).collect::<Vec<_>>(), &Wide::zero()).to_f64()
    }

    #[test]
    fn a_slow_series_and_a_chance_agreement_are_both_covered() {
        let slow: Vec<f64> = (0..6).map(|cut| 1.0 + 1e-3 * f64::powi(0.84, cut)).collect();
        assert!(error(Roughness::Smooth, &slow) > slow[5] - 1.0);
        assert!(error(Roughness::Smooth, &[1.01, 0.996, 1.002, 1.0004, 1.0004]) > 4e-4);
        assert!(error(Roughness::Phases, &[1.0 + 1e-6, 1.0 + 1e-11, 1.0, 1.0]) < 1e-10);
    }
}
