//! Takes a law apart into atoms and parts with a density, and finds the sizes at which an integral must be split.

use std::sync::Arc;

use super::log_ratio;
use crate::dist::law::likely;
use crate::dist::{Law, Origin, PhaseType, Samples};
use crate::error::{Error, Result};
use crate::number::{Rational, Real, Scalar};
use crate::order::Order;

/// Phases with different rates are advanced by dense matrices.
const MAX_CHAIN_ORDER: usize = 256;

/// The series of a gamma law have about √shape terms.
const MAX_GAMMA_SHAPE: usize = 1_000_000;

/// A part with a density.
pub(super) enum Part {
    /// `probs[k − 1]` is the probability of k phases.
    Erlangs {
        rate: Rational,
        probs: Vec<Rational>,
    },
    Chain {
        law: Arc<PhaseType>,
        remaining_means: Vec<Rational>,
    },
    /// A density proportional to s^(−shape − 1) between two ends. An end of 0 or ∞ is left out.
    Power {
        shape: Rational,
        ends: [Option<Rational>; 2],
    },
    Lognormal {
        mean: Rational,
        scv: Rational,
    },
    /// S^`power` has a gamma law of this `shape`. A Weibull law has shape 1, and a gamma law has power 1.
    Gamma {
        shape: Rational,
        power: Rational,
        mean: Rational,
    },
}

/// An atom, a kink, a peak or a scale of the law.
pub(crate) struct Landmark {
    pub size: Rational,
    prob: Rational,
    /// log₂ of the distance in ln x over which the law changes much here. It is never above 0.
    pub log2_width: f64,
}

pub(crate) struct Pieces {
    /// In ascending order. Jobs of size 0 add to no moment, and are left out.
    pub landmarks: Vec<Landmark>,
    /// A law of samples alone keeps its compact form. Its only landmark is then the tagged size.
    samples: Option<Arc<Samples>>,
    pub(super) parts: Vec<(Rational, Part)>,
    /// The place of the tagged size among the [`Pieces::atoms`].
    pub tagged: Option<usize>,
    /// One for each `moments` law, since those alone stand for a fit.
    pub fit_notes: Vec<String>,
}

impl Landmark {
    fn atom(size: Rational, prob: Rational) -> Self {
        Self { size, prob, log2_width: 0.0 }
    }

    fn feature(size: Rational, log2_width: f64) -> Self {
        Self { size, prob: Rational::zero(), log2_width: log2_width.min(0.0) }
    }

    /// A wide feature needs no exact place. Rounding it lets many such share one landmark.
    fn scale(size: &Rational) -> Self {
        Self::feature(Rational::one().scaled(2 * (size.log2() / 2.0).round() as i64), 0.0)
    }

    /// The peak of a sum of so many phases.
    fn peak(mean: Rational, phases: usize) -> Self {
        if phases <= 4 { Self::scale(&mean) } else { Self::feature(mean, 1.0 - (phases as f64).log2() / 2.0) }
    }

    /// ln(next / this).
    pub fn distance_to<S: Real>(&self, next: &Self) -> S {
        log_ratio(&next.size, &self.size)
    }
}

impl Part {
    pub(super) fn landmarks(&self) -> Vec<Landmark> {
        match self {
            Self::Erlangs { rate, probs } => {
                let fewest = probs.iter().position(Rational::is_positive).unwrap_or(0) + 1;
                [fewest, probs.len()].map(|phases| Landmark::peak(Rational::from(phases) / rate, phases)).into()
            }
            Self::Chain { law, remaining_means } => {
                let stays = (0..law.order()).map(|phase| Landmark::scale(&(Rational::one() / law.rate_out(phase))));
                let starts = likely(&law.initial, remaining_means).take(4);
                let peaks = starts.map(|(_, mean)| Landmark::peak(mean.rounded_to(32), law.order()));
                stays.chain(remaining_means.iter().map(Landmark::scale)).chain(peaks).collect()
            }
            Self::Power { shape, ends } => {
                ends.iter().flatten().map(|end| Landmark::feature(end.clone(), 1.0 - shape.log2())).collect()
            }
            Self::Lognormal { mean, scv } => vec![Landmark::feature(mean.clone(), 1.0 + scv.log2() / 2.0)],
            Self::Gamma { shape, mean, .. } if *shape < Rational::one() => vec![Landmark::scale(&(mean / shape))],
            Self::Gamma { shape, power, mean } => {
                vec![Landmark::feature(mean.clone(), 1.0 - shape.log2() / 2.0 - power.log2())]
            }
        }
    }

