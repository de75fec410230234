//! What a search has found, and what is worth saying about it.

use super::condition::{Condition, Decision};
use super::key::{exact, is_whole};
use super::search::End;
use super::trials::Trial;
use crate::error::Result;
use crate::number::{Kind, Rational};
use crate::order::Order;
use crate::solution::{Notes, Solution, Topic};

/// The result of a [`Find`](super::Find).
#[derive(Clone, Debug)]
pub struct Finding {
    pub(crate) end: End,
    /// The most wanted value first.
    pub(crate) trials: Vec<Trial>,
    /// The index of the answer, or else of the nearest thing to one.
    chosen: Option<usize>,
    pub(crate) notes: Notes,
}

impl Finding {
    /// One word for how the search ended: `ok`; `unmet`, if no value meets the target; or `unbounded`, if the values
    /// that meet it have no end.
    pub fn status(&self) -> &'static str {
        match self.end {
            End::Met(_) => "ok",
            End::Unmet(_) | End::Refused(_) => "unmet",
            End::Unbounded(_) => "unbounded",
        }
    }

    /// The least or the greatest value that is known to meet the target.
    pub fn answer(&self) -> Option<&Trial> {
        self.best().filter(|_| matches!(self.end, End::Met(_)))
    }

    /// The nearest value beyond the answer that fails. There is none if the answer is the key's last value.
    pub fn neighbour(&self) -> Option<&Trial> {
        self.beyond().find(|trial| trial.meets() == Some(false))
    }

    /// The answer or, for want of one, the value that came nearest to the target or went furthest.
    pub fn best(&self) -> Option<&Trial> {
        self.chosen.map(|index| &self.trials[index])
    }

    /// Every value that was tried, the most wanted first.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// What a reader should know: bounds that stood in, values that could not be told, a metric that turns.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The values beyond the answer, the nearest first.
    fn beyond(&self) -> impl Iterator<Item = &Trial> {
        self.trials[..self.answer().and(self.chosen).unwrap_or(0)].iter().rev()
    }

    /// The nearest value beyond the answer, if it is not known whether it meets the target.
    pub(crate) fn doubtful(&self) -> Option<&Trial> {
        self.beyond().next().filter(|trial| trial.meets().is_none())
    }

    pub(crate) fn solution(&self) -> Option<&Solution> {
        self.best()?.outcome.as_ref().ok()
    }

    pub(super) fn new(end: End, mut trials: Vec<Trial>, find: &super::Find) -> Result<Self> {
        trials.order_by(|a, b| if find.is_least { a.value.cmp(&b.value) } else { b.value.cmp(&a.value) });
        let index = |value: f64| trials.iter().position(|trial| trial.value == exact(value));
        let chosen = match end {
            End::Met(value) | End::Unbounded(value) => index(value),
            End::Unmet(best) => best.and_then(index),
            End::Refused(at) => {
                if let Some(Trial { value, outcome: Err(error), .. }) = index(at).map(|index| &trials[index]) {
                    return Err(error.clone().at(find.setting(value)));
                }
                None
            }
        };
        let mut finding = Self { end, trials, chosen, notes: Notes::default() };
        finding.notes = finding.remarks(find);
        Ok(finding)
    }

    fn remarks(&self, find: &super::Find) -> Notes {
        let (mut notes, key) = (Notes::default(), &find.key);
        let shown = || self.best().into_iter().chain(self.beyond().take(1));
        for (index, name) in find.conditions.iter().map(Condition::name).enumerate() {
            if let Some(bound) = shown().find_map(|trial| trial.evidence.get(index)?.bound.as_ref()) {
                let note = format!(
                    "{name} has only bounds here, so the safe one, {bound}, stands for it. A value that fails by that \
                     bound may still meet the target."
                );
                notes.add(Topic::General, note);
            }
            if let Some(turn) = self.turn(index).map(Rational::to_brief) {
                let note = format!(
                    "{name} is not monotone in {key}: it turns near {turn}. A value that was not tried may do better; \
                     `exactq sweep` shows them all."
                );
                notes.add(Topic::General, note);
            }
        }
        if let Some(trial) = self.doubtful().or(self.best().filter(|best| best.meets().is_none())) {
            let (setting, why) = (find.setting(&trial.value), why(trial, &find.conditions));
            notes.add(Topic::General, format!("Whether {setting} meets the target cannot be told: {why}."));
        }
        notes.extend(self.blurred_edge(find));
        if shown().any(|trial| trial.has(Kind::Fitted)) {
            notes.add(Topic::General, Kind::FIT_WARNING);
        }
        notes
    }

    /// Says so if the errors of a cut, and not the search, limit the digits of a real answer.
    fn blurred_edge(&self, find: &super::Find) -> Option<String> {
        let (answer, neighbour) = (self.answer()?, self.neighbour().filter(|trial| trial.outcome.is_ok())?);
        let is_wide = (&answer.value - &neighbour.value).to_f64().abs() > 1e-9 * answer.value.to_f64().abs();
        let [a, b] = [answer, neighbour].map(|trial| trial.value.to_typed());
        (answer.has(Kind::Truncated) && is_wide && !is_whole(&find.key)).then(|| {
            format!("The errors place the edge only between {a} and {b}. More Options::digits would narrow that.")
        })
    }

    /// A value at which the number of a condition is seen to change direction, by more than its errors.
    fn turn(&self, condition: usize) -> Option<&Rational> {
        let source = &self.best()?.evidence.get(condition)?.bound;
        let numbers = self.trials.iter().filter_map(|trial| {
            let evidence = trial.evidence.get(condition)?;
            (evidence.bound == *source).then(|| (&trial.value, evidence.number.value(), evidence.number.error()))
        });
        let numbers: Vec<(&Rational, f64, f64)> = numbers.collect();
        [1.0, -1.0].into_iter().find_map(|sign: f64| {
            let peak = (0..numbers.len()).max_by(|&a, &b| (sign * numbers[a].1).total_cmp(&(sign * numbers[b].1)))?;
            let (at, top, top_error) = numbers[peak];
            let is_below = |&(_, value, error): &(&Rational, f64, f64)| sign * (top - value) > error + top_error;
            (numbers[..peak].iter().any(is_below) && numbers[peak..].iter().any(is_below)).then_some(at)
        })
    }
}

/// Why a trial is undecided.
fn why(trial: &Trial, conditions: &[Condition]) -> String {
    let mut judged = conditions.iter().zip(&trial.evidence);
    match (&trial.outcome, judged.find(|(_, evidence)| evidence.reading.decision == Decision::Undecided)) {
        (Err(error), _) => error.cause().into(),
        (_, Some((condition, evidence))) => {
            let (name, error) = (condition.name(), evidence.number.radius().to_decimal(2));
            format!("{name} is within its error of {error} of the limit")
        }
        _ => String::new(),
    }
}
