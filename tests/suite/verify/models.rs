//! Every model, policy and law against its exact value or its bounds.

use exactq::{Options, Rational};

use super::{FIGURE_6, assert_all_agree, assert_estimates, model, simulate, verify};
use crate::common::{number, value};

const JOBS: u64 = 300_000;
const EXP: &str = "size={dist='exp',mean=1}";
const BURSTS: &str = "arrivals={d0=[[-5.5,0.5],[0.25,-1.25]],d1=[[4,1],[0,1]]}";

fn each<const N: usize>(base: &str, key: &str, values: [&str; N]) -> [String; N] {
    values.map(|value| format!("{base} {key}={value}"))
}

fn with_distribution() -> Options {
    Options::new().distribution(6)
}

fn with_tails() -> Options {
    with_distribution().tail(Rational::from(0)).tail(Rational::from(3)).quantile(Rational::new(19, 20))
}

/// Jobs of these needs, the wider ones longer.
fn needs(needs: &[usize]) -> String {
    let class = |need: &usize| format!("{{need={need},duration={{dist='exp',mean='{}/4'}}}}", 1 + need);
    format!("class=[{}]", needs.iter().map(class).collect::<Vec<_>>().join(","))
}

#[test]
fn finite_skip_models_agree_with_their_tails() {
    let assignments = ["fastest", "slowest", "random", "preemptive-fastest", "preemptive-slowest"];
    assert_all_agree(each("heterogeneous load=0.6", "assignment", assignments), &with_tails(), JOBS);
    let packings = ["fcfs", "server-filling", "divisor-filling"];
    let figure_6 = format!("multiserver-job load=0.6 {FIGURE_6}");
    assert_all_agree(each(&figure_6, "policy", packings), &with_tails(), JOBS);
    let not_nested = format!("multiserver-job load=0.6 servers=6 {}", needs(&[2, 3]));
    assert_all_agree(each(&not_nested, "policy", packings), &with_tails(), JOBS);
    let others = [
        "mgk load=0.7",
        "mgk load=0.7 speed=2.5 size={dist='erlang',phases=3,mean=4}",
        "lps load=0.6",
        "lps load=0.6 limit=3 speeds=[1,2.5,2]",
        "threshold load=0.7",
        "multiserver-job load=0.5",
    ];
    assert_all_agree(others, &with_tails(), JOBS);
}

#[test]
fn markovian_arrivals_agree() {
    let models = ["mgk", "heterogeneous", "lps", "threshold"].map(|name| format!("{name} {BURSTS} load=0.6"));
    assert_all_agree(models, &with_tails(), JOBS);
    let packed = format!("multiserver-job {FIGURE_6} {BURSTS} load=0.5");
    assert_all_agree(each(&packed, "policy", ["fcfs", "server-filling"]), &with_tails(), JOBS);
    let stealing = format!("cycle-stealing beneficiary.0.{BURSTS} beneficiary.0.load=0.6");
    assert_all_agree(each(&stealing, "beneficiary.0.count", ["1", "2"]), &Options::new(), JOBS);
}

#[test]
fn size_based_policies_agree() {
    let options = Options::new().at_size(Rational::new(1, 2)).at_size(Rational::from(2));
    let atoms = "size={dist='discrete',values=[0.5,2,3],probs=[0.5,0.25,0.25]}";
    for base in [format!("servers=1 speed=2 {EXP}"), format!("servers=1 {atoms}"), format!("servers=3 {EXP}")] {
        let policies = ["ps", "srpt", "psjf", "rs", "fb"];
        assert_all_agree(each(&format!("mgk load=0.7 {base}"), "policy", policies), &options, 150_000);
    }
}

#[test]
fn priority_policies_agree() {
    assert_all_agree(each("threshold load=0.5", "policy", ["inelastic-first", "elastic-first"]), &Options::new(), JOBS);
    let policies = ["most-servers-first", "least-servers-first", "max-weight"];
    let base = format!("multiserver-job load=0.45 servers=3 {}", needs(&[1, 2]));
    assert_all_agree(each(&base, "policy", policies), &Options::new(), JOBS);
}

