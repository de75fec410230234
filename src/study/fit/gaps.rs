//! What to say of a trace whose arrivals are far from Poisson.

use serde_json::json;

use crate::dist::Samples;
use crate::formats::Column;
use crate::number::{Rational, Scalar};

/// Gaps with an scv outside this are far from a Poisson stream's, whose scv is 1.
const NEAR_POISSON: std::ops::RangeInclusive<f64> = 0.5..=2.0;
/// Fewer gaps say nothing of their law.
const LEAST_GAPS: u64 = 10;

fn finding(scv: f64) -> Option<String> {
    let manner = if scv > 1.0 { "burstier" } else { "steadier" };
    (!NEAR_POISSON.contains(&scv)).then(|| {
        format!("the log is {manner} than the model's Poisson arrivals: its gaps have an scv of {scv:.1}, against 1")
    })
}

/// For a log of which only these two figures are kept.
pub(super) fn note_on_moments(mean: &Rational, scv: f64) -> Option<String> {
    let mean = mean.to_decimal(6);
    let law = match (1.0 / scv).round() {
        _ if scv > 1.0 => format!("dist = \"hyperexp\", mean = {mean}, scv = {scv:.2}"),
        phases if (1.0..=100.0).contains(&phases) => format!("dist = \"erlang\", mean = {mean}, phases = {phases}"),
        _ => format!("dist = \"deterministic\", value = {mean}"),
    };
    Some(format!("{}. To model that, add gaps = {{ {law} }}", finding(scv)?))
}

/// For a table in a `file` that has a `column` of times.
pub(super) fn note_on_gaps(file: &str, column: &Column, gaps: &Samples) -> Option<String> {
    let scv = (gaps.moment(2) / gaps.moment(1).powi(2)).to_f64() - 1.0;
    let finding = finding(scv).filter(|_| gaps.count() >= LEAST_GAPS)?;
    let (file, column) = match column {
        Column::Name(name) => (json!(file), json!(name)),
        Column::Number(number) => (json!(file), json!(number)),
    };
    Some(format!(
        "{finding}. To model that, write gaps = {{ dist = \"samples\", file = {file}, column = {column} }}. \
         `exactq verify --replay` then shows what their order adds"
    ))
}
