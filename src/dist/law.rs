//! The size laws of the model file, with their exact parameters.

use std::sync::Arc;

use super::{PhaseType, Samples};
use crate::number::{Rational, Scalar};

/// A law of job sizes. The model reader has checked it: the mean is positive and finite, and probabilities sum to 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Law {
    Exp {
        mean: Rational,
    },
    Erlang {
        phases: usize,
        mean: Rational,
    },
    Hyperexp {
        probs: Vec<Rational>,
        means: Vec<Rational>,
    },
    /// Two phases with balanced means and `scv` ≥ 1. Its rates are irrational in general, but its moments are not.
    BalancedHyperexp {
        mean: Rational,
        scv: Rational,
    },
    Coxian {
        rates: Vec<Rational>,
        continues: Vec<Rational>,
    },
    Ph(Arc<PhaseType>),
    ZipfErlang {
        max_phases: usize,
        exponent: Rational,
        phase_mean: Rational,
    },
    Mixture {
        probs: Vec<Rational>,
        parts: Vec<Law>,
    },
    /// Two or three moments. Where more is needed, it stands for its phase-type fit.
    Moments {
        values: Vec<Rational>,
    },
    Uniform {
        min: Rational,
        max: Rational,
    },
    Pareto {
        shape: Rational,
        min: Rational,
        max: Option<Rational>,
    },
    Lognormal {
        mean: Rational,
        scv: Rational,
    },
    /// A whole shape is read as an Erlang law, unless that has too many phases.
    Gamma {
        shape: Rational,
        mean: Rational,
    },
    /// P(S > x) = exp(−(x / scale)^`shape`), where the scale is `mean` / Γ(1 + 1/`shape`).
    Weibull {
        shape: Rational,
        mean: Rational,
    },
    Deterministic {
        value: Rational,
    },
    /// Distinct values in ascending order, each with a positive probability.
    Discrete {
        values: Vec<Rational>,
        probs: Vec<Rational>,
    },
    Samples(Arc<Samples>),
}

impl Law {
    /// Whether more is known of it than some moments.
    pub fn is_known_in_full(&self) -> bool {
        match self {
            Self::Moments { .. } => false,
            Self::Mixture { probs, parts } => likely(probs, parts).all(|(_, part)| part.is_known_in_full()),
            _ => true,
        }
    }

    /// The value of `dist` in a model file.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Exp { .. } => "exp",
            Self::Erlang { .. } => "erlang",
            Self::Hyperexp { .. } | Self::BalancedHyperexp { .. } => "hyperexp",
            Self::Coxian { .. } => "coxian",
            Self::Ph(_) => "ph",
            Self::ZipfErlang { .. } => "zipf-erlang",
            Self::Mixture { .. } => "mixture",
            Self::Moments { .. } => "moments",
            Self::Uniform { .. } => "uniform",
            Self::Pareto { .. } => "pareto",
            Self::Lognormal { .. } => "lognormal",
            Self::Gamma { .. } => "gamma",
            Self::Weibull { .. } => "weibull",
            Self::Deterministic { .. } => "deterministic",
            Self::Discrete { .. } => "discrete",
            Self::Samples(_) => "samples",
        }
    }
}

/// The parts of a mixture that can occur, each with its probability.
pub(super) fn likely<'a, T>(probs: &'a [Rational], parts: &'a [T]) -> impl Iterator<Item = (&'a Rational, &'a T)> {
    probs.iter().zip(parts).filter(|(prob, _)| prob.is_positive())
}
