//! Partial moments of the atoms of a law: running sums from both ends.

use super::{Partials, zeros};
use crate::number::Scalar;

/// The atoms' moments as seen from one size, which may itself have no probability.
#[derive(Clone, Debug)]
pub(crate) struct Step<S> {
    pub size: S,
    prob: S,
    /// E[Sⁿ; S < size] for n = 1, 2.
    below: [S; 2],
    /// E[Sⁿ; S > size] for n = 1, 0.
    above: [S; 2],
    /// The same for n = −1, −2.
    inverse_above: [S; 2],
}

/// One step for each of the `atoms`, which are positive sizes in ascending order with their probabilities.
pub(crate) fn steps<S: Scalar>(atoms: Vec<(S, S)>, with_inverses: bool) -> impl Iterator<Item = Step<S>> {
    let mut above = sums_from_right(&atoms, |size, prob| [prob.clone() * size, prob.clone()]);
    let mut inverse_above = sums_from_right(if with_inverses { &atoms } else { &[] }, inverse_moments);
    let mut below = zeros();
    atoms.into_iter().map(move |(size, prob)| {
        let before = below.clone();
        add(&mut below, moments(&size, &prob));
        let [above, inverse_above] = [&mut above, &mut inverse_above].map(|sums| sums.pop().unwrap_or_else(zeros));
        Step { size, prob, below: before, above, inverse_above }
    })
}

/// For each atom from the last to the first, the sum of `terms` over the larger ones.
fn sums_from_right<S: Scalar>(atoms: &[(S, S)], terms: impl Fn(&S, &S) -> [S; 2]) -> Vec<[S; 2]> {
    let mut sums = zeros();
    let step = |(size, prob): &(S, S)| {
        let before = sums.clone();
        add(&mut sums, terms(size, prob));
        before
    };
    atoms.iter().rev().map(step).collect()
}

fn moments<S: Scalar>(size: &S, prob: &S) -> [S; 2] {
    let work = prob.clone() * size;
    [work.clone(), work * size]
}

fn inverse_moments<S: Scalar>(size: &S, prob: &S) -> [S; 2] {
    moments(&(S::one() / size), prob)
}

fn add<S: Scalar>(sums: &mut [S; 2], [first, second]: [S; 2]) {
    sums[0] += first;
    sums[1] += second;
}

impl<S: Scalar> Step<S> {
    /// The partial moments at `x`, which is this step's size or has no atom between itself and that size.
    pub fn partials(&self, x: &S) -> Partials<S> {
        let [inverse, inverse_square] = self.inverse_above.clone();
        Partials {
            below: [self.below[0].clone(), self.below[1].clone() / x],
            mass_below: S::zero(),
            atom: self.prob.clone() * x,
            density: S::zero(),
            above: [self.above[0].clone(), self.above[1].clone() * x],
            // In this order a zero stays zero where x³ would overflow.
            inverse_above: [inverse * x * x, inverse_square * x * x * x],
        }
    }

    /// The view from just above this size, or from just below it.
    pub fn beside(&self, upwards: bool) -> Self {
        let mut view = Self { prob: S::zero(), ..self.clone() };
        if upwards {
            add(&mut view.below, moments(&self.size, &self.prob));
        } else {
            add(&mut view.above, [self.prob.clone() * &self.size, self.prob.clone()]);
            add(&mut view.inverse_above, inverse_moments(&self.size, &self.prob));
        }
        view
    }
}
