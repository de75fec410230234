//! A finding as a sentence with its numbers, and as JSON.

mod plot;
mod rows;

use serde_json::{Value as Json, json};

pub(crate) use plot::{plot_periods, plot_search};
pub(crate) use rows::Sheet;

use super::grid::Grid;
use super::sweep::{error_json, message};
use super::{json, text, with_flags, words};
use crate::number::{Kind, Rational};
use crate::solution::Notes;
use crate::study::find::{Decision, End, Find, Finding, Trial};
use crate::study::sweep::status;

/// A value that a search tries is the shortest decimal of a double, so it loses nothing.
pub(crate) fn value_json(value: &Rational) -> Json {
    value.to_usize().map_or_else(|| value.to_f64().into(), Json::from)
}

/// What is known of a trial, in a word.
pub(crate) fn verdict(trial: &Trial) -> &'static str {
    match (&trial.outcome, trial.meets()) {
        (Err(_), _) => status(&trial.outcome),
        (_, Some(true)) => "meets",
        (_, Some(false)) => "fails",
        (_, None) => "undecided",
    }
}

impl Find {
    /// The finding in words.
    pub(crate) fn sentence(&self, finding: &Finding) -> String {
        let (key, most) = (&self.key, if self.is_least { "least" } else { "greatest" });
        let Some(best) = finding.best() else {
            let reason = finding.trials().iter().find_map(|trial| trial.outcome.as_ref().err());
            let reason = reason.map(|error| format!(": at each that was tried, {}", brief_cause(error.cause())));
            return format!("No value of {key} meets the target{}.", reason.unwrap_or_default());
        };
        let value = best.value.to_typed();
        let is_bounded = best.evidence.iter().any(|evidence| evidence.bound.is_some());
        match finding.end {
            End::Met(_) => {
                let meets = if is_bounded || finding.doubtful().is_some() { "is sure to meet" } else { "meets" };
                let whose = if best.has(Kind::Fitted) { ", for the stand-in with the same moments" } else { "" };
                format!("The {most} value of {key} that {meets} the target is {value}{whose}.")
            }
            End::Unmet(_) | End::Refused(_) => {
                let judged = self.conditions.iter().zip(&best.evidence);
                let missed = judged.filter(|(_, evidence)| evidence.reading.decision != Decision::Meets);
                let numbers = missed.map(|(condition, evidence)| {
                    let name = evidence.bound.clone().unwrap_or_else(|| condition.name());
                    format!("{name} = {}", text::number(&evidence.number, self.options.digits))
                });
                let meets = if is_bounded || best.meets().is_none() { "is sure to meet" } else { "meets" };
                let numbers = numbers.collect::<Vec<_>>().join(" and ");
                format!(
                    "No value of {key} {meets} the target. The best that was found is {numbers}, at {key} = {value}."
                )
            }
            End::Unbounded(_) => format!("There is no {most} value of {key}: the target is still met at {value}."),
        }
    }

    /// The sentence, and the numbers of the conditions and of the `others` at the answer and beside it.
    pub(crate) fn table(&self, finding: &Finding, others: &[String]) -> String {
        let shown: Vec<&Trial> =
            [finding.best(), finding.doubtful(), finding.neighbour()].into_iter().flatten().collect();
        let mut grid = Grid::default();
        let mut add = |label: String, cell: &dyn Fn(&Trial) -> Option<String>| {
            grid.row([label].into_iter().chain(shown.iter().map(|trial| cell(trial).unwrap_or_else(|| "-".into()))));
        };
        add(self.key.clone(), &|trial| Some(trial.value.to_typed()));
        for (index, condition) in self.conditions.iter().enumerate() {
            add(condition.to_string(), &|trial| {
                let evidence = trial.evidence.get(index)?;
                let side = evidence.bound.as_ref().map_or("", |_| if condition.is_ceiling { "≤ " } else { "≥ " });
                Some(format!("{side}{}", text::number(&evidence.number, self.options.digits)))
            });
        }
        for path in others {
            let cell = |trial: &Trial| Some(text::number(trial.outcome.as_ref().ok()?.get(path)?, self.options.digits));
            add(path.replace("metrics.", ""), &cell);
        }
        add("target".into(), &|trial| Some(verdict(trial).into()));
        let mut blocks = vec![format!("{}\n", text::for_terminal(&self.sentence(finding)))];
        if let Some(solution) = finding.solution() {
            blocks.push(grid.render().lines().map(|line| format!("  {line}\n")).collect());
            let refusals = shown.iter().filter_map(|trial| {
                Some(format!("At {}: {}.", self.setting(&trial.value), message(trial.outcome.as_ref().err()?)))
            });
            let lines = refusals.chain([format!("Model: {}", words::model(&solution.model))]);
            blocks.push(lines.map(|line| format!("{}\n", text::for_terminal(&line))).collect());
        }
        blocks.join("\n")
    }

    /// Those of the solution that is shown, and then those of the search.
    pub(crate) fn notes(finding: &Finding) -> Notes {
        let mut notes = finding.solution().map(|solution| solution.notes.clone()).unwrap_or_default();
        notes.append(finding.notes.clone());
        notes
    }

    /// The finding as `exactq find --format json` prints it.
    pub fn to_json(&self, finding: &Finding) -> String {
        serde_json::to_string_pretty(&self.json(finding, &json!({}))).expect("every key is a string")
    }

    /// `settings` has the other keys of `at`.
    fn json(&self, finding: &Finding, settings: &Json) -> Json {
        let point = |trial: &Trial, status: &str| {
            let mut point = json!({ "at": settings, "status": status });
            point["at"][&self.key] = value_json(&trial.value);
            match &trial.outcome {
                Ok(solution) => {
                    let result = serde_json::from_str::<serde_json::Map<_, _>>(&json::to_line(solution));
                    result.into_iter().flatten().for_each(|(key, value)| point[key] = value);
                }
                Err(error) => point["error"] = error_json(error),
            }
            point
        };
        let beside = |trial: Option<&Trial>| trial.map_or(Json::Null, |trial| point(trial, verdict(trial)));
        let mut whole = match finding.answer() {
            Some(answer) => point(answer, finding.status()),
            None => json!({ "at": settings, "status": finding.status(), "format": 1, "best": beside(finding.best()) }),
        };
        whole["notes"] = Self::notes(finding).iter().map(|note| with_flags(note)).collect();
        whole["message"] = self.sentence(finding).into();
        whole["trials"] = finding.trials().len().into();
        whole["neighbour"] = beside(finding.neighbour());
        if finding.doubtful().is_some() {
            whole["undecided"] = beside(finding.doubtful());
        }
        whole
    }
}

/// A cause up to its first colon, after which come the figures of one value.
fn brief_cause(cause: &str) -> &str {
    cause.split(':').next().unwrap_or(cause)
}
