//! Size laws as the model file writes them.

use std::sync::Arc;

use itertools::Itertools;

use super::field::Field;
use super::rates::{Rates, Target};
use super::suggest;
use crate::dist::{Law, MAX_PHASES, Origin, PhaseType};
use crate::error::Result;
use crate::markov::spread;
use crate::number::{Rational, Scalar};
use crate::order::summed;

/// Beyond it, all but 2⁻¹⁰⁰ of a falling law's jobs have one phase.
const MAX_ZIPF_EXPONENT: i32 = 100;

/// At the shape 1/100, the scv of a Weibull law is already 10⁵⁹.
const MAX_INVERSE_WEIBULL_SHAPE: i64 = 100;

pub(super) const EXAMPLE: &str = "{ dist = \"exp\", mean = 1 }";

const MEAN_AND_SPREAD: &[&str] = &["mean", "scv", "sd"];

type Form = (&'static [&'static str], fn(Field) -> Result<Law>);

/// Each law with its keys and its reader.
pub(super) const LAWS: [(&str, Form); 16] = [
    ("exp", (&["dist", "mean", "rate"], exp)),
    ("erlang", (&["dist", "phases", "mean"], erlang)),
    ("hyperexp", (&["dist", "probs", "rates", "means", "mean", "scv", "sd"], hyperexp)),
    ("coxian", (&["dist", "rates", "continue"], coxian)),
    ("ph", (&["dist", "initial", "generator"], phase_type)),
    ("zipf-erlang", (&["dist", "max_phases", "exponent", "phase_mean"], zipf_erlang)),
    ("mixture", (&["dist", "probs", "parts"], mixture)),
    ("moments", (&["dist", "values", "mean", "scv", "sd"], moments)),
    ("uniform", (&["dist", "min", "max"], uniform)),
    ("pareto", (&["dist", "shape", "min", "max"], pareto)),
    ("lognormal", (&["dist", "mean", "scv", "sd"], lognormal)),
    ("gamma", (&["dist", "shape", "mean", "scv", "sd"], gamma)),
    ("weibull", (&["dist", "shape", "mean"], weibull)),
    ("deterministic", (&["dist", "value"], deterministic)),
    ("discrete", (&["dist", "values", "probs"], discrete)),
    ("samples", (&["dist", "file", "column", "values"], super::files::samples)),
];

pub(super) fn keys_of(dist: &str) -> Option<&'static [&'static str]> {
    let dist = suggest::canonical(dist);
    LAWS.iter().find(|(name, _)| *name == dist).map(|(_, (keys, _))| *keys)
}

pub(super) fn read(law: Field) -> Result<Law> {
    if law.node.text().is_some() {
        return Err(law.mismatch("a law", format!("write a table such as {EXAMPLE}")));
    }
    let (keys, read) = law.kind("dist", &LAWS, "laws")?;
    law.allow_keys(keys)?;
    let checked = read(law)?;
    law.within_limit(written_phases(&checked), MAX_PHASES, "phases")?;
    Ok(checked)
}

fn written_phases(law: &Law) -> usize {
    match law {
        Law::Exp { .. } => 1,
        Law::BalancedHyperexp { .. } => 2,
        Law::Erlang { phases, .. } | Law::ZipfErlang { max_phases: phases, .. } => *phases,
        Law::Hyperexp { means: phases, .. } | Law::Coxian { rates: phases, .. } => phases.len(),
        Law::Ph(law) => law.order(),
        Law::Mixture { parts, .. } => parts.iter().map(written_phases).sum(),
        _ => 0,
    }
}

fn mean(law: Field) -> Result<Rational> {
    law.require("mean", "1")?.positive()
}

/// The law's `scv`, or the one that its `sd` gives.
fn scv(law: Field, mean: &Rational) -> Result<Rational> {
    law.exclusive("scv", "sd")?;
    match law.get("sd") {
        Some(sd) => Ok((sd.non_negative()? / mean).powi(2)),
        None => {
            let cure = "add scv, the variance over the squared mean, as in scv = 4; or sd, the standard deviation";
            law.require("scv", "4").map_err(|error| error.with_cure(cure))?.non_negative()
        }
    }
}

