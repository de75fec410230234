//! The phase-type form of every law.

use std::sync::Arc;

use super::law::likely;
use super::matching::{balanced_hyperexp, start_in_first_two};
use super::phase_type::check_phase_count;
use super::{Law, MAX_PHASES, Origin, PhaseType, fit_moments, zipf};
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};

/// Whether a law is exponential does not depend on the precision.
const STRUCTURE_BITS: usize = 64;

/// A mixture merges its phases whenever it has gathered this many, so that too large a one is refused early.
const MERGE_AT: usize = 2 * MAX_PHASES;

impl Law {
    /// Whether the law is phase-type as written, so that a chain needs no fit.
    pub fn has_phases(&self) -> bool {
        match self {
            Self::Exp { .. }
            | Self::Erlang { .. }
            | Self::Hyperexp { .. }
            | Self::BalancedHyperexp { .. }
            | Self::Coxian { .. }
            | Self::Ph(_)
            | Self::ZipfErlang { .. } => true,
            Self::Mixture { probs, parts } => likely(probs, parts).all(|(_, part)| part.has_phases()),
            _ => false,
        }
    }

    /// Whether the law differs from the fit that can stand in for it. Moments alone are no more than their fit.
    pub fn has_stand_in(&self) -> bool {
        !self.has_phases() && !matches!(self, Self::Moments { .. })
    }

    /// Whether the law is exponential, however it is written. Moments alone never make it so.
    pub fn is_exponential(&self) -> bool {
        match self {
            Self::Exp { .. } => true,
            Self::Erlang { phases, .. } | Self::ZipfErlang { max_phases: phases, .. } => *phases == 1,
            Self::BalancedHyperexp { scv, .. } => *scv == Rational::one(),
            _ => self.own_phases(STRUCTURE_BITS).is_some_and(|law| law.order() == 1 && law.origin == Origin::Written),
        }
    }

    /// The phases of a law that has them as written, unless they are too many.
    pub fn own_phases(&self, bits: usize) -> Option<Arc<PhaseType>> {
        self.has_phases().then(|| self.phase_type(bits).ok())?
    }

    /// The law's own phases, or else its three-moment fit. Irrational parameters are right to `bits` bits.
    pub fn phase_type(&self, bits: usize) -> Result<Arc<PhaseType>> {
        let law = match self {
            Self::Exp { mean } => {
                PhaseType::parallel(vec![Rational::one()], vec![Rational::one() / mean], Origin::Written)
            }
            Self::Erlang { phases, mean } => {
                check_phase_count(*phases)?;
                let rates = vec![Rational::from(*phases) / mean; *phases];
                PhaseType::series(start_in_first_two(Rational::one(), *phases), rates, Origin::Written)
            }
            Self::Hyperexp { probs, means } => {
                let (initial, rates) =
                    likely(probs, means).map(|(p, mean)| (p.clone(), Rational::one() / mean)).unzip();
                PhaseType::parallel(initial, rates, Origin::Written)
            }
            Self::BalancedHyperexp { mean, scv } => balanced_hyperexp(mean, scv, bits),
            Self::Coxian { rates, continues } => coxian(rates, continues),
            Self::Ph(law) => PhaseType::clone(law).simplified(),
            Self::ZipfErlang { max_phases, exponent, phase_mean } => {
                check_phase_count(*max_phases)?;
                let (weights, origin) = zipf::weights(*max_phases, exponent, bits);
                let total: dashu_int::IBig = weights.iter().sum();
                let initial = weights.into_iter().rev().map(|weight| Rational::from_parts(weight, total.clone()));
                PhaseType::series(initial.collect(), vec![Rational::one() / phase_mean; *max_phases], origin)
            }
            Self::Mixture { probs, parts } if self.has_phases() => mixture(probs, parts, bits)?,
            Self::Moments { values } => fit_moments(values, bits)?,
            _ => fit_moments(&self.three_moments(bits)?, bits)?,
        };
        check_phase_count(law.order())?;
        Ok(Arc::new(law))
    }

    /// What a result says when this law was replaced by `fit`.
    pub fn fit_note(&self, fit: &PhaseType) -> String {
        let stand_in = match fit.order() {
            1 => "the exponential law".into(),
            order => format!("a phase-type law of {order} phases"),
        };
        match self {
            Self::Moments { values } if values.len() == 2 => format!("the two moments were fitted by {stand_in}"),
            Self::Moments { .. } => format!("the three moments were fitted by {stand_in}"),
            Self::Samples(_) => format!("the samples were fitted by {stand_in} with the same first three moments"),
            _ => format!("the {} law was fitted by {stand_in} with the same first three moments", self.name()),
        }
    }

    fn three_moments(&self, bits: usize) -> Result<Vec<Rational>> {
        let moment = |(n, ordinal): (u32, &str)| {
            // The fit takes differences of moments, so irrational ones need digits to spare.
            let moment = self.moment(n, 2 * bits);
            if moment.is_defined() && !moment.is_infinite() {
                return Ok(moment.middle());
            }
            let (state, cure) = if moment.is_infinite() {
                ("infinite", "give the pareto law a `max`")
            } else {
                ("unknown", "give three values in each `moments` part")
            };
            let name = self.name();
            Err(Error::no_method(format!("no phase-type law fits: the {ordinal} moment of the {name} law is {state}"))
                .with_cure(format!("{cure}, or simulate the model with `exactq verify`")))
        };
        (1..).zip(["first", "second", "third"]).map(moment).collect()
    }
}

pub(super) fn coxian(rates: &[Rational], continues: &[Rational]) -> PhaseType {
    let mut law = PhaseType {
        initial: start_in_first_two(Rational::one(), rates.len()),
        moves: vec![Vec::new(); rates.len()],
        exit: rates.to_vec(),
        origin: Origin::Written,
    };
    for (phase, prob) in continues.iter().enumerate().filter(|(_, prob)| prob.is_positive()) {
        let onward = prob * &rates[phase];
        law.exit[phase] -= &onward;
        law.moves[phase].push((phase + 1, onward));
    }
    law.simplified()
}

fn mixture(probs: &[Rational], parts: &[Law], bits: usize) -> Result<PhaseType> {
    let mut law = PhaseType { initial: Vec::new(), moves: Vec::new(), exit: Vec::new(), origin: Origin::Written };
    for (prob, part) in likely(probs, parts) {
        let (part, offset) = (part.phase_type(bits)?, law.order());
        let shifted = |moves: &Vec<(usize, Rational)>| moves.iter().map(|(to, r)| (to + offset, r.clone())).collect();
        law.initial.extend(part.initial.iter().map(|start| start * prob));
        law.moves.extend(part.moves.iter().map(shifted));
        law.exit.extend_from_slice(&part.exit);
        law.origin = law.origin.max(part.origin);
        if law.order() > MERGE_AT {
            law = law.simplified();
            check_phase_count(law.order())?;
        }
    }
    Ok(law.simplified())
}
