//! Hyper-Erlang laws of greatest likelihood, by expectation–maximisation (Thümmler, Buchholz and Telek 2006).
//!
//! In place of trying every way to share the phases among the branches, the M step shares them too, and many seeded
//! starts compete.

use crate::budget::check_watched;
use crate::order::Order;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

/// Samples are pooled until a bin holds this fraction of their number or of their range in logarithms.
const BIN_FRACTION: f64 = 1.0 / 400.0;

/// Further branches only split those that there are.
const MAX_BRANCHES: usize = 16;
/// The likelihood has many local maxima, so the search begins at so many places, with a few steps at each.
const STARTS: usize = 128;
const FIRST_STEPS: usize = 20;

/// The gain in log-likelihood a sample below which a run has settled.
const TOLERANCE: f64 = 1e-11;

/// A branch this unlikely explains less than one of a trillion samples.
const LEAST_PROB: f64 = 1e-13;

/// Branches whose means and shapes are this close count as one.
const TWIN_GAP: f64 = 1e-4;

/// An Erlang law, and the probability of choosing it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub prob: f64,
    pub phases: usize,
    pub mean: f64,
}

/// Neighbouring samples, by the statistics that an Erlang likelihood depends on.
#[derive(Clone, Copy, Default)]
struct Bin {
    weight: f64,
    mean: f64,
    mean_log: f64,
}

impl Bin {
    /// While samples are added, the means are sums.
    fn add(&mut self, weight: f64, value: f64, log: f64) {
        self.weight += weight;
        self.mean += weight * value;
        self.mean_log += weight * log;
    }

    fn averaged(self) -> Self {
        Self { weight: self.weight, mean: self.mean / self.weight, mean_log: self.mean_log / self.weight }
    }
}

/// The likeliest law of at most `phases` phases, by ascending mean of its branches.
///
/// `atoms` are positive ascending values with their probabilities, from `least` to `most`.
pub(super) fn hyper_erlang(
    atoms: impl Iterator<Item = (f64, f64)>,
    least: f64,
    most: f64,
    phases: usize,
) -> Vec<Branch> {
    let bins = pooled(atoms, (most / least).ln() * BIN_FRACTION);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let most_branches = phases.min(MAX_BRANCHES).min(bins.len());
    let mut runs: Vec<Run> =
        (0..STARTS).map(|start| Run::start(&bins, 1 + start % most_branches, phases, &mut random)).collect();
    let mut steps = FIRST_STEPS;
    runs.par_iter_mut().for_each(|run| run.advance(&bins, steps, None));
    // Each round drops the worse half and gives the rest twice the steps.
    loop {
        runs.par_iter_mut().for_each(|run| run.advance(&bins, steps, Some(phases)));
        runs.order_by(|a, b| b.likelihood.total_cmp(&a.likelihood));
        // The caller looks at the budget again, and drops a fit that was cut short.
        if runs.len() == 1 || check_watched().is_err() {
            let mut branches = runs.swap_remove(0).branches;
            branches.order_by(|a, b| a.mean.total_cmp(&b.mean));
            return branches;
        }
        runs.truncate(runs.len() / 2);
        steps *= 2;
    }
}

fn pooled(atoms: impl Iterator<Item = (f64, f64)>, width: f64) -> Vec<Bin> {
    let (mut bins, mut end) = (Vec::<Bin>::new(), f64::NEG_INFINITY);
    for (value, weight) in atoms {
        let log = value.ln();
        if log > end || bins.last().is_none_or(|bin| bin.weight >= BIN_FRACTION) {
            bins.push(Bin::default());
            end = log + width;
        }
        let last = bins.len() - 1;
        bins[last].add(weight, value, log);
    }
    bins.into_iter().map(Bin::averaged).collect()
}

struct Run {
    branches: Vec<Branch>,
    /// The mean log-likelihood before the last step.
    likelihood: f64,
}

impl Run {
    /// Branches at the means of random bins, with the phases dealt out unevenly.
    fn start(bins: &[Bin], count: usize, phases: usize, random: &mut Xoshiro256PlusPlus) -> Self {
        let branch = |stratum: usize| {
            let place = (stratum as f64 + random.random::<f64>()) / count as f64;
            let bin = bins[((place * bins.len() as f64) as usize).min(bins.len() - 1)];
            Branch { prob: 1.0 / count as f64, phases: 1, mean: bin.mean }
        };
        let mut branches: Vec<Branch> = (0..count).map(branch).collect();
        let mut owners: Vec<usize> = (0..count).collect();
        while owners.len() < phases {
            let owner = owners[random.random_range(..owners.len())];
            branches[owner].phases += 1;
            owners.push(owner);
        }
        Self { branches, likelihood: f64::NEG_INFINITY }
    }

