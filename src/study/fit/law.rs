//! A law for some samples, by their moments or by their likelihood.

use super::em;
use super::quality::{BITS, Quality};
use crate::dist::{Samples, fit_moments, survival};
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};
use crate::spec::SizeLaw;

/// Rounded moments still give the answers of the samples to 12 digits, and survive a double.
pub(super) const MOMENT_DIGITS: usize = 15;

/// More would only show where the iteration stopped.
const BRANCH_DIGITS: usize = 7;

/// Third moments must stay within the range of doubles.
const LOG2_RANGE: f64 = 300.0;

/// The likelihood counts smaller samples as this fraction of the mean.
const SMALLEST_SAMPLE: f64 = 1e-30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    ThreeMoments,
    /// A hyper-Erlang law of at most this many phases.
    Likelihood(usize),
}

impl Method {
    pub fn new(phases: Option<usize>) -> Result<Self> {
        const MOST: usize = survival::MAX_ORDER;
        let refusal = match phases {
            None => return Ok(Self::ThreeMoments),
            Some(phases @ 1..=MOST) => return Ok(Self::Likelihood(phases)),
            Some(0) => Error::bad_input("a law has at least one phase"),
            Some(phases) => Error::limit(format!("{phases} phases is above the limit of {MOST} for a fit")),
        };
        Err(refusal.at("Fitter::phases").with_cure(format!("ask for 1 to {MOST}")))
    }
}

/// A law for some samples.
pub(crate) struct Fit {
    pub method: Method,
    /// As a model file writes it. The quality is that of these very digits.
    pub law: String,
    pub quality: Quality,
    pub notes: Vec<String>,
}

impl Fit {
    /// The mean of the samples is positive.
    pub fn new(samples: &Samples, method: Method) -> Result<Self> {
        let mean = samples.moment(1);
        if mean.log2().abs() > LOG2_RANGE {
            return Err(Error::limit(format!("the mean is {}, and the limit for a fit is 1e±90", mean.to_decimal(3)))
                .with_cure("choose a unit that brings the samples nearer to 1"));
        }
        let mut notes = Vec::new();
        let law = match method {
            Method::ThreeMoments => by_moments(samples, &mut notes),
            Method::Likelihood(phases) => by_likelihood(samples, phases, &mut notes),
        };
        let quality = Quality::new(samples, &SizeLaw::parse(&law)?.law);
        if quality.phases.is_some() && quality.distance.is_none() {
            notes.push("the fit has too many phases, or rates too far apart, for its quantiles to be computed".into());
        }
        Ok(Self { method, law, quality, notes })
    }
}

pub(super) fn rounded(value: &Rational, digits: usize) -> Rational {
    value.to_decimal(digits).parse().unwrap_or_else(|_| value.clone())
}

fn list(values: &[Rational]) -> String {
    format!("[{}]", values.iter().map(Rational::to_typed).collect::<Vec<_>>().join(", "))
}

/// Three moments if a phase-type law has them, else two, and else the mean as a constant.
fn by_moments(samples: &Samples, notes: &mut Vec<String>) -> String {
    let moments: Vec<Rational> = (1..=3).map(|n| rounded(&samples.moment(n), MOMENT_DIGITS)).collect();
    let Some(count) = [3, 2].into_iter().find(|&count| fit_moments(&moments[..count], BITS).is_ok()) else {
        let spread = if samples.distinct() == 1 { "do not vary" } else { "vary too little for a phase-type law" };
        notes.push(format!("the samples {spread}; where `solve` needs phases, fit with Fitter::phases N"));
        return format!("{{ dist = \"deterministic\", value = {} }}", moments[0].to_typed());
    };
    if count == 2 {
        notes.push("no phase-type law has these three moments, so only the first two are matched".into());
    }
    format!("{{ dist = \"moments\", values = {} }}", list(&moments[..count]))
}

fn by_likelihood(samples: &Samples, phases: usize, notes: &mut Vec<String>) -> String {
    let mean = samples.moment(1);
    let (unit, count) = (mean.to_f64(), samples.count() as f64);
    let atoms = || samples.atoms_in::<f64>().map(|(value, times)| (value / unit, times as f64 / count));
    let smallest = atoms().map(|(value, _)| value).find(|&value| value > 0.0).unwrap_or(1.0);
    // A branch could gain any likelihood by closing in on zero.
    let has_zeros = samples.zeros() > 0;
    let least = if has_zeros { (smallest / 2.0).min(0.1) } else { smallest }.max(SMALLEST_SAMPLE);
    if has_zeros {
        notes.push(
            "the likelihood counts a sample of 0 as half of the next smallest, or a tenth of the mean if less".into(),
        );
    }
    let most = samples.quantile(&Rational::one()).to_f64() / unit;
    let branches = em::hyper_erlang(atoms().map(|(value, prob)| (value.max(least), prob)), least, most, phases);

    let short = |value: f64| rounded(&Rational::from_f64(value), BRANCH_DIGITS);
    let mut probs: Vec<Rational> = branches.iter().map(|branch| short(branch.prob)).collect();
    // Few decimal places, so that the remainder, which the likeliest branch takes, is short too.
    let places = Rational::from(10).powi(MOMENT_DIGITS as i64);
    probs.iter_mut().for_each(|prob| *prob = (&*prob * &places).ceil() / &places);
    let remainder = Rational::one() - probs.iter().sum::<Rational>();
    if let Some(likeliest) = probs.iter_mut().max() {
        *likeliest += remainder;
    }
    let scale = unit / branches.iter().zip(&probs).map(|(branch, prob)| branch.mean * prob.to_f64()).sum::<f64>();
    let part = |branch: &em::Branch| {
        let mean = if branches.len() == 1 { rounded(&mean, MOMENT_DIGITS) } else { short(branch.mean * scale) };
        match (branch.phases, mean.to_typed()) {
            (1, mean) => format!("{{ dist = \"exp\", mean = {mean} }}"),
            (phases, mean) => format!("{{ dist = \"erlang\", phases = {phases}, mean = {mean} }}"),
        }
    };
    let parts = branches.iter().map(part).collect::<Vec<_>>().join(", ");
    if branches.len() == 1 {
        return parts;
    }
    format!("{{ dist = \"mixture\", probs = {}, parts = [{parts}] }}", list(&probs))
}