/// Whether the law is given by its mean and its spread, and not by its `other_keys`.
fn has_spread(law: Field, spread_keys: &[&str], other_keys: &[&str], cure: &str) -> Result<bool> {
    for (spread, other) in spread_keys.iter().cartesian_product(other_keys) {
        law.exclusive(spread, other).map_err(|error| error.with_cure(cure))?;
    }
    Ok(spread_keys.iter().any(|key| law.get(key).is_some()))
}

fn mean_of_rate(rate: Field) -> Result<Rational> {
    Ok(Rational::one() / rate.positive()?)
}

/// Pairs the law's `probs` with the items of `list`, and leaves out those that never occur.
fn weighted<'a, T>(law: Field, list: Field<'a>, read: fn(Field<'a>) -> Result<T>) -> Result<(Vec<Rational>, Vec<T>)> {
    let probs = law.require("probs", "[0.5, 0.5]")?.distribution()?;
    let items = list.each(read)?;
    list.require_length(items.len(), probs.len(), "one for each of probs")?;
    Ok(probs.into_iter().zip(items).filter(|(prob, _)| prob.is_positive()).unzip())
}

fn exp(law: Field) -> Result<Law> {
    law.exclusive("mean", "rate")?;
    Ok(Law::Exp { mean: law.get("rate").map_or_else(|| mean(law), mean_of_rate)? })
}

fn erlang(law: Field) -> Result<Law> {
    Ok(Law::Erlang { phases: law.require("phases", "2")?.count()?, mean: mean(law)? })
}

fn hyperexp(law: Field) -> Result<Law> {
    let branch_keys = ["probs", "rates", "means"];
    if branch_keys.iter().all(|key| law.get(key).is_none()) {
        return balanced_hyperexp(law);
    }
    has_spread(law, MEAN_AND_SPREAD, &branch_keys, "give either probs with means or rates, or else mean and scv")?;
    law.exclusive("means", "rates")?;
    let (probs, means) = match law.get("rates") {
        Some(rates) => weighted(law, rates, mean_of_rate)?,
        None => weighted(law, law.require("means", "[1, 10]")?, Field::positive)?,
    };
    Ok(Law::Hyperexp { probs, means })
}

fn balanced_hyperexp(law: Field) -> Result<Law> {
    let mean = mean(law)?;
    let scv = scv(law, &mean)?;
    if scv < Rational::one() {
        let cure = "for less variable sizes use dist = \"erlang\", whose scv is 1/phases, or dist = \"gamma\"";
        return Err(match law.get("sd") {
            Some(sd) => {
                sd.mismatch(format!("at least the mean, {}, for a hyperexponential law", mean.to_brief()), cure)
            }
            None => law.require("scv", "4")?.mismatch("at least 1 for a hyperexponential law", cure),
        });
    }
    Ok(if scv == Rational::one() { Law::Exp { mean } } else { Law::BalancedHyperexp { mean, scv } })
}

fn coxian(law: Field) -> Result<Law> {
    let mut rates = law.require("rates", "[2, 1]")?.each(Field::positive)?;
    let mut continues = Vec::new();
    if rates.len() > 1 || law.get("continue").is_some() {
        let field = law.require("continue", "[0.5]")?;
        continues = field.list_or_empty()?.into_iter().map(Field::probability).collect::<Result<_>>()?;
        field.require_length(continues.len(), rates.len() - 1, "one fewer than rates: the last phase always ends")?;
    }
    if let Some(last) = continues.iter().position(Scalar::is_zero) {
        rates.truncate(last + 1);
        continues.truncate(last);
    }
    Ok(Law::Coxian { rates, continues })
}

