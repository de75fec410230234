//! The terms under a law with a density: integrals over the logarithm of the size, split at the law's landmarks.

use super::terms::{Loads, Means, Term, Weights};
use crate::dist::partial::{Anchor, Densities, InverseAccuracy, Partials, Step, steps};
use crate::error::{Error, Result};
use crate::number::{Estimate, Real};
use crate::quadrature::{Integrand, Range, integrate};

/// The partial moments may lose this many bits to rounding, and no integral is asked for more than they have.
const NOISE_BITS: i64 = 16;
/// The negative moments get 2^−this of the tolerance.
const INVERSE_SHARE_BITS: i64 = 3;
/// A term may be this many bits below the load times the mean size, when the work is spread over many scales.
const SPREAD_BITS: i64 = 16;
/// A witness that is off by 2^this times the tolerance shows that the integration has missed something.
const WITNESS_BITS: i64 = 3;

/// A jump that is not within 2^this of a landmark, in ln x, is hidden by rounding and has no weight.
const FARTHEST_LOG2: f64 = 64.0;

const WITNESSES: [Term; 2] = [Term::WorkWitness, Term::PeakWitness];

/// The sizes on one side of a landmark, up to half way to the next.
#[derive(Clone)]
struct Side<S> {
    landmark: usize,
    is_upward: bool,
    atoms: Step<S>,
    /// How far from the landmark, in ln x, its range begins.
    start: S,
}

struct TermDensity<S> {
    queue: Loads<S>,
    densities: Densities<S>,
    anchors: Vec<Anchor<S>>,
    sides: Vec<Side<S>>,
    terms: Vec<Term>,
    tagged_size: Option<S>,
}

pub(super) fn integrate_terms<S: Real>(means: &Means) -> Result<Vec<Estimate<S>>> {
    let pieces = means.pieces;
    let tolerance = means.context.accuracy.tolerance::<S>().larger(S::epsilon().scaled(NOISE_BITS));
    let (queue, mean_size) = (means.queue::<S>(), S::from_rational(&means.mean_size));
    let tagged_size = means.tagged_size.map(S::from_rational);
    let witnesses: &[Term] = if tagged_size.is_some() { &[] } else { &WITNESSES };
    let all_terms = [means.terms, witnesses].concat();
    let is_integrated = |term: &Term| tagged_size.is_none() || term.accrues();
    let terms: Vec<Term> = all_terms.iter().copied().filter(is_integrated).collect();

    let inverses = means.needs_inverses().then(|| inverse_accuracy(&tolerance, &queue, &mean_size, &tagged_size));
    let mut densities = Densities::new(pieces, inverses.clone());
    let mut sums = vec![S::zero(); all_terms.len()];
    let (mut anchors, mut sides, mut ranges) = (Vec::new(), Vec::new(), Vec::new());
    let last = pieces.tagged.unwrap_or(pieces.landmarks.len() - 1);
    let [is_open_below, is_open_above] = pieces.open_ends();
    // A length of `None` is infinite, and a side with nothing on it has no length at all.
    let mut below = is_open_below.then_some(None);
    for (index, step) in steps(pieces.atoms::<S>(), inverses.is_some()).enumerate().take(last + 1) {
        let landmark = &pieces.landmarks[index];
        anchors.push(densities.anchor(&landmark.size));
        let size = match &tagged_size {
            Some(size) if index == last => size.clone(),
            Some(_) => S::zero(),
            None => step.partials(&step.size).atom,
        };
        if !size.is_zero() {
            let (_, partials) = densities.at(&anchors[index], &step, &S::zero())?;
            let weights = Weights { size, remaining: S::zero(), product: S::zero() };
            queue.add_terms(&all_terms, &partials, &weights, &mut sums);
        }
        let above = match index < last {
            true => Some(Some(landmark.distance_to::<S>(&pieces.landmarks[index + 1]).scaled(-1))),
            false => (is_open_above && tagged_size.is_none()).then_some(None),
        };
        for (is_upward, length) in [(false, std::mem::replace(&mut below, above.clone())), (true, above)] {
            if let Some(length) = length.filter(|_| !terms.is_empty()) {
                ranges.push(Range { first_width: S::one().scaled(landmark.log2_width.round() as i64), length });
                sides.push(Side { landmark: index, is_upward, atoms: step.beside(is_upward), start: S::zero() });
            }
        }
    }

    let mut estimates: Vec<Estimate<S>> = sums.into_iter().map(Estimate::new).collect();
    let integrated = estimates.iter_mut().zip(&all_terms).filter(|(_, term)| is_integrated(term));
    let count = terms.len();
    let mut density = TermDensity { queue, densities, anchors, sides, terms, tagged_size: tagged_size.clone() };
    if means.servers > 1 && means.terms.contains(&Term::RelevantWork) {
        (0..ranges.len()).try_for_each(|side| density.split_where_pooled(side, &mut ranges))?;
    }
    for ((estimate, _), integral) in integrated.zip(integrate(&mut density, count, &ranges, &tolerance)?) {
        estimate.value += integral.value;
        estimate.method_error = integral.error;
    }
    let doubt = witness_error(&estimates.split_off(means.terms.len()), &density.queue, &mean_size);
    if doubt > tolerance.scaled(WITNESS_BITS) {
        return Err(Error::accuracy("the integrals do not add up to the law's own mean"));
    }
    for (estimate, term) in estimates.iter_mut().zip(means.terms) {
        let inverse_doubt = inverses.as_ref().filter(|_| term.needs_inverses()).map(|inverses| &inverses.relative);
        estimate.method_error += (inverse_doubt.into_iter().sum::<S>() + &doubt) * &estimate.value;
    }
    Ok(estimates)
}

