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

/// Adds to `flows` what `values` send along the links, in N levels at once. The first value belongs to the front `first`.
#[inline(always)]
pub(super) fn spread<S: Scalar, const N: usize>(
    flows: &mut [[S; N]],
    links: &[Link<S>],
    first: usize,
    values: &[[S; N]],
    scales: &[S; N],
) {
    for link in links {
        let values = &values[link.from as usize - first];
        let sent = std::array::from_fn(|lane| values[lane].clone() * &scales[lane]);
        add_lanes(&mut flows[link.to as usize], &link.weight, &sent);
    }
}

/// Passes the flows on along links that are ordered so that each flow is complete before it is used.
#[inline(always)]
fn pass_on<S: Scalar, const N: usize>(flows: &mut [[S; N]], links: &[Link<S>]) {
    for link in links {
        let sent = flows[link.from as usize].clone();
        add_lanes(&mut flows[link.to as usize], &link.weight, &sent);
    }
}

#[inline(always)]
pub(super) fn add_lanes<S: Scalar, const N: usize>(sums: &mut [S; N], weight: &S, terms: &[S; N]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        sum.add_product(weight, term);
    }
}

/// The way down a level: a departure, and the admissions that follow it.
pub(super) struct Links<S> {
    pub departures: Rows<Link<S>>,
    /// The admissions of the refilling fronts, a row for each.
    refills: Rows<Link<S>>,
    /// Both in one, between repeating levels, where that takes no more links.
    direct: Option<Vec<Link<S>>>,
}

impl<S: Scalar> Links<S> {
    pub fn new(space: &Space, rates: &Rates<S>) -> Self {
        let departures = Rows::from_rows((0..space.len()).map(|front| Link::all(&space.departures, front, rates)));
        let refills = Rows::from_rows(space.refilling.iter().map(|&front| Link::all(&space.admissions, front, rates)));
        let (first, second) = (departures.span(0..space.full()), refills.span(0..space.refilling.len()));
        let through = |link: &Link<S>| {
            let (from, weight) = (link.from, link.weight.clone());
            Link::all(&space.admissions, link.to as usize, rates).map(move |next| Link {
                from,
                to: next.to,
                weight: next.weight * &weight,
            })
        };
        let is_full = |link: &Link<S>| (link.to as usize) < space.full();
        let count: usize = first.iter().map(|link| space.admissions[link.to as usize].len()).sum();
        let is_direct = count <= first.len() + second.len() && !first.iter().any(is_full) && second.iter().all(is_full);
        Self { direct: is_direct.then(|| first.iter().flat_map(through).collect()), departures, refills }
    }

    /// Adds to `flows` what the full fronts of the level above send down to `level`.
    #[inline(always)]
    pub fn fall_to<const N: usize>(
        &self,
        space: &Space,
        level: usize,
        full_above: &[[S; N]],
        weights: &[S; N],
        flows: &mut [[S; N]],
    ) {
        if let Some(direct) = self.direct.as_ref().filter(|_| level >= space.largest()) {
            spread(flows, direct, 0, full_above, weights);
        } else if !full_above.is_empty() {
            spread(flows, self.departures.span(0..full_above.len()), 0, full_above, weights);
            let with_queue = space.refilling.partition_point(|&front| front < space.open_at(level).start);
            pass_on(flows, self.refills.span(0..with_queue));
            space.refilling[..with_queue].iter().for_each(|&front| flows[front].fill(S::zero()));
        }
    }
}