fn phase_type(law: Field) -> Result<Law> {
    let generator = Rates::with_diagonal(law.require("generator", "[[-2, 1], [0, -3]]")?)?;
    let field = law.require("initial", "[1, 0]")?;
    let initial = field.distribution()?;
    field.require_length(initial.len(), generator.order, "one for each row of generator")?;
    let exit = exit_rates(&generator)?;

    let moves = generator.off_diagonal();
    let reached = spread(initial.iter().map(Scalar::is_positive).collect(), moves.iter().map(|m| (m.0, m.1)));
    let ending = spread(exit.iter().map(Scalar::is_positive).collect(), moves.iter().map(|m| (m.1, m.0)));
    let kept: Vec<usize> = (0..reached.len()).filter(|&phase| reached[phase]).collect();
    if let Some(trap) = kept.iter().find(|&&phase| !ending[phase]) {
        return Err(generator.field.fault(
            format!("lets a job run for ever: from phase {trap}, no phase leads to completion"),
            "a phase's rate of completion is minus the sum of its row, so make some row sum to less than 0",
        ));
    }

    let position = |phase: usize| kept.partition_point(|&other| other < phase);
    let mut kept_moves = vec![Vec::new(); kept.len()];
    for (from, to, rate) in moves.into_iter().filter(|(from, _, _)| reached[*from]) {
        kept_moves[position(from)].push((position(to), rate));
    }
    let keep = |values: &[Rational]| kept.iter().map(|&phase| values[phase].clone()).collect();
    let law = PhaseType { initial: keep(&initial), moves: kept_moves, exit: keep(&exit), origin: Origin::Written };
    Ok(Law::Ph(Arc::new(law)))
}

fn exit_rates(generator: &Rates) -> Result<Vec<Rational>> {
    let sums = generator.row_sums(&[]);
    let exit_rate = |(phase, total): (usize, &Rational)| {
        if !total.is_positive() {
            return Ok(-total);
        }
        let row = generator.field.row(phase);
        if !sums.is_near(phase, Target::Generator) {
            let cure = "row i holds the rates out of phase i, with minus their total and the rate of completion on \
                        the diagonal; transpose the matrix if its columns do";
            return Err(row.fault(format!("sums to {}, which is above 0", total.to_brief()), cure));
        }
        row.note(|path| format!("{path} sums to {}; its diagonal is rebuilt so that it sums to 0.", total.to_brief()));
        Ok(Rational::zero())
    };
    sums.totals.iter().enumerate().map(exit_rate).collect()
}

fn zipf_erlang(law: Field) -> Result<Law> {
    let field = law.require("exponent", "2")?;
    let exponent = field.number()?;
    if Scalar::abs(&exponent) > Rational::from(MAX_ZIPF_EXPONENT) {
        let cure = "so steep a law is all but an erlang one; use that";
        return Err(field.excess(format!("is beyond the limit of ±{MAX_ZIPF_EXPONENT}"), cure));
    }
    let max_phases = law.require("max_phases", "200")?.count()?;
    Ok(Law::ZipfErlang { max_phases, exponent, phase_mean: law.require("phase_mean", "1")?.positive()? })
}

fn mixture(law: Field) -> Result<Law> {
    let (probs, parts) = weighted(law, law.require("parts", &format!("[{EXAMPLE}, …]"))?, read)?;
    Ok(Law::Mixture { probs, parts })
}

fn moments(law: Field) -> Result<Law> {
    if has_spread(law, MEAN_AND_SPREAD, &["values"], "give either values, or else mean with scv or sd")? {
        return with_spread(law, |mean, scv| {
            let second = mean.powi(2) * (scv + Rational::one());
            Law::Moments { values: vec![mean, second] }
        });
    }
    let field = law.require("values", "[1, 3, 20]")?;
    let values = field.each(Field::positive)?;
    let raw = "give the raw moments E[S], E[S²] and E[S³]; E[S²] is the variance plus the squared mean";
    field.require_length(values.len(), values.len().clamp(2, 3), "the first two or three moments")?;
    let (first, second) = (&values[0], &values[1]);
    let impossible = |reason: String| Err(field.fault(format!("are the moments of no law: {reason}"), raw));
    let squared_mean = first * first;
    if *second < squared_mean {
        let (second, least) = (second.to_brief(), squared_mean.to_brief());
        return impossible(format!("the second moment, {second}, is below the squared mean, {least}"));
    }
    // Cauchy–Schwarz, with equality for a constant.
    let least_third = second * second / first;
    match values.get(2) {
        Some(third) if *third < least_third => {
            impossible(format!("the third moment must be at least {}", least_third.to_brief()))
        }
        Some(third) if *second == squared_mean && *third != least_third => {
            impossible(format!("the variance is 0, so the third moment must be {}", least_third.to_brief()))
        }
        _ if *second == squared_mean => Ok(Law::Deterministic { value: first.clone() }),
        _ => Ok(Law::Moments { values }),
    }
}