#[test]
fn cycle_stealing_agrees() {
    let models = [
        "cycle-stealing",
        "cycle-stealing policy=dedicated beneficiary.0.load=0.6 beneficiary.0.count=2",
        "cycle-stealing donor.load=0.2 beneficiary.0.load=1.05",
        "cycle-stealing donor.size={dist='erlang',phases=2,mean=3} beneficiary.0.load=0.6 beneficiary.0.count=3",
    ];
    assert_all_agree(models, &Options::new(), 2 * JOBS);
}

#[test]
fn clusters_agree() {
    let models = [
        "cluster load=0.6 size={dist='deterministic',value=2}",
        "cluster load=0.6 policy=fcfs",
        "cluster load=0.6 policy=interrupt interruptions=2",
        "cluster load=0.6 routing=[[0,0.5],[0.25,0]] class.0.size={dist='uniform',min=0,max=3}",
        "cluster load=0.6 speeds=[1,2,1] class=[{choices=2}]",
        "cluster load=0.6 speeds=[1,1,1,1,1,1] class=[{choices=2},{choices=3,size={dist='exp',mean=3}}]",
        "cluster load=0.1 policy=fcfs size={dist='erlang',phases=2,mean=1}",
    ];
    assert_all_agree(models, &with_distribution(), JOBS / 2);
}

/// One server and sizes of 1 at load 1/2: the mean response is 3/2 in order of arrival, and 2 under equal sharing.
#[test]
fn interruptions_lead_from_fcfs_to_sharing() {
    let base = "cluster load=0.5 speeds=[1] class=[{on=[1]}] size={dist='deterministic',value=1}";
    assert_estimates(&simulate(&format!("{base} policy=fcfs"), 50_000), "metrics.mean_response", 1.5);
    let often = simulate(&format!("{base} policy=interrupt interruptions=100"), 30_000);
    assert_estimates(&often, "metrics.mean_response", 2.0);
}

#[test]
fn chains_agree() {
    let reducible = "ctmc initial=0 generator=[[-4,1,3,0],[0,0,0,0],[0,0,-1,1],[0,0,5,-5]]";
    assert_all_agree(["ctmc", reducible, "qbd"], &with_distribution(), JOBS);
}

#[test]
fn every_law_is_drawn_as_written() {
    let laws = [
        "{dist='erlang',phases=3,mean=2}",
        "{dist='hyperexp',mean=2,scv=3}",
        "{dist='coxian',rates=[2,1,3],continue=[0.5,0.75]}",
        "{dist='ph',initial=[0.25,0.75],generator=[[-3,1],[0.5,-1]]}",
        "{dist='zipf-erlang',max_phases=12,exponent=1.5,phase_mean=1}",
        "{dist='mixture',probs=[0.75,0.25],parts=[{dist='exp',mean=1},{dist='deterministic',value=3}]}",
        "{dist='moments',values=[1,3,20]}",
        "{dist='uniform',min=1,max=4}",
        "{dist='pareto',shape=1.5,min=1,max=30}",
        "{dist='pareto',shape=7,min=1}",
        "{dist='lognormal',mean=2,scv=1}",
        "{dist='gamma',shape=0.4,mean=2}",
        "{dist='weibull',shape=1.7,mean=2}",
        "{dist='deterministic',value=3}",
    ];
    // SRPT depends on the whole law, and not on its moments alone.
    assert_all_agree(each("mgk servers=1 load=0.6 policy=srpt", "size", laws), &Options::new(), JOBS / 2);
}

#[test]
fn no_traffic_and_extreme_units_agree() {
    let models = [
        "mgk load=0",
        "mgk load=1e-9 servers=1 size={dist='deterministic',value=2}",
        "heterogeneous load=0",
        "cluster load=0",
        "mgk load=0.5 size={dist='exp',mean=1e-400}",
        "mgk load=0.5 speed=1e-200 size={dist='exp',mean=1e200}",
    ];
    assert_all_agree(models, &Options::new(), 50_000);
}

