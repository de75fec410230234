//! The answer in a sentence or two, for the top of a table.

use super::chain;
use super::text::{self, for_terminal};
use crate::number::{Kind, Number, Rational};
use crate::solution::{Field, Metric, Owner, Path, Side, Solution, Topic};

/// Of each kind. The sections below the headline hold the rest.
const MAX_SENTENCES: usize = 4;

pub(super) fn lines(solution: &Solution) -> Vec<String> {
    let mut lines: Vec<String> = doubt(solution).map(String::from).into_iter().chain(answer(solution)).collect();
    lines.extend(percentiles(solution));
    if solution.has(Kind::Fitted) {
        lines.push(Kind::FIT_WARNING.into());
    }
    for metric in [Metric::MeanResponse, Metric::MeanLevel].into_iter().filter(|_| doubt(solution).is_none()) {
        let subject = metric.row().label;
        let simulated = solution.at(Path::from(metric).on(Side::Simulated)).map(|mean| text::number(mean, None));
        lines.extend(simulated.map(|mean| format!("The simulated {subject} is {mean}, with 95% confidence.")));
    }
    lines.extend(solution.text("verdict").map(|verdict| format!("Verdict: {verdict}.")));
    lines
}

/// A simulation's numbers must not be read without this.
fn doubt(solution: &Solution) -> Option<&'static str> {
    if solution.notes.has(Topic::MayGrow) {
        return Some("The model may be unstable: its queue may be growing, and the run is too short to tell.");
    }
    solution.notes.has(Topic::ShortRun).then_some("The run is too short, so the simulated numbers can be far off.")
}

fn answer(solution: &Solution) -> Vec<String> {
    let state = |subject: &str, path: Path| Some(format!("{subject} is {}.", stated(solution, path, caveat)?));
    if let Some(level) = state("The mean level", Metric::MeanLevel.into()) {
        return vec![level];
    }
    if solution.model["model"] == "ctmc" {
        return passages(solution).chain(chain_answer(solution)).collect();
    }
    if let Some(response) = state("The mean response time", Metric::MeanResponse.into()) {
        return vec![response];
    }
    let by_class = (0..).map_while(|class| {
        let name = for_terminal(solution.text(Owner::Class(class).path(Field::NAME))?);
        Some(state(&format!("The mean response time of {name}"), Owner::Class(class).path(Metric::MeanResponse)))
    });
    interval(solution).into_iter().chain(by_class.flatten().take(MAX_SENTENCES)).collect()
}

/// The quantiles that were asked for, of the response time if it is known.
fn percentiles(solution: &Solution) -> impl Iterator<Item = String> {
    let sentence = |index: usize| {
        let probability = solution.given(Field::Quantile(index, "p"))?;
        let percent = (probability * Rational::from(100)).to_brief();
        let if_fitted = |number: &Number| if number.kind() == Kind::Fitted { " (fitted)" } else { "" };
        let known = |(time, verb)| Some((stated(solution, Field::Quantile(index, time).into(), if_fitted)?, verb));
        let (time, verb) = [("response", "finish"), ("queue_time", "leave the queue")].into_iter().find_map(known)?;
        Some(format!("{percent}% of jobs {verb} within {time}."))
    };
    (0..MAX_SENTENCES).filter_map(sentence)
}

/// The number with its caveat. Where the stand-in gave the digits that were demanded, the value as written leads.
fn stated(solution: &Solution, path: Path, caveat: fn(&Number) -> &'static str) -> Option<String> {
    let number = solution.at(path)?;
    let own = format!("{}{}", shown(solution, number), caveat(number));
    Some(match solution.as_written(path) {
        Some(written) => format!("{} as written, and {own}", text::number(&written, None)),
        None => own,
    })
}

fn shown(solution: &Solution, number: &Number) -> String {
    text::number(number, solution.digits)
}

fn caveat(number: &Number) -> &'static str {
    match number.kind() {
        Kind::Fitted => " (fitted: a phase-type law stands in for the sizes)",
        Kind::Truncated => " (truncated: the chain is cut, and only settled digits are shown)",
        Kind::Exact | Kind::Simulated => "",
    }
}

/// The tightest of the proven bounds.
fn interval(solution: &Solution) -> Option<String> {
    let bounds = |is_wanted: fn(Field) -> bool| {
        let is_bound = move |path: &Path| path.owner == Owner::All && is_wanted(path.field);
        solution.entries().filter(move |(path, bound)| is_bound(path) && !bound.is_infinite()).map(|(_, bound)| bound)
    };
    let lower = bounds(|field| matches!(field, Field::Lower(_))).max_by_key(|bound| bound.middle());
    let upper = bounds(|field| field.is_proven_upper()).min_by_key(|bound| bound.middle());
    let range = match [lower, upper].map(|bound| Some(shown(solution, bound?))) {
        [Some(lower), Some(upper)] => format!("between {lower} and {upper}"),
        [Some(lower), None] => format!("at least {lower}"),
        [None, Some(upper)] => format!("at most {upper}"),
        [None, None] => return None,
    };
    Some(format!("The mean response time is {range} (only bounds are known)."))
}

fn passages(solution: &Solution) -> impl Iterator<Item = String> {
    let sentence = |index: usize| {
        let target = for_terminal(solution.text(Field::Passage(index, "target"))?);
        let [probability, time] = ["probability", "mean_time"].map(|key| solution.at(Field::Passage(index, key)));
        Some(match time? {
            time if time.is_infinite() => {
                format!("The probability of ever reaching {target} is {}.", shown(solution, probability?))
            }
            time => format!("The mean time until {target} is {}.", shown(solution, time)),
        })
    };
    (0..MAX_SENTENCES).filter_map(sentence)
}

fn chain_answer(solution: &Solution) -> Option<String> {
    let states = solution.entries().filter_map(|(path, number)| match (path.side, path.owner, path.field) {
        (Side::Solved, Owner::All, Field::Distribution(state)) => Some((number.value(), state, number)),
        _ => None,
    });
    let (_, state, probability) = states.min_by(|a, b| b.0.total_cmp(&a.0))?;
    let count = solution.count(Field::Method("states"))?;
    let (state, probability) = (chain::state(solution, state), shown(solution, probability));
    let state = for_terminal(&state);
    Some(format!("In the long run the likeliest state of {count} is state {state}, with probability {probability}."))
}
