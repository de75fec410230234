//! How fast an iteration converges, and how far it still has to go. All sizes are given as their log₂.

/// The contraction is measured over this many steps.
const WINDOW: usize = 8;
/// A change this far above the rounding noise is still a measure of convergence.
const CLEAR_OF_NOISE: f64 = 3.0;
/// Early steps can be slower than later ones, so the rate is not held against an iteration before so many.
const GRACE_STEPS: usize = 40;

#[derive(Default)]
pub(super) struct Pace {
    /// The measured changes, and once those sink into the noise, what they would be without it.
    changes: Vec<f64>,
    /// Of the changes, in one step.
    contraction: Option<f64>,
    /// Where the window of comparable changes begins.
    undisturbed_from: usize,
}

impl Pace {
    pub fn record(&mut self, change: f64, noise: f64) {
        let is_clear = change > noise + CLEAR_OF_NOISE;
        let steps = (self.changes.len() - self.undisturbed_from).min(WINDOW.max(self.changes.len() / 8));
        if is_clear && steps >= WINDOW / 2 {
            self.contraction = Some((change - self.changes[self.changes.len() - steps]) / steps as f64);
        }
        // What reaches the noise too soon to be timed contracts by more than half in each step.
        let contraction = if is_clear {
            0.0
        } else {
            *self.contraction.insert(self.contraction.filter(|c| *c < 0.0).unwrap_or(-1.0))
        };
        let expected = self.changes.last().map_or(change, |last| last + contraction);
        self.changes.push(if is_clear { change } else { expected.min(noise + CLEAR_OF_NOISE) });
    }

    /// Notes that the iterate was changed from outside by this much.
    pub fn disturb(&mut self, change: f64) {
        if let Some(last) = self.changes.last_mut().filter(|last| **last < change) {
            *last = change;
        }
        self.undisturbed_from = self.changes.len();
    }

    /// The sum of all changes to come, as a geometric series.
    pub fn log2_remaining(&self) -> f64 {
        match (self.changes.last(), self.contraction) {
            (Some(last), Some(contraction)) if contraction < 0.0 => last - (1.0 - contraction.exp2()).log2(),
            _ => f64::INFINITY,
        }
    }

    /// A hopeful guess of the steps that remain.
    pub fn sweeps_at_least(&self, goal: f64) -> f64 {
        match (self.changes.last(), self.contraction) {
            (Some(last), Some(contraction)) if self.changes.len() >= GRACE_STEPS => {
                let steps = (last - goal).max(0.0) / (-contraction).max(0.0) / 2.0;
                steps.min(20.0 * self.changes.len() as f64)
            }
            _ => 0.0,
        }
    }
}
