//! Long studies of the statistics: `cargo test --release --test suite -- --ignored --nocapture verify::studies`.
//! `SEEDS=100` in the environment makes them shorter. `.ci/run` takes 40.

use exactq::{Options, Rational, Run, Solution, Verdict};

use super::{FIGURE_6, model};
use crate::common::{number, value};

fn seeds() -> u64 {
    std::env::var("SEEDS").map_or(1000, |seeds| seeds.parse().unwrap())
}

fn runs(words: &str, options: Options, jobs: u64) -> impl Iterator<Item = Solution> {
    let model = model(words);
    (1..=seeds()).map(move |seed| model.verify(&options, &Run::new().jobs(jobs).seed(seed)).unwrap())
}

#[test]
#[ignore = "takes minutes"]
fn intervals_cover_the_exact_value_95_times_in_100() {
    // 93% to 97% over 1,000 seeds, and as many standard errors over fewer.
    let allowed = 0.02 * (1000.0 / seeds() as f64).sqrt();
    let shares = [("0.5", 200_000), ("0.9", 2_000_000)].map(|(load, jobs)| {
        let covers = |result: &Solution| {
            let estimate = number(result, "simulation.metrics.mean_response");
            (estimate.value() - value(result, "metrics.mean_response")).abs() <= estimate.error()
        };
        let covered = runs(&format!("mgk load={load}"), Options::new(), jobs).filter(covers).count();
        println!("M/H2/4 at load {load}, {jobs} jobs: {covered} of {} intervals cover the exact value", seeds());
        covered as f64 / seeds() as f64
    });
    assert!(shares.iter().all(|share| (share - 0.95).abs() <= allowed + 1e-9), "{shares:?}");
}

/// The runs are barely long enough for a verdict, which is where a false one is likeliest.
#[test]
#[ignore = "takes minutes"]
fn right_answers_seldom_disagree() {
    let cases = [
        ("mgk load=0.5".into(), 5000),
        ("mgk load=0.9".into(), 100_000),
        ("lps load=0.7".into(), 150_000),
        ("bursty".into(), 50_000),
        (format!("multiserver-job load=0.6 {FIGURE_6}"), 20_000),
        ("mgk servers=1 load=0.5 size={dist='lognormal',mean=1,scv=2} policy=srpt".into(), 10_000),
        ("mgk servers=1 load=0.5 size={dist='pareto',shape=2.2,min=1} policy=ps".into(), 20_000),
        ("cycle-stealing beneficiary.0.load=0.7".into(), 20_000),
        ("cluster load=0.6 class.0.prob=0.995 class.1.prob=0.005 class.0.on=[1,2,3]".into(), 20_000),
        ("qbd".into(), 20_000),
        ("ctmc".into(), 5000),
    ];
    let options = Options::new().distribution(10).tail(Rational::from(10)).quantile(Rational::new(99, 100));
    let mut false_alarms = 0;
    for (words, jobs) in &cases {
        let (mut agreed, mut disagreed) = (0, 0);
        for result in runs(words, options.clone(), *jobs) {
            agreed += u64::from(result.verdict() == Some(Verdict::Agrees));
            if result.verdict() == Some(Verdict::Disagrees) {
                disagreed += 1;
                println!("  {:?}", result.notes().last());
            }
        }
        println!("{agreed} agree and {disagreed} disagree of {}: {jobs} jobs of {words}", seeds());
        false_alarms += disagreed;
    }
    assert!(false_alarms * 1000 <= seeds() * cases.len() as u64, "{false_alarms} false alarms");
}
