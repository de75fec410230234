//! Whether a QBD is stable. Bounded errors settle all but the closest calls, and fractions settle those.

use crate::error::{Error, Result};
use crate::markov::{Aim, Generator, Stationary};
use crate::model::Context;
use crate::model::chain::describe_classes;
use crate::number::{Number, Rational, Scalar};
use crate::spec::system::Transitions;

/// The drift of each closed class of the phase process. Refuses the model unless all are downward (Neuts 1981).
pub(super) fn drifts(repeating: &[Transitions; 3], phases: &[usize], context: &Context) -> Result<Vec<Number>> {
    let process = Generator::from_transitions(phases.len(), &repeating.concat());
    let classes = process.closed_classes();
    let drift = |class: &Vec<usize>| {
        let mean_rates = |stationary: Stationary| {
            [&repeating[0], &repeating[2]].map(|block| {
                let mut totals = vec![Rational::zero(); phases.len()];
                block.iter().for_each(|(from, _, rate)| totals[*from] += rate);
                let term =
                    |(place, &phase): (usize, &usize)| stationary.probability(place) * Number::from(&totals[phase]);
                class.iter().enumerate().map(term).sum::<Number>()
            })
        };
        // The subtraction may cancel about as many digits as the inputs have.
        let goal = context.accuracy.log10_goal() - 20.0;
        let aim = Aim::EachState(goal - 0.6 * context.accuracy.input_bits as f64);
        let generator = process.restricted(class);
        let [mut down, mut up] = mean_rates(generator.stationary(aim, context.budget)?);
        if (&down - &up).log10_relative_error() > goal {
            [down, up] = mean_rates(generator.stationary_fractions(context.budget).map_err(|_| {
                Error::accuracy("the mean rates up and down are too close to tell whether the model is stable")
                    .with_cure("move the rates away from that balance")
            })?);
        }
        if (&down - &up).middle().is_positive() {
            return Ok(down - up);
        }
        let named = describe_classes(std::slice::from_ref(class), |phase| phases[phase].to_string());
        Err(unstable(&down, &up, (classes.len() > 1).then_some(named)))
    };
    classes.iter().map(drift).collect()
}

fn unstable(down: &Number, up: &Number, phases: Option<String>) -> Error {
    let brief = Number::to_brief;
    let within = phases.map_or_else(String::new, |phases| format!(" in the phases {phases}"));
    let load = match down.is_zero() {
        true => String::new(),
        false => format!(": a load of {}, and it is unstable from load 1", brief(&(up / down))),
    };
    Error::unstable(format!(
        "the model is unstable: on high levels{within} it moves up at a mean rate of {} and down at {}{load}",
        brief(up),
        brief(down)
    ))
    .with_cure("lower the rates of `up`, or raise those of `down`")
}
