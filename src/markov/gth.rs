//! Elimination without subtraction (Grassmann, Taksar and Heyman 1985).
//!
//! Each pivot is rebuilt as the sum of the rates that leave its state, so every entry of a result, however small,
//! has a small relative error. The diagonals of the given matrices are ignored. Negative rates, as in a
//! matrix-exponential law, go through the same algebra but lose that guarantee.

use super::matrix::{add_product, added};
use super::{Matrix, add_scaled, both};
use crate::budget::check_watched;
use crate::error::{Error, Result};
use crate::number::Scalar;

/// From this order on, and while rates span less than this range, probabilities this small are dropped. The product
/// of two that are kept, with two such ranges, is then still a normal double.
const PRUNED_ORDER: usize = 256;
const MAX_PRUNED_RANGE: f64 = 1e15;
const NEGLIGIBLE: f64 = 1e-120;
/// A state 2^this times as likely as those before it becomes the new unit.
const RESCALE_BITS: i64 = 100;
/// A large chain has so many states cut out at a time.
const PANEL: usize = 32;

/// The stationary vector of a chain with one closed class. Other states get zero.
///
/// The times of [`occupation_times`] before a return to one state give it about as fast, but overflow where that state
/// is rare, and do not exist where it is transient. `second_eliminations` below shows this.
pub(crate) fn stationary<S: Scalar>(mut rates: Matrix<S>) -> Vec<S> {
    let states = rates.rows();
    let mut leaving = vec![S::zero(); states];
    let first_recurrent = fold_states(&mut rates, &mut leaving);
    // An entry is the flow into its state until that state's turn, and its weight from then on.
    let mut weights = vec![S::zero(); states];
    for state in first_recurrent..states {
        let inflow = weights[state].clone();
        weights[state] = if state == first_recurrent {
            S::one()
        } else if inflow.abs() > leaving[state].abs().scaled(RESCALE_BITS) {
            let shrink = leaving[state].clone() / inflow;
            weights.iter_mut().for_each(|weight| *weight *= &shrink);
            S::one()
        } else {
            inflow / &leaving[state]
        };
        let (known, later) = weights.split_at_mut(state + 1);
        add_scaled(later, &known[state], &rates.row(state)[state + 1..]);
    }
    let total: S = weights.iter().sum();
    weights.into_iter().map(|weight| weight / &total).collect()
}

/// Cuts out the states from the last down, and notes the rate at which each is left. Gives the first that is recurrent.
fn fold_states<S: Scalar>(rates: &mut Matrix<S>, leaving: &mut [S]) -> usize {
    let mut end = rates.rows();
    while end > 1 {
        // What a panel of states does to the moves among the earlier ones is one product.
        let first = if S::BOUNDED_RANGE && end > 3 * PANEL { end - PANEL } else { 0 };
        let recurrent = S::vectorised(
            #[inline(always)]
            || {
                for last in (first.max(1)..end).rev() {
                    let row = &mut rates.row_mut(last)[..last];
                    // If it reaches no earlier state, all of those are transient.
                    let Some(start) = row.iter().position(|rate| !rate.is_zero()) else { return Some(last) };
                    leaving[last] = row[start..].iter().sum();
                    for rate in &mut row[start..] {
                        *rate /= &leaving[last];
                    }
                    for state in 0..last {
                        let (target, source) = rates.row_pair(state, last);
                        let (through, start) =
                            (target[last].clone(), if state < first { start.max(first) } else { start });
                        if !through.is_zero() {
                            add_scaled(&mut target[start..last], &through, &source[start..last]);
                        }
                    }
                }
                None
            },
        );
        if let Some(state) = recurrent {
            return state;
        }
        if first > 0 {
            let (cols, into) = (rates.cols(), rates.submatrix(0..first, first..end));
            let mut onward = rates.submatrix(first..end, 0..cols);
            (0..PANEL).for_each(|row| onward.row_mut(row)[first..].fill(S::zero()));
            add_product(
                &mut rates.entries_mut()[..first * cols],
                into.entries(),
                onward.entries(),
                [first, PANEL, cols],
            );
        }
        end = first;
    }
    0
}

/// The expected time in each state, from each state, before the chain leaves at the rates `exits`.
///
/// This inverts an M-matrix from its off-diagonal entries and its row sums (Alfa, Xue and Ye 2002). Negative exits
/// are allowed, at the price of subtraction.
pub(crate) fn occupation_times<S: Scalar>(rates: Matrix<S>, exits: Vec<S>) -> Result<Matrix<S>> {
    invert(rates, exits, &Floors(None))
}