/// An absolute error δ in the negative moments moves a mean by about δρ / (1 − ρ).
fn inverse_accuracy<S: Real>(tolerance: &S, queue: &Loads<S>, mean_size: &S, tagged: &Option<S>) -> InverseAccuracy<S> {
    let relative = tolerance.scaled(-INVERSE_SHARE_BITS);
    // For one size the error must be small beside that size's own partial moments.
    let scale = tagged.as_ref().map_or_else(S::one, |x| (x.clone() / mean_size).powi(3).smaller(mean_size.clone() / x));
    InverseAccuracy { absolute: relative.scaled(-SPREAD_BITS) * &queue.slack * mean_size * scale, relative }
}

/// The largest relative distance of a witness from its known mean.
fn witness_error<S: Real>(witnesses: &[Estimate<S>], queue: &Loads<S>, mean_size: &S) -> S {
    let work = queue.load.clone() * mean_size;
    let known = [work.clone(), work / &queue.slack];
    let distance = |(witness, known): (&Estimate<S>, S)| (witness.value.clone() / known - S::one()).abs();
    witnesses.iter().zip(known).map(distance).fold(S::zero(), S::larger)
}

impl<S: Real> TermDensity<S> {
    fn partials(&mut self, side: usize, t: &S) -> Result<(S, Partials<S>)> {
        let Side { landmark, is_upward, atoms, start } = &self.sides[side];
        let distance = t.clone() + start;
        self.densities.at(&self.anchors[*landmark], atoms, &if *is_upward { distance } else { -distance })
    }

    /// [`Term::RelevantWork`] jumps at one size. If that is within this side, the rest becomes a side of its own.
    fn split_where_pooled(&mut self, side: usize, ranges: &mut Vec<Range<S>>) -> Result<()> {
        let is_upward = self.sides[side].is_upward;
        let mut is_past = |t: &S| self.partials(side, t).map(|(_, at)| self.queue.is_pooled(&at) == is_upward);
        let Range { first_width, length } = &ranges[side];
        let (mut near, mut far) = (S::zero(), length.as_ref().unwrap_or(first_width).clone());
        if is_past(&near)? {
            return Ok(());
        }
        while !is_past(&far)? {
            if length.is_some() || far.log2() > FARTHEST_LOG2 {
                return Ok(());
            }
            far = far.scaled(1);
        }
        for _ in 0..S::bits() {
            let middle = (near.clone() + &far).scaled(-1);
            if is_past(&middle)? { far = middle } else { near = middle }
        }
        let rest = length.clone().map(|length| length - &near);
        ranges.push(Range { first_width: first_width.clone().larger(near.clone()), length: rest });
        ranges[side].length = Some(near.clone());
        self.sides.push(Side { start: near, ..self.sides[side].clone() });
        Ok(())
    }
}

impl<S: Real> Integrand<S> for TermDensity<S> {
    fn add_at(&mut self, side: usize, t: &S, weight: &S, sums: &mut [S]) -> Result<()> {
        let (x, partials) = self.partials(side, t)?;
        let [size, remaining, half_product] = match &self.tagged_size {
            None => [&partials.density, &partials.above[1], &partials.inverse_above[0]].map(S::clone),
            Some(tagged) => [S::zero(), x.clone(), x.clone() * x / tagged],
        }
        .map(|work| work * weight);
        let weights = Weights { size, remaining, product: half_product.clone() + half_product };
        self.queue.add_terms(&self.terms, &partials, &weights, sums);
        Ok(())
    }

    /// For each unit of work a job's own terms take at most 2ρ̄ / (1 − ρ̄)², and those of all jobs 2ρ / (1 − ρ̄)².
    fn beyond(&mut self, side: usize, t: &S) -> Result<S> {
        let (x, partials) = self.partials(side, t)?;
        let Loads { arrival_rate, load, slack, .. } = &self.queue;
        if self.sides[side].is_upward {
            return Ok(partials.above[0].scaled(1) * load / slack / slack);
        }
        let witnessed = if self.tagged_size.is_none() { load.scaled(1) } else { S::zero() };
        let capped_slack = self.queue.capped_slack(&partials);
        Ok((x.scaled(1) * arrival_rate + witnessed) * &partials.below[0] / &capped_slack / &capped_slack)
    }
}