/// These have no solver, but here they are M/M/2 queues, whose mean response is 1 / (1 − ρ²).
#[test]
fn first_fit_and_fb_reduce_to_erlang_c() {
    let first_fit = "multiserver-job policy=first-fit load=0.5 class=[{need=2,duration={dist='exp',mean=1}}]";
    for words in [first_fit, &format!("mgk servers=2 policy=fb load=0.5 {EXP}")] {
        assert_estimates(&simulate(words, JOBS), "metrics.mean_response", 4.0 / 3.0);
    }
}

/// In M/M/1 the response is exponential with rate 1 − ρ, and P(queue time > t) = ρ exp(−(1 − ρ)t).
#[test]
fn tails_and_quantiles_match_closed_forms() {
    let options = Options::new().tail(Rational::from(4)).quantile(Rational::new(99, 100)).quantile(Rational::new(1, 4));
    let result = verify(&format!("mgk servers=1 load=0.5 {EXP}"), &options, 1_000_000);
    assert_estimates(&result, "tails.0.response", (-2.0f64).exp());
    assert_estimates(&result, "tails.0.queue_time", 0.5 * (-2.0f64).exp());
    assert_estimates(&result, "quantiles.0.response", 2.0 * 100f64.ln());
    assert_estimates(&result, "quantiles.0.queue_time", 2.0 * 50f64.ln());
    assert_eq!(value(&result, "simulation.quantiles.1.queue_time"), 0.0);
}

#[test]
fn every_queueing_model_has_tails_and_quantiles() {
    let options = Options::new().quantile(Rational::new(9, 10));
    for words in ["srpt", "cluster", "cycle-stealing", "multiserver-job policy=first-fit load=0.5"] {
        let run = exactq::Run::new().jobs(20_000);
        let result = model(words).simulate(&options, &run).unwrap();
        let quantile = value(&result, "simulation.quantiles.0.response").to_string().parse().unwrap();
        let result = model(words).simulate(&Options::new().tail(quantile), &run).unwrap();
        assert!((value(&result, "simulation.tails.0.response") - 0.1).abs() < 0.001, "{words}");
    }
}

/// Each figure is a mean response with its standard error.
#[test]
fn the_authors_simulators_agree() {
    let figure_6 = |policy: &str| format!("multiserver-job load=0.6 {FIGURE_6} policy={policy}");
    let srpt = |servers: u32| format!("mgk policy=srpt load=0.8 {EXP} servers={servers} speed=1/{servers}");
    let figures = [
        (figure_6("server-filling"), 4.07917, 0.00697),
        (figure_6("fcfs"), 3.94985, 0.00744),
        (figure_6("most-servers-first"), 5.65119, 0.01311),
        (figure_6("first-fit"), 3.38676, 0.00557),
        (srpt(1), 2.35361, 0.00348),
        (srpt(2), 3.26243, 0.00377),
    ];
    for (words, theirs, their_error) in figures {
        let result = simulate(&words, 3_000_000);
        let ours = number(&result, "simulation.metrics.mean_response");
        let allowed = 3.0 * f64::hypot(ours.error() / 2.0, their_error);
        assert!((ours.value() - theirs).abs() < allowed && allowed < 0.025 * theirs, "{words}: {}", ours.value());
    }
}

#[test]
fn queues_that_lose_jobs_agree() {
    let models = [
        "impatient",
        "impatient load=1.5 waiting_room=3 patience={dist='lognormal',mean=60,scv=2}",
        "impatient waiting_room=null patience={dist='discrete',values=[0,30,200],probs=[0.2,0.3,0.5]}",
        "trunks",
        "thinkers",
        "thinkers think_time=2 waiting_room=5 patience={dist='uniform',min=0,max=0.4}",
        "lps speeds=[1,3,2] population=9 think_time=3 size={dist='exp',mean=1} patience={dist='deterministic',value=0.5}",
        "appointments",
        "appointments load=1.2 waiting_room=2 gaps={dist='discrete',values=[0,1,9],probs=[0.3,0.6,0.1]}",
        "lps load=0.6 gaps={dist='erlang',phases=3,mean=1}",
    ];
    let options = Options::new().tail(exactq::Rational::new(1, 4)).tail(exactq::Rational::from(20)).distribution(6);
    assert_all_agree(models, &options, 400_000);
}
