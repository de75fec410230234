//! Partial moments of any phase-type law.
//!
//! The chain is advanced by steps whose lengths are powers of two, each squared from the last, so that the cost grows
//! only with the logarithm of the spread of its rates. The moments of the exits along the way are sums of positive terms.

use super::Partials;
use crate::dist::PhaseType;
use crate::markov::{Transient, add_scaled, dot};
use crate::number::{Rational, Real};

/// The shortest step is 2^−this mean stays in the fastest phase, or less. Taylor's series cancels little there.
const SHORTEST_STEP_BITS: i64 = 2;
/// After a step that 2^this of the jobs survive, none counts. A load has at most 10,000 bits, and so has a result.
const EXTINCT_LOG2: f64 = -40_000.0;

/// Where the chain stands at some time.
#[derive(Clone)]
struct State<S> {
    time: S,
    /// The probability of each phase.
    phases: Vec<S>,
    /// E[Sⁿ; S ≤ time] for n = 0, 1, 2.
    exited: [S; 3],
}

pub(super) struct Chain<S> {
    initial: Vec<S>,
    moves: Vec<Vec<(usize, S)>>,
    rates_out: Vec<S>,
    exit: Vec<S>,
    remaining_means: Vec<S>,
    /// For each length of step, shortest first, the state that it leads to from each phase.
    steps: Vec<Vec<State<S>>>,
}

impl<S: Real> State<S> {
    fn start(phases: Vec<S>) -> Self {
        Self { time: S::zero(), phases, exited: std::array::from_fn(|_| S::zero()) }
    }

    /// The state after a further `length`, in which jobs exit with the moments `exits`, counted from this state's time.
    fn followed_by(&self, length: &S, phases: Vec<S>, [none, first, second]: [S; 3]) -> Self {
        let shifted = none.clone() * &self.time + &first;
        let square = (first + &shifted) * &self.time + second;
        let exited = [none + &self.exited[0], shifted + &self.exited[1], square + &self.exited[2]];
        Self { time: self.time.clone() + length, phases, exited }
    }

    fn after_step(&self, step: &[Self]) -> Self {
        let mut sum = Self::start(vec![S::zero(); step.len()]);
        for (prob, row) in self.phases.iter().zip(step).filter(|(prob, _)| !prob.is_zero()) {
            add_scaled(&mut sum.phases, prob, &row.phases);
            add_scaled(&mut sum.exited, prob, &row.exited);
        }
        self.followed_by(&step[0].time, sum.phases, sum.exited)
    }

    /// Makes the probabilities sum to 1. Otherwise each squaring would double the rounding error of a slow phase.
    fn conserved(mut self) -> Self {
        if self.exited[0].to_f64() < 0.5 {
            let factor = (S::one() - &self.exited[0]) / self.phases.iter().sum::<S>();
            self.phases.iter_mut().for_each(|prob| *prob *= &factor);
        }
        self
    }
}

impl<S: Real> Chain<S> {
    pub fn new(weight: &Rational, law: &PhaseType, remaining_means: &[Rational]) -> Self {
        let Transient { moves, exit } = law.chain();
        let mut chain = Self {
            initial: law.initial.iter().map(|prob| S::from_rational(&(prob * weight))).collect(),
            moves,
            rates_out: (0..law.order()).map(|phase| S::from_rational(&law.rate_out(phase))).collect(),
            exit,
            remaining_means: remaining_means.iter().map(S::from_rational).collect(),
            steps: Vec::new(),
        };
        let fastest = chain.rates_out.iter().map(S::log2).fold(f64::MIN, f64::max);
        let shortest = S::one().scaled(-(fastest.ceil() as i64) - SHORTEST_STEP_BITS);
        let from_phase =
            |phase: usize| State::start((0..law.order()).map(|i| S::from_usize((i == phase).into())).collect());
        let mut step: Vec<State<S>> =
            (0..law.order()).map(|phase| chain.after(&from_phase(phase), &shortest)).collect();
        let survives = |state: &State<S>| state.phases.iter().sum::<S>().log2() > EXTINCT_LOG2;
        while step.iter().any(survives) && step[0].time.is_finite() {
            let doubled = step.iter().map(|state| state.after_step(&step).conserved()).collect();
            chain.steps.push(std::mem::replace(&mut step, doubled));
        }
        chain.steps.push(step);
        chain
    }

    /// Advances by no more than the shortest step, with Taylor's series.
    fn after(&self, state: &State<S>, length: &S) -> State<S> {
        let (mut phases, mut term) = (state.phases.clone(), state.phases.clone());
        let mut exits: [S; 3] = std::array::from_fn(|_| S::zero());
        // The reciprocals of k + 1, k + 2 and k + 3, which integrate the k-th term.
        let mut reciprocals = [1, 2, 3].map(|n| S::one() / S::from_usize(n));
        let epsilon = S::epsilon();
        for k in 0.. {
            let flow = dot(&term, &self.exit);
            add_scaled(&mut exits, &flow, &reciprocals);
            if !term.iter().zip(&phases).any(|(term, sum)| term.abs() > sum.abs() * &epsilon) {
                break;
            }
            term = self.derivative(&term, &(length.clone() * &reciprocals[0]));
            phases.iter_mut().zip(&term).for_each(|(sum, term)| *sum += term);
            reciprocals.rotate_left(1);
            reciprocals[2] = S::one() / S::from_usize(k + 4);
        }
        let [none, first, second] = exits.map(|sum| sum * length);
        state.followed_by(length, phases, [none, first * length, second * length * length])
    }

    /// `factor` times the vector times the generator.
    fn derivative(&self, vector: &[S], factor: &S) -> Vec<S> {
        let mut product = vec![S::zero(); vector.len()];
        for (from, value) in vector.iter().enumerate().filter(|(_, value)| !value.is_zero()) {
            let value = value.clone() * factor;
            for (to, rate) in &self.moves[from] {
                product[*to].add_product(&value, rate);
            }
            product[from] -= value * &self.rates_out[from];
        }
        product
    }

    pub fn add_at(&self, x: &S, partials: &mut Partials<S>) {
        let mut state = State::start(self.initial.clone());
        let longest = &self.steps[self.steps.len() - 1];
        if *x < longest[0].time {
            for step in self.steps.iter().rev() {
                if state.time.clone() + &step[0].time <= *x {
                    state = state.after_step(step);
                }
            }
            state = self.after(&state, &(x.clone() - &state.time));
            let capped = state.phases.iter().sum::<S>() * x;
            partials.density += dot(&state.phases, &self.exit) * x * x;
            partials.above[0] += dot(&state.phases, &self.remaining_means) + &capped;
            partials.above[1] += capped;
        } else {
            state = state.after_step(longest);
        }
        partials.mass_below.add_product(&state.exited[0], x);
        partials.below[0] += &state.exited[1];
        partials.below[1] += state.exited[2].clone() / x;
    }
}
