//! A finite chain of phases, solved in fractions.

use super::measures::Solved;
use super::plan::{Basis, Plan};
use super::stationary::{self, Means};
use crate::dist::{Law, Origin};
use crate::error::Result;
use crate::model::finite_skip::estimates::LONG_FRACTIONS;
use crate::model::finite_skip::solver::MAX_FRACTION_WORK;
use crate::number::{Cost, Number, Rational, Scalar};
use crate::solution::{Path, Solution, Topic};

/// Puts a fraction in the place of each number that is one, unless they are too long to find.
pub(super) fn add(solution: &mut Solution, plan: &Plan, paths: &[Path], order: usize) -> Result<()> {
    let (queue, bits) = (plan.queue, plan.context.law_bits());
    let is_rational = |law: &Law| law.phase_type(bits).is_ok_and(|phases| phases.origin == Origin::Written);
    let laws = queue.classes.iter().map(|class| class.law).chain(&queue.traffic.gaps);
    let Some(last) = plan.last_level.filter(|_| !plan.is_projected() && laws.into_iter().all(is_rational)) else {
        return Ok(());
    };
    let states = (last as f64 + 1.0) * order as f64;
    let length = states * (plan.context.accuracy.input_bits as f64 + states.log2());
    if plan.basis != Basis::Phases || states * (order as f64).powi(2) * length * length > MAX_FRACTION_WORK {
        solution.notes.add(Topic::NoFraction, LONG_FRACTIONS);
        return Ok(());
    }
    let means = Means { cost: Cost::of_floats(53), max_seconds: f64::INFINITY, log2_tolerance: 0.0 };
    let cut = plan.whole::<Rational>(&Rational::one())?;
    let stationary = stationary::ending(plan, &cut, &means)?;
    let solved = Solved::new(plan, cut, stationary, &means)?;
    for path in paths.iter().filter(|path| !path.is_deviation()) {
        if let Some(reading) = solved.read(*path) {
            solution.set(*path, Number::exact(reading.value.plain()));
        }
    }
    Ok(())
}