/// The same, for a chain that leaves from every state, and whose paths of vanishing probability do not matter.
///
/// Those are dropped from a large matrix, because products that are subnormal take many times as long.
pub(super) fn likely_occupation_times<S: Scalar>(mut rates: Matrix<S>, exits: Vec<S>) -> Result<Matrix<S>> {
    let mut floors = Floors(None);
    if rates.rows() >= PRUNED_ORDER && S::IS_DOUBLE {
        let slowest = exits.iter().map(S::to_f64).fold(f64::INFINITY, f64::min);
        let fastest = rates.entries_mut().iter().map(|rate| rate.to_f64().abs()).fold(0.0, f64::max);
        floors.0 = (fastest < MAX_PRUNED_RANGE * slowest).then_some(slowest);
    }
    floors.prune(&mut rates, 1);
    invert(rates, exits, &floors)
}

/// The rate against which an entry counts as negligible, if any does.
struct Floors(Option<f64>);

impl Floors {
    /// The entries are rates to this power: 1 for rates, 0 for probabilities and −1 for times.
    fn prune<S: Scalar>(&self, matrix: &mut Matrix<S>, power: i32) {
        let Some(rate) = self.0 else { return };
        let floor = NEGLIGIBLE * rate.powi(power);
        for entry in matrix.entries_mut() {
            *entry = if entry.to_f64().abs() < floor { S::zero() } else { entry.clone() };
        }
    }

    fn product<S: Scalar>(&self, left: &Matrix<S>, right: &Matrix<S>, power: i32) -> Matrix<S> {
        let mut product = left.times(right);
        self.prune(&mut product, power);
        product
    }
}

fn invert<S: Scalar>(rates: Matrix<S>, exits: Vec<S>, floors: &Floors) -> Result<Matrix<S>> {
    let order = rates.rows();
    if order <= S::DIRECT_ORDER {
        let mut times = sweep_pivots(rates, exits)?;
        floors.prune(&mut times, -1);
        return Ok(times);
    }
    check_watched()?;
    // Multiples of eight fill the vector registers.
    let half = (order / 2).next_multiple_of(8);
    let (across, back) = (rates.submatrix(0..half, half..order), rates.submatrix(half..order, 0..half));
    let (first, mut censored) = (rates.submatrix(0..half, 0..half), rates.submatrix(half..order, half..order));
    drop(rates);
    let mut in_first = invert(first, added(across.row_sums(), &exits[..half]), floors)?;
    let (crossing, returning) =
        both::<S, _, _>(half, || floors.product(&in_first, &across, 0), || floors.product(&back, &in_first, 0));
    censored.add_product(&back, &crossing);
    floors.prune(&mut censored, 1);
    let in_second = invert(censored, added(returning.times_column(&exits[..half]), &exits[half..]), floors)?;
    let (first_to_second, second_to_first) = both::<S, _, _>(
        half,
        || floors.product(&crossing, &in_second, -1),
        || floors.product(&in_second, &returning, -1),
    );
    in_first.add_product(&crossing, &second_to_first);
    floors.prune(&mut in_first, -1);
    Ok(Matrix::from_blocks([[&in_first, &first_to_second], [&second_to_first, &in_second]]))
}

