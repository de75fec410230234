//! `exactq find`, against closed forms and against a scan of every value.

use exactq::study::{Find, Finding, Periods};
use exactq::{Model, Options, Rational};
use serde_json::Value as Json;

use crate::common::{assert_close, exactq, json, piped, root, stderr, stdout, value};

const CENTRE: &str = "data/call-centre.toml";

fn model(file: &str, changes: &[&str]) -> Model {
    Model::read(root(file)).unwrap().with(changes).unwrap()
}

/// `sought` reads like "least servers".
#[track_caller]
fn find(model: &Model, sought: &str, conditions: &[&str], options: &Options) -> Finding {
    let find = match sought.split_once(' ').unwrap() {
        ("least", key) => Find::least(model, key, options),
        (_, key) => Find::greatest(model, key, options),
    };
    conditions.iter().fold(find.unwrap(), |find, text| find.condition(text).unwrap()).run().unwrap()
}

#[track_caller]
fn answer(model: &Model, sought: &str, conditions: &[&str]) -> f64 {
    find(model, sought, conditions, &Options::new()).answer().unwrap().value.to_f64()
}

fn erlang_b(servers: usize, offered: f64) -> f64 {
    (1..=servers).fold(1.0, |blocked, count| offered * blocked / (count as f64 + offered * blocked))
}

fn erlang_c(servers: usize, offered: f64) -> f64 {
    let blocked = erlang_b(servers, offered);
    blocked / (1.0 - offered / servers as f64 * (1.0 - blocked))
}

#[test]
fn the_textbook_centre_and_trunks() {
    for (level, servers) in [("0.8", 14), ("90%", 15)] {
        let condition = format!("tails.0.service_level>={level}");
        let keys = ["model=mgk", "arrival_rate=10/3", "size.dist=exp", "size.mean=3"];
        let found =
            json(&[&["find", "--least", "servers", "--tail", "1/3", "--where", &condition], &keys[..]].concat());
        assert_eq!((&found["at"]["servers"], &found["model"]["servers"]), (&servers.into(), &servers.into()));
        assert_eq!(found["neighbour"]["at"]["servers"], servers - 1);
        let waits = found["neighbour"]["metrics"]["prob_wait"]["value"].as_f64().unwrap();
        assert_close(waits, erlang_c(servers - 1, 10.0), 1e-12);
    }
    assert_eq!(
        answer(&model("data/trunks.toml", &["arrival_rate=100/3"]), "least servers", &["prob_blocked<=1%"]),
        117.0
    );
}

#[test]
fn a_thousand_servers_take_few_solves() {
    let (centre, options) = (model(CENTRE, &["arrival_rate=1000/180"]), Options::new());
    let found = find(&centre, "least servers", &["prob_queue<=0.001"], &options);
    let least = (1001..).find(|&servers| erlang_c(servers, 1000.0) <= 0.001).unwrap();
    assert_eq!(found.answer().unwrap().value, least.into());
    assert!(found.trials().len() <= 8, "{} solves", found.trials().len());
}

#[test]
fn a_real_answer_meets_the_target_next_to_the_edge() {
    // In M/M/1 the mean response is 1 / (speed / size − rate).
    let queue = model(CENTRE, &["servers=1", "size.mean=1", "load=0.5"]);
    let cases = [
        ("greatest arrival_rate", 2.0 / 3.0, -1.0),
        ("least speed", 5.0 / 6.0, 1.0),
        ("greatest size.mean", 1.2, -1.0),
    ];
    for (sought, edge, side) in cases {
        let found = find(&queue, sought, &["mean_response<=3"], &Options::new());
        let [meets, fails] =
            [found.answer(), found.neighbour()].map(|trial| (trial.unwrap().value.to_f64() - edge) * side);
        assert!((0.0..=1e-10).contains(&meets) && (-1.01e-10..0.0).contains(&fails), "{sought}: {meets}, {fails}");
        assert!(found.trials().len() <= 14, "{sought}: {} solves", found.trials().len());
    }
}

