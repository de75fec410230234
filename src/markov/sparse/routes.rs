//! Chooses among the ways to a stationary vector by their estimated cost, and falls back from one to the next.

use std::cell::{Cell, OnceCell};
use std::f64::consts::LOG2_10;

use super::certificate::Draft;
use super::elimination::{self, Entry, Factors};
use super::fronts::{Fronts, Order};
use super::generator::Generator;
use super::krylov::Krylov;
use super::rooted::{Chain, Rooted};
use super::seidel::Seidel;
use super::stationary::{Bounded, Stationary, Weights};
use crate::budget::{Budget, describe_count};
use crate::error::{Error, ErrorKind, Result};
use crate::number::{Cost, DoubleDouble, Extended, Rational, Real, Scalar, Wide};

/// Costs are nominal seconds of a typical core, so that the choice is the same on every machine.
pub(super) const MAX_SECONDS: f64 = 600.0;
pub(crate) const MAX_SECONDS_FOR_FRACTIONS: f64 = 60.0;
/// Doubles are not tried on rates that are more than 2^this apart.
const MAX_RATE_RANGE: f64 = 400.0;
const MAX_ROOTS: usize = 3;
/// After so many eliminations in doubles, the one of unbounded range would have been as quick.
const MAX_SCALINGS: usize = 4;
/// Each round of sweeps resolves 250 more decades, and starts from nothing.
const MAX_ROUNDS_OF_SWEEPS: usize = 16;
/// A smaller chain is eliminated in milliseconds.
const LEAST_STATES_TO_SWEEP: usize = 5000;
/// So many sweeps cost a few percent of eliminating a grid, and are tried on trust.
const TRIAL_SWEEPS: usize = 32;
/// With most states settled, so many still cost less than ordering and eliminating the states.
const PROMISING_SWEEPS: usize = 256;
/// Sweeps that need more are left for BiCGSTAB.
const MAX_SWEEPS: usize = 512;

/// Which numbers must have a small relative error, and its log₁₀.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Aim {
    /// Means over the bulk of the probability. Rare states may have only a small absolute error.
    Means(f64),
    /// Every probability, however small.
    EachState(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Route {
    /// Gauss–Seidel sweeps in doubles, then refinement. They are given up soon if they converge slowly.
    Swept,
    /// Elimination in doubles, then refinement.
    Factored,
    /// Iteration in doubles, then refinement.
    Iterative,
    /// One elimination in floats of unbounded range. Nearly decomposable chains need it.
    Unbounded,
}

impl Generator {
    /// The stationary vector of a chain with one closed class. Where the aim is out of reach, its errors say so.
    pub fn stationary(&self, aim: Aim, budget: &Budget) -> Result<Stationary> {
        self.on_closed_class(budget, |chain| Problem::new(chain, aim, budget).solve())
    }

    /// The stationary vector in fractions. Refuses once they grow too long.
    pub fn stationary_fractions(&self, budget: &Budget) -> Result<Stationary> {
        self.on_closed_class(budget, |chain| Problem::new(chain, Aim::EachState(0.0), budget).in_fractions())
    }

    fn on_closed_class(&self, budget: &Budget, solve: impl FnOnce(&Chain) -> Result<Stationary>) -> Result<Stationary> {
        budget.require(base_bytes(self), || describe(self))?;
        match <[_; 1]>::try_from(self.closed_classes()) {
            Ok([class]) if class.len() == self.states() => solve(&Chain::new(self)),
            Ok([class]) => Ok(solve(&Chain::new(&self.restricted(&class)))?.within(class)),
            Err(classes) => Err(Error::no_method(format!(
                "the chain has {} closed classes, so its long run depends on where it starts",
                classes.len()
            ))),
        }
    }
}

/// The generator both ways, and the vectors of a refinement.
fn base_bytes(generator: &Generator) -> f64 {
    24.0 * generator.transition_count() as f64 + 160.0 * generator.states() as f64
}

fn describe(generator: &Generator) -> String {
    format!("solving a chain of {} states", describe_count(generator.states() as f64))
}

pub(super) struct Problem<'a> {
    chain: &'a Chain<'a>,
    budget: &'a Budget,
    goal_bits: f64,
    each_state: bool,
    depth: OnceCell<u32>,
    order: OnceCell<Result<Order>>,
    root: Cell<usize>,
}

impl<'a> Problem<'a> {
    pub fn new(chain: &'a Chain<'a>, aim: Aim, budget: &'a Budget) -> Self {
        let (Aim::Means(goal) | Aim::EachState(goal)) = aim;
        // A quotient of two sums of weights has the errors of both.
        Self {
            chain,
            budget,
            goal_bits: 2.0 - goal * LOG2_10,
            each_state: matches!(aim, Aim::EachState(_)),
            depth: OnceCell::new(),
            order: OnceCell::new(),
            root: 0.into(),
        }
    }

