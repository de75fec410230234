//! Chooses a recursion for each part of a layout by its estimated cost, and multiplies the parts together.

use super::arcs::Arcs;
use super::circular_order::Topology;
use super::nesting::{Nesting, Span};
use super::pools::Pools;
use super::removal::{self, PoolGraph};
use super::{Sums, class_sets};
use crate::budget::{Budget, describe_bytes, describe_count};
use crate::error::{Error, ErrorKind, Result};
use crate::model::cluster::layout::Layout;
use crate::model::cluster::weight::{
    BYTES_PER_WEIGHT, MAX_OPERATIONS, Recursion, Weight, convolve, is_stopped, unit_series,
};
use crate::number::{Scalar, Work};

/// Some tens of seconds of listing pools.
const MAX_STEPS: f64 = 2e10;
/// An operation, run in two precisions, takes about as long as this many steps.
const STEPS_PER_OPERATION: f64 = 5.0;
/// With fewer operations than this, a search for a cheaper method would cost more than it could save.
const CHEAP: f64 = 2e5;

/// Its outputs are 1/G, the delay of each route and then of each draw, and the probabilities of 0, 1, … jobs.
pub(in crate::model::cluster) struct Plan {
    spans: Vec<Span>,
    parts: Vec<Part>,
    /// The number of routes and draws.
    pub slots: usize,
    terms: usize,
}

struct Part {
    method: Method,
    /// Where its delays go among those of the whole layout.
    slots: Vec<usize>,
    under: Option<usize>,
}

pub(super) enum Method {
    ClassSets(Layout),
    Arcs(Arcs),
    Pools(Box<Pools>),
}

impl Plan {
    /// `terms` is how many probabilities of the number of jobs are wanted. The layout is stable.
    pub fn new(layout: &Layout, terms: usize, budget: &Budget) -> Result<Self> {
        let slots = layout.routes.len() + layout.draws.len();
        let mut works = layout.routes.iter().map(|route| &route.work).chain(layout.draws.iter().map(|draw| &draw.work));
        let is_idle = works.all(Scalar::is_zero);
        let nesting = match (is_idle, layout.draws.is_empty()) {
            (true, _) => Nesting::without_traffic(layout),
            (false, true) => Nesting::new(layout),
            (false, false) => Nesting::default(),
        };
        let mut parts = Vec::new();
        for core in nesting.cores {
            let method = Method::cheapest(layout.part(&core.routes), terms, budget)?;
            parts.push(Part { method, slots: core.routes, under: core.under });
        }
        if !layout.draws.is_empty() {
            let mut rest = layout.clone();
            rest.routes.drain(..nesting.spans.len());
            let slots = (nesting.spans.len()..slots).collect();
            parts.push(Part { method: Method::cheapest(rest, terms, budget)?, slots, under: None });
        }
        Ok(Self { spans: nesting.spans, parts, slots, terms })
    }

    /// The name of the costliest method, and the structure that it uses.
    pub fn method(&self) -> (&'static str, &'static str) {
        let operations = |method: &Method| method.cost(self.terms).operations;
        match self.parts.iter().map(|part| &part.method).max_by(|a, b| operations(a).total_cmp(&operations(b))) {
            None => ("removed-servers", "nested"),
            Some(Method::ClassSets(_)) => ("class-sets", "general"),
            Some(Method::Arcs(arcs)) if arcs.shape == Topology::Ring => ("removed-servers", "ring"),
            Some(Method::Arcs(_)) => ("removed-servers", "line"),
            Some(Method::Pools(_)) => ("removed-servers", "general"),
        }
    }
}

impl Recursion for Plan {
    fn run<W: Weight>(&self) -> Result<Vec<W>> {
        let mut delays = vec![W::zero(); self.slots];
        let mut total = W::one();
        let mut inner_delays: Vec<W> = Vec::with_capacity(self.spans.len());
        let delay_under = |span: Option<usize>, delays: &[W]| span.map_or_else(W::zero, |span| delays[span].clone());
        for span in &self.spans {
            let ([factor, own_delay, inner_delay], outer) = (span.terms::<W>(), delay_under(span.under, &inner_delays));
            total = total.times(&factor);
            delays[span.route] = outer.plus(&own_delay);
            inner_delays.push(outer.plus(&inner_delay));
        }
        let mut series: Option<Vec<W>> = None;
        for part in &self.parts {
            let (sums, outer) = (part.method.sums::<W>(self.terms)?, delay_under(part.under, &inner_delays));
            total = total.times(&sums.total);
            part.slots.iter().zip(&sums.delays).for_each(|(&slot, delay)| delays[slot] = outer.plus(delay));
            series = Some(series.map(|others| convolve(&others, &sums.series)).unwrap_or(sums.series));
        }
        let mut series = series.unwrap_or_else(|| unit_series(self.terms));
        self.spans.iter().take_while(|_| !is_stopped(0)).for_each(|span| span.multiply(&mut series));
        let empty = W::one().over(&total);
        let distribution = series.iter().map(|weight| weight.times(&empty));
        Ok(std::iter::once(empty.clone()).chain(delays).chain(distribution).collect())
    }

