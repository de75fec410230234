//! Levels that repeat without end.

use super::{Mass, SignedLevel, log2_size};
use crate::budget::check_watched;
use crate::error::{Error, Result};
use crate::markov::inverse::negated_inverse;
use crate::markov::{Fluid, Level, Matrix, both, dot, inverse};
use crate::number::Scalar;

/// Each step of the reduction doubles the span of levels, and no scalar tells more time scales apart than it has bits.
const SPARE_STEPS: f64 = 40.0;
/// A longer stride would cost too many bits.
const MAX_STRIDE: f64 = 32.0;
/// With a drift below this share of the rate down, K is too near singular to be inverted as it stands.
const SMALL_DRIFT: f64 = 1e-3;

pub(crate) struct Endless<S> {
    pub level: SignedLevel<S>,
    /// UG: the returns to a level from above.
    pub returns: Matrix<S>,
    /// N = −(L + UG)⁻¹.
    pub sojourn: Matrix<S>,
    /// The inverse of K = −(L + U + UG).
    sums: Matrix<S>,
    /// How many steps the reduction took.
    pub steps: usize,
}

impl<S: Scalar> SignedLevel<S> {
    /// θ: the stationary vector of a repeating level's three blocks together.
    fn phase_distribution(&self) -> Result<Vec<S>> {
        self.mass.stationary(self.mixed([S::one(), S::one(), S::one()]))
    }

    /// The mean rate down, far above the boundary.
    pub fn rate_down(&self) -> Result<S> {
        Ok(dot(&self.phase_distribution()?, &self.mass.flows(&self.down)))
    }

    /// The sum of the three blocks, down, local and up, with these weights.
    fn mixed(&self, weights: [S; 3]) -> Matrix<S> {
        let mut sum = Matrix::<S>::zeros(self.local.rows(), self.local.cols());
        for (block, weight) in [&self.down, &self.local, &self.up].into_iter().zip(weights) {
            block.triplets().for_each(|(row, col, rate)| sum[(row, col)].add_product(&weight, rate));
        }
        sum
    }

    /// L + UG and the steps to it, by cyclic reduction with G's eigenvalue 1 shifted away (He, Meini and Rhee 2001).
    ///
    /// The reduction works on (G − p)(I − pG)⁻¹, where p = (`stride` − 1) / (`stride` + 1). Its slow modes fade `stride`
    /// times as fast as those of G, and its fastest more slowly. That costs about log₂ `stride` bits.
    fn censored(&self, stride: f64) -> Result<(Matrix<S>, usize)> {
        let (one, p) = (S::one, S::from_f64((stride - 1.0) / (stride + 1.0)));
        let square = p.clone() * &p;
        let mut down = self.mixed([one(), p.clone(), square.clone()]);
        let mut local = self.mixed([p.scaled(1), one() + &square, p.scaled(1)]);
        let mut up = self.mixed([square.clone(), p.clone(), one()]);
        let (anchor, order) = (self.mass.anchor(), local.rows());
        for row in 0..order {
            let [falls, rises] = [&down, &up].map(|block| self.mass.of(block.row(row)));
            down[(row, anchor)] -= falls;
            local[(row, anchor)] += rises;
        }
        let negligible = S::epsilon().log2() + log2_size(&local) - (order as f64).log2() / 2.0;
        // With C = L + UG, that of the new blocks is (1 − p²)C + p(D + U) + p²L.
        let mut censored = self.mixed([-p.clone(), -square.clone(), -p]);
        censored += &local;
        let mut times = negated_inverse(local.clone())?;
        for step in 1..(SPARE_STEPS - S::epsilon().log2()) as usize {
            check_watched()?;
            let falls = times.times(&down);
            let returns = up.times(&falls);
            censored += &returns;
            // What is still to come is about the square of this step's share.
            let (rising, falling) = (log2_size(&up), log2_size(&falls));
            if 2.0 * (rising + falling) + log2_size(&times) + (order as f64).log2() < negligible {
                let scale = one() / (one() - square);
                censored.entries_mut().iter_mut().for_each(|rate| *rate *= &scale);
                return Ok((censored, step));
            }
            let rises = times.times(&up);
            let next_times = || {
                local += &returns;
                local.add_product(&down, &rises);
                negated_inverse(local.clone())
            };
            let (next_times, jumps) = both::<S, _, _>(order, next_times, || (up.times(&rises), down.times(&falls)));
            (times, (up, down)) = (next_times?, jumps);
        }
        Err(Error::accuracy("cyclic reduction did not converge"))
    }