    fn solve(&self) -> Result<Stationary> {
        let first = (self.each_state && self.chain.states() >= LEAST_STATES_TO_SWEEP).then_some(Route::Swept);
        // To choose among the others takes an order of elimination, which costs more than sweeps that converge.
        let others = std::iter::once_with(|| match self.prefers_iteration() {
            true => [Route::Iterative, Route::Factored, Route::Unbounded],
            false => [Route::Factored, Route::Unbounded, Route::Iterative],
        });
        let mut best: Option<(f64, Stationary)> = None;
        let mut refusal = None;
        for route in first.into_iter().chain(others.flatten()) {
            self.budget.check()?;
            match self.take(route) {
                Ok(Some(stationary)) => {
                    let error = stationary.log2_error(self.each_state);
                    if error <= -self.goal_bits {
                        return Ok(stationary);
                    }
                    // An answer without a digit in some state may still be right in the others.
                    if stationary.log2_error(false) < -4.0 && best.as_ref().is_none_or(|(least, _)| error < *least) {
                        best = Some((error, stationary));
                    }
                }
                Ok(None) => {}
                Err(error) => refusal = refusal.or(Some(error)),
            }
        }
        best.map(|(_, stationary)| stationary).ok_or_else(|| {
            refusal
                .unwrap_or_else(|| Error::accuracy(format!("{} gave no right digit", describe(self.chain.generator))))
        })
    }

    /// `None` if the route leads nowhere, and an error if it would pass a limit.
    pub fn take(&self, route: Route) -> Result<Option<Stationary>> {
        let fits_doubles = self.chain.rate_range.1 - self.chain.rate_range.0 <= MAX_RATE_RANGE;
        Ok(match route {
            Route::Swept if fits_doubles => self.swept()?.map(|weights| Stationary::new(weights, "gauss-seidel")),
            Route::Factored if fits_doubles => self.factored()?.map(|weights| Stationary::new(weights, "gth")),
            Route::Iterative if fits_doubles => self.iterative()?.map(|weights| Stationary::new(weights, "bicgstab")),
            Route::Unbounded => Some(Stationary::new(self.unbounded()?, "gth")),
            _ => None,
        })
    }

    fn prefers_iteration(&self) -> bool {
        let (states, transitions) = (self.chain.states() as f64, self.chain.generator.transition_count() as f64);
        let iterations = (200.0 + 4.0 * f64::from(self.depth())) * (self.goal_bits / 40.0).max(1.0);
        let seconds = iterations * (2.0 * transitions + 24.0 * states) * 1e-9 * if self.each_state { 4.0 } else { 1.0 };
        // Elimination is the surer way, and so is taken whenever it is quick.
        self.order().map_or(true, |order| seconds_to_factor(order) > seconds.max(0.2))
    }

    /// The most transitions that are needed to reach a state from state 0.
    fn depth(&self) -> u32 {
        let farthest = |(reached, distances): (Vec<usize>, Vec<u32>)| distances[reached[reached.len() - 1]];
        *self.depth.get_or_init(|| farthest(self.chain.generator.distances(&[0])))
    }

    fn order(&self) -> Result<&Order> {
        let order = || self.require(0.0, 0.0).and_then(|()| Order::new(self.chain));
        self.order.get_or_init(order).as_ref().map_err(Error::clone)
    }

    /// Checks an elimination's time, and its memory beside that of the chain and its order.
    fn require(&self, seconds: f64, bytes: f64) -> Result<()> {
        let generator = self.chain.generator;
        let bytes = bytes + base_bytes(generator) + Order::bytes_needed(self.chain);
        self.budget.require(bytes, || describe(generator))?;
        if seconds <= MAX_SECONDS {
            return Ok(());
        }
        Err(Error::limit(format!("{} would take about {} s", describe(generator), describe_count(seconds)))
            .with_cure("make the model smaller, ask for fewer digits, or simulate it with `exactq verify`"))
    }

