//! Each limit holds at its edge, and beyond it there is a refusal that names it.

use exactq::{ErrorKind, Model};

use crate::common::{piped, stderr, stdout};

fn with_size(size: &str) -> String {
    format!(r#"{{"model": "mgk", "servers": 1, "load": 0.5, "size": {size}}}"#)
}

#[track_caller]
fn assert_edge(within: &str, beyond: &str, words: &str) {
    Model::parse(within).unwrap();
    let error = Model::parse(beyond).unwrap_err();
    assert!(error.kind() == ErrorKind::Limit && error.cause().contains(words) && error.cure().is_some(), "{error}");
}

#[test]
fn a_number_has_2000_digits_and_an_exponent_within_1000() {
    let mean = |mean: &str| with_size(&format!(r#"{{"dist": "exp", "mean": {mean}}}"#));
    assert_edge(&mean(&"1".repeat(2000)), &mean(&"1".repeat(2001)), "limit is 2000");
    assert_edge(&mean("1e1000"), &mean("1e1001"), "±1000");
    assert_edge(&mean("1e-1000"), &mean("1e-99999999999999999999"), "±1000");
}

#[test]
fn a_law_has_10000_phases() {
    let erlang = |phases: usize| format!(r#"{{"dist": "erlang", "mean": 1, "phases": {phases}}}"#);
    assert_edge(&with_size(&erlang(10_000)), &with_size(&erlang(10_001)), "limit is 10000");
    let mixture =
        |n| with_size(&format!(r#"{{"dist": "mixture", "probs": [0.5, 0.5], "parts": [{0}, {0}]}}"#, erlang(n)));
    assert_edge(&mixture(5000), &mixture(5001), "limit is 10000");
}

#[test]
fn values_nest_64_deep() {
    let wrap = |law: String, _| format!(r#"{{"dist": "mixture", "probs": [1], "parts": [{law}]}}"#);
    let mixtures = |depth| with_size(&(0..depth).fold(r#"{"dist": "exp", "mean": 1}"#.to_string(), wrap));
    assert_edge(&mixtures(31), &mixtures(32), "limit of 64");
    let (open, close) = ("[".repeat(100_000), "]".repeat(100_000));
    let dotted = ["a"; 100_000].join(".");
    for beyond in [with_size(&format!("{open}{close}")), format!("size = {open}{close}"), format!("{dotted} = 1")] {
        assert_edge(&mixtures(0), &beyond, "limit of 64");
    }
}

#[test]
fn a_model_file_has_64_mib() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((64 << 20) + 1).unwrap();
    assert!(stderr(&["solve", file.path().to_str().unwrap()], 4).contains("limit of 64"));
    let output = piped(&["solve", "-"], vec![b' '; (64 << 20) + 1]);
    assert_eq!(output.status.code(), Some(4));
    assert!(String::from_utf8_lossy(&output.stderr).contains("limit of 64 MiB"));
}

#[test]
fn there_are_1000_digits() {
    let table = stdout(&["solve", "data/call-centre.toml", "servers=1", "load=1/4", "size.mean=1", "--digits=1000"]);
    assert!(table.starts_with(&format!("The mean response time is 1.{}.\n", "3".repeat(999))), "{table}");
    assert!(stderr(&["solve", "data/mgk.toml", "--digits=1001"], 4).contains("limit of 1000"));
    assert!(stderr(&["solve", "data/mgk.toml", "--digits=0"], 2).contains("at least one digit"));
}

#[test]
fn a_solve_keeps_within_the_memory_that_it_is_given() {
    let message = stderr(&["solve", "data/mgk.toml", "servers=200", "--max-memory=10KiB"], 4);
    assert!(message.contains("the limit is 10.0 KiB") && message.contains("--max-memory"), "{message}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_addresses_changes_no_answer() {
    let script = "ulimit -v 900000 && exec \"$0\" solve data/mgk.toml servers=100";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_exactq")]).current_dir(crate::common::root(""));
    let output = shell.env("RAYON_NUM_THREADS", "2").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("is 1.02561982566."), "{output:?}");
}