fn upper_end(max: Field, min: &Rational) -> Result<Rational> {
    let value = max.positive()?;
    if value < *min {
        return Err(max.mismatch(format!("at least min, which is {}", min.to_brief()), "swap min and max"));
    }
    Ok(value)
}

fn uniform(law: Field) -> Result<Law> {
    let min = law.require("min", "0")?.non_negative()?;
    let max = upper_end(law.require("max", "2")?, &min)?;
    Ok(if min == max { Law::Deterministic { value: min } } else { Law::Uniform { min, max } })
}

fn pareto(law: Field) -> Result<Law> {
    let field = law.require("shape", "2.5")?;
    let (shape, min) = (field.positive()?, law.require("min", "1")?.positive()?);
    match law.get("max").map(|max| upper_end(max, &min)).transpose()? {
        None if shape <= Rational::one() => Err(field.fault(
            format!("is {}, so the mean is infinite", shape.to_brief()),
            "give a shape above 1, or bound the sizes with max",
        )),
        Some(max) if max == min => Ok(Law::Deterministic { value: min }),
        max => Ok(Law::Pareto { shape, min, max }),
    }
}

/// A law from its mean and its scv. Without a variance it is a constant.
fn with_spread(law: Field, build: fn(Rational, Rational) -> Law) -> Result<Law> {
    let mean = mean(law)?;
    let scv = scv(law, &mean)?;
    Ok(if scv.is_zero() { Law::Deterministic { value: mean } } else { build(mean, scv) })
}

fn lognormal(law: Field) -> Result<Law> {
    with_spread(law, |mean, scv| Law::Lognormal { mean, scv })
}

fn gamma(law: Field) -> Result<Law> {
    if has_spread(law, &["scv", "sd"], &["shape"], "give only one of shape, scv and sd; the scv is 1/shape")? {
        return with_spread(law, |mean, scv| gamma_of_shape(Rational::one() / scv, mean));
    }
    let shape =
        law.require("shape", "2.5").map_err(|error| error.with_cure("add shape, as in shape = 2.5; or scv or sd"));
    Ok(gamma_of_shape(shape?.positive()?, mean(law)?))
}

fn gamma_of_shape(shape: Rational, mean: Rational) -> Law {
    match shape.to_usize().filter(|&phases| phases <= MAX_PHASES) {
        Some(phases) => Law::Erlang { phases, mean },
        None => Law::Gamma { shape, mean },
    }
}

fn weibull(law: Field) -> Result<Law> {
    let field = law.require("shape", "0.5")?;
    let (shape, mean) = (field.positive()?, mean(law)?);
    if shape < Rational::new(1, MAX_INVERSE_WEIBULL_SHAPE) {
        let cure = "give a larger shape; at 0.1 the scv is already 184755";
        return Err(field.excess(format!("is below the limit of 1/{MAX_INVERSE_WEIBULL_SHAPE}"), cure));
    }
    Ok(if shape == Rational::one() { Law::Exp { mean } } else { Law::Weibull { shape, mean } })
}

fn deterministic(law: Field) -> Result<Law> {
    Ok(Law::Deterministic { value: law.require("value", "1")?.positive()? })
}

fn discrete(law: Field) -> Result<Law> {
    let field = law.require("values", "[1, 10]")?;
    let (probs, values) = weighted(law, field, Field::non_negative)?;
    if values.iter().all(Scalar::is_zero) {
        return Err(field.fault("give every job the size 0", "give a positive value a positive probability"));
    }
    let (values, probs) = summed(values.into_iter().zip(probs).collect()).into_iter().unzip();
    Ok(Law::Discrete { values, probs })
}
