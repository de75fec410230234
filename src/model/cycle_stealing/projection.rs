//! Laws without phases as they are written: ever finer projections of them take their place in the chains.

use std::borrow::Cow;
use std::collections::hash_map::{Entry, HashMap};

use super::busy_period::{BusyPeriod, Expansion};
use super::farm::{Farm, Projected};
use crate::dist::{Focus, Law, Renewal, Roughness};
use crate::error::{Error, Result};
use crate::markov::truncation::{Allowance, Settled};
use crate::model::refinement::refine;
use crate::number::{Number, Rational, Scalar};
use crate::spec::ArrivalProcess;

/// See [`refine`].
const GOALS: [(usize, f64); 3] = [(6, 1.0), (4, 4.0), (3, 40.0)];
/// The seconds for digits that are demanded.
const DEMANDED_SECONDS: f64 = 120.0;
/// The digits that the first cut's busy period aims for.
const FIRST_DEPTH: usize = 4;
/// Whether a job steals depends on the short gaps, so their modes are ranked as for a queue that is soon gone.
const GAP_RELAXATION: f64 = 3.0;

/// Gives the outputs of a farm whose laws have phases, from its busy period if any job steals.
pub(super) type Solve<'a> = &'a dyn Fn(&Farm, Option<&BusyPeriod>, &mut Allowance) -> Result<Vec<Number>>;

/// The farm with its laws at one cut.
struct Cut<'a> {
    farm: Farm<'a>,
    /// None if no job steals.
    busy: Option<BusyPeriod>,
}

pub(super) struct Projection<'a> {
    farm: &'a Farm<'a>,
    /// For each source, its sizes and its gaps, where they are projected.
    laws: Vec<[Option<Renewal>; 2]>,
    cuts: HashMap<usize, Cut<'a>>,
}

impl<'a> Projection<'a> {
    /// None if every law has phases or is fitted.
    pub fn new(farm: &'a Farm<'a>) -> Result<Option<Self>> {
        let renewal = |law: Option<&Law>| law.map(|law| Renewal::new(law, farm.bits)).transpose();
        let of_source = |class: usize| {
            let [size, gaps] = farm.projected_laws(class).map(renewal);
            Ok([size?, gaps?])
        };
        let placed = |class: usize| of_source(class).map_err(|error: Error| error.at(Farm::place(class)));
        let laws = (0..farm.sources.len()).map(placed).collect::<Result<Vec<_>>>()?;
        Ok(laws.iter().flatten().any(Option::is_some).then(|| Self { farm, laws, cuts: HashMap::new() }))
    }

    /// Calls `solve` at finer and finer cuts. The errors cover the distance from the laws as written.
    pub fn settle(&mut self, allowance: &mut Allowance, solve: Solve) -> Result<Settled> {
        let roughness = self.laws.iter().flatten().flatten().map(|law| law.roughness).fold(Roughness::Smooth, Ord::max);
        refine(roughness, &GOALS, DEMANDED_SECONDS, allowance, &mut |cut, allowance| {
            let Cut { farm, busy } = self.at(cut, allowance)?;
            solve(farm, busy.as_ref(), allowance)
        })
    }

    pub fn busy_period(&self, cut: usize) -> Option<&BusyPeriod> {
        self.cuts.get(&cut)?.busy.as_ref()
    }

    /// Each cut refines everything at once, so that its step shows every part of the error.
    fn at(&mut self, cut: usize, allowance: &mut Allowance) -> Result<&Cut<'a>> {
        let place = match self.cuts.entry(cut) {
            Entry::Occupied(known) => return Ok(known.into_mut()),
            Entry::Vacant(place) => place,
        };
        let focus = Focus::plain(cut + 2);
        let mut farm = self.farm.clone();
        for (source, [size, gaps]) in farm.sources.iter_mut().zip(&self.laws) {
            let mut modes = |law: &Renewal, focus: Focus| {
                allowance.spend(focus.seconds(), 0.0, || "the projection of a law".into())?;
                law.orthonormal_modes(&focus)
            };
            // The orders of a source's sizes and gaps multiply in its queue.
            let (order, fine_order) = (cut + if gaps.is_some() { 3 } else { 4 }, 2 * cut + 10);
            if let Some(size) = size {
                let (modes, speed) = (modes(size, focus)?, Rational::one() / source.mean_size.middle());
                let law = |order| modes.signed_phases(order).map(|law| law.at_speed(&speed).into());
                source.projected = Some(Projected { in_queue: law(order)?, in_busy_period: law(fine_order)? });
            }
            if let Some(gaps) = gaps {
                let modes = modes(gaps, Focus { relaxation: GAP_RELAXATION, ..focus })?;
                let process = |order| modes.signed_phases(order).map(|law| ArrivalProcess::of_even_phases(&law));
                let order = if source.station.size.is_exponential() { 2 * cut + 4 } else { order };
                source.process = Some(Cow::Owned(process(order)?));
                source.finer_process = Some(process(2 * cut + 4)?);
            }
        }
        let depth = FIRST_DEPTH + cut;
        let busy = farm.steals.then(|| Expansion::of_projected(&farm, cut)?.at(depth, allowance)).transpose()?;
        Ok(place.insert(Cut { farm, busy }))
    }
}
