//! Integrals of one density of the offered wait over a span of time.
//!
//! The span is cut at the density's peak and wherever the patience changes. Panels grow from both ends of each cell,
//! so that none steps over a narrow feature.

use crate::budget::check_watched;
use crate::error::{Error, Result};
use crate::model::finite_skip::closed::lifetime::{Curve, Lifetime, Point};
use crate::model::finite_skip::closed::line::Line;
use crate::model::finite_skip::closed::quantile::{FLOOR_BITS, FLOOR_ERROR_BITS};
use crate::model::finite_skip::closed::series::{Series, Sum};
use crate::number::{Computation, Estimate, Rational, Real, Scalar, Work};
use crate::order::Order;
use crate::quadrature::{Integrand, Range, evaluations_per_panel, integrate};

/// Quantiles and variances lose a few bits of the integrals.
const SPARE_BITS: i64 = 14;
/// A logarithm or a tail is taken to be off by 2^this roundings.
const ROUNDING_BITS: i64 = 10;
/// Doubles lose what is below 2^this of the peak.
const UNDERFLOW_BITS: i64 = -900;
/// Features are placed to so many bits.
const PLACE_BITS: i64 = 40;
/// The last cell begins where the logarithm of the density has fallen by this.
const LAST_FALL: f64 = 20.0;

/// What the density is multiplied by. Times count in mean times between completions.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Weight {
    One,
    Served,
    Wait,
    WaitSquare,
    ServedWait,
    Abandons,
}

pub(super) struct Span<'a> {
    pub line: &'a Line<'a>,
    pub series: Series,
    pub weights: &'static [Weight],
    pub patience: Option<&'a Lifetime>,
    pub from: Rational,
    pub to: Option<Rational>,
    /// With it, only the jobs count whose service, which ends at this rate, lasts until `to`.
    pub ending: Option<Rational>,
}

impl Span<'_> {
    /// No feature is narrower.
    fn finest_width(&self) -> Rational {
        let dense = self.patience.iter().filter(|law| law.pieces.has_density());
        let widths =
            dense.flat_map(|law| &law.pieces.landmarks).map(|mark| mark.size.scaled(mark.log2_width as i64 - 1));
        widths.fold(Rational::one() / self.series.first_rate().max(self.line.full_rate.clone()), Rational::min)
    }
}

struct Density<'a, S> {
    weights: &'a [Weight],
    patience: Option<Curve<S>>,
    sum: Sum<S>,
    /// Of completions.
    rate: S,
    /// The density falls at this rate, but for its series.
    decay: S,
    peak: S,
    log_peak: S,
    /// Where each range starts, and whether it runs upwards.
    starts: Vec<(S, bool)>,
}

impl<S: Real> Density<'_, S> {
    fn point(&mut self, x: &S) -> Result<Point<S>> {
        self.patience.as_mut().map_or_else(|| Ok(Point::of_endless_time(x)), |curve| curve.at(x))
    }

    fn log_with(&self, x: &S, point: &Point<S>) -> S {
        self.sum.log_at(&point.capped) - self.decay.clone() * x
    }

    fn log_at(&mut self, x: &S) -> Result<S> {
        let point = self.point(x)?;
        Ok(self.log_with(x, &point))
    }

    /// Lays ranges over the cells between the `marks`, and beyond the last if the span `is_endless`.
    fn ranges(&mut self, marks: &[S], width: &S, is_endless: bool) -> Vec<Range<S>> {
        let mut ranges = Vec::new();
        let mut add = |start: &S, is_upwards: bool, first_width: &S, length: Option<S>| {
            self.starts.push((start.clone(), is_upwards));
            ranges.push(Range { first_width: first_width.clone(), length });
        };
        for cell in marks.windows(2).filter(|cell| cell[0] < cell[1]) {
            let (length, first_width) = (cell[1].clone() - &cell[0], width.scaled(2));
            if length <= first_width.scaled(1) {
                add(&cell[0], true, &first_width, Some(length));
            } else {
                add(&cell[0], true, &first_width, Some(length.scaled(-1)));
                add(&cell[1], false, &first_width, Some(length.scaled(-1)));
            }
        }
        if let Some(last) = marks.last().filter(|_| is_endless) {
            add(last, true, width, None);
        }
        ranges
    }
}

impl<S: Real> Integrand<S> for Density<'_, S> {
    fn add_at(&mut self, range: usize, t: &S, weight: &S, sums: &mut [S]) -> Result<()> {
        let (start, is_upwards) = &self.starts[range];
        let x = if *is_upwards { start.clone() + t } else { start.clone() - t };
        let point = self.point(&x)?;
        let density = falling_exp(self.log_with(&x, &point) - &self.log_peak) * weight * &self.rate;
        for (sum, weight) in sums.iter_mut().zip(self.weights) {
            let factor = match weight {
                Weight::One => S::one(),
                Weight::Served => point.lasts.clone(),
                Weight::Wait => point.capped.clone() * &self.rate,
                Weight::WaitSquare => point.capped_square.clone() * &self.rate * &self.rate,
                Weight::ServedWait => point.lasts.clone() * &x * &self.rate,
                Weight::Abandons => point.ended.clone(),
            };
            sum.add_product(&density, &factor);
        }
        Ok(())
    }

    /// A concave logarithm lies below its secant from the peak, and no weight exceeds (1 + x)².
    fn beyond(&mut self, range: usize, t: &S) -> Result<S> {
        check_watched()?;
        let x = self.starts[range].0.clone() + t;
        let fall = self.log_peak.clone() - self.log_at(&x)?;
        let reach = (x.clone() - &self.peak) / &fall * &self.rate;
        Ok(falling_exp(-fall) * (S::one() + x * &self.rate + &reach).powi(2) * reach.scaled(1))
    }
}