    /// The fronts, if an elimination that keeps `triangles` factors is within the limits.
    fn fronts(&self, blocked: bool, seconds: f64, scalar_bytes: usize, triangles: usize) -> Result<Fronts<'_>> {
        let order = self.order()?;
        self.require(seconds, order.fill * (triangles * scalar_bytes) as f64)?;
        let fronts = order.fronts(blocked)?;
        let scalars = fronts.peak_scalars(triangles) + 5.0 * self.chain.states() as f64;
        self.require(seconds, scalars * scalar_bytes as f64 + 200.0 * fronts.iter().count() as f64)?;
        Ok(fronts)
    }

    /// Reports each further percent of a long elimination.
    fn progress<S>(&self, fronts: &Fronts, seconds: f64) -> impl FnMut(f64, &S) -> Result<()> {
        let total: f64 = fronts.iter().map(|front| front.operations()).sum();
        self.budget.expect(seconds, || format!("a chain of {} states", describe_count(self.chain.states() as f64)));
        let (mut done, mut shown) = (0.0, 0.0);
        move |operations, _| {
            done += 100.0 * operations / total;
            if seconds > 1.0 && done >= shown + 1.0 && done < 100.0 {
                shown = done;
                self.budget.report(|| format!("{}: {done:.0}%", describe(self.chain.generator)));
            }
            // Most fronts take less time than a look at the clock.
            if operations > 1e4 { self.budget.check() } else { Ok(()) }
        }
    }

    /// Whether the draft shows a better root to start again from.
    fn moves_root(&self, draft: &Draft, roots_tried: usize) -> bool {
        let better = if roots_tried < MAX_ROOTS { draft.better_root() } else { None };
        better.inspect(|&root| self.root.set(root)).is_some()
    }

    fn prove(&self, draft: Draft) -> Option<Weights> {
        draft.prove(self.goal_bits + 1.0, self.each_state)
    }

    /// The weights, residuals and errors of a refinement that needs more than pairs of doubles.
    fn refinement_bytes(&self) -> f64 {
        if self.goal_bits < 60.0 { 0.0 } else { 4.0 * (self.chain.states() * wide_bytes(self.goal_bits + 64.0)) as f64 }
    }

    fn factored(&self) -> Result<Option<Weights>> {
        let seconds = seconds_to_factor(self.order()?);
        let fronts = self.fronts(f64::BLOCKED, seconds, size_of::<f64>(), 2)?;
        self.require(seconds, 8.0 * fronts.peak_scalars(2) + self.refinement_bytes())?;
        let (mut exponents, mut roots_tried, mut scalings) = (Vec::new(), 1, 0);
        while scalings <= MAX_SCALINGS {
            let system = Rooted::new(self.chain, self.root.get(), &exponents);
            let factors = match Factors::new(&system, &fronts, &mut self.progress(&fronts, seconds)) {
                Err(error) if error.kind() == ErrorKind::Accuracy => break,
                factors => factors?,
            };
            let draft = Draft::new(&system, &factors);
            if self.moves_root(&draft, roots_tried) {
                roots_tried += 1;
            } else if !self.each_state || draft.is_in_range() {
                return Ok(self.prove(draft));
            } else {
                exponents = system.exponents_for(factors.logarithms_of_weights(&system).into_iter());
                scalings += 1;
            }
        }
        Ok(None)
    }

    /// For a solver that takes `own_bytes`, beside the chain and the refinement.
    fn require_memory(&self, own_bytes: f64) -> Result<()> {
        let generator = self.chain.generator;
        self.budget.require(base_bytes(generator) + own_bytes + self.refinement_bytes(), || describe(generator))
    }

    fn swept(&self) -> Result<Option<Weights>> {
        let (states, transitions) = (self.chain.generator.states(), self.chain.generator.transition_count());
        self.require_memory(Seidel::bytes_needed(states, transitions))?;
        let goes_on = |sweeps: usize, settled: f64| {
            // The proof takes twice as many again, and all of them may have a tenth of an elimination's time.
            let seconds = 30.0 * sweeps as f64 * Seidel::seconds_to_sweep(states, transitions);
            sweeps < if settled > 0.5 { PROMISING_SWEEPS } else { TRIAL_SWEEPS }
                || (sweeps < MAX_SWEEPS && self.order().map_or(true, |order| seconds < seconds_to_factor(order)))
        };
        let mut exponents = Vec::new();
        for _ in 0..MAX_ROUNDS_OF_SWEEPS {
            let mut system = Rooted::new(self.chain, 0, &exponents);
            let mut seidel = Seidel::new(&system);
            let Some((root, weights)) = seidel.converge(goes_on) else { break };
            system.root = root;
            let draft = Draft::of(&system, &seidel, weights);
            if draft.is_in_range() {
                return Ok(self.prove(draft));
            }
            exponents = draft.better_exponents();
        }
        Ok(None)
    }

    fn iterative(&self) -> Result<Option<Weights>> {
        let (states, transitions) = (self.chain.generator.states(), self.chain.generator.transition_count());
        self.require_memory(Krylov::bytes_needed(states, transitions))?;
        let iterations_left = Cell::new(Krylov::iterations_allowed(states, transitions));
        for roots_tried in 1.. {
            let system = Rooted::new(self.chain, self.root.get(), &[]);
            let krylov = Krylov::new(&system, self.depth(), &iterations_left, self.budget);
            let draft = Draft::new(&system, &krylov);
            if !self.moves_root(&draft, roots_tried) {
                return Ok(self.prove(draft));
            }
        }
        Ok(None)
    }

    fn unbounded(&self) -> Result<Weights> {
        let order = self.order()?;
        // Each rounding changes a rate by one round-off, and so each weight by at most two (O'Cinneide 1993).
        // Inverting blocks of pivots, and their padding with zeros, take a few times the operations counted here.
        let roundings = 64.0 * (order.operations + order.fill + self.chain.generator.transition_count() as f64);
        let bits = self.goal_bits + roundings.log2() + 2.0;
        if bits <= DoubleDouble::bits() as f64 {
            let values = self.eliminate::<Extended>(1.5e-9 * order.operations, size_of::<Extended>(), roundings)?;
            let relative = Wide::from_f64(roundings * DoubleDouble::epsilon().to_f64());
            return Ok(Weights::Wide(with_errors(values.iter().map(Extended::to_wide).collect(), &relative), 128));
        }
        Wide::with_bits(bits.ceil() as usize, || {
            let seconds = Cost::of_wide(Wide::bits()).in_general * order.operations;
            let values = self.eliminate::<Wide>(seconds, wide_bytes(bits), roundings)?;
            Ok(Weights::Wide(with_errors(values, &(Wide::from_f64(roundings) * Wide::epsilon())), Wide::bits()))
        })
    }

    /// The weights in `S`, once they balance every state to `roundings` round-offs.
    fn eliminate<S: Entry>(&self, seconds: f64, scalar_bytes: usize, roundings: f64) -> Result<Vec<S>> {
        let fronts = self.fronts(S::BLOCKED, seconds, scalar_bytes, 1)?;
        let system = Rooted::<S>::new(self.chain, self.root.get(), &[]);
        let weights = elimination::weights(&system, &fronts, &mut self.progress(&fronts, seconds))?;
        check_balance(&system, &weights, &(S::from_f64(roundings) * S::epsilon()))?;
        Ok(weights)
    }

    fn in_fractions(&self) -> Result<Stationary> {
        let too_long =
            || Error::limit("the fractions grow too long to compute").with_cure("use Options::digits instead");
        let order = self.order()?;
        if fraction_seconds(order.operations, 64) > MAX_SECONDS_FOR_FRACTIONS {
            return Err(too_long());
        }
        let fronts = self.fronts(Rational::BLOCKED, 0.0, size_of::<Rational>(), 1)?;
        let system = Rooted::<Rational>::new(self.chain, 0, &[]);
        let (mut seconds, mut bytes) = (0.0, 0.0);
        let weights = elimination::weights(&system, &fronts, &mut |operations, entry| {
            // Each weight is also checked, summed and divided by the sum, and a front's entries outlast it.
            seconds += fraction_seconds(operations + 6.0, entry.bit_length());
            bytes += (operations.sqrt() + 3.0) * entry.bit_length() as f64 / 4.0;
            if seconds > MAX_SECONDS_FOR_FRACTIONS { Err(too_long()) } else { self.require(0.0, bytes) }
        })?;
        check_balance(&system, &weights, &Rational::zero())?;
        Ok(Stationary::new(Weights::Fractions(weights), "gth"))
    }
}

/// The nominal time of multiply-adds on fractions of this length.
pub(crate) fn fraction_seconds(operations: f64, bits: usize) -> f64 {
    operations * (3e-7 + 4e-8 * (bits as f64 / 64.0).powf(1.7))
}

fn seconds_to_factor(order: &Order) -> f64 {
    5e-11 * order.operations + 2e-8 * order.fill
}

fn wide_bytes(bits: f64) -> usize {
    size_of::<Wide>() + 16 + bits as usize / 4
}

fn with_errors(values: Vec<Wide>, relative: &Wide) -> Bounded<Wide> {
    Bounded { errors: values.iter().map(|value| value * relative).collect(), values, exponents: Vec::new() }
}

fn check_balance<S: Scalar>(system: &Rooted<S>, weights: &[S], tolerance: &S) -> Result<()> {
    let balances = |(state, net): (usize, S)| {
        weights[state].is_positive() && net.abs() <= weights[state].clone() * &system.rate_out[state] * tolerance
    };
    if system.imbalance(weights).into_iter().enumerate().all(balances) {
        return Ok(());
    }
    Err(Error::accuracy("the computed probabilities do not balance the chain's flows"))
}
