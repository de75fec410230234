//! Runs that cannot tell, queues that keep growing, and fitted results.

use exactq::{ErrorKind, Kind, Options, Rational, Run, Verdict};

use super::{FIGURE_6, model, verify};
use crate::common::{assert_close, number, value};

fn jobs_needed(result: &exactq::Solution) -> f64 {
    let json: serde_json::Value = serde_json::from_str(&result.to_json()).unwrap();
    json["simulation"]["jobs_needed"].as_f64().unwrap()
}

#[test]
fn a_short_run_names_a_length_that_is_enough() {
    let words = "mgk servers=1 load=0.9";
    let short = verify(words, &Options::new(), 5000);
    assert_eq!(short.verdict(), Some(Verdict::Inconclusive));
    assert_eq!(verify(words, &Options::new(), jobs_needed(&short) as u64).verdict(), Some(Verdict::Agrees));
}

#[test]
fn hard_models_are_inconclusive() {
    let models = [
        "mgk load=0.999",
        "mgk load=0.999999999999999999999999",
        "mgk servers=1 policy=srpt load=0.5 size={dist='pareto',shape=1.5,min=1}",
        "mgk servers=1 load=0.5 size={dist='pareto',shape=2.5,min=1}",
        "mgk servers=1 load=0.5 size={dist='hyperexp',probs=[0.9999999,0.0000001],means=[1,3000]}",
        "ctmc generator=[[-1,1,0,0],[1,-1.000000001,1e-9,0],[0,0,-1,1],[1e-9,0,1,-1.000000001]]",
    ];
    for words in models {
        let result = verify(words, &Options::new(), 100_000);
        assert_eq!(result.verdict(), Some(Verdict::Inconclusive), "{words}");
        assert!(jobs_needed(&result) > 1e5, "{words}");
    }
}

#[test]
fn a_model_without_a_solver_is_unchecked() {
    let result = verify("bursty load=0.3 policy=srpt", &Options::new(), 200_000);
    assert_eq!(result.verdict(), Some(Verdict::Unchecked));
    assert_eq!(number(&result, "simulation.metrics.mean_response").kind(), Kind::Simulated);
    assert!(result.mean_response().is_none());
}

#[test]
fn a_growing_queue_is_stopped_and_reported() {
    // Only one job of need 3 fits on 4 servers, so the limit is load 3/4.
    let model = model("multiserver-job policy=first-fit load=0.9 class=[{need=3,duration={dist='exp',mean=1}}]");
    let endless = (Options::new().max_memory(1 << 28), Run::new().jobs(1_000_000_000_000));
    for (options, run) in [(Options::new(), Run::new().jobs(200_000)), endless] {
        let error = model.simulate(&options, &run).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unstable);
        assert!(
            error.cause().contains("keeps growing, by about 16") && error.cause().contains("about 0.750"),
            "{error}"
        );
    }
}

#[test]
fn a_queue_near_its_limit_is_not_called_unstable() {
    for seed in 0..10 {
        let model = model(&format!("multiserver-job {FIGURE_6} load=0.9999"));
        assert!(model.simulate(&Options::new(), &Run::new().jobs(50_000).seed(seed)).is_ok());
    }
}

/// No job is shorter than 1, but many are under the fit. That is no fault of the solver.
#[test]
fn the_cost_of_a_fit_stands_apart_from_the_verdict() {
    let words = "mgk servers=2 load=0.3 size={dist='discrete',values=[1,10],probs=[0.9,0.1]}";
    let result = verify(words, &Options::new().three_moments(true).tail(Rational::new(1, 2)), 200_000);
    assert_eq!(result.verdict(), Some(Verdict::Agrees), "{:?}", result.notes());
    let solved = number(&result, "tails.0.response");
    assert!(solved.kind() == Kind::Fitted && solved.value() < 0.9, "{solved}");
    assert_eq!(value(&result, "simulation.tails.0.response"), 1.0);
    assert_close(value(&result, "cost_of_fit.tails.0.response"), 1.0 - solved.value(), 1e-12);
    assert_close(value(&result, "fitted_simulation.tails.0.response"), solved.value(), 0.01);
    assert_eq!(number(&result, "cost_of_fit.metrics.mean_response").kind(), Kind::Simulated);
}
