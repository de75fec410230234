//! Rooms, patience, populations and gaps: one route against another, and against textbook formulas.

use std::fs;

use exactq::{ErrorKind, Model, Options, Rational, Solution};

use crate::common::{assert_close, assert_covers, json, number, stderr, stdout, value};

const EXP: &str = "size={dist='exp',mean=1}";

fn model(keys: &str) -> exactq::Result<Model> {
    let lines: Vec<String> = keys.split_whitespace().map(String::from).collect();
    let kind = if keys.contains("limit=") { "lps" } else { "mgk" };
    let size = if keys.contains("size=") { "" } else { EXP };
    Model::parse(&format!("model='{kind}'\n{size}\n{}", lines.join("\n")))
}

#[track_caller]
fn solve(keys: &str, options: &Options) -> Solution {
    model(keys).and_then(|model| model.solve_with(options)).unwrap_or_else(|error| panic!("{keys}: {error}"))
}

fn with_times() -> Options {
    Options::new().tail(Rational::new(1, 2)).quantile(Rational::new(9, 10)).distribution(6)
}

/// Every number of the first that the second has too, and at least `least` of them.
#[track_caller]
fn assert_alike(first: &Solution, second: &Solution, least: usize) {
    let pairs: Vec<_> = first.numbers().filter_map(|(path, one)| Some((path, one, second.get(path)?))).collect();
    assert!(pairs.len() >= least, "only {} numbers", pairs.len());
    for (path, one, other) in pairs {
        assert!((one.value() - other.value()).abs() <= 1e-11 * one.value().abs(), "{path}: {one} and {other}");
    }
}

#[test]
fn integrals_match_the_birth_death_chain() {
    for keys in ["servers=3 load=1.1 waiting_room=5", "limit=2 speeds=[1,3] population=9 think_time=2 waiting_room=4"] {
        let summed = solve(&format!("{keys} patience={{dist='exp',mean=2}}"), &with_times());
        let nearly = "patience={dist='weibull',shape='1.00000000000000001',mean=2}";
        let integrated = solve(&format!("{keys} {nearly}"), &with_times());
        assert_eq!([summed.method(), integrated.method()], ["birth-death", "offered-wait"]);
        assert_alike(&summed, &integrated, 24);
    }
}

#[test]
fn a_rare_abandonment_keeps_its_digits() {
    // Nearly nobody gives up, so the share is that of M/M/2's waits above the patience: E[exp(−T)] / 3.
    for (patience, transform) in [
        ("{dist='erlang',phases=200,mean=400}", 3f64.powi(-200)),
        ("{dist='gamma',shape=200.5,mean=401}", 3f64.powf(-200.5)),
        ("{dist='uniform',min=0,max=1e20}", 1e-20),
        ("{dist='coxian',rates=[1e-20,3e-20],continue=[1]}", 3e-40),
    ] {
        let solution = solve(&format!("servers=2 load=0.5 patience={patience}"), &Options::new());
        assert_close(value(&solution, "metrics.prob_abandon"), transform / 3.0, 1e-11);
    }
}

#[test]
fn a_vast_room_is_no_room() {
    for keys in ["servers=4 load=0.8", "limit=3 load=0.7", "servers=6 load=0.8 gaps={dist='deterministic',value=2}"] {
        assert_alike(&solve(keys, &with_times()), &solve(&format!("{keys} waiting_room=400"), &with_times()), 22);
    }
    // In M/M/1/K at load 1/2, the top has the probability 2^−(K + 1), to any digit that shows.
    let blocked = solve("servers=1 load=0.5 waiting_room=9998", &Options::new());
    assert_eq!(number(&blocked, "metrics.prob_blocked").decimal(10), "5.012372749e-3011");
}

#[test]
fn a_finite_chain_has_fractions() {
    let solution =
        solve("servers=2 arrival_rate=2 waiting_room=1 patience={dist='exp',mean=1}", &Options::new().exact(true));
    // The levels weigh 1, 2, 2 and 4/3.
    for (metric, numerator) in [("prob_blocked", 4), ("prob_wait", 6), ("prob_abandon", 2), ("prob_empty", 3)] {
        assert_eq!(number(&solution, &format!("metrics.{metric}")).fraction(), Some(&Rational::new(numerator, 19)));
    }
}

#[test]
fn without_a_wait_the_response_is_the_size() {
    let options = Options::new().tail(Rational::from(4)).quantile(Rational::new(3, 4));
    let solution =
        solve("servers=2 speed=2 arrival_rate=1 waiting_room=0 size={dist='pareto',shape=2,min=2}", &options);
    assert_covers(number(&solution, "metrics.prob_blocked"), 0.4);
    assert_covers(number(&solution, "tails.0.response"), 1.0 / 16.0);
    assert_covers(number(&solution, "tails.0.service_level"), 0.6);
    assert_covers(number(&solution, "quantiles.0.response"), 2.0);
    assert!(number(&solution, "metrics.response_sd").is_infinite());
}

#[test]
fn a_timeout_is_the_longest_wait() {
    let options = Options::new().tail(Rational::from(2)).quantile(Rational::new(99, 100));
    let solution = solve("servers=10 arrival_rate=11 patience={dist='deterministic',value=2}", &options);
    assert_covers(number(&solution, "metrics.prob_abandon"), 0.099_674_326_626_774_57);
    assert_covers(number(&solution, "quantiles.0.queue_time"), 2.0);
    assert_eq!(value(&solution, "tails.0.queue_time"), 0.0);
    assert_close(value(&solution, "tails.0.service_level"), 1.0 - value(&solution, "metrics.prob_abandon"), 1e-13);
}

