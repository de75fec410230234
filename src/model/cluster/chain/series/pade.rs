//! The sum of a power series from its first terms, with an estimate of its error.

use crate::markov::{Matrix, inverse};
use crate::number::{Scalar, Wide};

/// The fewest terms that give a sum by approximants.
pub(super) const LEAST_TERMS: usize = 4;
/// A denominator is looked at in so many places for a change of sign.
const PROBES: usize = 32;

/// A value, and how far its neighbours lie from it.
pub(super) struct Sum {
    pub value: Wide,
    pub spread: Wide,
}

/// The first terms of the quotient of two series. `bottom` begins with a term other than 0.
pub(super) fn quotient(top: &[Wide], bottom: &[Wide]) -> Vec<Wide> {
    let mut terms: Vec<Wide> = Vec::new();
    for term in top.iter().take(bottom.len()) {
        let known: Wide = terms.iter().rev().zip(&bottom[1..]).map(|(term, other)| term * other).sum();
        terms.push((term - known) / &bottom[0]);
    }
    terms
}

/// The median of the Padé approximants near the diagonal. Its neighbours are the others, and those with one and two
/// terms less, of which the last count by the factor `pace`.
pub(super) fn by_approximants(terms: &[Wide], x: &Wide, pace: &Wide) -> Sum {
    let [last, before, earlier] = [0, 1, 2].map(|less| near_diagonal(&terms[..terms.len() - less], x));
    let value = median(last.clone());
    let distances = |others: Vec<Wide>| others.iter().map(|other| (other - &value).abs()).collect::<Vec<_>>();
    let older = median(distances(before)).larger(median(distances(earlier)) * pace);
    Sum { spread: distances(last).into_iter().fold(older, Wide::larger), value }
}

/// The plain sum, for a function so near to a constant that approximants would fit its noise. The spread is the
/// largest of the last three terms, if each had since fallen by the factor `pace` in a step.
pub(super) fn by_terms(terms: &[Wide], x: &Wide, pace: &Wide) -> Sum {
    let recent = (1..terms.len()).rev().zip(1..=3);
    let sizes = recent.map(|(order, age)| terms[order].abs() * x.powi(order as i64) * pace.powi(age));
    Sum { value: polynomial(terms, x), spread: sizes.fold(Wide::zero(), Wide::larger) }
}

fn polynomial(terms: &[Wide], x: &Wide) -> Wide {
    terms.iter().rev().fold(Wide::zero(), |sum, term| sum * x + term)
}

fn median(mut values: Vec<Wide>) -> Wide {
    values.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    (&values[(values.len() - 1) / 2] + &values[values.len() / 2]).scaled(-1)
}

/// Where none of them will do, the next with fewer poles. The plain sum always does.
fn near_diagonal(terms: &[Wide], x: &Wide) -> Vec<Wide> {
    let fewest = terms.len().saturating_sub(3) / 2;
    let with = |poles: usize| approximant(terms, poles, x);
    let values: Vec<Wide> = (fewest..terms.len().min(terms.len() / 2 + 2)).filter_map(with).collect();
    if values.is_empty() {
        vec![(1..fewest).rev().find_map(with).unwrap_or_else(|| polynomial(terms, x))]
    } else {
        values
    }
}

/// None if it does not exist, or has a pole between 0 and `x`.
fn approximant(terms: &[Wide], poles: usize, x: &Wide) -> Option<Wide> {
    let kept = terms.len() - poles;
    let term = |order: usize, less: usize| order.checked_sub(less).map_or_else(Wide::zero, |at| terms[at].clone());
    let system = Matrix::from_fn(poles, poles, |row, col| -term(kept + row, col + 1));
    let bottom = [vec![Wide::one()], inverse(system).ok()?.times_column(&terms[kept..])].concat();
    let top: Vec<Wide> = (0..kept)
        .map(|order| bottom.iter().enumerate().map(|(less, factor)| term(order, less) * factor).sum())
        .collect();
    let is_positive =
        |probe: usize| polynomial(&bottom, &(x * Wide::from_f64(probe as f64 / PROBES as f64))).is_positive();
    (1..=PROBES).all(is_positive).then(|| polynomial(&top, x) / polynomial(&bottom, x))
}
