use super::*;
use crate::markov::SweepPlan;
use crate::model::finite_skip::queue::Queue;
use crate::model::solver::Solver;
use crate::solution::Options;
use crate::spec::Model;

const ERLANG: &str = "{ dist = 'erlang', phases = 3, mean = 1 }";
const SKEWED: &str = "{ dist = 'hyperexp', probs = [0.7, 0.3], means = [0.5, 2] }";
const CYCLIC: &str = "{ dist = 'ph', initial = [0.6, 0.4, 0], generator = [[-3, 1, 1], [0.5, -2, 1], [1, 0, -1.5]] }";

fn mgk(servers: usize, load: &str, size: &str) -> String {
    format!("model = 'mgk'\nservers = {servers}\nload = {load}\nsize = {size}")
}

fn multiserver(policy: &str, load: f64) -> String {
    let classes = format!("[{{ need = 1, duration = {SKEWED} }}, {{ need = 4, duration = {ERLANG} }}]");
    format!("model = 'multiserver-job'\nservers = 4\npolicy = '{policy}'\nload = {load}\nclass = {classes}")
}

/// The sweeps, and dense blocks in doubles with their twin, lie within their errors of dense blocks in a wider type.
fn assert_routes_agree(text: &str, options: &Options) {
    let model = Model::parse(text).unwrap();
    let context = Context::new(&model, options).unwrap();
    let Solver::FiniteSkip(layout) = Solver::of(&model.system) else { panic!("{text}") };
    let queue = Queue::new(layout, context.law_bits());
    let chain = Chain::new(&queue, None, &context).unwrap();
    let solve = |sweeps: Option<SweepPlan>, operations: f64| {
        let cost = Work { operations, stored_scalars: 0.0 };
        context.evaluate(&Route { chain: &chain, context: &context, sweeps, cost }).unwrap()
    };
    let precise = solve(None, 1.0);
    let (deepest, log2_rarest) = (options.distribution.unwrap_or(0), log2_rarest(options));
    let allows_momentum = text.contains("hyperexp");
    let sweeps = SweepPlan { deepest, log2_rarest, patience: 1e9, expected_gap: 0.8, allows_momentum, is_twin: false };
    // At this cost the ladder stays in doubles.
    for found in [solve(Some(sweeps), 1e15), solve(None, 1e15)] {
        assert_eq!(found.len(), precise.len());
        for (index, (found, precise)) in found.iter().zip(&precise).enumerate() {
            let is_right = (found.value() - precise.value()).abs() <= found.error() && found.right_digits() >= 11;
            assert!(is_right, "output {index} is {found:.17} ± {:e}, not {precise:.17}, in\n{text}", found.error());
        }
    }
}

#[test]
fn all_routes_give_the_same_means_and_distribution() {
    let models = [mgk(6, "0.01", ERLANG), mgk(6, "0.999999999999", ERLANG), mgk(30, "0.9", SKEWED)];
    for model in models.into_iter().chain([multiserver("divisor-filling", 0.7).replace(ERLANG, SKEWED)]) {
        assert_routes_agree(&model, &Options::new().distribution(50));
    }
}

#[test]
fn all_routes_give_the_same_tails() {
    let options = Options::new().tail(0.into()).tail(7.into()).quantile(Rational::new(99, 100));
    for model in [mgk(5, "0.8", CYCLIC), multiserver("fcfs", 0.5), multiserver("server-filling", 0.8)] {
        assert_routes_agree(&model, &options);
    }
}