    /// Takes up to `steps` steps, which share out `phases` anew if that is given.
    fn advance(&mut self, bins: &[Bin], steps: usize, phases: Option<usize>) {
        for step in 0..steps {
            let (mut shares, likelihood) = self.expect(bins);
            shares.retain(|share| share.weight > LEAST_PROB);
            if phases.is_some() {
                merge_twins(&mut shares);
            }
            let shares: Vec<Bin> = shares.into_iter().map(Bin::averaged).collect();
            let own = self.branches.iter().map(|branch| branch.phases);
            let counts = match phases {
                None if shares.len() == self.branches.len() => own.collect(),
                _ => share_phases(&shares, phases.unwrap_or_else(|| own.sum())),
            };
            let branch = |(share, phases): (&Bin, usize)| Branch { prob: share.weight, phases, mean: share.mean };
            self.branches = shares.iter().zip(counts).map(branch).collect();
            let gain = likelihood - std::mem::replace(&mut self.likelihood, likelihood);
            if step > 0 && gain < TOLERANCE {
                return;
            }
        }
    }

    /// Each branch's share of the samples, and the log-likelihood.
    fn expect(&self, bins: &[Bin]) -> (Vec<Bin>, f64) {
        let density = |branch: &Branch| {
            let (shape, rate) = (branch.phases as f64, branch.phases as f64 / branch.mean);
            (branch.prob.ln() + shape * rate.ln() - libm::lgamma(shape), shape - 1.0, rate)
        };
        let densities: Vec<_> = self.branches.iter().map(density).collect();
        let (mut shares, mut likelihood) = (vec![Bin::default(); densities.len()], 0.0);
        let mut odds = vec![0.0; densities.len()];
        for bin in bins {
            for (odds, (constant, power, rate)) in odds.iter_mut().zip(&densities) {
                *odds = constant + power * bin.mean_log - rate * bin.mean;
            }
            let largest = odds.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            odds.iter_mut().for_each(|odds| *odds = (*odds - largest).exp());
            let total: f64 = odds.iter().sum();
            likelihood += bin.weight * (largest + total.ln());
            for (share, odds) in shares.iter_mut().zip(&odds) {
                share.add(bin.weight * odds / total, bin.mean, bin.mean_log);
            }
        }
        (shares, likelihood)
    }
}

/// Two branches that have become alike would stay so for ever, and waste phases.
fn merge_twins(shares: &mut Vec<Bin>) {
    shares.order_by(|a, b| a.averaged().mean.total_cmp(&b.averaged().mean));
    shares.dedup_by(|later, kept| {
        let (a, b) = (later.averaged(), kept.averaged());
        let are_twins = a.mean / b.mean - 1.0 < TWIN_GAP && (a.mean_log - b.mean_log).abs() < TWIN_GAP;
        if are_twins {
            kept.add(later.weight, a.mean, a.mean_log);
        }
        are_twins
    });
}

/// The likeliest phases for each share, `phases` at most in all.
///
/// With r phases, a share's log-likelihood is its weight times r ln r − ln Γ(r) − r(1 + ln mean − mean log) and a
/// constant. That is concave in r, so adding one phase at a time where it gains most is optimal.
fn share_phases(shares: &[Bin], phases: usize) -> Vec<usize> {
    let gain = |share: &Bin, count: usize| {
        let r = count as f64;
        share.weight * ((r + 1.0) * (1.0 / r).ln_1p() - 1.0 - (share.mean.ln() - share.mean_log))
    };
    let mut counts = vec![1; shares.len()];
    let mut gains: Vec<f64> = shares.iter().map(|share| gain(share, 1)).collect();
    for _ in shares.len()..phases {
        let gaining = (0..shares.len()).filter(|&i| gains[i] > 0.0);
        let Some(best) = gaining.max_by(|&a, &b| gains[a].total_cmp(&gains[b])) else { break };
        counts[best] += 1;
        gains[best] = gain(&shares[best], counts[best]);
    }
    counts
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use statrs::distribution::{Continuous, Gamma};

    use super::*;

    #[test]
    fn the_density_of_a_hyper_erlang_law_gives_that_law_back() {
        let truth = [(0.5, 4, 0.1), (0.3, 1, 1.0), (0.2, 3, 20.0)];
        let density = |x: f64| {
            let part = |&(prob, phases, mean): &(f64, u32, f64)| {
                prob * Gamma::new(phases.into(), f64::from(phases) / mean).unwrap().pdf(x)
            };
            truth.iter().map(part).sum::<f64>()
        };
        let step = 1e-3;
        let atoms = (-14_000..6000).map(|i| (f64::from(i) * step).exp()).map(|x| (x, density(x) * x * step));
        let found = hyper_erlang(atoms, (-14f64).exp(), 6f64.exp(), 8);
        assert_eq!(found.len(), truth.len(), "{found:?}");
        for (branch, (prob, phases, mean)) in found.iter().zip(truth) {
            assert_eq!(branch.phases, phases as usize);
            assert_relative_eq!(branch.prob, prob, max_relative = 5e-3);
            assert_relative_eq!(branch.mean, mean, max_relative = 5e-3);
        }
    }
}
