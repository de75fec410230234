//! The three-moment stand-in: when it answers, how it is shown, and what reference files mean by it.

use serde_json::{Value as Json, json};

use crate::common::{piped, stderr, stdout};

const LOGNORMAL: [&str; 5] = ["solve", "model=mgk", "servers=16", "load=0.8", "size={dist=lognormal, mean=1, scv=10}"];
const TWO_SIZES: [&str; 4] =
    ["solve", "model=mgk", "load=0.8", "size={dist=discrete, values=[1, 10], probs=[0.9, 0.1]}"];

fn with(model: &[&str], more: &[&str]) -> String {
    stdout(&[model, more].concat())
}

fn passes(file: &Json) -> bool {
    piped(&["check", "-"], file.to_string()).status.success()
}

#[test]
fn a_table_shows_three_digits_of_a_fit_and_warns() {
    let table = with(&LOGNORMAL, &["--three-moments"]);
    assert!(table.starts_with("The mean response time is 1.16 (fitted"), "{table}");
    assert!(table.contains(" 0.164 fitted") && table.contains("tens of percent"), "{table}");
    assert!(with(&LOGNORMAL, &["--three-moments", "--digits=4"]).contains(" 0.1638 fitted"));
    assert!(!stdout(&["solve", "data/mgk.toml"]).contains("tens of percent"));
}

#[test]
fn a_case_has_format_2_only_if_it_needs_the_law_as_written() {
    for (more, format) in [
        (&["servers=1"][..], 1),
        (&["servers=1", "policy=srpt"], 1),
        (&["servers=1", "--tail=5", "--three-moments"], 1),
        (&["servers=1", "--tail=5"], 2),
        (&["servers=3", "size={dist=deterministic, value=1}"], 2),
    ] {
        let file: Json = serde_json::from_str(&with(&TWO_SIZES, &[more, &["--format=case"]].concat())).unwrap();
        assert_eq!(file["format"], format, "{more:?}");
        assert!(passes(&file), "{more:?}");
    }
}

#[test]
fn format_1_means_the_stand_in_and_format_2_the_law() {
    let case = |more: &[&str]| {
        let text = with(&TWO_SIZES, &[&["servers=1", "--tail=5", "--format=case"], more].concat());
        serde_json::from_str::<Json>(&text).unwrap()
    };
    let (mut written, mut fitted) = (case(&[]), case(&["--three-moments"]));
    (written["format"], fitted["format"]) = (json!(1), json!(2));
    assert!(!passes(&written) && !passes(&fitted));
    fitted["cases"][0]["options"]["three_moments"] = json!(true);
    assert!(passes(&fitted));
    fitted["format"] = json!(3);
    assert_eq!(piped(&["check", "-"], fitted.to_string()).status.code(), Some(2));
}

#[test]
fn without_a_stand_in_the_refusal_stands() {
    let message = stderr(&[&TWO_SIZES[..], &["servers=2000000", "size={dist=deterministic, value=1}"]].concat(), 4);
    assert!(message.contains("constant sizes"), "{message}");
}
