//! The sum G of Φ(x) ∏ ρᵢ^xᵢ over all states x, where ρᵢ is the work of class i per unit of time.
//!
//! Everything follows from it: 1/G is the probability of an empty cluster, and ∂ ln G / ∂ρᵢ is the mean time that
//! class i spends per unit of size. A layout is taken apart into pieces whose sums multiply, and each piece gets the
//! cheapest recursion that fits it.

mod arcs;
mod census;
mod circular_order;
mod class_sets;
mod nesting;
mod plan;
mod pools;
mod removal;
mod symmetry;
#[cfg(test)]
mod tests;

pub(super) use class_sets::CoveredSpeeds;
pub(super) use plan::Plan;
pub(super) use pools::Pools;
pub(super) use removal::PoolGraph;

/// What a recursion finds for one piece of a layout.
struct Sums<W> {
    /// G.
    total: W,
    /// ∂ ln G / ∂ρ for each route, and then for each draw.
    delays: Vec<W>,
    /// The parts of G from the states with 0, 1, … jobs.
    series: Vec<W>,
}