/// Gauss–Jordan elimination in place.
fn sweep_pivots<S: Scalar>(mut rates: Matrix<S>, mut exits: Vec<S>) -> Result<Matrix<S>> {
    S::vectorised(
        #[inline(always)]
        || {
            for pivot in 0..rates.rows() {
                let row = rates.row_mut(pivot);
                let mut leaving = exits[pivot].clone();
                for rate in &row[pivot + 1..] {
                    leaving += rate;
                }
                if leaving.is_zero() {
                    return Err(Error::accuracy("a set of states could not be left, to the working precision"));
                }
                let holding = S::one() / leaving;
                for rate in row.iter_mut() {
                    *rate *= &holding;
                }
                let exit_probability = exits[pivot].clone() * &holding;
                row[pivot] = holding;
                for (state, exit) in exits.iter_mut().enumerate() {
                    if state != pivot && !rates[(state, pivot)].is_zero() {
                        let (target, source) = rates.row_pair(state, pivot);
                        let through = std::mem::replace(&mut target[pivot], S::zero());
                        add_scaled(target, &through, source);
                        exit.add_product(&through, &exit_probability);
                    }
                }
            }
            Ok(())
        },
    )?;
    Ok(rates)
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;
    use crate::number::Rational;

    fn birth_death(states: usize, up: f64, down: f64) -> Matrix<f64> {
        Matrix::from_fn(states, states, |from, to| match to as i64 - from as i64 {
            1 => up,
            -1 => down,
            _ => 0.0,
        })
    }

    #[test]
    fn tiny_probabilities_keep_their_digits_and_huge_ratios_do_not_overflow() {
        let weights = stationary(birth_death(40, 1e10, 1.0));
        assert_relative_eq!(weights[39], 1.0 - 1e-10, max_relative = 1e-14);
        assert_relative_eq!(weights[14], 1e-250 * (1.0 - 1e-10), max_relative = 1e-14, epsilon = 0.0);
    }

    #[test]
    fn a_large_dense_chain_has_the_weights_that_it_was_made_from() {
        // Every state of a circulant has the same flow in as out, so dividing its rows gives the weights.
        let (states, weight) = (150, |state: usize| 0.5f64.powi(state as i32 % 40));
        let flow = |from: usize, to: usize| ((states + to - from) % states % 7) as f64;
        let found = stationary(Matrix::from_fn(states, states, |from, to| flow(from, to) / weight(from)));
        (0..states).for_each(|state| {
            assert_relative_eq!(found[state] / found[0], weight(state), max_relative = 1e-14, epsilon = 0.0)
        });
    }

    #[test]
    fn transient_states_get_zero_wherever_they_stand() {
        let rates = [[0, 1, 0, 1], [0, 0, 3, 0], [0, 1, 0, 0], [5, 0, 0, 0]];
        let weights = stationary(Matrix::from_fn(4, 4, |from, to| Rational::from(rates[from][to])));
        assert_eq!(weights, [0, 1, 3, 0].map(|quarters| Rational::new(quarters, 4)));
    }

    #[test]
    fn occupation_times_of_a_symmetric_walk_are_its_greens_function() {
        let states = 70;
        let exits = (0..states).map(|state| f64::from(state == 0)).collect();
        let times = occupation_times(birth_death(states, 1.0, 1.0), exits).unwrap();
        for (from, to) in [(0, 0), (3, 69), (69, 40), (69, 69)] {
            assert_relative_eq!(times[(from, to)], from.min(to) as f64 + 1.0, max_relative = 1e-14);
        }
    }

    /// Why the stationary vector and a banded chain each keep an elimination of their own.
    #[test]
    #[ignore = "a benchmark: cargo test --release --lib -- --ignored --nocapture second_eliminations"]
    fn second_eliminations() {
        use crate::markov::{Factors, Transient};
        let seconds = |work: &dyn Fn() -> f64| {
            let time = |_| (std::time::Instant::now(), std::hint::black_box(work())).0.elapsed().as_secs_f64();
            (0..20).map(time).fold(f64::INFINITY, f64::min)
        };
        let steep = birth_death(40, 1e10, 1.0);
        let returning = occupation_times(steep.submatrix(1..40, 1..40), (1..40).map(|from| steep[(from, 0)]).collect());
        let by_times = returning.map(|times| times.row_sums()[0]).ok();
        println!(
            "a steep walk: its top has probability {}, and its return time is {by_times:?}",
            stationary(steep)[39]
        );
        assert!(by_times.is_none_or(|time| !time.is_finite()));
        for states in [8, 32, 128, 512] {
            let dense = Matrix::from_fn(states, states, |from, to| 1.0 / (1 + from + 2 * to) as f64);
            let exits: Vec<f64> = (1..states).map(|from| dense[(from, 0)]).collect();
            let direct = || stationary(dense.clone())[0];
            let by_times = || {
                let times = occupation_times(dense.submatrix(1..states, 1..states), exits.clone()).unwrap();
                1.0 / (1.0 + times.left_product(&dense.row(0)[1..]).iter().sum::<f64>())
            };
            let (walk, exit) = (birth_death(states, 1.0, 1.0), vec![1.0; states]);
            let neighbours = |from| (0..states).filter(|&to| walk[(from, to)] > 0.0).map(|to| (to, 1.0)).collect();
            let chain = Transient { moves: (0..states).map(neighbours).collect(), exit: exit.clone() };
            let banded = || Factors::new(&chain, &0.0).solve(exit.clone())[0];
            let whole = || occupation_times(walk.clone(), exit.clone()).unwrap().row_sums()[0];
            assert_relative_eq!(direct(), by_times(), max_relative = 1e-12);
            assert_relative_eq!(banded(), whole(), max_relative = 1e-12);
            let ratios = [seconds(&by_times) / seconds(&direct), seconds(&whole) / seconds(&banded)];
            println!("{states} states: the inverse over the stationary vector, and over a band: {ratios:.1?}");
        }
    }
}
