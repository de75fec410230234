//! Transitions as flat lists, which a processor follows without a branch.

use super::Rates;
use crate::model::finite_skip::space::{Edge, Rows, Space};
use crate::number::Scalar;

pub(super) struct Link<S> {
    pub from: u32,
    pub to: u32,
    pub weight: S,
}

impl<S: Scalar> Link<S> {
    /// One front's edges, weighted by their rates.
    pub fn all<'a>(edges: &'a Rows<Edge>, from: usize, rates: &'a Rates<S>) -> impl Iterator<Item = Self> + 'a {
        edges[from].iter().map(move |edge| Self { from: from as u32, to: edge.to, weight: rates.of(edge).clone() })
    }
}

/// Adds to `flows` what `values` send along the links. The first value belongs to the front `first`.
#[inline(always)]
pub(super) fn spread<S: Scalar>(flows: &mut [S], links: &[Link<S>], first: usize, values: &[S], scale: &S) {
    for link in links {
        flows[link.to as usize].add_product(&values[link.from as usize - first], &(link.weight.clone() * scale));
    }
}

/// Passes the flows on along links that are ordered so that each flow is complete before it is used.
#[inline(always)]
pub(super) fn pass_on<S: Scalar>(flows: &mut [S], links: &[Link<S>]) {
    for link in links {
        let flow = flows[link.from as usize].clone();
        flows[link.to as usize].add_product(&flow, &link.weight);
    }
}

/// The way down a level: a departure, and the admissions that follow it.
pub(super) struct Links<S> {
    pub departures: Rows<Link<S>>,
    /// The admissions of the refilling fronts, a row for each.
    refills: Rows<Link<S>>,
}

impl<S: Scalar> Links<S> {
    pub fn new(space: &Space, rates: &Rates<S>) -> Self {
        Self {
            departures: Rows::from_rows((0..space.len()).map(|front| Link::all(&space.departures, front, rates))),
            refills: Rows::from_rows(space.refilling.iter().map(|&front| Link::all(&space.admissions, front, rates))),
        }
    }

    /// Adds to `flows` what the full fronts of the level above send down to `level`.
    #[inline(always)]
    pub fn fall_to(&self, space: &Space, level: usize, full_above: &[S], weight: &S, flows: &mut [S]) {
        if !full_above.is_empty() {
            spread(flows, self.departures.span(0..full_above.len()), 0, full_above, weight);
            let with_queue = space.refilling.partition_point(|&front| front < space.open_at(level).start);
            pass_on(flows, self.refills.span(0..with_queue));
            space.refilling[..with_queue].iter().for_each(|&front| flows[front] = S::zero());
        }
    }
}
