//! A law as written, seen as a time that runs out: its tail, and its moments when it is capped.

use super::quantile::{FLOOR_BITS, FLOOR_ERROR_BITS};
use crate::dist::Law;
use crate::dist::partial::{Continuous, Pieces};
use crate::error::Result;
use crate::model::Context;
use crate::number::{Computation, Estimate, Number, Rational, Real, Scalar, Work};

pub(super) struct Lifetime {
    pub pieces: Pieces,
    /// The positive values that have a probability, in ascending order.
    pub atoms: Vec<Rational>,
    /// The probability of the atoms from each one on, and then 0.
    from_atom: Vec<Rational>,
    at_zero: Rational,
}

/// The probability of the value 0.
pub(super) fn at_zero(law: &Law) -> Rational {
    match law {
        Law::Discrete { values, probs } if values[0].is_zero() => probs[0].clone(),
        Law::Samples(samples) => Rational::from(samples.zeros()) / Rational::from(samples.count()),
        Law::Mixture { probs, parts } => probs.iter().zip(parts).map(|(prob, part)| prob * at_zero(part)).sum(),
        _ => Rational::zero(),
    }
}

impl Lifetime {
    pub fn new(law: &Law, context: &Context) -> Result<Self> {
        let pieces = Pieces::new(law, None, context.law_bits())?;
        let likely = pieces.atoms::<Rational>().into_iter().filter(|(_, prob)| prob.is_positive());
        let (atoms, mut from_atom): (Vec<_>, Vec<_>) = likely.unzip();
        from_atom.push(Rational::zero());
        for index in (0..atoms.len()).rev() {
            from_atom[index] = &from_atom[index] + &from_atom[index + 1];
        }
        Ok(Self { pieces, atoms, from_atom, at_zero: at_zero(law) })
    }

    /// Every value that has a probability, 0 included, with that probability.
    pub fn masses(&self) -> impl Iterator<Item = (Rational, Rational)> {
        let probs = self.from_atom.windows(2).map(|pair| &pair[0] - &pair[1]);
        [(Rational::zero(), self.at_zero.clone())].into_iter().chain(self.atoms.iter().cloned().zip(probs))
    }

    /// The probability of a value above `time`.
    pub fn tail(&self, time: &Rational, context: &Context) -> Result<Number> {
        if time.is_zero() {
            return Ok(Number::exact(Rational::one() - &self.at_zero));
        }
        let atoms = Number::from(&self.from_atom[self.atoms.partition_point(|atom| atom <= time)]);
        let has_ended = |end: &Rational| !self.pieces.open_ends()[1] && time >= end;
        if !self.pieces.has_density() || self.pieces.landmarks.last().is_some_and(|last| has_ended(&last.size)) {
            return Ok(atoms);
        }
        Ok(atoms + context.evaluate(&DenseTail { pieces: &self.pieces, time, context })?.remove(0))
    }

    pub fn curve<S: Real>(&self) -> Curve<S> {
        let mut below = vec![[S::from_rational(&self.at_zero), S::zero(), S::zero()]];
        let mut atoms = Vec::with_capacity(self.atoms.len());
        for (value, prob) in self.masses().skip(1) {
            let (value, prob) = (S::from_rational(&value), S::from_rational(&prob));
            let [mass, first, second] = below[atoms.len()].clone();
            let part = prob.clone() * &value;
            below.push([mass + prob, first + &part, second + part * &value]);
            atoms.push(value);
        }
        let origin = self.pieces.has_density().then(|| &self.pieces.landmarks[0].size);
        let dense = origin.map(|origin| (S::from_rational(origin), Continuous::new(&self.pieces, origin)));
        Curve { atoms, below, from_atom: self.from_atom.iter().map(S::from_rational).collect(), dense }
    }
}

struct DenseTail<'a> {
    pieces: &'a Pieces,
    time: &'a Rational,
    context: &'a Context<'a>,
}

impl Computation for DenseTail<'_> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        let (time, partials) = Continuous::new(self.pieces, self.time).at(&S::zero())?;
        let tail = partials.above[1].clone() / time;
        if !S::BOUNDED_RANGE && tail.log2() < FLOOR_BITS as f64 {
            return Ok(vec![Estimate::new(S::zero()).with_method_error(S::one().scaled(FLOOR_ERROR_BITS))]);
        }
        Ok(vec![Estimate::new(tail)])
    }

    fn cost(&self) -> Work {
        Work { operations: self.pieces.operations(self.context.accuracy.goal_bits(), false), stored_scalars: 0.0 }
    }
}

/// A [`Lifetime`] in a solver's scalar type.
pub(super) struct Curve<S> {
    pub atoms: Vec<S>,
    /// E[Tⁿ] for n = 0, 1, 2 over 0 and the first so many atoms.
    below: Vec<[S; 3]>,
    from_atom: Vec<S>,
    /// With the value that it is measured from.
    dense: Option<(S, Continuous<S>)>,
}

/// What a time T has done by x.
pub(super) struct Point<S> {
    /// P(T > x).
    pub lasts: S,
    /// P(T ≤ x).
    pub ended: S,
    /// E[min(T, x)] and E[min(T, x)²].
    pub capped: S,
    pub capped_square: S,
}

impl<S: Real> Point<S> {
    pub fn of_endless_time(x: &S) -> Self {
        let (capped, capped_square) = (x.clone(), x.clone() * x);
        Self { lasts: S::one(), ended: S::zero(), capped, capped_square }
    }
}

impl<S: Real> Curve<S> {
    /// `x` is positive.
    pub fn at(&mut self, x: &S) -> Result<Point<S>> {
        let passed = self.atoms.partition_point(|atom| atom <= x);
        let ([mut ended, mut first, mut second], mut lasts) =
            (self.below[passed].clone(), self.from_atom[passed].clone());
        if let Some((origin, dense)) = &mut self.dense {
            let (x, partials) = dense.at(&(x.clone() / &*origin).ln())?;
            ended += partials.mass_below.clone() / &x;
            lasts += partials.above[1].clone() / &x;
            first += &partials.below[0];
            second.add_product(&partials.below[1], &x);
        }
        let beyond = lasts.clone() * x;
        Ok(Point { lasts, ended, capped: first + &beyond, capped_square: second + beyond * x })
    }
}
