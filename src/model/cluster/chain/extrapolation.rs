//! The limit of a chain that grows exponentially with its cut, so that only a few short cuts can be solved.
//!
//! What cut n leaves out of a mean is close to (a + bn) Pₙ, where Pₙ is the probability of being at the cut; for M/M/1
//! it is exactly that. Three cuts in a row eliminate a and b, as in Levin's transform. That gains about three digits.

use super::means::Trial;
use crate::number::{Number, Rational, Scalar, Wide};

/// An estimate with its error takes this many cuts in a row.
pub(super) const CUTS_NEEDED: usize = 5;
/// The changes still to come are taken to be this many times what the last two and the pace predict.
const SAFETY: f64 = 2.0;

pub(super) struct Limit {
    pub numbers: Vec<Number>,
    /// The factor by which the share of the jobs that lie at the cut fell in the last step.
    pub pace: f64,
}

/// From the trials at consecutive cuts. None while they are too few, or do not yet converge.
///
/// A change may go on for `memory` cuts, even if the pace says otherwise.
pub(super) fn limit(trials: &[Trial], memory: usize) -> Option<Limit> {
    let recent = trials.last_chunk::<CUTS_NEEDED>()?;
    let [.., before, last] = recent;
    let pace = ratio(&last.at_cut, &before.at_cut).to_f64() * last.cut as f64 / before.cut as f64;
    let estimates: Vec<Vec<Number>> = recent.array_windows().map(eliminate).collect::<Option<_>>()?;
    let factor = Wide::from_f64(SAFETY * (1.0 / (1.0 - pace)).max(memory as f64));
    let with_error = |output: usize| {
        let change = |pair: &[Vec<Number>]| {
            let change = &pair[1][output] - &pair[0][output];
            change.to_real::<Wide>().abs() + change.radius()
        };
        // One change alone may be small by chance, where the error changes its sign.
        let largest = estimates.windows(2).map(change).fold(Wide::zero(), Wide::larger);
        estimates[estimates.len() - 1][output].widened(&(largest * &factor)).non_negative()
    };
    (pace < 1.0).then(|| Limit { numbers: (0..last.outputs.len()).map(with_error).collect(), pace })
}

/// The second difference of xₙ / Pₙ over that of 1 / Pₙ.
fn eliminate([first, second, third]: &[Trial; 3]) -> Option<Vec<Number>> {
    let weights = [
        ratio(&third.at_cut, &first.at_cut),
        ratio(&third.at_cut, &second.at_cut) * Rational::from(-2),
        Rational::one(),
    ];
    let total = Some(weights.iter().sum::<Rational>()).filter(Scalar::is_positive)?;
    let weights = weights.map(|weight| Number::exact(weight / &total));
    let combine = |output: usize| {
        [first, second, third].iter().zip(&weights).map(|(at, weight)| &at.outputs[output] * weight).sum()
    };
    Some((0..third.outputs.len()).map(combine).collect())
}

/// 0 where the probabilities are too small to have been found, since the cut then leaves nothing out.
fn ratio(top: &Number, bottom: &Number) -> Rational {
    if top.right_digits() == 0 || !bottom.middle().is_positive() {
        Rational::zero()
    } else {
        top.middle() / bottom.middle()
    }
}
