//! A fitted result is judged against the model that was solved. What the fit costs is reported apart from that.

use super::random::LAW_BITS;
use super::simulation::Simulation;
use super::verdict;
use crate::dist::Law;
use crate::number::{Kind, Number};
use crate::solution::{Field, Metric, Path, Side, Solution};
use crate::spec::system::System;

/// The model with each law replaced by its phase-type fit, if that changes what is simulated.
pub(super) fn with_fitted_laws(system: &System) -> Option<System> {
    let mut system = system.clone();
    let mut is_changed = false;
    for law in system.sizes_mut().into_iter().filter(|law| law.has_stand_in()) {
        if let Ok(fit) = law.phase_type(LAW_BITS) {
            (*law, is_changed) = (Law::Ph(fit), true);
        }
    }
    // Without priority one fit stands for all the classes together.
    if let System::Mgk(model) = &mut system
        && !model.policy.is_by_class()
    {
        model.classes.clear();
    }
    is_changed.then_some(system)
}

pub(super) fn publish_cost(written: &Simulation, fitted: &Simulation, solution: &mut Solution) {
    let doubt = verdict::doubt(written, solution).is_some();
    let is_response = |path: &str| match Path::parse(path).field {
        Field::Quantile(_, time) | Field::Tail(_, time) => time == "response",
        field => field == Metric::MeanResponse.into(),
    };
    let costs = solution.numbers().filter(|(path, number)| number.kind() == Kind::Fitted && is_response(path));
    let cost = |(path, solved): (&str, &Number)| Some((path.to_string(), written.number(path)? - solved));
    let costs: Vec<_> = costs.filter_map(cost).filter(|(_, cost)| cost.is_defined()).collect();
    let mut note = "The verdict is on the fitted model, which was simulated too.".to_string();
    if let Some(((_, cost), solved)) =
        costs.iter().find(|(path, _)| Path::parse(path) == Metric::MeanResponse.into()).zip(solution.mean_response())
    {
        let percent = cost / solved * Number::exact(100);
        let (size, error) = (percent.value().abs(), percent.error());
        let side = if percent.value() < 0.0 { "lower" } else { "higher" };
        note += &format!(" With the laws as written, the mean response time is {size:.2}% ± {error:.2}% {side}.");
    }
    if doubt {
        note += " The run with the laws as written is too short for its intervals to be trusted.";
    }
    solution.note(note);
    for (path, cost) in costs {
        let (simulated, path) = (fitted.number(&path), Path::parse(&path));
        // A solve may have found it more precisely.
        if solution.as_written(path).is_none() {
            solution.set(path.on(Side::CostOfFit), cost);
        }
        simulated.into_iter().for_each(|number| solution.set(path.on(Side::FitSimulated), number));
    }
}
