//! The `ctmc` model: inline, from files and through the library.

use std::path::Path;

use exactq::{ErrorKind, Options, Rational, solve_ctmc};

use crate::common::*;

fn fraction(solution: &exactq::Solution, path: &str) -> String {
    number(solution, path).fraction().unwrap().to_string()
}

/// The arguments that solve these files, which are written into `folder`.
fn solve_files(folder: &Path, chain: impl AsRef<[u8]>, labels: &str) -> [String; 4] {
    let (chain_path, labels_path) = (folder.join("chain.txt"), folder.join("labels.txt"));
    std::fs::write(&chain_path, chain).unwrap();
    std::fs::write(&labels_path, labels).unwrap();
    let pair = |key: &str, path: &Path| format!("{key}={}", path.display());
    ["solve".into(), "model=ctmc".into(), pair("file", &chain_path), pair("labels", &labels_path)]
}

#[test]
fn every_format_and_encoding_gives_the_same_answer() {
    // A cycle stays in each state in proportion to its mean holding time: 2, 1/2 and 1/3.
    let prism = "# Transitions (CTMC)\n3 4\n0 1 1/4 go\n0 1 0.25\n1 2 2\n2 0 3\n";
    let market =
        "%%MatrixMarket matrix coordinate real general\n3 3 6\n1 1 -.5\n1 2 .5\n2 2 -2\n2 3 2\n3 1 3\n3 3 -3\n";
    let utf16 = format!("\u{feff}{}", prism.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let chains = [prism.into(), Vec::from("ctmc\n0 1 0.5\n1 2 2\n2 0 3\n"), market.into(), utf16];
    let labels = ["0=\"init\" 1=\"a.b\"\n0: 0\n1: 1\n2: 1\n", "#DECLARATION\ninit a.b\n#END\n0 init\n1 a.b\n2 a.b\n"];
    let folder = tempfile::tempdir().unwrap();
    for (chain, labels) in chains.iter().zip(labels.iter().cycle()) {
        let arguments = solve_files(folder.path(), chain, labels);
        let result = json(&[&arguments.each_ref().map(String::as_str)[..], &["--exact"]].concat());
        assert_eq!(result["labels"]["a.b"]["fraction"], "5/17");
        assert_eq!(result["distribution"][0]["fraction"], "12/17");
    }
}

#[test]
fn a_fault_in_a_file_is_placed_by_its_line() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = solve_files(folder.path(), "2 2\n0 1 1\n1 0 1\n", "0=\"init\"\n0: 0\n7: 0\n");
    let message = stderr(&arguments.each_ref().map(String::as_str), 2);
    assert!(message.contains("labels.txt: line 3: there is no state 7"), "{message}");
}

/// The gambler wins a unit at rate 1 and loses one at rate 2, until ruin in state 0 or victory in state 4.
const GAMBLER: &str =
    "model = 'ctmc'\ngenerator = [[0,0,0,0,0], [2,-3,1,0,0], [0,2,-3,1,0], [0,0,2,-3,1], [0,0,0,0,0]]\n";

#[test]
fn a_reducible_chain_ends_in_each_class_with_its_odds() {
    for (initial, victory) in [(0, "0"), (1, "1/15"), (2, "1/5"), (3, "7/15"), (4, "1")] {
        let model = format!("{GAMBLER}initial = {initial}");
        assert_eq!(fraction(&solve_with(&model, &Options::new().exact(true)), "distribution.4"), victory);
        let solution = solve(&model);
        assert_close(value(&solution, "distribution.4"), victory.parse::<Rational>().unwrap().to_f64(), 1e-14);
        assert_eq!(value(&solution, "distribution.2"), 0.0);
    }
}

#[test]
fn without_a_start_the_closed_classes_are_named() {
    let error = refusal(GAMBLER);
    assert_eq!(error.exit_status(), 2);
    assert!(error.cause().contains("{0}, {4}") && error.cure().unwrap().contains("initial"), "{error}");
}

#[test]
fn the_label_init_is_a_start_unless_initial_is_given() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = solve_files(folder.path(), "3 2\n1 0 1\n1 2 3\n", "0=\"init\"\n1: 0\n");
    let arguments = arguments.each_ref().map(String::as_str);
    assert_eq!(json(&arguments)["distribution"][2]["value"], 0.75);
    assert_eq!(json(&[&arguments[..], &["initial=0"]].concat())["distribution"][2]["value"], 0.0);
}

/// Up at rate 1 and down at rate `down`.
fn birth_death(states: usize, down: Rational) -> impl Iterator<Item = (usize, usize, Rational)> {
    (1..states).flat_map(move |state| [(state - 1, state, Rational::from(1)), (state, state - 1, down.clone())])
}

#[test]
fn a_probability_far_below_the_range_of_doubles_keeps_its_digits() {
    // The last is 0.999 × 1000^−1999, but for a part in 10^6000.
    for (options, digits) in [(Options::new(), 12), (Options::new().digits(60), 60)] {
        let probabilities = solve_ctmc(2000, birth_death(2000, 1000.into()), &options).unwrap();
        assert!(probabilities[1999].right_digits() >= digits);
        assert_eq!(probabilities[1999].decimal(digits), format!("9.99{}e-5998", "0".repeat(digits - 3)));
    }
}

#[test]
fn a_thousand_digits_are_right() {
    let probabilities = solve_ctmc(3, birth_death(3, 2.into()), &Options::new().digits(1000)).unwrap();
    assert_eq!(probabilities[2].decimal(1000), format!("0.{}1429", "142857".repeat(166)));
}

#[test]
fn the_library_refuses_what_is_not_a_chain() {
    let refusal = |states, transitions: &[(usize, usize, i32)]| {
        let transitions = transitions.iter().map(|&(from, to, rate)| (from, to, rate.into()));
        solve_ctmc(states, transitions, &Options::new()).unwrap_err().to_string()
    };
    assert!(refusal(0, &[]).contains("0 states"));
    assert!(refusal(2, &[(0, 2, 1)]).contains("no state 2"));
    assert!(refusal(2, &[(0, 0, -1), (0, 1, -1)]).contains("from 0 to 1: the rate -1 is negative"));
    assert!(refusal(2, &[]).contains("2 closed classes"));
    let small = Options::new().max_memory(100_000);
    assert_eq!(solve_ctmc(9999, birth_death(9999, 2.into()), &small).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
#[ignore = "reads files that are not part of the crate"]
fn real_data_of_the_workstation_cluster_gives_storms_figure() {
    for file in ["file=../shared/data/cluster.sm.tra", "file=../shared/data/cluster.sm.exact.tra"] {
        let result = json(&["solve", "model=ctmc", file, "labels=../shared/data/cluster.sm.lab"]);
        assert_close(result["labels"]["premium"]["value"].as_f64().unwrap(), 0.999_961_533_562_362_8, 1e-14);
    }
}