    fn cost(&self) -> Work {
        let (terms, spans) = (self.terms as f64, self.spans.len() as f64);
        let costs: Vec<Work> = self.parts.iter().map(|part| part.method.cost(self.terms)).collect();
        let products = self.parts.len().saturating_sub(1) as f64 * terms * terms / 2.0;
        // An output, as a number with its error and its path, is far larger than a weight.
        let outputs = 20.0 * (terms + self.slots as f64);
        Work {
            operations: costs.iter().map(|cost| cost.operations).sum::<f64>() + products + spans * (10.0 + 3.0 * terms),
            stored_scalars: costs.iter().map(|cost| cost.stored_scalars).fold(0.0, f64::max) + outputs,
        }
    }
}

impl Method {
    fn cheapest(layout: Layout, terms: usize, budget: &Budget) -> Result<Self> {
        let fits = |cost: Work| budget.fits(BYTES_PER_WEIGHT * cost.stored_scalars);
        // One that is too large still tells, in its refusal, how far off the model is.
        let rank = |method: &Self| {
            let cost = method.cost(terms);
            if fits(cost) { cost.operations } else { cost.operations.max(MAX_OPERATIONS) }
        };
        let mut candidates = Vec::new();
        if layout.draws.is_empty() {
            candidates.extend(Arcs::new(&layout).map(Self::Arcs));
            candidates.push(Self::ClassSets(layout.clone()));
        }
        let best_rank = candidates.iter().map(rank).fold(f64::INFINITY, f64::min);
        if best_rank > CHEAP {
            match Pools::new(&layout, (best_rank * STEPS_PER_OPERATION / 2.0).min(MAX_STEPS), budget) {
                Ok(pools) => candidates.extend(pools.map(|pools| Self::Pools(Box::new(pools)))),
                Err(error) if error.kind() == ErrorKind::Limit && best_rank < MAX_OPERATIONS => {}
                Err(error) => return Err(error),
            }
        }
        let is_hopeless = |method: &Self| {
            let cost = method.cost(0);
            matches!(method, Self::ClassSets(_)) && (cost.operations > MAX_OPERATIONS || !fits(cost))
        };
        let best =
            candidates.into_iter().filter(|method| !is_hopeless(method)).min_by(|a, b| rank(a).total_cmp(&rank(b)));
        best.ok_or_else(|| no_structure(&layout, budget))
    }

    fn cost(&self, terms: usize) -> Work {
        match self {
            Self::ClassSets(layout) => class_sets::cost(layout, terms),
            Self::Arcs(arcs) => removal::cost(arcs.size(), terms),
            Self::Pools(pools) => removal::cost(pools.size(), terms),
        }
    }

    pub(super) fn sums<W: Weight>(&self, terms: usize) -> Result<Sums<W>> {
        match self {
            Self::ClassSets(layout) => class_sets::sums(layout, terms),
            Self::Arcs(arcs) => removal::sums(arcs, terms),
            Self::Pools(pools) => removal::sums(&**pools, terms),
        }
    }
}

fn no_structure(layout: &Layout, budget: &Budget) -> Error {
    let (classes, servers) = (layout.routes.len(), layout.speeds.len());
    if !layout.draws.is_empty() {
        return Error::limit(format!(
            "with `choices`, too many of the {servers} servers differ in speed or in the classes that are `on` them: \
             the recursion over removed servers would pass the limit on time"
        ))
        .with_cure(
            "use a few distinct speeds and treat more servers alike, or simulate the model with `exactq verify`",
        );
    }
    Error::limit(format!(
        "{classes} classes that share {servers} servers form no ring, line or nested pools, and are too many for any \
         other assignment: the recursion over removed servers would pass the limit on time, and the one over classes \
         has {} sets, for a limit of {} of memory",
        describe_count((classes as f64).exp2()),
        describe_bytes(budget.memory_bytes as f64)
    ))
    .with_cure(
        "use at most about 24 classes, write a random assignment as `choices`, or simulate it with `exactq verify`",
    )
}

impl Pools {
    /// The pools of a layout with draws, or a refusal.
    pub fn required(layout: &Layout, budget: &Budget) -> Result<Self> {
        Self::new(layout, MAX_STEPS, budget)?.ok_or_else(|| no_structure(layout, budget))
    }
}
