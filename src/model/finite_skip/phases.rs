//! The classes' phase-type laws, split into a shape that fixes the chain's states and the values that fill in its rates.

use std::sync::Arc;

use super::queue::{Class, Queue};
use crate::dist::{Origin, PhaseType};
use crate::error::Result;
use crate::number::{Number, Rational, Scalar};

/// A rounded law's means and rates have lost at most this many of the bits that it was rounded to.
const ROUNDING_MARGIN_BITS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    Enter,
    Move(usize),
    Exit,
}

/// One thing that a job can do in one phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Step {
    pub class: usize,
    pub phase: usize,
    pub action: Action,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    /// The number of phases of each class; 0 for one that never occurs.
    pub orders: Vec<usize>,
    /// By class and then by phase.
    pub steps: Vec<Step>,
}

pub(super) struct Phases {
    pub shape: Shape,
    /// For each step, its probability among arrivals or its rate per unit of work done.
    pub values: Vec<Rational>,
    pub origin: Origin,
    pub notes: Vec<String>,
    /// For each class that occurs.
    pub laws: Vec<Option<Arc<PhaseType>>>,
    bits: usize,
}

impl Phases {
    pub fn new(queue: &Queue, bits: usize) -> Result<Self> {
        let shape = Shape { orders: Vec::new(), steps: Vec::new() };
        let mut phases =
            Self { shape, values: Vec::new(), origin: Origin::Written, notes: Vec::new(), laws: Vec::new(), bits };
        for (index, class) in queue.classes.iter().enumerate() {
            let place = || if queue.layout.has_classes() { format!("class.{index}") } else { "size".into() };
            let law = class.prob.is_positive().then(|| class.law.phase_type(bits));
            let law = law.transpose().map_err(|error| error.at(place()))?;
            if let Some(law) = &law {
                phases.add_steps(index, law, &class.prob, &class.work_scale);
                phases.origin = phases.origin.max(law.origin);
                if law.origin == Origin::Fitted {
                    let fit = class.law.fit_note(law);
                    phases.notes.push(format!("For `{}`, {fit}. The errors are those of the fitted model.", place()));
                }
            }
            phases.shape.orders.push(law.as_ref().map_or(0, |law| law.order()));
            phases.laws.push(law);
        }
        Ok(phases)
    }

    fn add_steps(&mut self, class: usize, law: &PhaseType, prob: &Rational, work_scale: &Rational) {
        for phase in 0..law.order() {
            let moves = law.moves[phase].iter().map(|(to, rate)| (Action::Move(*to), rate / work_scale));
            let ends = [(Action::Enter, prob * &law.initial[phase]), (Action::Exit, &law.exit[phase] / work_scale)];
            for (action, value) in ends.into_iter().chain(moves).filter(|(_, value)| !value.is_zero()) {
                self.shape.steps.push(Step { class, phase, action });
                self.values.push(value);
            }
        }
    }

    /// The mean work that remains of a job, by class and phase.
    pub fn remaining_work(&self, queue: &Queue) -> Vec<Vec<Rational>> {
        let of_class = |(law, class): (&Option<Arc<PhaseType>>, &Class)| {
            law.iter().flat_map(|law| law.remaining_means()).map(|mean| mean * &class.work_scale).collect()
        };
        self.laws.iter().zip(&queue.classes).map(of_class).collect()
    }

    /// A value that was found exactly from these laws, which is a fraction only if they are the laws as written.
    pub fn number(&self, value: Number) -> Number {
        match (self.origin, value.fraction()) {
            (Origin::Rounded | Origin::Fitted, Some(fraction)) if !fraction.is_zero() => {
                Number::approximately(fraction, self.bits - ROUNDING_MARGIN_BITS)
            }
            _ => value,
        }
    }
}
