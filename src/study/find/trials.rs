//! The values that a search tries, each solved as precisely as its conditions need.

use itertools::iproduct;

use super::axis::Domain;
use super::condition::{Condition, Decision, Evidence, Reading};
use super::erlang::Erlang;
use super::key::{Key, exact};
use super::search::{Standing, Subject};
use crate::error::{Error, ErrorKind, Result};
use crate::number::{Kind, Number, Rational};
use crate::solution::{Options, Path, Solution};
use crate::spec::Model;
use crate::study::path_cure;
use crate::study::workers::Workers;

/// The digits of double-doubles, and then those that are tried together with fractions.
const SHARPER_DIGITS: [usize; 2] = [18, 40];

/// One value of the key that a [`Find`](super::Find) has tried.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trial {
    /// The value of the key.
    pub value: Rational,
    /// The solution there. An unstable model has none, and fails the conditions.
    pub outcome: Result<Solution>,
    /// For each condition, if there is a solution.
    pub(crate) evidence: Vec<Evidence>,
}

impl Trial {
    /// Whether every condition holds there. It is `None` if the errors are too wide to tell, or the solve was refused.
    pub fn meets(&self) -> Option<bool> {
        match self.standing() {
            Standing::Solved(Reading { decision: Decision::Undecided, .. }) | Standing::Refused => None,
            Standing::Solved(reading) => Some(reading.decision == Decision::Meets),
            Standing::Impossible => Some(false),
        }
    }

    pub(super) fn standing(&self) -> Standing {
        match self.outcome.as_ref().map_err(Error::kind) {
            Ok(_) => Standing::Solved(Reading::worst(self.evidence.iter().map(|evidence| evidence.reading))),
            Err(ErrorKind::Unstable | ErrorKind::BadInput) => Standing::Impossible,
            Err(_) => Standing::Refused,
        }
    }

    /// Whether the number of some condition is of this kind.
    pub(crate) fn has(&self, kind: Kind) -> bool {
        self.evidence.iter().any(|evidence| evidence.number.kind() == kind)
    }

    fn of(value: Rational, outcome: Result<Solution>, conditions: &[Condition]) -> Self {
        let judge = |(solution, condition): (&Solution, &Condition)| {
            condition.evidence(solution).ok_or_else(|| {
                Error::no_method(format!("the result has no {}", condition.name()))
                    .with_cure(path_cure(solution, &condition.path))
            })
        };
        match iproduct!(&outcome, conditions).map(judge).collect() {
            Ok(evidence) => Self { value, outcome, evidence },
            Err(error) => Self { value, outcome: Err(error), evidence: Vec::new() },
        }
    }

    /// The least exact of the numbers that leave the trial undecided.
    fn doubt(&self) -> Option<(Kind, usize)> {
        let undecided = self.evidence.iter().filter(|evidence| evidence.reading.decision == Decision::Undecided);
        let doubts = undecided.map(|Evidence { number, .. }| (number.kind(), number.right_digits()));
        doubts.max().filter(|_| self.meets().is_none())
    }
}

/// Tries values by solving the model.
pub(super) struct Solves<'a> {
    pub key: &'a Key<'a>,
    pub conditions: &'a [Condition],
    pub workers: &'a Workers<'a>,
    pub trials: Vec<Trial>,
}