    /// About how many multiply-adds its partial moments take at one size.
    fn operations(&self, bits: f64, with_inverses: bool) -> f64 {
        let (exponential, moments) = (3.0 * bits.sqrt(), if with_inverses { 6.0 } else { 4.0 });
        match self {
            Self::Erlangs { probs, .. } => {
                exponential + 2.0 * moments * probs.len() as f64 + bits / if with_inverses { 3.0 } else { 20.0 }
            }
            Self::Chain { law, .. } => {
                let (order, moves) = (law.order() as f64, law.moves.iter().map(Vec::len).sum::<usize>() as f64);
                8.0 * order * (order + 3.0) + (order + bits / 6.0) * (moves + 5.0 * order + 5.0)
            }
            Self::Power { .. } => moments * exponential,
            Self::Lognormal { .. } => (moments - 1.0) * (2.0 * exponential + bits),
            Self::Gamma { shape, .. } => moments * (exponential + 2.0 * bits + 2.0 * (shape.to_f64() * bits).sqrt()),
        }
    }
}

impl Pieces {
    /// Irrational parameters are right to `bits` bits. A `tagged` size becomes a landmark.
    pub fn new(law: &Law, tagged: Option<&Rational>, bits: usize) -> Result<Self> {
        let landmarks = tagged.iter().map(|&size| Landmark::atom(size.clone(), Rational::zero())).collect();
        let mut pieces = Self { landmarks, samples: None, parts: Vec::new(), tagged: None, fit_notes: Vec::new() };
        if let Law::Samples(samples) = law {
            if let Some(tagged) = tagged {
                let mut sizes = samples.atoms().map(|(size, _)| size).filter(Rational::is_positive).peekable();
                pieces.tagged = Some(std::iter::from_fn(|| sizes.next_if(|size| size < tagged)).count());
                pieces.landmarks.retain(|_| sizes.peek() != Some(tagged));
            }
            pieces.samples = Some(samples.clone());
            return Ok(pieces);
        }
        pieces.add(law, &Rational::one(), bits)?;
        pieces.arrange_landmarks();
        pieces.tagged = tagged.map(|tagged| pieces.landmarks.partition_point(|mark| mark.size < *tagged));
        Ok(pieces)
    }

    fn add(&mut self, law: &Law, weight: &Rational, bits: usize) -> Result<()> {
        let part = match law {
            Law::Mixture { probs, parts } => {
                return likely(probs, parts).try_for_each(|(prob, part)| self.add(part, &(weight * prob), bits));
            }
            Law::Deterministic { .. } | Law::Discrete { .. } | Law::Samples(_) => {
                let atoms = law.atoms(usize::MAX).into_iter().flatten();
                self.landmarks.extend(atoms.map(|(size, prob)| Landmark::atom(size, prob * weight)));
                return Ok(());
            }
            Law::Uniform { min, max } => {
                Part::Power { shape: (-1).into(), ends: [min.is_positive().then(|| min.clone()), Some(max.clone())] }
            }
            Law::Pareto { shape, min, max } => {
                Part::Power { shape: shape.clone(), ends: [Some(min.clone()), max.clone()] }
            }
            Law::Lognormal { mean, scv } => Part::Lognormal { mean: mean.clone(), scv: scv.clone() },
            Law::Gamma { shape, .. } if *shape > Rational::from(MAX_GAMMA_SHAPE) => {
                let cause = format!("size-based policies take a gamma law of shape at most {MAX_GAMMA_SHAPE}");
                return Err(Error::limit(cause).with_cure("so narrow a law is all but a lognormal one of the same scv"));
            }
            Law::Gamma { shape, mean } => Part::Gamma { shape: shape.clone(), power: 1.into(), mean: mean.clone() },
            Law::Weibull { shape, mean } => Part::Gamma { shape: 1.into(), power: shape.clone(), mean: mean.clone() },
            _ => {
                let phases = law.phase_type(bits)?;
                self.fit_notes.extend((phases.origin == Origin::Fitted).then(|| law.fit_note(&phases)));
                return self.add_phases(phases, weight);
            }
        };
        self.parts.push((weight.clone(), part));
        Ok(())
    }

