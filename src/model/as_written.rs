//! When the three-moment stand-in answers in place of a law as written, and what that costs.

use crate::error::{Error, ErrorKind, Result};
use crate::number::{Accuracy, Kind, Number};
use crate::solution::{Field, Options, Path, Side, Solution};
use crate::spec::system::{ClusterPolicy, MgkPolicy, System};

/// A truncated solve is not asked for more than so many times the digits of its default, or of 3.
const MAX_GAIN: usize = 4;

type Attempt<'a> = &'a dyn Fn(&Options) -> Result<Solution>;

/// Whether a solver may meet a law that it either takes as written or replaces by its fit.
fn has_choice(system: &System) -> bool {
    let looks_at_phases = match system {
        System::Mgk(model) => model.policy == MgkPolicy::Fcfs,
        System::Cluster(model) => model.policy != ClusterPolicy::BalancedFairness,
        System::Ctmc(_) | System::Qbd(_) => false,
        _ => true,
    };
    looks_at_phases && system.clone().sizes_mut().into_iter().any(|law| law.has_stand_in())
}

/// The result of `attempt` for the laws as written, or else for their stand-ins.
pub(super) fn solve(system: &System, options: &Options, attempt: Attempt) -> Result<Solution> {
    if options.three_moments || !has_choice(system) {
        return attempt(options);
    }
    let by_default = || attempt(&Options { digits: None, exact: false, ..options.clone() }).ok();
    let is_ambitious = options.digits > Some(Accuracy::DEFAULT_DIGITS);
    let default = if is_ambitious { by_default() } else { None };
    let hopeless = default.as_ref().zip(options.digits).and_then(|(default, digits)| hopeless(default, digits));
    let error = match hopeless.map_or_else(|| attempt(options), Err) {
        Err(error) if matches!(error.kind(), ErrorKind::Accuracy | ErrorKind::Limit | ErrorKind::NoMethod) => error,
        outcome => return outcome,
    };
    let Ok(mut solution) = attempt(&options.clone().three_moments(true)) else {
        return Err(error);
    };
    let answers = if solution.has(Kind::Fitted) { ", so its three-moment stand-in answers" } else { "" };
    solution.note(format!("The law as written is out of reach{answers}: {}.", error.cause()));
    if let Some(written) = if is_ambitious || options.digits.is_none() { default } else { by_default() } {
        add_costs(&mut solution, &written);
    }
    Ok(solution)
}

fn is_measure(path: &Path) -> bool {
    matches!(path.field, Field::Metric(_) | Field::Quantile(..) | Field::Tail(..) | Field::Distribution(_))
}

fn hopeless(default: &Solution, demanded: usize) -> Option<Error> {
    let truncated = default.entries().filter(|(path, number)| is_measure(path) && number.kind() == Kind::Truncated);
    let (path, number) = truncated.min_by_key(|(_, number)| number.right_digits())?;
    let reached = number.right_digits();
    (demanded > reached.max(3).saturating_mul(MAX_GAIN)).then(|| {
        Error::accuracy(format!(
            "{demanded} digits were asked for, and {path} settles too slowly beyond its first {reached}"
        ))
        .with_cure("ask for fewer Options::digits")
    })
}

fn add_costs(solution: &mut Solution, written: &Solution) {
    for (path, number) in written.entries().filter(|(path, number)| is_measure(path) && number.kind() != Kind::Fitted) {
        if let Some(fitted) = solution.at(path).filter(|fitted| fitted.kind() == Kind::Fitted) {
            // The cost is as certain as the value as written, and so is of its kind.
            let cost = number - fitted.clone().unmarked();
            if cost.is_defined() {
                solution.set(path.on(Side::CostOfFit), cost);
            }
        }
    }
}

impl Solution {
    /// The value as written, where the stand-in answered and what that cost is known from a solve.
    pub(crate) fn as_written(&self, path: Path) -> Option<Number> {
        let cost = self.at(path.on(Side::CostOfFit)).filter(|cost| cost.kind() != Kind::Simulated)?;
        Some(cost + self.at(path)?.clone().unmarked())
    }
}

impl crate::spec::Model {
    /// Whether `solution` rests on a law as written, where a solve that knows only stand-ins has other numbers or none.
    pub(crate) fn needs_law_as_written(&self, solution: &Solution, options: &Options) -> bool {
        if solution.method() == super::finite_skip::CONSTANT_METHOD {
            return true;
        }
        if options.three_moments || !has_choice(&self.system) {
            return false;
        }
        // The stand-in's chain can take far longer than the law as written did.
        if solution.has(Kind::Truncated) && !solution.has(Kind::Fitted) {
            return true;
        }
        let Ok(stand_in) = self.solve_with(&options.clone().three_moments(true)) else { return true };
        let is_same = |path: Path, number: &Number| {
            stand_in.at(path).is_some_and(|other| other.kind() == number.kind() && other.value() == number.value())
        };
        solution.entries().any(|(path, number)| path.side == Side::Solved && !is_same(path, number))
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::number::Rational;
    use crate::solution::Metric;
    use crate::spec::Model;

    /// The answer and the digits of each attempt as written, for a solver that reaches `reach` digits of 4/3.
    fn solved(digits: Option<usize>, reach: usize) -> (Solution, Vec<Option<usize>>) {
        let model = Model::parse("model = 'lps'\nlimit = 2\nload = 0.5\nsize = { dist = 'uniform', min = 0, max = 1 }");
        let attempts = RefCell::new(Vec::new());
        let attempt = |options: &Options| {
            let mut solution = Solution::default();
            if options.three_moments {
                solution.set(Metric::MeanResponse, Number::one().marked(Kind::Fitted));
                return Ok(solution);
            }
            attempts.borrow_mut().push(options.digits);
            solution.set(Metric::MeanResponse, Number::approximately(&Rational::new(4, 3), 22).marked(Kind::Truncated));
            if options.digits.unwrap_or(1) <= reach { Ok(solution) } else { Err(Error::accuracy("it does not settle")) }
        };
        let solution = solve(&model.unwrap().system, &Options { digits, ..Options::new() }, &attempt).unwrap();
        (solution, attempts.into_inner())
    }

    #[test]
    fn the_stand_in_gives_the_digits_that_the_law_cannot() {
        assert_eq!(solved(Some(8), 8).0.mean_response().unwrap().kind(), Kind::Truncated);
        for (digits, expected_attempts) in [(9, vec![Some(9), None]), (15, vec![None, Some(15)]), (100, vec![None])] {
            let (solution, attempts) = solved(Some(digits), 8);
            assert_eq!(attempts, expected_attempts);
            assert_eq!(solution.mean_response().unwrap().kind(), Kind::Fitted);
            assert_eq!(solution.get("cost_of_fit.metrics.mean_response").unwrap().decimal(4), "0.3333");
            assert_eq!(solution.as_written(Metric::MeanResponse.into()).unwrap().decimal(5), "1.3333");
        }
    }

    #[test]
    fn a_default_solve_says_why_the_stand_in_answers() {
        let (solution, attempts) = solved(None, 0);
        assert_eq!((solution.mean_response().unwrap().kind(), attempts), (Kind::Fitted, vec![None]));
        assert!(solution.notes()[0].ends_with("stand-in answers: it does not settle."));
    }
}
