//! A QBD with all its irregular levels as one boundary level, which may then be of any shape.

use indexmap::IndexSet;

use super::reach::{Stable, State};
use crate::error::Result;
use crate::markov::{Block, Level, MAX_SECONDS_FOR_FRACTIONS, Qbd, fraction_seconds, qbd_work};
use crate::model::Context;
use crate::model::chain::FRACTIONS_TOO_LONG;
use crate::number::{Computation, Estimate, Number, Rational, Real, Scalar, Scaled, Work};
use crate::spec::system::Transitions;

pub(super) struct Merged<'a> {
    model: &'a Stable<'a>,
    /// The unbounded phases of the top level come first, as the solver needs.
    states: IndexSet<State>,
    local: Transitions,
    up: Transitions,
    drift: Option<&'a Number>,
    levels: usize,
}

impl<'a> Merged<'a> {
    pub fn new(model: &'a Stable<'a>, levels: usize) -> Self {
        let landings = model.unbounded.iter().map(|&phase| (model.top, phase));
        let states: IndexSet<State> = landings.chain(model.class.iter().copied()).collect();
        let (mut local, mut up) = (Transitions::new(), Transitions::new());
        for (from, state) in states.iter().enumerate() {
            if model.class.binary_search(state).is_err() {
                // It is never entered. Any way into the class makes it transient.
                local.extend(states.get_index_of(&model.class[0]).map(|to| (from, to, Rational::one())));
                continue;
            }
            for (next, rate) in model.moves.from(*state) {
                match states.get_index_of(&next) {
                    Some(to) => local.push((from, to, rate.clone())),
                    None => up.push((from, model.unbounded.partition_point(|&phase| phase < next.1), rate.clone())),
                }
            }
        }
        let drift = if let [drift] = &model.drifts[..] { Some(drift) } else { None };
        Self { model, states, local, up, drift, levels }
    }

    /// The mean level, then the probability of each level.
    pub fn in_floats(&self, context: &Context) -> Result<Vec<Number>> {
        let size = self.states.len();
        context.budget.require(8.0 * self.cost().stored_scalars, || format!("a QBD with {size} boundary states"))?;
        let mut numbers = context.evaluate(self)?;
        if let Some(drift) = self.drift.filter(|drift| drift.fraction().is_none()) {
            // The ladder does not see the drift's own error. No result varies faster than the drift's square.
            let doubt = (drift / Number::exact(drift.middle())).powi(2);
            numbers.iter_mut().for_each(|number| *number *= &doubt);
        }
        Ok(numbers)
    }

    /// The same as fractions, or else a note that says why there are none.
    pub fn in_fractions(&self, context: &Context) -> Result<Vec<Number>, &'static str> {
        if !has_rank_one(&self.model.repeating[0]) {
            return Err(
                "No fraction was found: they are sought only where `down` has rank one. The answer may still be rational.",
            );
        }
        let (size, levels) = (self.states.len(), self.levels);
        let bits = 2 * size * context.accuracy.input_bits;
        let seconds = fraction_seconds(10.0 * (size as f64).powi(3), bits)
            + fraction_seconds((levels * size * size) as f64, levels.saturating_mul(bits) / 2);
        let outputs = (seconds <= MAX_SECONDS_FOR_FRACTIONS).then(|| self.outputs::<Rational>(None).ok());
        Ok(outputs.flatten().ok_or(FRACTIONS_TOO_LONG)?.iter().map(|output| Number::exact(output.plain())).collect())
    }

    fn outputs<S: Scalar>(&self, drift: Option<S>) -> Result<Vec<Scaled<S>>> {
        let (size, phases, top) = (self.states.len(), self.model.unbounded.len(), self.model.top);
        let block = |rows: usize, columns: usize, rates: &Transitions| {
            let entries = rates.iter().map(|(from, to, rate)| (*from, *to, S::from_rational(rate)));
            Block::from_triplets(rows, columns, entries)
        };
        let [down, local, up] = self.model.repeating.each_ref().map(|rates| block(phases, phases, rates));
        let boundary = Level {
            down: Block::empty(size, 0),
            local: block(size, size, &self.local),
            up: block(size, phases, &self.up),
        };
        let qbd = Qbd { boundary: vec![boundary], repeating: Level { down, local, up }, drift };
        let solution = qbd.solve()?;
        let low_mean = |value: &dyn Fn(usize) -> usize| {
            let term = |(weight, state): (&S, &State)| S::from_usize(value(state.0)) * weight;
            solution.levels[0].measured(|weights| weights.iter().zip(&self.states).map(term).sum())
        };
        let mean =
            low_mean(&|level| level) + solution.beyond.total() * &S::from_usize(top) + solution.beyond_moment.total();
        let low = (0..=top).map(|wanted| low_mean(&|level| usize::from(level == wanted)));
        let levels = low.chain(solution.all_levels(&qbd).skip(1).map(|level| level.total())).take(self.levels);
        Ok([mean].into_iter().chain(levels).collect())
    }
}

impl Computation for Merged<'_> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        Ok(self.outputs(self.drift.map(Number::to_real))?.into_iter().map(Scaled::estimate).collect())
    }

    fn cost(&self) -> Work {
        let (levels, phases) = (self.levels as f64, self.model.unbounded.len() as f64);
        qbd_work([self.states.len() as f64], phases)
            + Work { operations: levels * phases * phases, stored_scalars: 8.0 * levels }
    }
}

/// Whether the rows that are not empty are multiples of each other. The entries come in order.
fn has_rank_one(block: &Transitions) -> bool {
    let shape = |row: &[(usize, usize, Rational)]| -> Vec<(usize, Rational)> {
        row.iter().map(|(_, to, rate)| (*to, rate / &row[0].2)).collect()
    };
    let mut shapes = block.chunk_by(|a, b| a.0 == b.0).map(shape);
    shapes.next().is_some_and(|first| shapes.all(|other| other == first))
}