    fn add_phases(&mut self, law: Arc<PhaseType>, weight: &Rational) -> Result<()> {
        let last = law.order() - 1;
        let rate = &law.exit[last];
        let leads_on = |phase: usize| law.exit[phase].is_zero() && law.moves[phase] == [(phase + 1, rate.clone())];
        if law.moves.iter().all(Vec::is_empty) {
            for (prob, rate) in likely(&law.initial, &law.exit) {
                self.parts.push((weight * prob, Part::Erlangs { rate: rate.clone(), probs: vec![Rational::one()] }));
            }
        } else if law.moves[last].is_empty() && (0..last).all(leads_on) {
            let probs = law.initial.iter().rev().cloned().collect();
            self.parts.push((weight.clone(), Part::Erlangs { rate: rate.clone(), probs }));
        } else if law.order() <= MAX_CHAIN_ORDER {
            self.parts.push((weight.clone(), Part::Chain { remaining_means: law.remaining_means(), law }));
        } else {
            return Err(Error::limit(format!(
                "the size law has {} phases with different rates, and size-based policies take at most {MAX_CHAIN_ORDER}",
                law.order()
            ))
            .with_cure("write it as a mixture of erlang laws, or simulate the model with `exactq verify`"));
        }
        Ok(())
    }

    fn arrange_landmarks(&mut self) {
        let marks = &mut self.landmarks;
        marks.retain(|mark| mark.size.is_positive());
        marks.extend(self.parts.iter().flat_map(|(_, part)| part.landmarks()));
        marks.order_by(|a, b| a.size.cmp(&b.size));
        marks.dedup_by(|later, kept| {
            let is_same = later.size == kept.size;
            if is_same {
                kept.prob += &later.prob;
                kept.log2_width = kept.log2_width.min(later.log2_width);
            }
            is_same
        });
        // A landmark on the flank of a narrow peak is as narrow as its distance from it.
        let gaps = (1..marks.len()).map(|next| (next - 1, next));
        for (from, to) in gaps.clone().chain(gaps.rev().map(|(low, high)| (high, low))) {
            if marks[from].log2_width < marks[to].log2_width {
                let log2_gap = (&marks[to].size / &marks[from].size - Rational::one()).log2();
                marks[to].log2_width = marks[to].log2_width.min(marks[from].log2_width.max(log2_gap));
            }
        }
    }

    /// Every landmark or sample in ascending order, with its probability.
    pub fn atoms<S: Scalar>(&self) -> Vec<(S, S)> {
        let listed = self.landmarks.iter().map(|mark| (S::from_rational(&mark.size), S::from_rational(&mark.prob)));
        let Some(samples) = &self.samples else {
            return listed.collect();
        };
        let each = S::one() / S::from_rational(&samples.count().into());
        let zeros = usize::from(samples.zeros() > 0);
        let mut atoms = Vec::with_capacity(self.atom_count());
        atoms.extend(samples.atoms_in().skip(zeros).map(|(size, count)| (size, S::from_f64(count as f64) * &each)));
        let place = self.tagged.unwrap_or(0);
        atoms.splice(place..place, listed);
        atoms
    }

    pub fn atom_count(&self) -> usize {
        self.landmarks.len() + self.samples.as_ref().map_or(0, |samples| samples.distinct())
    }

    pub fn has_density(&self) -> bool {
        !self.parts.is_empty()
    }

    /// Whether the density goes on below the first landmark, and whether it goes on above the last.
    pub fn open_ends(&self) -> [bool; 2] {
        let is_open = |part: &Part, end: usize| !matches!(part, Part::Power { ends, .. } if ends[end].is_some());
        [0, 1].map(|end| self.parts.iter().any(|(_, part)| is_open(part, end)))
    }

    /// About how many multiply-adds the partial moments at one size take, to `bits` bits.
    pub fn operations(&self, bits: usize, with_inverses: bool) -> f64 {
        let has_chain = self.parts.iter().any(|(_, part)| matches!(part, Part::Chain { .. }));
        let running = if with_inverses && has_chain { 10.0 * bits as f64 } else { 0.0 };
        running + self.parts.iter().map(|(_, part)| part.operations(bits as f64, with_inverses)).sum::<f64>()
    }

    /// About how many scalars the parts hold.
    pub fn stored_scalars(&self) -> f64 {
        let stored = |part: &Part| match part {
            Part::Erlangs { probs, .. } => 6 * probs.len(),
            Part::Chain { law, .. } => 50 * law.order().pow(2),
            _ => 0,
        };
        self.parts.iter().map(|(_, part)| stored(part) as f64).sum()
    }
}
