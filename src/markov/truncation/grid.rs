//! A few dozen nodes that stand for all the values of an endless count.
//!
//! Where a chain's rates do not depend on a count that moves by at most one, its equations are those of linear
//! elements of length 1 with the midpoint rule. Such elements of any length answer the levels below them exactly as
//! the endless chain does, but for a reflection from the last node. A mode that falls like e^(−an) keeps about
//! |2 − ah| / (2 + ah) of itself over a length h. So lengths that grow geometrically damp every scale, and the nodes
//! needed grow only as the logarithm of the longest. Some rates between nodes are negative, but each row sums to zero.

use super::{Allowance, Cuts};
use crate::error::Result;
use crate::number::Scalar;

/// The longest element is so many times the mean of its count, where that is positive.
const REACH: f64 = 6.0;
const LEAST_LONGEST: f64 = 4.0;
/// The search for the lengths gets so many solves, each of which can lengthen them by this factor, and this share.
const SURVEYS: usize = 12;
const MOST_GROWTH: f64 = 16.0;
const SURVEY_SHARE: f64 = 0.2;

/// Nodes 0 to `exact` are those counts, and the lengths between the others grow to about `longest`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    pub exact: usize,
    pub elements: usize,
    pub longest: f64,
}

impl Grid {
    /// A depth is about the number of digits.
    pub const DEPTHS: Cuts = Cuts { first: 3, step: 1 };

    pub fn new(exact: usize, longest: f64, depth: usize) -> Self {
        // The error alternates in sign with the elements, so each step adds an even number.
        Self { exact, elements: 2 * depth * ((4.0 * longest).ln() / 4.0).ceil() as usize, longest }
    }

    /// Lengthens coarse grids until they span their counts, which rare events can raise by about `burst`.
    ///
    /// For some longest elements, `means` gives the mean of each count where it is positive.
    pub fn survey<const COUNTS: usize>(
        burst: usize,
        allowance: &mut Allowance,
        means: impl Fn([f64; COUNTS], &mut Allowance) -> Result<[f64; COUNTS]>,
    ) -> Result<[f64; COUNTS]> {
        let least = LEAST_LONGEST.max(burst as f64);
        allowance.within(SURVEY_SHARE, |allowance| {
            let mut longest = [least; COUNTS];
            for _ in 0..SURVEYS {
                let (means, before) = (means(longest, allowance)?, longest);
                longest = std::array::from_fn(|at| (REACH * means[at]).abs().max(least).min(MOST_GROWTH * before[at]));
                if (0..COUNTS).all(|at| longest[at] < 2.0 * before[at]) {
                    break;
                }
            }
            Ok(longest)
        })
    }

    pub fn top(&self) -> usize {
        self.exact + self.elements
    }

    /// From `node` to the next.
    fn length(&self, node: usize) -> f64 {
        node.checked_sub(self.exact).map_or(1.0, |index| self.longest.powf((index as f64 + 0.5) / self.elements as f64))
    }

    /// The nodes that share a move of the count by `step` from `node`, with their weights. A step of 0 gives its row
    /// of the mass matrix M, which spreads time and rewards.
    pub fn spread<S: Scalar>(&self, node: usize, step: isize) -> Vec<(usize, S)> {
        if node < self.exact {
            return vec![(node.wrapping_add_signed(step), S::one())];
        }
        let (mut own, mut shares) = (S::zero(), Vec::new());
        for other in [node - 1, node + 1].into_iter().filter(|&other| other <= self.top()) {
            let (length, towards) =
                (S::from_f64(self.length(node.min(other))), if other > node { step } else { -step });
            let inverse = S::one() / &length;
            let flow = (inverse.clone() * S::from_usize(step.unsigned_abs()) + S::from_f64(towards as f64)).scaled(-1);
            own += (length.clone() + &inverse).scaled(-2) - &flow;
            shares.push((other, (length - inverse).scaled(-2) + flow));
        }
        shares.retain(|(_, share)| !share.is_zero());
        shares.push((node, own));
        shares
    }

    /// How far the count at `node` lies beyond the exact ones.
    pub fn beyond<S: Scalar>(&self, node: usize) -> S {
        (self.exact..node).map(|below| S::from_f64(self.length(below))).sum()
    }
}
