//! What the servers do, with no regard to how jobs arrive or give up.

use std::borrow::Cow;

use crate::model::finite_skip::space::Tally;

/// From a state, to a state, at a rate or with a weight.
pub(super) type Entry<S> = (usize, usize, S);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Change {
    /// A job leaves, and those that wait move up.
    End,
    /// Within the level, with the diagonal.
    Local,
    /// A job has arrived. These are weights, and not rates.
    Start,
}

/// Who is in the front, in a state that carries probability.
pub(super) struct Occupants<'a> {
    pub jobs: usize,
    pub is_full: bool,
    /// By class, if the model has classes.
    pub tallies: &'a [Tally],
}

/// Each method is given the number of jobs in the system. Nothing changes above one more than the largest front.
pub(super) trait Service<S>: Sync {
    /// For each state. It is 0 where the state carries probability, and infinite where it cannot occur.
    fn costs(&self, jobs: usize) -> Cow<'_, [f64]>;

    fn entries(&self, jobs: usize, change: Change) -> Vec<Entry<S>>;

    fn occupants(&self, jobs: usize, state: usize) -> Occupants<'_>;
}
