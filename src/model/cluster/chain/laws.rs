//! What each method of the ordered queue is given and gives: the streams with their laws in full or projected.

use std::sync::Arc;

use super::streams::Streams;
use crate::dist::{Focus, Law, PhaseType, Renewal, Roughness};
use crate::error::Result;
use crate::markov::truncation::{Allowance, Settled};
use crate::model::Context;
use crate::model::cluster::demand::Demand;
use crate::number::{Rational, Scalar};
use crate::spec::system::Cluster;

/// The numbers are the means of jobs and of waiting jobs for each class that has any, and then the levels.
pub(super) type Found = (Settled, Method);

pub(super) struct Method {
    pub name: &'static str,
    /// What the result tells of the method.
    pub counts: Vec<(&'static str, usize)>,
    pub fit_notes: Vec<String>,
}

pub(super) struct Laws<'a> {
    pub cluster: &'a Cluster,
    pub demand: &'a Demand,
    pub context: &'a Context<'a>,
    /// Those of the classes that have jobs, each once.
    distinct: Vec<&'a Law>,
}

/// The laws that have too many phases, or none, each with its own phases if it has any.
pub(super) struct Projections<'a> {
    laws: &'a Laws<'a>,
    projected: Vec<(&'a Law, Renewal, Option<Arc<PhaseType>>)>,
}

impl<'a> Laws<'a> {
    pub fn new(cluster: &'a Cluster, demand: &'a Demand, context: &'a Context<'a>) -> Self {
        let mut distinct = Vec::new();
        for (class, _) in cluster.classes.iter().zip(&demand.visits).filter(|(_, visits)| visits.is_positive()) {
            if !distinct.contains(&&class.size) {
                distinct.push(&class.size);
            }
        }
        Self { cluster, demand, context, distinct }
    }

    /// How many probabilities of the number of jobs are wanted.
    pub fn levels(&self) -> usize {
        self.context.options.distribution.unwrap_or(0) + 1
    }

    /// With each law's own phases, or else its fit.
    pub fn in_full(&self) -> Result<Streams> {
        Streams::new(self.cluster, self.demand, self.context)
    }

    /// With exponential sizes of mean 1.
    pub fn exponential(&self) -> Result<Streams> {
        let unit = Law::Exp { mean: Rational::one() }.phase_type(self.context.law_bits())?;
        Streams::with_sizes(self.cluster, self.demand, self.context, &|_| Ok(unit.clone()))
    }

    /// The FCFS queue that has the numbers of balanced fairness: the same work, in jobs that never come back.
    pub fn product_form(&self) -> Result<Streams> {
        let (mut streams, works) = (self.exponential()?, self.demand.works());
        for own in streams.list.chunk_by_mut(|a, b| a.class == b.class) {
            let rate = &works[own[0].class] / Rational::from(own.len());
            for stream in own {
                (stream.arrival_rate, stream.arrivals) = (rate.clone(), vec![(0, rate.clone())]);
                (stream.returns, stream.leaving) = (Vec::new(), Rational::one());
            }
        }
        Ok(Streams { hazard: Rational::zero(), ..streams })
    }

    /// Whether a law without phases is to be taken as written. A projection keeps the variance, so there must be one.
    pub fn lack_phases(&self) -> bool {
        !self.context.options.three_moments
            && self.distinct.iter().any(|law| law.has_stand_in())
            && self.distinct.iter().all(|law| law.is_known_in_full() && law.rough_scv().is_finite())
    }

    /// Of the laws that lack phases, or have more than `most_phases`.
    pub fn projections(&'a self, most_phases: usize) -> Result<Projections<'a>> {
        let (bits, lack_phases) = (self.context.law_bits(), self.lack_phases());
        let mut projected = Vec::new();
        for &law in &self.distinct {
            let own = law.has_phases().then(|| law.phase_type(bits)).transpose()?;
            if own.as_ref().map_or(lack_phases, |own| own.order() > most_phases) {
                projected.push((law, Renewal::new(law, bits)?, own));
            }
        }
        Ok(Projections { laws: self, projected })
    }

    pub fn unprojected(&'a self) -> Projections<'a> {
        Projections { laws: self, projected: Vec::new() }
    }

    /// The jobs that arrive during the longest turn at the servers. A shorter cut could overlook rare long jobs.
    pub fn gathered(&self, streams: &Streams) -> f64 {
        let longest_turn = streams.list.iter().filter_map(|stream| {
            let work = stream.size.remaining_means().into_iter().max()?;
            Some(&work / (Rational::one() + &work * &streams.hazard) / streams.speed(stream.servers))
        });
        let visit_rate = self.demand.flow.arrival_rate.middle() * self.demand.visits.iter().sum::<Rational>();
        longest_turn.max().map_or(0.0, |turn| (turn * visit_rate).to_f64()).min(1e12)
    }
}

impl Projections<'_> {
    /// Whether [`Self::streams`] of this order have no projected law.
    pub fn are_whole(&self, order: usize) -> bool {
        self.projected.iter().all(|(.., own)| own.as_ref().is_some_and(|own| own.order() <= order))
    }

    pub fn roughness(&self) -> Roughness {
        // Any mixture counts as having kinks, but one of phase-type laws has none.
        let of_law = |(_, renewal, own): &(_, Renewal, Option<_>)| match renewal.roughness {
            Roughness::Kinks if own.is_some() => Roughness::Smooth,
            roughness => roughness,
        };
        self.projected.iter().map(of_law).fold(Roughness::Smooth, Ord::max)
    }

    /// With projections of at most `order` phases, which are chosen from the modes of a [`Focus`] of this `depth`.
    pub fn streams(&self, order: usize, depth: usize, allowance: &mut Allowance) -> Result<Streams> {
        let Laws { cluster, demand, context, .. } = self.laws;
        let focus = Focus::plain(depth);
        allowance.spend(focus.seconds() * self.projected.len() as f64, 0.0, || "the projection of a law".into())?;
        let projected = |law: &Law| self.projected.iter().find(|(projected, ..)| *projected == law);
        Streams::with_sizes(cluster, demand, context, &|law| match projected(law) {
            None => law.phase_type(context.law_bits()),
            Some((.., Some(own))) if own.order() <= order => Ok(own.clone()),
            Some((_, renewal, _)) => {
                let speed = Rational::one() / law.mean(context.law_bits()).middle();
                Ok(renewal.orthonormal_modes(&focus)?.signed_phases(order)?.at_speed(&speed).into())
            }
        })
    }
}
