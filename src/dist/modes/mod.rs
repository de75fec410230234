//! A law as the modes in which the age of a job departs from its equilibrium.
//!
//! A server that is never idle is a renewal process. Its renewal density is μ + a·exp(Qt)·τ, and a queue needs to know
//! no more of the law. In an orthonormal basis Q is dissipative, so any subset of the modes is stable too.

mod balance;
mod basis;
mod projection;
mod ranking;
mod responses;
mod settling;
mod signed;

use std::sync::Arc;

pub(crate) use basis::{MatrixExponential, Modes};
pub(crate) use projection::Focus;
pub(crate) use settling::{RECENT_CUTS, Roughness};

use super::partial::Spread;
use super::{Law, PhaseType};
use crate::error::Result;
use crate::number::{Rational, Real, Scalar};

/// A law of more phases converges no faster than one that has none, and is projected like it.
const MAX_EXACT_PHASES: usize = 16;
/// Balancing suits neither a law of a smaller scv, whose modes swing for long, nor a queue that is gone so many times
/// sooner than the slow modes, which it would then overrate.
const BALANCED: (f64, f64) = (0.1, 8.0);

/// A law, ready to give its modes.
pub(crate) struct Renewal {
    source: Source,
    pub roughness: Roughness,
    scv: f64,
}

enum Source {
    /// The modes are exact. Beside the law is its mean.
    Phases(Arc<PhaseType>, Rational),
    Projected(Box<Spread>),
}

impl Renewal {
    /// A law that is known only by its moments means its stand-in.
    pub fn new(law: &Law, bits: usize) -> Result<Self> {
        let (source, roughness) = match law.own_phases(bits).filter(|phases| phases.order() <= MAX_EXACT_PHASES) {
            Some(phases) => {
                let roughness = if phases.order() <= 2 { Roughness::OneMode } else { Roughness::Phases };
                (Source::Phases(phases, law.mean(bits).middle()), roughness)
            }
            None => (Source::Projected(Spread::new(law)?.into()), Roughness::of(law)),
        };
        Ok(Self { source, roughness, scv: law.rough_scv() })
    }

    /// From now on the modes are those of the positive sizes alone. Gives the probability of such a size.
    pub fn drop_zeros(&mut self) -> f64 {
        match &mut self.source {
            Source::Projected(spread) if spread.points[0].0 == 0.0 => 1.0 - spread.points.remove(0).1,
            _ => 1.0,
        }
    }

    /// The law as points, unless its phases serve.
    pub fn spread(&self) -> Option<&Spread> {
        if let Source::Projected(spread) = &self.source { Some(spread) } else { None }
    }

    /// The modes of the law when it is rescaled to the mean 1 / `rate`.
    pub fn modes<S: Real>(&self, rate: &Rational, focus: &Focus) -> Result<Modes<S>> {
        self.ranked_modes(rate, focus, true)
    }

    /// The modes at the mean 1, in a basis that stays orthonormal.
    pub fn orthonormal_modes(&self, focus: &Focus) -> Result<Modes<f64>> {
        self.ranked_modes(&Rational::one(), focus, false)
    }

    fn ranked_modes<S: Real>(&self, rate: &Rational, focus: &Focus, may_balance: bool) -> Result<Modes<S>> {
        let unranked = match &self.source {
            Source::Phases(law, mean) => basis::of_phases(&MatrixExponential::of_phases(law, &(rate * mean)))?,
            Source::Projected(spread) => projection::project(spread, focus, &S::from_rational(rate))?,
        };
        let is_balanced = match self.roughness {
            Roughness::OneMode | Roughness::Phases => self.scv >= BALANCED.0,
            Roughness::Smooth => self.scv >= BALANCED.0 && self.scv * focus.relaxation <= BALANCED.1,
            Roughness::Kinks | Roughness::Atoms => false,
        };
        let mut modes = ranking::ranked(unranked, focus, is_balanced && may_balance, self.scv.is_finite())?;
        modes.exit[0] = S::from_rational(rate);
        Ok(modes)
    }
}
