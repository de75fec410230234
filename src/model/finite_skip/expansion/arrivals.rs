//! How jobs arrive: D₀ and D₁ of a Markovian process, or of the modes of a law of gaps.

use super::service::Entry;
use crate::dist::MatrixExponential;
use crate::number::{Rational, Scalar};
use crate::spec::ArrivalProcess;

/// The cost of a mode of the gaps, as a share of what it would cost in a job.
const GAP_WEIGHT: f64 = 0.6;

pub(super) struct Arrivals<S> {
    /// D₀, with its diagonal. Both are in the order of their rows.
    pub silent: Vec<Entry<S>>,
    /// D₁.
    pub arriving: Vec<Entry<S>>,
    /// D₁u: the rate of arrivals in each phase.
    pub rates: Vec<S>,
    /// For each phase, in ascending order. It is 0 where the phase carries probability.
    pub costs: Vec<f64>,
}

fn entries<S: Scalar>(order: usize, entry: impl Fn(usize, usize) -> S) -> Vec<Entry<S>> {
    let all = (0..order).flat_map(|from| (0..order).map(move |to| (from, to)));
    all.map(|(from, to)| (from, to, entry(from, to))).filter(|entry| !entry.2.is_zero()).collect()
}

impl<S: Scalar> Arrivals<S> {
    /// Poisson without a process.
    pub fn markovian(process: Option<&ArrivalProcess>, rate: &Rational) -> Self {
        let Some(ArrivalProcess { silent, arriving, .. }) = process else {
            let rate = S::from_rational(rate);
            let (silent, arriving) = (vec![(0, 0, -rate.clone())], vec![(0, 0, rate.clone())]);
            return Self { silent, arriving, rates: vec![rate], costs: vec![0.0] };
        };
        let scaled = |value: &Rational| S::from_rational(&(value * rate));
        let diagonal = |phase: usize| -silent[phase].iter().chain(&arriving[phase]).sum::<Rational>();
        let silence = |from, to| if from == to { scaled(&diagonal(from)) } else { scaled(&silent[from][to]) };
        Self {
            silent: entries(silent.len(), silence),
            arriving: entries(silent.len(), |from, to| scaled(&arriving[from][to])),
            rates: arriving.iter().map(|row| scaled(&row.iter().sum())).collect(),
            costs: vec![0.0; silent.len()],
        }
    }

    /// Only this share of the arrivals brings a job.
    pub fn thinned(mut self, share: &Rational) -> Self {
        if *share < Rational::one() {
            let [kept, passed] = [share.clone(), Rational::one() - share].map(|share| S::from_rational(&share));
            self.silent.extend(self.arriving.iter().map(|(from, to, rate)| (*from, *to, rate.clone() * &passed)));
            self.silent.sort_by_key(|entry| entry.0);
            self.arriving.iter_mut().map(|entry| &mut entry.2).chain(&mut self.rates).for_each(|rate| *rate *= &kept);
        }
        self
    }

    pub fn renewal(gaps: MatrixExponential<S>) -> Self {
        let order = gaps.initial.len();
        Self {
            silent: entries(order, |from, to| gaps.generator[(from, to)].clone()),
            arriving: entries(order, |from, to| gaps.exit[from].clone() * &gaps.initial[to]),
            // One process feeds all servers, so its modes count for more than those of one job.
            costs: gaps.costs.iter().map(|cost| cost * GAP_WEIGHT).collect(),
            rates: gaps.exit,
        }
    }
}
