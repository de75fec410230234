//! The least or the greatest value of a key at which a model meets a target.

mod axis;
mod condition;
mod erlang;
mod finding;
mod key;
mod periods;
mod search;
mod trials;

pub(crate) use condition::{Condition, Decision};
pub use finding::Finding;
pub use periods::Periods;
pub(crate) use search::End;
pub use trials::Trial;

use super::workers::Workers;
use crate::error::{Error, Result};
use crate::number::{Kind, Rational};
use crate::order::Order;
use crate::solution::{Options, Path, Request};
use crate::spec::{Document, Model};
use axis::{Axis, Domain};
use erlang::Erlang;
use key::{Key, exact};
use search::Search;
use trials::{Formulas, Solves};

/// The least or the greatest value of one key that meets some conditions, such as the fewest servers for a service level.
///
/// While the key moves, the arrival rate stays that of the model as given.
///
/// ```
/// use exactq::{Model, Options, study::Find};
/// let (model, options) = (Model::read("data/call-centre.toml")?, Options::new().tail(20.into()));
/// let finding = Find::least(&model, "servers", &options)?.condition("tails.0.service_level >= 0.9")?.run()?;
/// assert_eq!(finding.answer().unwrap().value, 15.into());
/// assert_eq!(finding.neighbour().unwrap().meets(), Some(false));
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Find {
    document: Document,
    pub(crate) key: String,
    pub(crate) is_least: bool,
    pub(crate) conditions: Vec<Condition>,
    pub(crate) options: Options,
    /// If given, a solution needs only these paths beside those of the conditions.
    pub(crate) only: Option<Vec<String>>,
}

impl Find {
    /// Seeks the least value of a key, or of a dotted path such as `class.0.need`.
    pub fn least(model: &Model, key: &str, options: &Options) -> Result<Self> {
        Ok(Self::of(Document::of(model)?, key, true, options.clone()))
    }

    /// Seeks the greatest value of a key.
    pub fn greatest(model: &Model, key: &str, options: &Options) -> Result<Self> {
        Ok(Self::of(Document::of(model)?, key, false, options.clone()))
    }

    pub(crate) fn of(document: Document, key: &str, is_least: bool, options: Options) -> Self {
        Self { document, key: key.trim().into(), is_least, conditions: Vec::new(), options, only: None }
    }

    /// Adds a condition on a path of the result, such as `mean_wait <= 15` or `tails.0.service_level >= 80%`.
    pub fn condition(mut self, text: &str) -> Result<Self> {
        self.conditions.push(Condition::parse(text).map_err(|error| error.at("Find::condition"))?);
        Ok(self)
    }

    /// Searches. A target that no value meets is no error, but a [`Finding`] without an answer.
    pub fn run(&self) -> Result<Finding> {
        self.check()?;
        self.search(self.document.clone(), &Workers::new(1, &self.options.started()))
    }

    /// Reads like "servers = 14".
    pub(crate) fn setting(&self, value: &Rational) -> String {
        format!("{} = {}", self.key, value.to_typed())
    }

    fn check(&self) -> Result<()> {
        let refuse = |cause: String, cure: String| Err(Error::bad_input(cause).at("Find::condition").with_cure(cure));
        if self.conditions.is_empty() {
            return refuse("there is no condition".into(), "give one such as mean_wait<=15".into());
        }
        for condition in &self.conditions {
            if let Some((request, index)) = Request::behind(Path::parse(&condition.path))
                && index >= request.count(&self.options)
                && request != Request::Distribution
            {
                let cure = format!("add {}; its entries are counted from 0", request.option());
                return refuse(format!("nothing asks for {}", condition.name()), cure);
            }
        }
        Ok(())
    }

    fn search(&self, document: Document, workers: &Workers) -> Result<Finding> {
        let key = Key::new(document, &self.key, workers.options)?;
        let mut axis = key.estimate()?;
        let queue = key.flow.as_ref().filter(|_| self.key == "servers" && key.given.understood.get("speeds").is_none());
        if let Some(queue) = queue.and_then(|flow| Erlang::of(&key.given, flow, workers.options)) {
            let mut formulas = Formulas { queue: &queue, conditions: &self.conditions };
            if let end @ End::Met(answer) = Search::run(&mut formulas, axis, self.is_least)?
                && (self.is_least || queue.with(answer + 1.0).is_some())
            {
                axis.start = answer;
                if let Some(trials) = self.by_formulas(&formulas, answer) {
                    return Finding::new(end, trials, self);
                }
            }
        }
        let axis = key.settle(axis)?;
        let mut solves = Solves { key: &key, conditions: &self.conditions, workers, trials: Vec::new() };
        let end = Search::run(&mut solves, axis, self.is_least)?;
        Finding::new(end, solves.trials, self)
    }

    /// The answer and its neighbour without a solve, where the formulas have all that is wanted of them.
    fn by_formulas(&self, formulas: &Formulas, answer: f64) -> Option<Vec<Trial>> {
        let is_enough = formulas.queue.is_exact && self.options.digits.is_none() && !self.options.exact;
        let others = self.only.as_ref().filter(|_| is_enough)?;
        let neighbour = Some(if self.is_least { answer - 1.0 } else { answer + 1.0 }).filter(|&servers| servers >= 1.0);
        [answer].into_iter().chain(neighbour).map(|servers| formulas.trial(servers, others)).collect()
    }

    /// Trials on both sides of what was found, in ascending order, for a plot.
    pub(crate) fn surroundings(&self, finding: &Finding) -> Result<Vec<Trial>> {
        let Some(best) = finding.best() else { return Ok(Vec::new()) };
        let options = self.options.started();
        let key = Key::new(self.document.clone(), &self.key, &options)?;
        let (centre, domain) = (best.value.to_f64(), key.domain());
        let is_cut = best.has(Kind::Truncated);
        let (reach, count) = match domain {
            Domain::Whole => (centre.sqrt().max(4.0).ceil(), if is_cut { 3 } else { 8 }),
            _ => (if centre == 0.0 { key.estimate()?.start } else { 0.3 * centre.abs() }, if is_cut { 3 } else { 20 }),
        };
        let axis = Axis { domain, start: reach };
        let values = (-count..=count).map(|step| centre + reach * f64::from(step) / f64::from(count));
        let mut values: Vec<Rational> = values.map(|value| exact(axis.rounded(value, reach / 1e3))).collect();
        values.dedup();
        let range = values[0].clone()..=values[values.len() - 1].clone();
        let mut trials: Vec<Trial> = finding.trials.iter().filter(|at| range.contains(&at.value)).cloned().collect();
        values.retain(|value| trials.iter().all(|trial| trial.value != *value));
        let workers = Workers::new(values.len(), &options);
        let solves = Solves { key: &key, conditions: &self.conditions, workers: &workers, trials: Vec::new() };
        let solve = |value| solves.solve(value);
        workers.in_order(values.into_iter(), solve, |trial| {
            trials.extend(trial);
            options.budget.check().map(|()| true)
        })?;
        trials.order_by(|a, b| a.value.cmp(&b.value));
        Ok(trials)
    }
}
