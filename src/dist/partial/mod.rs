//! Partial moments: E[Sⁿ] over the sizes below or above a size x.
//!
//! A law is taken apart into atoms and into parts with a density. Each gives its partial moments without subtracting
//! from the whole moment, so that they keep their digits far out in either tail.

mod atoms;
mod chain;
mod density;
mod erlangs;
mod gamma;
mod incomplete;
mod inverse;
mod lognormal;
mod pieces;
mod power;
mod spread;

pub(crate) use atoms::{Step, steps};
pub(crate) use density::{Anchor, Continuous, Densities};
pub(crate) use inverse::InverseAccuracy;
pub(crate) use pieces::Pieces;
pub(crate) use spread::{Point, SPREAD_ERROR, Spread, crossing};

use crate::number::{Rational, Real, Scalar};

/// The partial moments at one size x. The n-th is multiplied by x¹⁻ⁿ, so that none exceeds the mean or can overflow.
#[derive(Clone, Debug)]
pub(crate) struct Partials<S> {
    /// E[S; S < x] and E[S²; S < x] / x.
    pub below: [S; 2],
    /// x P(S < x), over the parts that have a density.
    pub mass_below: S,
    /// x P(S = x).
    pub atom: S,
    /// x² f(x): the work brought by sizes near x, for each unit of ln x.
    pub density: S,
    /// E[S; S > x] and x P(S > x).
    pub above: [S; 2],
    /// x² E[1/S; S > x] and x³ E[1/S²; S > x]. They are left at zero unless they were asked for.
    pub inverse_above: [S; 2],
}

impl<S: Scalar> Partials<S> {
    fn zero() -> Self {
        let [mass_below, atom, density] = std::array::from_fn(|_| S::zero());
        Self { below: zeros(), mass_below, atom, density, above: zeros(), inverse_above: zeros() }
    }
}

fn zeros<S: Scalar>() -> [S; 2] {
    [S::zero(), S::zero()]
}

/// ln(a / b), with all its digits even where a and b are close.
fn log_ratio<S: Real>(a: &Rational, b: &Rational) -> S {
    let ratio = a / b;
    if ratio.log2().abs() < 1.0 {
        S::from_rational(&(ratio - Rational::one())).ln_1p()
    } else {
        S::from_rational(&ratio).ln()
    }
}
