//! The tail and the quantiles of a phase-type law, from a ladder of matrix exponentials.

use nalgebra::{DMatrix, RowDVector};

use super::PhaseType;
use crate::number::{Number, Rational, Scalar};

/// Each rung is a dense matrix of this order.
pub(crate) const MAX_ORDER: usize = 256;

/// Enough for rates that are 10^100 apart.
const MAX_RUNGS: usize = 400;

/// The shortest step, as a power of two times the shortest mean stay in a phase.
const RESOLUTION: i64 = -40;

/// The ladder ends when no phase survives its longest step with more than this probability.
const NEGLIGIBLE: f64 = 1e-13;

/// Steps below this fraction of a size are not taken on the way to it.
const FINEST_STEP: f64 = 1e-9;

pub(crate) struct Survival {
    initial: RowDVector<f64>,
    exit: RowDVector<f64>,
    /// Steps t that double, each with exp(Tt) − I. Without the identity, slow phases keep their digits in short steps.
    rungs: Vec<(f64, DMatrix<f64>)>,
}

impl Survival {
    /// For an acyclic law. None if it has too many phases, or rates too far apart.
    pub fn new(law: &PhaseType) -> Option<Self> {
        let order = Some(law.order()).filter(|&order| order <= MAX_ORDER)?;
        let fastest = (0..order).map(|phase| law.rate_out(phase)).max()?;
        let step = Rational::one().scaled(RESOLUTION - fastest.log2() as i64);
        let mut change = DMatrix::zeros(order, order);
        for (phase, moves) in law.moves.iter().enumerate() {
            change[(phase, phase)] = -(law.rate_out(phase) * &step).to_f64();
            moves.iter().for_each(|(to, rate)| change[(phase, *to)] = (rate * &step).to_f64());
        }
        change += &change * &change / 2.0;
        let mut rungs = Vec::new();
        let mut step = Some(step.to_f64()).filter(|step| step.is_normal())?;
        while rungs.len() < MAX_RUNGS {
            let doubled = &change * &change + &change * 2.0;
            let is_last = change.column_sum().max() + 1.0 < NEGLIGIBLE;
            rungs.push((step, change));
            if is_last {
                let row = |entries: &[Rational]| RowDVector::from_iterator(order, entries.iter().map(Rational::to_f64));
                return Some(Self { initial: row(&law.initial), exit: row(&law.exit), rungs });
            }
            (step, change) = (2.0 * step, doubled);
        }
        None
    }

    /// P(S > x) for each of the ascending `sizes`, and the largest error among them.
    pub fn tails(&self, sizes: impl Iterator<Item = f64>) -> (Vec<f64>, f64) {
        let (mut state, mut reached) = (self.initial.clone(), 0.0);
        let (mut tails, mut passed_over) = (Vec::new(), 0.0f64);
        for size in sizes {
            for (step, change) in self.rungs.iter().rev().take_while(|(step, _)| *step > size * FINEST_STEP) {
                if reached + step <= size {
                    state += &state * change;
                    reached += step;
                }
            }
            passed_over = passed_over.max(2.0 * (size - reached) * state.dot(&self.exit)).min(1.0);
            tails.push(state.sum().clamp(0.0, 1.0));
        }
        let rounding = self.rounding() * tails.len() as f64;
        (tails, passed_over + rounding)
    }

    /// The size at which the tail is 1 − `p`. Its error is the tail's, over the density there.
    pub fn quantile(&self, p: f64) -> Number {
        let (mut state, mut reached) = (self.initial.clone(), 0.0);
        for (step, change) in self.rungs.iter().rev() {
            let next = &state + &state * change;
            if next.sum() > 1.0 - p {
                (state, reached) = (next, reached + step);
            }
        }
        let (shortest, longest) = (self.rungs[0].0, self.rungs[self.rungs.len() - 1].0);
        let error = shortest + self.rounding() * (reached + 1.0 / state.dot(&self.exit).abs());
        Number::with_error(&reached, &error.min(2.0 * longest))
    }

    /// The rounding error of a tail: each rung adds that of a product, and a triangular matrix does not amplify it.
    fn rounding(&self) -> f64 {
        4.0 * f64::EPSILON * (self.initial.len() * self.rungs.len()) as f64
    }
}

#[cfg(test)]
mod tests {
    use approx::{assert_abs_diff_eq, assert_relative_eq};
    use statrs::distribution::{ContinuousCDF, Gamma};

    use super::*;
    use crate::dist::Law;

    fn survival(law: &Law) -> Survival {
        Survival::new(&law.phase_type(64).unwrap()).unwrap()
    }

    #[test]
    fn an_erlang_law_has_the_gamma_tail() {
        let (erlang, gamma) = (survival(&Law::Erlang { phases: 30, mean: 3.into() }), Gamma::new(30.0, 10.0).unwrap());
        let sizes = [0.5, 2.0, 3.0, 5.0];
        let (tails, error) = erlang.tails(sizes.into_iter());
        assert!(error < 1e-7);
        for (tail, size) in tails.into_iter().zip(sizes) {
            assert_abs_diff_eq!(tail, gamma.sf(size), epsilon = error);
        }
        assert_relative_eq!(gamma.sf(erlang.quantile(0.99).value()), 0.01, max_relative = 1e-10);
    }

    #[test]
    fn rates_far_apart_keep_their_digits() {
        let half = Rational::new(1, 2);
        let law = Law::Hyperexp { probs: vec![half.clone(), half], means: vec!["1e-20".parse().unwrap(), 1.into()] };
        for (p, size) in [(0.999, 500f64.ln()), (0.25, 2f64.ln() * 1e-20)] {
            let quantile = survival(&law).quantile(p);
            assert_abs_diff_eq!(quantile.value(), size, epsilon = quantile.error());
            assert!(quantile.right_digits() >= 8);
        }
        // The median, near 4e-19, lies where the tail is flat to 18 digits.
        let median = survival(&law).quantile(0.5);
        assert!(median.right_digits() == 0 && median.error() > median.value());
    }
}
