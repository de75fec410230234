//! Random numbers: weighted choices, and sizes drawn from a law as it is written.

use rand::RngExt;
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Exp1, Gamma, LogNormal};

use crate::dist::{Law, PhaseType};
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar, ln_gamma};

pub(super) type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// The precision asked of a law's irrational moments and parameters.
pub(super) const LAW_BITS: usize = 96;

/// An exponential variate of mean 1.
#[inline]
pub(super) fn exponential(rng: &mut Rng) -> f64 {
    Exp1.sample(rng)
}

/// The refusal for a model whose rates or sizes cannot share one clock in doubles.
pub(super) fn out_of_range() -> Error {
    Error::limit("the model's rates or sizes are too far apart to simulate in double precision")
        .with_cure("bring them within a factor of 1e100 of one another")
}

/// An index drawn in proportion to its weight.
#[derive(Clone)]
pub(super) enum Choice {
    Only(usize),
    /// Cumulative probabilities, counted without a branch.
    Few([f64; 7]),
    Many(WeightedAliasIndex<f64>),
}

impl Choice {
    pub fn new(weights: Vec<f64>) -> Result<Self> {
        let total: f64 = weights.iter().sum();
        let last = weights.iter().rposition(|&weight| weight > 0.0).filter(|_| total.is_finite());
        let last = last.ok_or_else(out_of_range)?;
        if weights[..last].iter().all(|&weight| weight == 0.0) {
            return Ok(Self::Only(last));
        }
        if last > 7 {
            return WeightedAliasIndex::new(weights).map(Self::Many).map_err(|_| out_of_range());
        }
        let (mut steps, mut sum) = ([f64::INFINITY; 7], 0.0);
        for (step, weight) in steps.iter_mut().zip(&weights[..last]) {
            sum += weight / total;
            *step = sum;
        }
        Ok(Self::Few(steps))
    }

    /// From fractions of any magnitude.
    pub fn of(weights: &[Rational]) -> Result<Self> {
        let largest = weights.iter().max().filter(|weight| weight.is_positive()).ok_or_else(out_of_range)?;
        Self::new(weights.iter().map(|weight| (weight / largest).to_f64()).collect())
    }

    #[inline]
    pub fn draw(&self, rng: &mut Rng) -> usize {
        match self {
            Self::Only(index) => *index,
            Self::Few(steps) => {
                let level: f64 = rng.random();
                steps.iter().map(|&step| usize::from(step <= level)).sum()
            }
            Self::Many(table) => table.sample(rng),
        }
    }
}

/// States, of which one is drawn in proportion to its weight.
pub(super) struct Targets {
    states: Vec<usize>,
    choice: Choice,
}

impl Targets {
    pub fn new(weighted: Vec<(usize, Rational)>) -> Result<Self> {
        let (states, weights): (Vec<_>, Vec<_>) = weighted.into_iter().unzip();
        Ok(Self { states, choice: Choice::of(&weights)? })
    }

    #[inline]
    pub fn draw(&self, rng: &mut Rng) -> usize {
        self.states[self.choice.draw(rng)]
    }
}

/// A stay of exponential length, and where it leads.
pub(super) struct Phase {
    pub mean: f64,
    pub next: Targets,
}

impl Phase {
    /// `factor` multiplies the length of the stay.
    pub fn new(moves: impl Iterator<Item = (usize, Rational)>, factor: &Rational) -> Result<Self> {
        let moves: Vec<_> = moves.filter(|(_, rate)| rate.is_positive()).collect();
        let (total, next) = (moves.iter().map(|(_, rate)| rate).sum::<Rational>(), Targets::new(moves)?);
        let mean = Some((factor / total).to_f64()).filter(|&mean| mean < 1e100);
        Ok(Self { mean: mean.ok_or_else(out_of_range)?, next })
    }

    #[inline]
    pub fn stay(&self, rng: &mut Rng) -> (f64, usize) {
        (self.mean * exponential(rng), self.next.draw(rng))
    }
}

pub(super) enum Sampler {
    Exp(f64),
    Gamma(Gamma<f64>),
    Hyperexp(Choice, Vec<f64>),
    /// A walk that ends when it leaves the list.
    Phases(Choice, Vec<Phase>),
    Mixture(Choice, Vec<Sampler>),
    Uniform {
        min: f64,
        width: f64,
    },
    /// `cut` is the probability that the law without its `max` has above it.
    Pareto {
        min: f64,
        exponent: f64,
        cut: f64,
    },
    Lognormal(LogNormal<f64>),
    /// A power of an exponential variate.
    Weibull {
        log_scale: f64,
        exponent: f64,
    },
    Atoms(Choice, Vec<f64>),
}

