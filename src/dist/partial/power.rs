//! Partial moments of a density proportional to s^(−shape − 1) on an interval: Pareto, and uniform for shape −1.

use super::{Partials, log_ratio};
use crate::number::{Rational, Real, Scalar};

/// One end of a stretch of sizes.
struct End<'a, S> {
    /// The work density s² f(s) there.
    density: &'a S,
    /// ln(x / s), or nothing if the end is x itself.
    distance: Option<&'a S>,
}

pub(super) struct Power<S> {
    /// n − shape for n from 2 down to −2.
    excesses: [S; 5],
    /// ln(max / min), unless it is infinite.
    span: Option<S>,
    /// The work density at the smallest size and at the largest. It is zero at an end of 0 or ∞.
    densities: [S; 2],
}

/// ∫ e^(−|rate| v) dv from 0 to `span`, or to infinity.
fn decay_integral<S: Real>(rate: &S, span: Option<&S>) -> S {
    match span {
        None => S::one() / rate.abs(),
        Some(span) if rate.is_zero() => span.clone(),
        Some(span) => -(-rate.abs() * span).exp_m1() / rate.abs(),
    }
}

impl<S: Real> Power<S> {
    pub fn new(weight: &Rational, shape: &Rational, [min, max]: &[Option<Rational>; 2]) -> Self {
        let excesses = [2, 1, 0, -1, -2].map(|n| S::from_rational(&(Rational::from(n) - shape)));
        let span = min.as_ref().zip(max.as_ref()).map(|(min, max)| log_ratio::<S>(max, min));
        let is_falling = shape.is_positive();
        let likeliest = if is_falling { min } else { max }.clone().unwrap_or_else(Rational::zero);
        let density = S::from_rational(&(weight * likeliest)) / decay_integral(&excesses[2], span.as_ref());
        let growth = |span: &S| excesses[1].clone() * if is_falling { span.clone() } else { -span.clone() };
        let other = span.as_ref().map_or_else(S::zero, |span| growth(span).exp() * &density);
        Self { excesses, span, densities: if is_falling { [density, other] } else { [other, density] } }
    }

    /// `distances` are ln(x / min) and ln(x / max), for those ends that are neither 0 nor ∞.
    pub fn add_at(&self, distances: &[Option<S>; 2], with_inverses: bool, partials: &mut Partials<S>) {
        let [min, max] = [0, 1].map(|end| End { density: &self.densities[end], distance: distances[end].as_ref() });
        let is_before = min.distance.is_some_and(|distance| !distance.is_positive());
        let is_after = max.distance.is_some_and(|distance| *distance >= S::zero());
        if is_before {
            return self.add_above([&min, &max], self.span.as_ref(), with_inverses, partials);
        }
        if is_after {
            return self.add_below([&min, &max], self.span.as_ref(), partials);
        }
        let heavier = if self.excesses[1].is_positive() { &max } else { &min };
        let density = heavier.distance.map_or_else(S::zero, |distance| (self.excesses[1].clone() * distance).exp());
        let density = density * heavier.density;
        let here = End { density: &density, distance: None };
        self.add_below([&min, &here], min.distance, partials);
        self.add_above([&here, &max], max.distance.map(S::abs).as_ref(), with_inverses, partials);
        partials.density += density;
    }

    fn add_below(&self, ends: [&End<S>; 2], span: Option<&S>, partials: &mut Partials<S>) {
        for (sum, n) in partials.below.iter_mut().chain([&mut partials.mass_below]).zip([1, 2, 0]) {
            *sum += self.moment(n, ends, span);
        }
    }

    fn add_above(&self, ends: [&End<S>; 2], span: Option<&S>, with_inverses: bool, partials: &mut Partials<S>) {
        let inverses = partials.inverse_above.iter_mut().filter(|_| with_inverses);
        for (sum, n) in partials.above.iter_mut().chain(inverses).zip([1, 0, -1, -2]) {
            *sum += self.moment(n, ends, span);
        }
    }

    /// x¹⁻ⁿ E[Sⁿ] between two ends. It is measured from the end that weighs more, so that no factor overflows.
    fn moment(&self, n: i32, [low, high]: [&End<S>; 2], span: Option<&S>) -> S {
        let excess = &self.excesses[(2 - n) as usize];
        let end = if excess.is_positive() { high } else { low };
        let moment = decay_integral(excess, span) * end.density;
        match end.distance {
            Some(distance) if n != 1 => (S::from_f64((1 - n).into()) * distance).exp() * moment,
            _ => moment,
        }
    }
}