#[test]
fn a_tie_is_settled_by_fractions_and_a_near_one_by_digits() {
    // M/M/2 at load 1/2 has a mean response of 4/3.
    let queue = model(CENTRE, &["size.mean=1", "arrival_rate=1"]);
    let limits = [("<=4/3", 2.0), ("<4/3", 3.0), ("<=1.33333333333333333333", 3.0), ("<1.33333333333333333334", 2.0)];
    for (limit, servers) in limits {
        assert_eq!(answer(&queue, "least servers", &[&format!("mean_response{limit}")]), servers, "{limit}");
    }
}

#[test]
fn what_no_precision_can_tell_is_said() {
    // The limit is the mean response of two servers, which is irrational, to 200 digits.
    let queue = model(CENTRE, &["servers=2", "size.mean=1", "arrival_rate=1", "gaps={dist=erlang, phases=2, mean=1}"]);
    let limit = queue.solve_with(&Options::new().digits(200)).unwrap().mean_response().unwrap().decimal(200);
    let found = find(&queue, "least servers", &[&format!("mean_response<={limit}")], &Options::new());
    assert_eq!((&found.answer().unwrap().value, &found.neighbour().unwrap().value), (&3.into(), &1.into()));
    assert!(found.notes()[0].starts_with("Whether servers = 2 meets the target cannot be told"), "{:?}", found.notes());
}

#[test]
fn the_arrival_rate_stays_that_of_the_model_as_given() {
    let cases = [
        ("data/mgk.toml", "least servers"),
        ("data/bursty.toml", "least servers"),
        ("data/lps.toml", "least speed"),
        ("data/cluster.toml", "least speeds.0"),
        ("data/multiserver-job.toml", "least servers"),
    ];
    for (file, sought) in cases {
        let (given, rate) = (model(file, &["load=0.5"]), "metrics.arrival_rate");
        let found = find(&given, sought, &["load<=0.4"], &Options::new());
        let solution = found.answer().unwrap().outcome.as_ref().unwrap();
        assert_close(value(solution, rate), value(&given.solve().unwrap(), rate), 1e-14);
        assert!(value(solution, "metrics.load") <= 0.4, "{file}");
    }
    // The model as given need not be stable: 4 servers at load 2 are offered 8 erlangs.
    assert_eq!(answer(&model("data/mgk.toml", &["load=2"]), "least servers", &["utilization<=0.8"]), 10.0);
    // The donor's own mean response is that of M/M/1 while it lends nothing.
    let donor = model("data/cycle-stealing.toml", &["policy=dedicated"]);
    assert_close(answer(&donor, "greatest donor.size.mean", &["classes.0.mean_response<=3"]), 1.2, 1e-10);
}

#[test]
fn whole_keys_agree_with_a_scan() {
    let cases: [(&str, &str, &[&str]); 6] = [
        ("data/impatient.toml", "least waiting_room", &["prob_blocked<=0.01"]),
        ("data/impatient.toml", "greatest waiting_room", &["prob_abandon<=0.05"]),
        ("data/impatient.toml", "least servers", &["utilization<=0.6", "utilization>=0.55", "prob_wait<0.2"]),
        ("data/thinkers.toml", "greatest population", &["mean_response<=0.25"]),
        (CENTRE, "greatest servers", &["utilization>=0.3", "mean_response<=200"]),
        (CENTRE, "least servers", &["mean_response<=1e6"]),
    ];
    for (file, sought, conditions) in cases {
        let (given, (most, key)) = (model(file, &[]), sought.split_once(' ').unwrap());
        let holds = |solution: &exactq::Solution, condition: &str| {
            let (name, limit) = condition.split_once(['<', '>']).unwrap();
            let limit: f64 = limit.trim_start_matches('=').parse().unwrap();
            (value(solution, &format!("metrics.{name}")) < limit) == condition.contains('<')
        };
        let meets = |count: &i32| {
            let solution = given.with([format!("{key}={count}")]).and_then(|model| model.solve());
            solution.is_ok_and(|solution| conditions.iter().all(|condition| holds(&solution, condition)))
        };
        let scanned = if most == "least" { (0..70).find(meets) } else { (0..70).rfind(meets) };
        assert_eq!(answer(&given, sought, conditions), f64::from(scanned.unwrap()), "{sought} where {conditions:?}");
    }
}