/// e to a power that may be far below any range.
fn falling_exp<S: Real>(power: S) -> S {
    if power < S::from_f64(FLOOR_BITS as f64) { S::zero() } else { power.exp() }
}

/// The first time from `low` on at which something no longer holds, or else `high`.
fn end_of<S: Real>(mut low: S, high: Option<&S>, mut holds: impl FnMut(&S) -> Result<bool>) -> Result<S> {
    let mut end = low.clone();
    while holds(&end)? {
        if Some(&end) == high {
            return Ok(end);
        }
        low = end;
        end = high.into_iter().cloned().fold(low.scaled(2), S::smaller);
        if !end.is_finite() || end.log2() > 1e6 {
            return Err(Error::accuracy("the wait has no peak within the range of numbers"));
        }
    }
    while end.clone() - &low > end.scaled(-PLACE_BITS) {
        let middle = (low.clone() + &end).scaled(-1);
        if holds(&middle)? { low = middle } else { end = middle }
    }
    Ok(end)
}

impl Computation for Span<'_> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        let tolerance = S::one().scaled(-(self.line.context.accuracy.goal_bits() as i64) - SPARE_BITS);
        let ending = self.ending.clone().unwrap_or_else(Rational::zero);
        let mut density = Density {
            weights: self.weights,
            patience: self.patience.map(Lifetime::curve),
            sum: self.series.in_floats(),
            rate: S::from_rational(&self.line.full_rate),
            decay: S::from_rational(&(&self.line.full_rate - &ending)),
            peak: S::zero(),
            log_peak: S::zero(),
            starts: Vec::new(),
        };
        let (from, to) = (S::from_rational(&self.from), self.to.as_ref().map(S::from_rational));
        let (width, to) = (S::from_rational(&self.finest_width()), to.as_ref());
        let mut marks = density.patience.as_ref().map_or_else(Vec::new, |curve| curve.atoms.clone());
        let earliest = marks.first().into_iter().chain(to).cloned().fold(width.clone(), S::smaller).scaled(-10);
        let earliest = earliest.larger(from.clone());
        if !earliest.is_positive() {
            return Err(Error::accuracy("a time is too short for the working precision"));
        }
        let rises = |x: &S| Ok(density.log_at(&(x.clone() + x.scaled(-PLACE_BITS)))? > density.log_at(x)?);
        let peak = end_of(earliest.clone(), to, rises)?;
        let log_peak = density.log_at(&peak)?;
        let shift = to.map_or_else(S::zero, |to| S::from_rational(&ending) * to);
        let ln_2 = S::from_f64(2.0).ln();
        let exponent = ((log_peak.clone() - &shift) / &ln_2).to_f64().floor();
        if exponent < FLOOR_BITS as f64 {
            let nothing = Estimate::structural_zero().with_method_error(S::one());
            return Ok(vec![Estimate { exponent: FLOOR_ERROR_BITS, ..nothing }; self.weights.len()]);
        }
        let last_level = log_peak.clone() - S::from_f64(LAST_FALL);
        let far = end_of(peak.clone(), to, |x| Ok(density.log_at(x)? > last_level))?;
        let furthest = to.cloned().unwrap_or_else(|| far.scaled(10));
        let is_before_cut = |x: &S| density.point(x).map(|point| density.sum.is_before_cut(&point.capped));
        let cut = end_of(earliest, Some(&furthest), is_before_cut)?;
        let magnitude =
            S::from_f64(16.0) + density.rate.clone() * &far + log_peak.abs() + &shift + &density.sum.magnitude;

        let landmarks = self.patience.iter().flat_map(|law| &law.pieces.landmarks);
        marks.extend(landmarks.map(|mark| S::from_rational(&mark.size)));
        marks.extend([from.clone(), peak.clone(), far]);
        marks.extend(to.cloned().into_iter().chain((cut < furthest).then_some(cut)));
        marks.retain(|mark| *mark >= from && to.is_none_or(|to| mark <= to));
        marks.order_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        let scale = (log_peak.clone() - shift - S::from_f64(exponent) * ln_2).exp();
        (density.peak, density.log_peak) = (peak, log_peak);
        let ranges = density.ranges(&marks, &width, to.is_none());
        let integrals = integrate(&mut density, self.weights.len(), &ranges, &tolerance)?;

        let rounding = S::epsilon().scaled(ROUNDING_BITS) * magnitude;
        let estimates = integrals.into_iter().map(|integral| {
            // A zero has underflowed. Doubles must then give way, and wider floats have met the floor.
            let least = S::from_usize(integral.value.is_zero().into());
            let (rounded, cut) = match S::BOUNDED_RANGE {
                true => (least.scaled(UNDERFLOW_BITS), S::zero()),
                false => (S::zero(), least.scaled(FLOOR_ERROR_BITS)),
            };
            let rounding_error = (integral.value.clone() * &rounding + rounded) * &scale;
            let estimate = Estimate::new(integral.value * &scale).with_method_error((integral.error + cut) * &scale);
            Estimate { exponent: exponent as i64, ..estimate.with_rounding_error(rounding_error) }
        });
        Ok(estimates.collect())
    }

    fn skips_doubles(&self) -> bool {
        true
    }

    fn cost(&self) -> Work {
        let bits = self.line.context.accuracy.goal_bits();
        let (cells, at_point) =
            self.patience.map_or((0, 0.0), |law| (law.atoms.len(), law.pieces.operations(bits, false)));
        let operations =
            ((100 + cells) * evaluations_per_panel(bits)) as f64 * (60.0 + at_point + self.series.length(bits) / 10.0);
        Work { operations, stored_scalars: 40.0 * cells as f64 }
    }
}
