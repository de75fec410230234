//! How fast an iteration converges, how much momentum it can bear, and how far it still has to go.
//!
//! A plain step shrinks the slowest error by some factor q. Carrying on past each step by (1 − s) / (1 + s) of its
//! length, where s = √(1 − q), shrinks it by 1 − s instead (Nesterov 1983). Sizes here are given as their log₂.

/// The contraction is measured over at least this many steps.
const MIN_WINDOW: usize = 6;
/// A change this far above the rounding noise is still a measure of convergence.
const CLEAR_OF_NOISE: f64 = 3.0;
/// Larger changes still move the bulk of the probability, and say little about q.
const LINEAR_FROM: f64 = -2.0;
/// Early steps can be slower than later ones, so the rate is not held against an iteration before so many.
const GRACE_STEPS: usize = 60;

#[derive(Default)]
pub(super) struct Pace {
    steps: usize,
    /// The last change, or once that has sunk into the noise, what it would be without the noise.
    change: f64,
    /// The changes since the momentum was last set.
    window: Vec<f64>,
    /// Of the changes in one step, over the last window.
    contraction: f64,
    /// The estimate of 1 − q that sets the momentum.
    gap: f64,
    /// Momentum for a smaller gap has lately made the iteration swing.
    least_safe_gap: f64,
    /// The smallest estimate of 1 − q so far.
    least_gap: f64,
    allows_momentum: bool,
}

impl Pace {
    /// 1 − q is taken to be at most `expected_gap`, since a slower error may be too small to see yet.
    pub fn new(expected_gap: f64, allows_momentum: bool) -> Self {
        Self { contraction: -1.0, gap: 1.0, least_gap: expected_gap.min(0.5), allows_momentum, ..Self::default() }
    }

    pub fn momentum(&self) -> f64 {
        (1.0 - self.gap.sqrt()) / (1.0 + self.gap.sqrt())
    }

    pub fn record(&mut self, change: f64, noise: f64) {
        self.steps += 1;
        if change <= noise + CLEAR_OF_NOISE {
            self.change = (self.change + self.contraction.min(-self.least_gap)).min(noise + CLEAR_OF_NOISE);
            return;
        }
        self.change = change;
        self.window.push(change);
        if self.window.len() >= MIN_WINDOW.max((3.0 / self.gap.sqrt()) as usize) {
            self.retune();
        }
    }

    fn retune(&mut self) {
        // The first part of a window still feels the last change of momentum.
        let settled = &self.window[self.window.len() / 3..];
        self.contraction = (settled[settled.len() - 1] - settled[0]) / (settled.len() - 1) as f64;
        let (rate, momentum) = (self.contraction.exp2(), self.momentum());
        let has_swung = settled.windows(2).any(|pair| pair[1] > pair[0]);
        if rate >= 1.0 - self.gap / 2.0 && momentum > 0.0 && (has_swung || rate >= 1.0) {
            self.gap = (2.0 * self.gap).min(1.0);
            self.least_safe_gap = self.gap;
        } else if !has_swung && rate > 1.0 - self.gap.sqrt() {
            // The rate is a root of r² − (1 + β)qr + βq = 0.
            let gap = 1.0 - rate * rate / ((1.0 + momentum) * rate - momentum);
            self.least_gap = self.least_gap.min(gap.max(self.least_gap / 4.0));
            if self.allows_momentum && self.change < LINEAR_FROM {
                self.least_safe_gap *= 0.8;
                self.gap = gap.max(self.gap / 4.0).max(self.least_safe_gap);
            }
        }
        self.window.clear();
    }

    /// Notes that the iterate was changed from outside by this much.
    pub fn disturb(&mut self, change: f64) {
        self.change = self.change.max(change);
        self.window.clear();
    }

    /// The sum of the changes that plain steps would still make.
    pub fn log2_remaining(&self) -> f64 {
        self.change - self.least_gap.log2()
    }

    /// A hopeful guess of the steps that remain.
    pub fn sweeps_at_least(&self, goal: f64) -> f64 {
        if self.steps < GRACE_STEPS { 0.0 } else { (self.change - goal).max(0.0) / self.least_gap.sqrt() / 2.0 }
    }
}