#[test]
fn only_the_safe_bound_counts() {
    let queue = model("data/srpt.toml", &["size={dist=exp, mean=1}", "arrival_rate=1.8"]);
    let found = find(&queue, "least servers", &["mean_response<=9"], &Options::new());
    let upper = |trial: Option<&exactq::study::Trial>| {
        trial.unwrap().outcome.as_ref().map_or(f64::INFINITY, |solution| value(solution, "bounds.tagged_job.upper"))
    };
    assert!(upper(found.answer()) <= 9.0 && upper(found.neighbour()) > 9.0);
    assert!(found.notes()[0].contains("bounds.tagged_job.upper"));
}

#[test]
fn a_metric_that_turns_is_reported() {
    let keys = "model = 'mgk'\nservers = 1\narrival_rate = 1\nwaiting_room = 1\nsize = { dist = 'exp', mean = 5 }";
    // The share of time with one job, ρ / (1 + ρ + ρ²), peaks at 1/3 where ρ = 1.
    let (queue, options) = (Model::parse(keys).unwrap(), Options::new().distribution(1));
    let found = find(&queue, "least size.mean", &["distribution.1>=0.3"], &options);
    assert_close(found.answer().unwrap().value.to_f64(), (7.0 - 13f64.sqrt()) / 6.0, 1e-10);
    assert!(found.notes()[0].contains("not monotone"), "{:?}", found.notes());
    let unmet = find(&queue, "least size.mean", &["distribution.1>=0.4"], &options);
    assert_eq!(unmet.status(), "unmet");
    assert_close(unmet.best().unwrap().value.to_f64(), 1.0, 0.01);
}

#[test]
fn a_target_out_of_reach_exits_1_with_the_best_there_is() {
    for sought in [["--least", "servers"], ["--greatest", "arrival_rate"]] {
        let output =
            exactq(&[&["find", CENTRE, "--where", "mean_response<=100", "--format", "json"], &sought[..]].concat());
        let found: Json = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), &found["status"]), (Some(1), &"unmet".into()));
        assert_close(found["best"]["metrics"]["mean_response"]["value"].as_f64().unwrap(), 180.0, 1e-6);
        assert!(found["trials"].as_u64().unwrap() <= 12);
    }
    let endless = find(&model(CENTRE, &[]), "greatest servers", &["mean_wait<=100"], &Options::new());
    assert!(endless.status() == "unbounded" && endless.answer().is_none() && endless.trials().len() <= 12);
}

#[test]
fn faults_of_the_question_are_named() {
    let refused = |key, condition, status| stderr(&["find", CENTRE, "--least", key, "--where", condition], status);
    assert!(refused("sevrers", "mean_wait<=1", 2).contains("did you mean `servers`?"));
    assert!(refused("policy", "mean_wait<=1", 2).contains("not a number"));
    assert!(refused("servers", "mean_wait=1", 2).contains("--where: `mean_wait=1` is not a condition"));
    assert!(refused("servers", "mean_wiat<=1", 2).contains("did you mean `mean_wait`?"));
    assert!(refused("servers", "tails.0.service_level>=0.8", 2).contains("add --tail"));
    assert!(refused("servers", "utilization<=85", 2).contains("85%"));
    assert!(refused("servers", "classes.3.mean_wait<=1", 4).contains("the result has no classes.3.mean_wait"));
}