impl Solves<'_> {
    pub fn solve(&self, value: Rational) -> Result<Trial> {
        self.workers.options.budget.check()?;
        let model = match self.key.model_at(&value) {
            Ok(model) => model,
            Err(error) => return Ok(Trial::of(value, Err(error), self.conditions)),
        };
        let outcome = self.workers.solve(|options| model.solve_with(options));
        let is_solved = outcome.is_ok();
        let trial = Trial::of(value, outcome, self.conditions);
        match &trial.outcome {
            // A path that the first solution lacks is misspelt, or is not of this model.
            Err(error) if is_solved && self.trials.iter().all(|trial| trial.outcome.is_err()) => {
                Err(error.clone().at("Find::condition"))
            }
            Err(_) => self.workers.options.budget.check().map(|()| trial),
            Ok(_) => Ok(self.sharpened(trial, &model)),
        }
    }

    /// Solves again with more digits, for as long as a condition is undecided and that succeeds.
    fn sharpened(&self, mut trial: Trial, model: &Model) -> Trial {
        for (round, digits) in SHARPER_DIGITS.into_iter().enumerate() {
            let (Some((kind, reached)), Ok(solution)) = (trial.doubt(), &trial.outcome) else { break };
            let (digits, exact) = match kind {
                // A real key always has values that a cut cannot tell, and each further digit costs several solves.
                Kind::Truncated if self.key.domain() != Domain::Whole => break,
                Kind::Truncated => (reached + 2, false),
                _ => (digits.max(self.workers.options.digits.unwrap_or(0)), round > 0),
            };
            let sharper = |options: &Options| model.solve_with(&options.clone().digits(digits).exact(exact));
            let Ok(sharper) = self.workers.solve(sharper) else { break };
            let mut solution = solution.clone();
            for (path, number) in sharper.numbers() {
                // Digits that a law cannot reach are those of its stand-in, which is another model.
                if solution.get(path).is_some_and(|old| old.kind() >= number.kind() && old.radius() > number.radius()) {
                    solution.set(path, number.clone());
                }
            }
            trial = Trial::of(trial.value, Ok(solution), self.conditions);
            if kind == Kind::Truncated && trial.doubt() == Some((kind, reached)) {
                break;
            }
        }
        trial
    }
}

impl Subject for Solves<'_> {
    fn is_valid(&mut self, value: f64) -> bool {
        self.key.model_at(&exact(value)).is_ok()
    }

    fn try_at(&mut self, value: f64) -> Result<Standing> {
        let trial = self.solve(exact(value))?;
        let standing = trial.standing();
        self.trials.push(trial);
        Ok(standing)
    }

    fn trend_at(&self, value: f64) -> Option<Vec<Reading>> {
        // Nothing changes with a population until it outnumbers the servers.
        let trial =
            self.trials.iter().find(|trial| trial.value == exact(value) && self.key.last_step() != "population")?;
        Some(trial.evidence.iter().map(|evidence| evidence.reading).collect())
    }
}

/// Tries counts of servers by Erlang's formulas. A value that they cannot decide is refused.
pub(super) struct Formulas<'a> {
    pub queue: &'a Erlang,
    pub conditions: &'a [Condition],
}

impl Formulas<'_> {
    /// A trial whose solution has only the numbers of the conditions and of the `others`, if the formulas decide it.
    pub fn trial<'a>(&'a self, servers: f64, others: &'a [String]) -> Option<Trial> {
        let outcome = if self.queue.is_overloaded(servers) {
            Err(Error::unstable("the model is unstable: the load is above 1"))
        } else {
            let (staffed, mut solution) = (self.queue.with(servers)?, Solution::default());
            for path in self.conditions.iter().map(|condition| &condition.path).chain(others) {
                let (value, error) = staffed.get(Path::parse(path))?;
                solution.set(path, Number::with_error(&value, &error));
            }
            Ok(solution)
        };
        Some(Trial::of(exact(servers), outcome, self.conditions)).filter(|trial| trial.meets().is_some())
    }
}

impl Subject for Formulas<'_> {
    fn is_valid(&mut self, servers: f64) -> bool {
        servers >= 1.0
    }

    fn try_at(&mut self, servers: f64) -> Result<Standing> {
        if self.queue.is_overloaded(servers) {
            return Ok(Standing::Impossible);
        }
        Ok(self.trend_at(servers).map_or(Standing::Refused, |each| Standing::Solved(Reading::worst(each.into_iter()))))
    }

    fn trend_at(&self, servers: f64) -> Option<Vec<Reading>> {
        let staffed = self.queue.with(servers)?;
        let read = |condition: &Condition| {
            staffed.get(Path::parse(&condition.path)).map(|(value, error)| condition.read_double(value, error))
        };
        self.conditions.iter().map(read).collect()
    }
}
