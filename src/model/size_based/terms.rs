//! The terms that the mean times and their bounds are sums of, on one server of speed 1.
//!
//! For a job of size x, ρ< and ρ≤ are the loads of the smaller jobs without and with those of size x, and ρ̄ is
//! λE[min(S, x)]. Jobs that tie are served in order of arrival.

use crate::dist::partial::{Partials, Pieces};
use crate::model::Context;
use crate::number::{Rational, Scalar};

/// A mean time that vanishes at load 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Term {
    /// λE[min(S, x)²] / 2(1 − ρ<)(1 − ρ≤), the time to the first service (Schrage and Miller 1966).
    SrptStart,
    /// The same with E[S²; S ≤ x].
    PsjfStart,
    /// The same with E[S²; S ≤ x] + x⁴E[S⁻²; S > x].
    RsStart,
    /// ∫ ρ≤ₜ / (1 − ρ≤ₜ) dt over the remaining size t from 0 to x: the time spent preempted.
    SrptPreempted,
    /// xρ< / (1 − ρ<).
    PsjfPreempted,
    /// The same integral as for SRPT, with √(xt) for the size below which arrivals preempt.
    RsPreempted,
    /// λE[min(S, x)²] / 2(1 − ρ̄)²: the busy period of the work that FB has to do first.
    FbBacklog,
    /// xρ̄ / (1 − ρ̄): what arrivals add to the busy period of the job's own work.
    FbArrivals,
    /// The part of those two in which the job has no share of the server.
    FbUnserved,
    /// xρ≤ / (1 − ρ≤): what arrivals add to a relevant busy period started by x.
    Arrivals,
    /// xρ̄ / (1 − ρ≤): the mended middle term of Theorem 2 (Grosof, Scully and Harchol-Balter 2018).
    RelevantServers,
    /// What the work relevant to each size adds to kx on k servers, plus ρx, which keeps it well above zero.
    ///
    /// ∫ E[min(S, x)²] / 2x² × max(k, 1 / (1 − ρ≤)) dx is integrated by parts, so that it is a mean over jobs.
    RelevantWork,
    /// ρx. Its mean is known, and so checks the integration.
    WorkWitness,
    /// ρx / (1 − ρ<)(1 − ρ≤). Its mean is ρE[S] / (1 − ρ), and it peaks where the other terms do.
    PeakWitness,
}

/// How much of the tagged jobs' work a term is counted for, at or near one size.
pub(super) struct Weights<S> {
    /// The work of jobs of this size.
    pub size: S,
    /// The work done while a job's remaining size is this.
    pub remaining: S,
    /// The work done while the geometric mean of a job's size and remaining size is this.
    pub product: S,
}

impl Term {
    pub fn needs_inverses(self) -> bool {
        matches!(self, Self::RsStart | Self::RsPreempted)
    }

    /// Whether a job meets it all along its service, so that it is an integral even for one size.
    pub fn accrues(self) -> bool {
        matches!(self, Self::SrptPreempted | Self::RsPreempted)
    }
}

pub(super) struct Loads<S> {
    pub arrival_rate: S,
    pub load: S,
    /// 1 − load, from the exact inputs.
    pub slack: S,
    pub servers: S,
}

impl<S: Scalar> Loads<S> {
    /// 1 − ρ̄.
    pub fn capped_slack(&self, partials: &Partials<S>) -> S {
        (partials.above[0].clone() - &partials.above[1]) * &self.arrival_rate + &self.slack
    }

    /// Whether 1 / (1 − ρ≤) is above k, so that one fast server holds more relevant work than the jobs in service on k.
    pub fn is_pooled(&self, partials: &Partials<S>) -> bool {
        (partials.above[0].clone() * &self.arrival_rate + &self.slack) * &self.servers < S::one()
    }

    /// Adds to each term's sum its time for each unit of work, times its weight.
    pub fn add_terms(&self, terms: &[Term], partials: &Partials<S>, weights: &Weights<S>, sums: &mut [S]) {
        let Partials { below, atom, above, inverse_above, .. } = partials;
        let rate = &self.arrival_rate;
        // 1 − ρ≤ as a sum, since near full load a difference would leave no digits.
        let slack = above[0].clone() * rate + &self.slack;
        let stretch = S::one() / &slack;
        let strict_stretch = if atom.is_zero() { stretch.clone() } else { S::one() / (atom.clone() * rate + slack) };
        let both_stretches = strict_stretch.clone() * &stretch;
        let half = S::from_f64(0.5);
        let start = |square: S| square * rate * &both_stretches * &half;

        let (work, square) = (below[0].clone() + atom, below[1].clone() + atom);
        let arrivals = work.clone() * rate * &stretch;
        let (capped_load, capped_square) = ((work + &above[1]) * rate, square.clone() + &above[1]);
        let is_fb = terms.contains(&Term::FbBacklog);
        let capped_stretch = if is_fb { S::one() / self.capped_slack(partials) } else { S::zero() };
        let residual = || capped_square.clone() * rate * &half;
        let backlog = || residual() * &capped_stretch * &capped_stretch;

        for (term, sum) in terms.iter().zip(sums) {
            let time = match term {
                Term::SrptStart => start(capped_square.clone()),
                Term::PsjfStart => start(square.clone()),
                Term::RsStart => start(square.clone() + &inverse_above[1]),
                Term::SrptPreempted | Term::RsPreempted | Term::Arrivals => arrivals.clone(),
                Term::PsjfPreempted => below[0].clone() * rate * &strict_stretch,
                Term::FbBacklog => backlog(),
                Term::FbArrivals => capped_load.clone() * &capped_stretch,
                // Each moment of service at age a is followed by ρ̄ₐ / (1 − ρ̄ₐ) without, which integrates to this.
                Term::FbUnserved => (capped_load.clone() - residual()) * &capped_stretch + backlog() * &capped_load,
                Term::RelevantServers => capped_load.clone() * &stretch,
                Term::RelevantWork => {
                    // How fast max(k, 1 / (1 − ρ≤)) grows, and the integral of E[min(S, x)²] / 2x² from here on.
                    let growth = match self.is_pooled(partials) {
                        false => S::zero(),
                        true if atom.is_zero() || strict_stretch >= self.servers => both_stretches.clone() * rate,
                        true => (stretch.clone() - &self.servers) / atom,
                    };
                    growth * (capped_square.clone() * &half + &above[0] - &above[1]) + &self.load
                }
                Term::WorkWitness => self.load.clone(),
                Term::PeakWitness => both_stretches.clone() * &self.load,
            };
            let weight = match term {
                Term::SrptPreempted => &weights.remaining,
                Term::RsPreempted => &weights.product,
                _ => &weights.size,
            };
            sum.add_product(&time, weight);
        }
    }
}

/// The terms of one queue whose server has speed 1.
pub(super) struct Means<'a> {
    pub pieces: &'a Pieces,
    pub terms: &'a [Term],
    pub servers: usize,
    pub load: Rational,
    pub mean_size: Rational,
    pub tagged_size: Option<&'a Rational>,
    pub context: &'a Context<'a>,
}

impl Means<'_> {
    pub fn queue<S: Scalar>(&self) -> Loads<S> {
        Loads {
            arrival_rate: S::from_rational(&(&self.load / &self.mean_size)),
            load: S::from_rational(&self.load),
            slack: S::from_rational(&(Rational::one() - &self.load)),
            servers: S::from_usize(self.servers),
        }
    }

    pub fn needs_inverses(&self) -> bool {
        self.terms.iter().any(|term| term.needs_inverses())
    }
}
