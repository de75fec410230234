//! How many digits a solve goes for, and how long it may work for them. Times are nominal, as in [`Cost`].
//!
//! [`Cost`]: crate::number::Cost

use super::plan::{Basis, Plan};
use crate::dist::Roughness;
use crate::number::Accuracy;

/// What a default solve aims for, if a law is projected.
const PROJECTED_DIGITS: usize = 6;
/// An exact chain that is quicker than this is preferred to an expansion that leaves any number short.
pub(super) const BEARABLE_SECONDS: f64 = 10.0;
/// The cuts that a first estimate of the error needs may take this long: by default, and under demanded digits.
const LONGEST_SECONDS: [f64; 2] = [120.0, 900.0];

/// Finer cuts are tried while some goal is unmet and has time left.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    pub digits: usize,
    /// Whether it is also for the numbers that settle slowly.
    pub is_for_all: bool,
    /// The time that it may take in any case, and if the cuts so far suggest that it will be met.
    pub seconds: [f64; 2],
}

pub(super) struct Effort {
    pub goals: Vec<Goal>,
    pub max_seconds: f64,
    /// What must be met for the answer to be preferred to the exact chain's, if there is one.
    pub to_win: Option<Goal>,
}

impl Effort {
    /// `rival` is how long an exact chain would take.
    pub fn new(plan: &Plan, rival: Option<f64>) -> Self {
        let main = |digits, seconds| Goal { digits, is_for_all: false, seconds };
        let all = |digits, seconds| Goal { digits, is_for_all: true, seconds };
        let demanded = plan.context.accuracy.demanded;
        // Guard digits let the demanded ones round right.
        let full = demanded.map_or(Accuracy::DEFAULT_DIGITS, |digits| (digits + 2).max(Accuracy::DEFAULT_DIGITS));
        let mut max_seconds = LONGEST_SECONDS[usize::from(demanded.is_some())];
        let mut goals = match (demanded, plan.is_projected()) {
            (Some(digits), true) => vec![main(digits, [5.0, 120.0]), all(digits, [0.0, 10.0])],
            (Some(digits), false) => vec![main(digits, [15.0, 900.0]), all(digits, [0.0, 10.0]), all(full, [0.3, 3.0])],
            (None, true) if plan.basis == Basis::Terms => {
                vec![
                    main(PROJECTED_DIGITS, [1.0; 2]),
                    main(5, [if plan.roughness() <= Roughness::Smooth { 8.0 } else { 3.0 }, 12.0]),
                    main(4, [3.0, 12.0]),
                    main(3, [30.0; 2]),
                ]
            }
            (None, true) => vec![main(PROJECTED_DIGITS, [1.0; 2]), main(4, [3.0; 2]), main(3, [30.0; 2])],
            (None, false) => vec![all(full, [0.3, 3.0]), main(full, [2.0, 10.0]), main(9, [10.0; 2])],
        };
        let mut to_win = None;
        if let Some(rival) = rival {
            max_seconds = max_seconds.min(rival / 2.0);
            let goal = Goal {
                digits: full,
                is_for_all: rival <= BEARABLE_SECONDS || demanded.is_some(),
                seconds: [(rival / 2.0).min(0.1).max(rival / 10.0), rival / 2.0],
            };
            goals.retain(|_| !goal.is_for_all);
            goals.push(goal);
            to_win = Some(goal);
        }
        if plan.basis == Basis::Phases {
            goals = vec![all(full, [if demanded.is_some() { max_seconds } else { 2.0 * BEARABLE_SECONDS }; 2])];
        }
        Self { goals, max_seconds, to_win }
    }

    pub fn most_digits(&self) -> usize {
        self.goals.iter().map(|goal| goal.digits).max().unwrap_or(PROJECTED_DIGITS)
    }
}
