//! The parts of a law that have a density, in a solver's scalar type.

use std::f64::consts::LN_2;

use super::chain::Chain;
use super::erlangs::Erlangs;
use super::gamma::Gamma;
use super::inverse::{InverseAccuracy, InverseMoments};
use super::lognormal::Lognormal;
use super::pieces::{Part, Pieces};
use super::power::Power;
use super::{Partials, Step, log_ratio, steps};
use crate::error::Result;
use crate::number::{Rational, Real, Scalar};

/// How far above an anchor, in ln x, a size is still formed as a number: within the range of doubles, and otherwise.
/// Only a Pareto tail reaches further, and it needs the logarithm alone.
const REACH: [f64; 2] = [400.0, 1e5];

/// A size from which others are measured, as x = size × eᵗ.
///
/// Near full load the integrands change within a hair's breadth of the largest size. A small t tells such sizes apart
/// where x itself could not.
#[derive(Clone)]
pub(crate) struct Anchor<S> {
    log: S,
    /// ln(size / end) for the ends of each power law.
    power_distances: Vec<[Option<S>; 2]>,
    /// ln(size / mean) for each lognormal law.
    lognormal_distances: Vec<S>,
    /// The same for each gamma or Weibull law.
    gamma_distances: Vec<S>,
}

pub(crate) struct Densities<S> {
    erlangs: Vec<Erlangs<S>>,
    chains: Vec<Chain<S>>,
    powers: Vec<(Power<S>, [Option<Rational>; 2])>,
    lognormals: Vec<(Lognormal<S>, Rational)>,
    gammas: Vec<(Gamma<S>, Rational)>,
    with_inverses: bool,
    inverse_moments: Option<InverseMoments<S>>,
}

impl<S: Real> Densities<S> {
    /// The negative moments are computed only if `inverses` says how well.
    pub fn new(pieces: &Pieces, inverses: Option<InverseAccuracy<S>>) -> Self {
        let with_inverses = inverses.is_some();
        let (mut erlangs, mut chains, mut gammas) = (Vec::new(), Vec::new(), Vec::new());
        let (mut powers, mut lognormals, mut features) = (Vec::new(), Vec::new(), Vec::new());
        for (weight, part) in &pieces.parts {
            match part {
                Part::Erlangs { rate, probs } => erlangs.push(Erlangs::new(weight, rate, probs, with_inverses)),
                Part::Chain { law, remaining_means } => chains.push(Chain::new(weight, law, remaining_means)),
                Part::Power { shape, ends } => powers.push((Power::new(weight, shape, ends), ends.clone())),
                Part::Lognormal { mean, scv } => lognormals.push((Lognormal::new(&(weight * mean), scv), mean.clone())),
                Part::Gamma { shape, power, mean } => {
                    gammas.push((Gamma::new(&(weight * mean), shape, power), mean.clone()))
                }
            }
            if with_inverses && matches!(part, Part::Chain { .. }) {
                features.extend(part.landmarks().iter().map(|mark| (mark.size.log2() * LN_2, mark.log2_width.exp2())));
            }
        }
        let inverse_moments =
            inverses.filter(|_| !chains.is_empty()).map(|accuracy| InverseMoments::new(&chains, features, accuracy));
        Self { erlangs, chains, powers, lognormals, gammas, with_inverses, inverse_moments }
    }

    pub fn anchor(&self, size: &Rational) -> Anchor<S> {
        let distances =
            |ends: &[Option<Rational>; 2]| [0, 1].map(|end| ends[end].as_ref().map(|end| log_ratio(size, end)));
        Anchor {
            log: self.inverse_moments.as_ref().map_or_else(S::zero, |_| S::from_rational(size).ln()),
            power_distances: self.powers.iter().map(|(_, ends)| distances(ends)).collect(),
            lognormal_distances: self.lognormals.iter().map(|(_, mean)| log_ratio(size, mean)).collect(),
            gamma_distances: self.gammas.iter().map(|(_, mean)| log_ratio(size, mean)).collect(),
        }
    }

    /// The size x = anchor × eᵗ and the whole law's partial moments there, given its `atoms` as seen from the anchor.
    pub fn at(&mut self, anchor: &Anchor<S>, atoms: &Step<S>, t: &S) -> Result<(S, Partials<S>)> {
        let reach = S::from_f64(REACH[usize::from(!S::BOUNDED_RANGE)]);
        let x = t.clone().smaller(reach).exp() * &atoms.size;
        let mut partials = atoms.partials(&x);
        self.erlangs.iter().for_each(|part| part.add_at(&x, &mut partials));
        self.chains.iter().for_each(|part| part.add_at(&x, &mut partials));
        if let Some(inverse_moments) = &mut self.inverse_moments {
            inverse_moments.add_at(&self.chains, &x, &(t.clone() + &anchor.log), &mut partials)?;
        }
        for ((power, _), distances) in self.powers.iter().zip(&anchor.power_distances) {
            let distances = distances.clone().map(|distance| distance.map(|distance| distance + t));
            power.add_at(&distances, self.with_inverses, &mut partials);
        }
        for ((lognormal, _), distance) in self.lognormals.iter().zip(&anchor.lognormal_distances) {
            lognormal.add_at(&(t.clone() + distance), self.with_inverses, &mut partials);
        }
        for ((gamma, _), distance) in self.gammas.iter().zip(&anchor.gamma_distances) {
            gamma.add_at(&(t.clone() + distance), self.with_inverses, &mut partials);
        }
        Ok((x, partials))
    }
}

/// The parts of a law that have a density, without its atoms, and measured from one size.
pub(crate) struct Continuous<S> {
    densities: Densities<S>,
    anchor: Anchor<S>,
    no_atoms: Step<S>,
}

impl<S: Real> Continuous<S> {
    pub fn new(pieces: &Pieces, from: &Rational) -> Self {
        let densities = Densities::new(pieces, None);
        let no_atoms = steps(vec![(S::from_rational(from), S::zero())], false).next().expect("one step for one size");
        Self { anchor: densities.anchor(from), densities, no_atoms }
    }

    /// As [`Densities::at`], at eᵗ times that size.
    pub fn at(&mut self, t: &S) -> Result<(S, Partials<S>)> {
        self.densities.at(&self.anchor, &self.no_atoms, t)
    }
}