#[test]
fn gaps_with_irrational_rates_have_every_digit() {
    // At load 1/2, the root of GI/M/1 for two balanced phases is 1 − √(p₁p₂), which here is 1 − 1/√6.
    let solution = solve("servers=1 gaps={dist='hyperexp',mean=2,scv=2}", &Options::new().digits(150));
    let digits = number(&solution, "metrics.prob_wait").decimal(150);
    assert!(digits.starts_with("0.591751709536136983633785987549018101339008753223888311927884"), "{digits}");
}

#[test]
fn the_new_metrics_of_old_models_are_the_textbook_ones() {
    // In M/M/2 at load 1/2 a third of the jobs wait, for an exponential time of mean 1.
    let solution = solve("servers=2 load=0.5", &Options::new().tail(Rational::from(1)));
    for (path, truth) in [
        ("metrics.prob_wait", 1.0 / 3.0),
        ("metrics.mean_queue_length", 1.0 / 3.0),
        ("metrics.throughput", 1.0),
        ("metrics.wait_sd", 5f64.sqrt() / 3.0),
        ("metrics.response_sd", 14f64.sqrt() / 3.0),
        ("tails.0.service_level", 1.0 - (-1f64).exp() / 3.0),
    ] {
        assert_covers(number(&solution, path), truth);
    }
    assert_covers(number(&solve("servers=1 load=0.5", &Options::new()), "metrics.response_sd"), 2.0);
    // Two phases that are alike are Poisson arrivals, but take the other route.
    let size = "servers=3 load=0.8 size={dist='erlang',phases=3,mean=1}";
    let modulated = solve(&format!("{size} arrivals={{d0=[[-2,1],[1,-2]],d1=[[1,0],[0,1]]}}"), &with_times());
    assert_alike(&solve(size, &with_times()), &modulated, 27);
}

#[test]
fn with_constant_sizes_the_wait_has_the_spread_of_the_queue() {
    // The first takes Crommelin's roots, and the second Spitzer's series.
    for (servers, rate) in [(5, 4.0), (12, 3.0)] {
        let keys = format!("servers={servers} arrival_rate={rate} size={{dist='deterministic',value=1}}");
        let solution = solve(&keys, &Options::new().distribution(150));
        let pairs = |queued: usize| {
            (queued * (queued - 1)) as f64 * value(&solution, &format!("distribution.{}", servers + queued))
        };
        let square = (1..=150 - servers).map(pairs).sum::<f64>() / (rate * rate);
        let deviation = (square - value(&solution, "metrics.mean_wait").powi(2)).sqrt();
        assert_close(value(&solution, "metrics.wait_sd"), deviation, 1e-11);
        assert_close(value(&solution, "metrics.response_sd"), deviation, 1e-11);
    }
}

#[test]
fn an_exported_chain_has_the_solved_distribution() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("chain.tra").to_str().unwrap().to_string();
    for example in ["data/impatient.toml", "data/thinkers.toml"] {
        stdout(&["export", example, "--cut", "100", "--out", &file]);
        let chain = json(&["solve", "model=ctmc", &format!("file={file}")]);
        let solved = json(&["solve", example, "--distribution", "30"]);
        let level = |result: &serde_json::Value| result["distribution"][30]["value"].as_f64().unwrap();
        assert_close(level(&chain), level(&solved), 1e-11);
    }
}

#[test]
fn timestamps_stand_for_their_gaps() {
    let folder = tempfile::tempdir().unwrap();
    let table = solve("servers=1 gaps={dist='discrete',values=[0,2,7],probs=['1/3','1/3','1/3']}", &Options::new());
    for rows in [
        "at,size\n2025-03-03T09:00:09Z,1\n2025-03-03T09:00:00Z,3\n2025-03-03T10:00:02+01:00,2\n2025-03-03T09:00:02Z,1\n",
        "at,clock,size\n2025-03-03,09:00:00,3\n2025-03-03,09:00:02,2\n2025-03-03,09:00:02,1\n2025-03-03,09:00:09,1\n",
        "at,size\n1741899609000,1\n1741899600000,3\n1741899602000,2\n1741899602000,1\n",
    ] {
        let path = folder.path().join("log.csv");
        fs::write(&path, rows).unwrap();
        let column = |name: &str| format!("{{dist='samples',file='{}',column='{name}'}}", path.display());
        let gaps = format!("gaps={}", column("at"));
        assert_alike(&solve(&format!("servers=1 {gaps}"), &Options::new()), &table, 12);
        // In their order the jobs wait 0, 1, 3 and 0.
        let size = format!("size={}", column("size"));
        let replay = json(&["verify", "model=mgk", "servers=1", &gaps, &size, "--replay", "--no-solve", "--jobs=1000"]);
        assert_close(replay["simulation"]["metrics"]["mean_wait"]["value"].as_f64().unwrap(), 1.0, 1e-12);
    }
}

#[test]
fn other_words_and_other_models_get_directions() {
    for (typed, key) in [
        ("capacity=9", "waiting_room"),
        ("K=9", "waiting_room"),
        ("buffer=9", "waiting_room"),
        ("timeout=9", "patience"),
        ("interarrival=9", "gaps"),
        ("model=M/M/c/K", "mgk"),
    ] {
        assert!(stderr(&["solve", "data/mgk.toml", typed], 2).contains(&format!("did you mean `{key}`?")), "{typed}");
    }
    for example in ["srpt", "threshold", "cluster", "cycle-stealing", "qbd"] {
        let message = stderr(&["solve", &format!("data/{example}.toml"), "waiting_room=3"], 4);
        assert!(message.contains("does not take `waiting_room`"), "{message}");
    }
    assert_eq!(model("servers=1 load=0.5 population=3 think_time=1").unwrap_err().kind(), ErrorKind::BadInput);
}