    /// K⁻¹, with one row of K replaced by θK = `drift` × g, where g is the stationary vector of G.
    fn near_saturation(&self, mut k: Matrix<S>, mut g: Matrix<S>, drift: &S) -> Result<Matrix<S>> {
        let theta = self.phase_distribution()?;
        let likeliest = self.mass.carriers().max_by(|&a, &b| theta[a].log2().total_cmp(&theta[b].log2())).unwrap_or(0);
        (0..g.rows()).for_each(|phase| g[(phase, phase)] -= S::one());
        k.row_mut(likeliest).clone_from_slice(&self.mass.stationary(g)?);
        let mut sums = inverse(k)?;
        for row in 0..sums.rows() {
            let row = sums.row_mut(row);
            let share = std::mem::replace(&mut row[likeliest], S::zero()) / drift;
            crate::markov::add_scaled(row, &share, &theta);
        }
        Ok(sums)
    }
}

impl<S: Scalar> Endless<S> {
    /// The stride at which a level that has taken so many steps without one takes the fewest, about half as many and two
    /// more. It suits only modes that fade without swinging.
    pub fn best_stride(steps: usize) -> f64 {
        ((steps as f64 / 2.0).exp2() / 4.0).clamp(1.0, MAX_STRIDE)
    }

    /// `drift` is the mean rate down less `rate_up`. It must be positive, and is the only small quantity.
    pub fn new(level: SignedLevel<S>, rate_up: &S, drift: &S, stride: f64) -> Result<Self> {
        let (censored, steps) = level.censored(stride)?;
        let sojourn = level.mass.sojourn(censored.clone(), level.mass.flows(&level.down))?;
        let mut returns = censored.clone();
        returns += &level.local.to_dense().negated();
        let mut k = censored;
        level.up.add_to(&mut k);
        let sums = if *drift < S::from_f64(SMALL_DRIFT) * rate_up {
            level.near_saturation(k.negated(), level.down.premultiplied(&sojourn), drift)?
        } else {
            negated_inverse(k)?
        };
        Ok(Self { level, returns, sojourn, sums, steps })
    }

    /// `vector` × R: from one level's π to the next.
    pub fn next(&self, vector: &[S]) -> Vec<S> {
        self.sojourn.left_product(&self.level.up.left_product(vector))
    }

    /// `vector` × (R + R² + …).
    pub fn sum_above(&self, vector: &[S]) -> Vec<S> {
        self.sums.left_product(&self.level.up.left_product(vector))
    }
}

/// Ψ of a fluid queue that drifts down: from each rising coordinate, the falling one in which the height comes back.
///
/// `mass` is that of the rising coordinates and then of the falling ones.
pub(crate) fn fluid_returns<S: Scalar>(fluid: &Fluid<S>, mass: Mass) -> Result<Matrix<S>> {
    let (split, order) = (fluid.rising.rows(), mass.0.len());
    let clock = fluid.rising.triplets().map(|(_, _, rate)| rate.abs()).fold(S::zero(), S::larger).scaled(1);
    let Level { down, local, up } = fluid.embedded(&clock, std::iter::repeat(clock.clone()));
    let level = SignedLevel { down, local, up, mass };
    let sojourn = level.mass.sojourn(level.censored(1.0)?.0, level.mass.flows(&level.down))?;
    Ok(Matrix::from_fn(split, order - split, |row, col| sojourn[(row, split + col)].clone() * &clock))
}
