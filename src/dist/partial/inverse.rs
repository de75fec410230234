//! The negative moments of the general phase-type parts of a law.
//!
//! E[1/S; S > x] has no closed form for them, so it is a running integral over ln x.

use super::Partials;
use super::chain::Chain;
use crate::error::Result;
use crate::number::Real;
use crate::quadrature::{RunningIntegral, RunningIntegrand};

/// A panel may have 2^−this of the relative error, since those of many panels add up.
const PANEL_SHARE_BITS: i64 = 4;

/// How well the negative moments must be known: to a relative error, or else to an absolute one.
#[derive(Clone)]
pub(crate) struct InverseAccuracy<S> {
    pub relative: S,
    pub absolute: S,
}

fn partials_at<S: Real>(chains: &[Chain<S>], x: &S) -> Partials<S> {
    let mut partials = Partials::zero();
    chains.iter().for_each(|chain| chain.add_at(x, &mut partials));
    partials
}

pub(super) struct InverseMoments<S> {
    integral: RunningIntegral<S, 2>,
    accuracy: InverseAccuracy<S>,
    /// The logarithm of each size at which the density has a feature, and that feature's width.
    features: Vec<(f64, f64)>,
}

struct InverseDensity<'a, S> {
    chains: &'a [Chain<S>],
    accuracy: &'a InverseAccuracy<S>,
    features: &'a [(f64, f64)],
}

impl<S: Real> InverseMoments<S> {
    pub fn new(chains: &[Chain<S>], features: Vec<(f64, f64)>, accuracy: InverseAccuracy<S>) -> Self {
        // The moments that are cut off beyond the end are smaller than the work there.
        let (mut end, mut stride) = features.iter().copied().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, 1.0));
        while partials_at(chains, &S::from_f64(end).exp()).above[0] > accuracy.absolute {
            end += stride;
            stride = (2.0 * stride).min(0.5);
        }
        Self { integral: RunningIntegral::ending_at(S::from_f64(end), -accuracy.relative.log2()), accuracy, features }
    }

    pub fn add_at(&mut self, chains: &[Chain<S>], x: &S, log_x: &S, partials: &mut Partials<S>) -> Result<()> {
        let density = InverseDensity { chains, accuracy: &self.accuracy, features: &self.features };
        let [inverse, inverse_square] = self.integral.from(log_x, &density)?;
        partials.inverse_above[0] += inverse * x * x;
        partials.inverse_above[1] += inverse_square * x * x * x;
        Ok(())
    }
}

fn over_square_and_cube<S: Real>(value: S, x: &S) -> [S; 2] {
    let over_square = value / x / x;
    [over_square.clone(), over_square / x]
}

impl<S: Real> RunningIntegrand<S, 2> for InverseDensity<'_, S> {
    fn at(&self, log_x: &S) -> [S; 2] {
        let x = log_x.exp();
        over_square_and_cube(partials_at(self.chains, &x).density, &x)
    }

    fn allowed(&self, end: &S, so_far: &[S; 2]) -> [S; 2] {
        let absolute = over_square_and_cube(self.accuracy.absolute.clone(), &end.exp());
        std::array::from_fn(|n| self.accuracy.relative.scaled(-PANEL_SHARE_BITS) * &so_far[n] + &absolute[n])
    }

    fn widest(&self, end: &S) -> S {
        let reach = |(place, width): &(f64, f64)| 4.0 * width + (end.to_f64() - place).abs() / 2.0;
        S::from_f64(self.features.iter().map(reach).fold(f64::MAX, f64::min))
    }
}
