//! A search as a plot, and the answers of many.

use crate::error::{Error, Result};
use crate::report::plot::{Plot, Shape};
use crate::report::sweep::in_words;
use crate::study::find::{Find, Finding, Trial};

fn nothing_to_draw() -> Error {
    Error::no_method("no value has a number to draw").at("--plot").with_cure("leave it out, or keep the model stable")
}

/// The number of the condition that decides the answer, with its limit and the answer. It solves around the answer.
pub(crate) fn plot_search(find: &Find, finding: &Finding, mut plot: Plot) -> Result<Plot> {
    let best = finding.best().ok_or_else(nothing_to_draw)?;
    let deciding = finding.neighbour().filter(|trial| trial.outcome.is_ok()).unwrap_or(best);
    let shortfall = |index: &usize| deciding.evidence[*index].reading.shortfall;
    let index = (0..find.conditions.len()).max_by(|a, b| shortfall(a).total_cmp(&shortfall(b))).unwrap_or(0);
    let (condition, evidence) = (&find.conditions[index], &best.evidence[index]);
    let point = |trial: &Trial| Some((trial.value.to_f64(), trial.evidence.get(index)?.number.value()));
    let curve: Vec<(f64, f64)> = find.surroundings(finding)?.iter().filter_map(point).collect();
    let (first, last) = curve.first().zip(curve.last()).ok_or_else(nothing_to_draw)?;
    let limit = condition.limit.to_f64();
    let target = vec![(first.0, limit), (last.0, limit)];

    plot.label(in_words(&find.key), in_words(&condition.path));
    // Near instability a mean is so large that it would hide the target.
    let top = 3.0 * limit.max(evidence.number.value());
    if top.is_normal() && top > 0.0 && curve.iter().any(|point| point.1 > top) {
        plot.y.max.get_or_insert(top);
    }
    plot.add(evidence.bound.clone().unwrap_or_else(|| condition.name()), 0, Shape::Curve(curve));
    plot.add(format!("target: {condition}"), 1, Shape::Dashed(target));
    let label = if finding.answer().is_some() { "answer" } else { "best" };
    let marks = point(best).map(|(x, y)| (x, y, evidence.number.error())).into_iter().collect();
    plot.add(format!("{label}: {}", find.setting(&best.value)), 2, Shape::Points(marks));
    Ok(plot)
}

/// The answer for each row, with a gap where there is none.
pub(crate) fn plot_periods(find: &Find, answers: &[Option<f64>], mut plot: Plot) -> Result<Plot> {
    if answers.iter().all(Option::is_none) {
        return Err(nothing_to_draw());
    }
    let step =
        |(row, answer): (usize, &Option<f64>)| [0.5, 1.5].map(|edge| (row as f64 + edge, answer.unwrap_or(f64::NAN)));
    plot.label("row of the table".into(), in_words(&find.key));
    let target: Vec<String> = find.conditions.iter().map(ToString::to_string).collect();
    plot.add(target.join(", "), 0, Shape::Curve(answers.iter().enumerate().flat_map(step).collect()));
    Ok(plot)
}
