//! Chains that a program has built, solved without a model file.

use std::sync::Arc;

use serde_json::{Value as Json, json};

use crate::error::{Error, Result};
use crate::markov::Generator;
use crate::number::{Number, Rational, Scalar};
use crate::solution::{Field, Item, Options, Solution};
use crate::spec::Model;
use crate::spec::system::{Ctmc, System, Transitions};

/// The stationary probability of each state of a finite chain with one closed class.
///
/// A transition is `(from, to, rate)`, with states counted from 0. The rates of one pair add up. Those from a state to
/// itself are ignored, so the entries of a generator or of a stochastic matrix can be given as they are.
/// For rewards, times and targets, build a `ctmc` with [`Model::builder`].
///
/// ```
/// use exactq::{Options, Rational};
/// let transitions = [(0, 1, Rational::new(1, 10)), (1, 0, Rational::from(2))];
/// let probabilities = exactq::solve_ctmc(2, transitions, &Options::new().exact(true))?;
/// assert_eq!(probabilities[1].fraction(), Some(&Rational::new(1, 21)));
/// # Ok::<(), exactq::Error>(())
/// ```
pub fn solve_ctmc(
    states: usize,
    transitions: impl IntoIterator<Item = (usize, usize, Rational)>,
    options: &Options,
) -> Result<Vec<Number>> {
    probabilities(states, transitions.into_iter().collect(), options)
}

fn probabilities(states: usize, mut transitions: Transitions, options: &Options) -> Result<Vec<Number>> {
    if !(1..=Generator::MAX_STATES).contains(&states) {
        let cure = format!("give it from 1 to {}", Generator::MAX_STATES);
        return Err(Error::bad_input(format!("the chain has {states} states")).with_cure(cure));
    }
    for (from, to, rate) in &transitions {
        let fault = |cause: String| Error::bad_input(cause).at(format_args!("the transition from {from} to {to}"));
        if *from.max(to) >= states {
            let cure = format!("count states from 0 to {}", states - 1);
            return Err(fault(format!("there is no state {}", from.max(to))).with_cure(cure));
        }
        if from != to && *rate < Rational::zero() {
            return Err(fault(format!("the rate {} is negative", rate.to_brief())).with_cure("give one of 0 or more"));
        }
    }
    transitions.retain(|(from, to, _)| from != to);
    let model = Model {
        input_bits: transitions.iter().map(|(_, _, rate)| rate.bit_length()).max().unwrap_or(0),
        system: System::Ctmc(Ctmc { states, transitions: Arc::new(transitions), ..Ctmc::default() }),
        understood: Arc::default(),
        notes: Default::default(),
        // The sparse solver looks at the range of the rates itself.
        extreme_range: false,
    };
    let number = |item| if let Item::Number(number) = item { Some(number) } else { None };
    let options = Options { at_times: Vec::new(), targets: Vec::new(), ..options.clone() };
    Ok(model.solve_with(&options)?.items.into_values().filter_map(number).collect())
}

impl Solution {
    /// The states of each closed class of a `ctmc`, if it has several. `closed_classes.I.probability` is that of ending
    /// in class I.
    ///
    /// ```
    /// let chain = exactq::Model::builder("ctmc").set("transitions", [(1, 0, 1), (1, 2, 3)]).set("initial", 1);
    /// let solution = chain.build()?.solve()?;
    /// assert_eq!(solution.closed_classes(), [[0], [2]]);
    /// assert_eq!(solution.get("closed_classes.1.probability").unwrap().decimal(2), "0.75");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn closed_classes(&self) -> Vec<Vec<usize>> {
        let members = |class| (0..).map_while(|place| self.count(Field::Member(class, place))).collect::<Vec<_>>();
        (0..).map(members).take_while(|members| !members.is_empty()).collect()
    }
}

/// Solves a quasi-birth–death process, as the `qbd` model does.
///
/// `repeating` holds the rows of the blocks `down`, `local` and `up`, and `boundary` those of `first_down`,
/// `first_local` and `first_up`.
///
/// ```
/// use exactq::{Options, Rational};
/// let [down, local, up, first_local] = [4, -7, 3, -3].map(|rate| [vec![Rational::from(rate)]]);
/// let solution = exactq::solve_qbd([&down, &local, &up], [&down, &first_local, &up], &Options::new())?;
/// assert_eq!(solution.get("metrics.mean_level").unwrap().to_string(), "3.00000000000");
/// # Ok::<(), exactq::Error>(())
/// ```
pub fn solve_qbd(
    repeating: [&[Vec<Rational>]; 3],
    boundary: [&[Vec<Rational>]; 3],
    options: &Options,
) -> Result<Solution> {
    let mut model = json!({ "model": "qbd" });
    let keys = ["down", "local", "up", "first_down", "first_local", "first_up"];
    for (key, block) in keys.into_iter().zip(repeating.into_iter().chain(boundary)) {
        model[key] = block.iter().map(|row| row.iter().map(Rational::to_typed).collect::<Json>()).collect();
    }
    Model::parse(&model.to_string())?.solve_with(options)
}