#[test]
fn each_row_is_staffed_and_keeps_its_other_columns() {
    let table = "Start;Arrival rate;servers;note\n08:00;0,05;3;=1+1\n08:30;0;3;b\n09:00;many;3;c\n";
    let args = ["find", CENTRE, "--least", "servers", "--where", "prob_wait<=0.2", "--each", "-", "--format", "csv"];
    let output = piped(&args, table);
    let text = String::from_utf8(output.stdout).unwrap();
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(rows[0][..7], ["point", "Start", "Arrival rate", "given.servers", "note", "servers", "status"]);
    let least = (10..).find(|&servers| erlang_c(servers, 9.0) <= 0.2).unwrap().to_string();
    assert_eq!(rows[1][..7], ["1", "08:00", "0.05", "3", "'=1+1", &least, "ok"]);
    assert_eq!((rows[2][5], rows[3][6], output.status.code()), ("1", "invalid", Some(1)));

    let periods = Periods::new(vec!["load".into()], vec![vec!["0.5".into()], vec!["3".into()]]).unwrap();
    let find = Find::least(&model(CENTRE, &[]), "servers", &Options::new()).unwrap().condition("load<=0.7").unwrap();
    let answers = find.each(&periods).unwrap().into_iter().map(|found| found.unwrap().answer().unwrap().value.clone());
    assert_eq!(answers.collect::<Vec<_>>(), [10, 60].map(Rational::from));
}

/// CSV takes its numbers from Erlang's formulas in doubles, and JSON from the solver.
#[test]
fn the_formulas_agree_with_the_solver_within_their_errors() {
    let paths = "prob_wait,mean_wait,mean_response,mean_queue_length,utilization";
    let variants: [&[&str]; 5] = [
        &[],
        &["patience={dist=exp, mean=100}", "--y", "prob_abandon"],
        &["patience={dist=exp, mean=900}", "waiting_room=3", "speed=2", "--y", "prob_abandon,prob_blocked"],
        &["waiting_room=5", "--y", "prob_blocked"],
        &["waiting_room=0", "size={dist=erlang, phases=2, mean=1}"],
    ];
    for variant in variants {
        let args = ["find", CENTRE, "--least", "servers", "--each", "data/forecast.csv", "--tail", "20", "--y", paths];
        let args = [&args, variant, &["--where", "tails.0.service_level>=0.7"]].concat();
        let (solved, csv) = (json(&args), stdout(&[&args[..], &["--format", "csv"]].concat()));
        let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
        assert_eq!(rows.len(), 6);
        for (row, solved) in rows[1..].iter().zip(solved.as_array().unwrap()) {
            assert_eq!(
                (row[1], row[4]),
                (solved["columns"]["period"].as_str().unwrap(), &*solved["at"]["servers"].to_string())
            );
            for column in (7..row.len() - 1).step_by(2) {
                let number = solved.pointer(&format!("/{}", rows[0][column].replace('.', "/"))).unwrap();
                let [value, error] = [column, column + 1].map(|column| row[column].parse::<f64>().unwrap());
                let [truth, doubt] = ["value", "error"].map(|key| number[key].as_f64().unwrap());
                assert!(
                    (value - truth).abs() <= error + doubt && error <= 1e-10 * truth.max(1.0),
                    "{variant:?}: {}",
                    rows[0][column]
                );
            }
        }
    }
}

#[test]
fn the_plot_has_the_metric_the_target_and_the_answer() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("find.svg");
    let conditions = ["--where", "utilization<=0.9", "--where", "mean_wait<=15"];
    stdout(&[&["find", CENTRE, "--least", "servers", "--plot", file.to_str().unwrap()], &conditions[..]].concat());
    let svg = std::fs::read_to_string(file).unwrap();
    assert!(
        ["mean waiting time", "target: mean_wait &lt;= 15", "answer: servers = 14"]
            .iter()
            .all(|text| svg.contains(text))
    );
}
