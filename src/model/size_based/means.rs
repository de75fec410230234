//! The mean of each term over all jobs, or its value for a job of one size.

use super::integrals::integrate_terms;
use super::terms::{Means, Weights};
use crate::dist::partial::steps;
use crate::error::{Error, Result};
use crate::number::{Computation, Estimate, Number, Rational, Real, Scalar, Wide, Work};
use crate::quadrature::evaluations_per_panel;

/// Fractions grow with each atom. Sums that would pass about this many bits are not kept exact.
const MAX_FRACTION_BITS: usize = 400_000;
/// With a load, a slack or a size beyond 2^±this, products of a few of them could leave the range of doubles.
const MAX_DOUBLE_LOG2: f64 = 200.0;
/// A time below 2^this is reported as zero with that error, since its fraction alone would fill the memory.
const MIN_LOG2: i64 = -1_000_000;

impl Means<'_> {
    /// One number for each term: fractions if those were asked for and can be had.
    pub fn evaluate(&self) -> Result<Vec<Number>> {
        if self.context.options.exact && !self.pieces.has_density() && !self.has_long_fractions() {
            return Ok(self.sum_over_atoms::<Rational>().into_iter().map(Number::exact).collect());
        }
        let least = Wide::one().scaled(MIN_LOG2);
        let flushed = |number: Number| {
            let size = number.to_real::<Wide>();
            if size.is_positive() && size < least { Number::with_error(&Wide::zero(), &least) } else { number }
        };
        Ok(self.context.evaluate(self)?.into_iter().map(flushed).collect())
    }

    pub fn has_long_fractions(&self) -> bool {
        let atom_bits = self.load.bit_length() + self.mean_size.bit_length() + 8;
        self.pieces.atom_count().saturating_mul(atom_bits) > MAX_FRACTION_BITS
    }

    /// Between two atoms the loads are constant, so that the integrals over a job's service are sums as well.
    fn sum_over_atoms<S: Scalar>(&self) -> Vec<S> {
        let (queue, tagged) = (self.queue::<S>(), self.pieces.tagged);
        let tagged_size = self.tagged_size.map(S::from_rational);
        let mut sums = vec![S::zero(); self.terms.len()];
        let last = tagged.map_or(usize::MAX, |tagged| tagged + 1);
        let mut steps = steps(self.pieces.atoms::<S>(), self.needs_inverses()).take(last).peekable();
        while let Some(step) = steps.next() {
            let (x, partials) = (&step.size, step.partials(&step.size));
            let growth = steps.peek().map_or_else(S::zero, |next| (next.size.clone() - x) / x);
            let square_growth = (growth.clone() + S::from_usize(2)) * &growth;
            let (size, remaining, product) = match &tagged_size {
                None => (partials.atom.clone(), partials.above[1].clone(), partials.inverse_above[0].clone()),
                Some(tagged) if steps.peek().is_some() => (S::zero(), x.clone(), x.clone() * x / tagged),
                Some(tagged) => (tagged.clone(), S::zero(), S::zero()),
            };
            let weights = Weights { size, remaining: remaining * growth, product: product * square_growth };
            queue.add_terms(self.terms, &partials, &weights, &mut sums);
        }
        sums
    }

    fn fits_doubles(&self) -> bool {
        let slack = Rational::one() - &self.load;
        let values = [&self.load, &slack, &self.mean_size].into_iter().chain(self.tagged_size);
        values.map(Rational::log2).all(|log2| log2.abs() < MAX_DOUBLE_LOG2)
    }
}

impl Computation for Means<'_> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        if S::BOUNDED_RANGE && !self.fits_doubles() {
            return Err(Error::accuracy("the model's numbers are beyond the range of doubles"));
        }
        let mut estimates = if self.pieces.has_density() {
            integrate_terms::<S>(self)?
        } else {
            self.sum_over_atoms().into_iter().map(Estimate::new).collect()
        };
        // Far below the usual sizes a term may be tiny beyond all reach, and it is only ever added to a larger one.
        if let Some(size) = self.tagged_size.filter(|_| self.pieces.has_density()) {
            let negligible = estimates[0].value.clone().smaller(S::from_rational(size)) * S::epsilon();
            estimates[1..].iter_mut().for_each(|estimate| estimate.method_error += &negligible);
        }
        // Where no job is smaller, a term is truly zero. Under a density that reaches 0 it can only have underflowed.
        let can_vanish = !self.pieces.has_density() || (self.pieces.tagged == Some(0) && !self.pieces.open_ends()[0]);
        for estimate in estimates.iter_mut().filter(|estimate| can_vanish && estimate.value.is_zero()) {
            *estimate = Estimate::structural_zero();
        }
        Ok(estimates)
    }

    fn cost(&self) -> Work {
        let (atoms, bits) = (self.pieces.atom_count() as f64, self.context.accuracy.goal_bits());
        let for_terms = 20.0 + 4.0 * self.terms.len() as f64;
        if !self.pieces.has_density() {
            return Work { operations: atoms * for_terms, stored_scalars: 6.0 * atoms + self.pieces.stored_scalars() };
        }
        let sizes = (2.0 * atoms + 2.0 * (bits as f64).log2()) * evaluations_per_panel(bits) as f64;
        let operations = sizes * (for_terms + self.pieces.operations(bits, self.needs_inverses()));
        Work { operations, stored_scalars: 80.0 * atoms + self.pieces.stored_scalars() }
    }
}