impl Sampler {
    /// Draws from `law`, times `factor`.
    pub fn new(law: &Law, factor: &Rational) -> Result<Self> {
        let scaled = |size: &Rational| (size * factor).to_f64();
        let gamma = |shape: f64, scale: f64| Gamma::new(shape, scale).map(Self::Gamma).map_err(|_| out_of_range());
        let erlang = |phases: usize, phase_mean: f64| gamma(phases as f64, phase_mean);
        Ok(match law {
            Law::Exp { mean } => Self::Exp(scaled(mean)),
            Law::Erlang { phases, mean } => erlang(*phases, scaled(mean) / *phases as f64)?,
            Law::Hyperexp { probs, means } => Self::Hyperexp(Choice::of(probs)?, means.iter().map(scaled).collect()),
            Law::BalancedHyperexp { mean, scv } => {
                let scv = scv.to_f64();
                let rare = 1.0 / ((scv + 1.0) * (1.0 + ((scv - 1.0) / (scv + 1.0)).sqrt()));
                let probs = vec![1.0 - rare, rare];
                let means = probs.iter().map(|prob| scaled(mean) / (2.0 * prob)).collect();
                Self::Hyperexp(Choice::new(probs)?, means)
            }
            Law::Coxian { rates, continues } => {
                let phases = rates.iter().enumerate().map(|(phase, rate)| {
                    let onward = continues.get(phase).map_or_else(Rational::zero, |prob| prob * rate);
                    Phase::new([(rates.len(), rate - &onward), (phase + 1, onward)].into_iter(), factor)
                });
                Self::Phases(Choice::Only(0), phases.collect::<Result<_>>()?)
            }
            Law::Ph(phases) => Self::walk(phases, factor)?,
            Law::Moments { values } if values[1] == values[0].powi(2) => {
                Self::Atoms(Choice::Only(0), vec![scaled(&values[0])])
            }
            Law::Moments { .. } => Self::walk(&*law.phase_type(LAW_BITS)?, factor)?,
            Law::ZipfErlang { max_phases, exponent, phase_mean } => {
                let exponent = exponent.to_f64();
                let likeliest = if exponent < 0.0 { *max_phases as f64 } else { 1.0 };
                let weights = (1..=*max_phases).map(|phases| (phases as f64 / likeliest).powf(-exponent));
                let parts = (1..=*max_phases).map(|phases| erlang(phases, scaled(phase_mean)));
                Self::Mixture(Choice::new(weights.collect())?, parts.collect::<Result<_>>()?)
            }
            Law::Mixture { probs, parts } => {
                let parts = parts.iter().map(|part| Self::new(part, factor));
                Self::Mixture(Choice::of(probs)?, parts.collect::<Result<_>>()?)
            }
            Law::Uniform { min, max } => Self::Uniform { min: scaled(min), width: scaled(&(max - min)) },
            Law::Pareto { shape, min, max } => {
                let cut = max.as_ref().map_or(0.0, |max| (min / max).to_f64().powf(shape.to_f64()));
                Self::Pareto { min: scaled(min), exponent: -1.0 / shape.to_f64(), cut }
            }
            Law::Lognormal { mean, scv } => {
                Self::Lognormal(LogNormal::from_mean_cv(scaled(mean), scv.to_f64().sqrt()).map_err(|_| out_of_range())?)
            }
            Law::Gamma { shape, mean } => {
                let shape_in_range = Some(shape.to_f64()).filter(|shape| (1e-100..1e100).contains(shape));
                gamma(shape_in_range.ok_or_else(out_of_range)?, scaled(&(mean / shape)))?
            }
            Law::Weibull { shape, mean } => {
                let exponent = 1.0 / shape.to_f64();
                Self::Weibull { log_scale: scaled(mean).ln() - ln_gamma(&(1.0 + exponent)), exponent }
            }
            Law::Deterministic { value } => Self::Atoms(Choice::Only(0), vec![scaled(value)]),
            Law::Discrete { values, probs } => Self::Atoms(Choice::of(probs)?, values.iter().map(scaled).collect()),
            Law::Samples(samples) => {
                let factor = Some(factor.to_f64()).filter(|factor| factor.is_normal()).ok_or_else(out_of_range)?;
                let atoms = samples.atoms_in::<f64>().map(|(value, count)| (value * factor, count as f64));
                let (values, counts) = atoms.unzip();
                Self::Atoms(Choice::new(counts)?, values)
            }
        })
    }

    fn walk(law: &PhaseType, factor: &Rational) -> Result<Self> {
        let exits = law.exit.iter().map(|exit| (law.order(), exit.clone()));
        let phases =
            law.moves.iter().zip(exits).map(|(moves, exit)| Phase::new(moves.iter().cloned().chain([exit]), factor));
        Ok(Self::Phases(Choice::of(&law.initial)?, phases.collect::<Result<_>>()?))
    }

    #[inline]
    pub fn draw(&self, rng: &mut Rng) -> f64 {
        match self {
            Self::Exp(mean) => mean * exponential(rng),
            other => other.draw_any(rng),
        }
    }

    fn draw_any(&self, rng: &mut Rng) -> f64 {
        match self {
            Self::Exp(mean) => mean * exponential(rng),
            Self::Gamma(gamma) => gamma.sample(rng),
            Self::Hyperexp(branch, means) => means[branch.draw(rng)] * exponential(rng),
            Self::Phases(first, phases) => {
                let (mut size, mut at) = (0.0, first.draw(rng));
                while let Some(phase) = phases.get(at) {
                    let (stay, next) = phase.stay(rng);
                    (size, at) = (size + stay, next);
                }
                size
            }
            Self::Mixture(part, parts) => parts[part.draw(rng)].draw_any(rng),
            Self::Uniform { min, width } => min + width * rng.random::<f64>(),
            Self::Pareto { min, exponent, cut } => min * (1.0 - (1.0 - cut) * rng.random::<f64>()).powf(*exponent),
            Self::Lognormal(law) => law.sample(rng),
            Self::Weibull { log_scale, exponent } => (log_scale + exponent * exponential(rng).ln()).exp(),
            Self::Atoms(atom, values) => values[atom.draw(rng)],
        }
    }
}
