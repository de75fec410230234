//! The rules of the model file, of `KEY=VALUE` changes, and of models built in code.

use std::fs;

use exactq::{Model, Rational, SizeLaw};
use serde_json::{Value as Json, json};

use crate::common::{files_in, json, number, refusal, root, solve, stderr, stdout, value};

const QUEUE: &str = "model = 'mgk'\nservers = 1\nsize = { dist = 'exp', mean = 1 }\n";

/// The `model` of the result of an example with these changes.
fn understood(example: &str, changes: &[&str]) -> Json {
    json(&[&["solve", &format!("data/{example}.toml")], changes].concat())["model"].take()
}

#[test]
fn a_number_means_what_was_typed_quoted_or_not() {
    let in_json = r#"{"model": "mgk", "servers": 1, "size": {"dist": "exp", "mean": 1}, "load": 0.999999999999999999}"#;
    let loads =
        ["0.999999999999999999", "'0.999999999999999999'", "0.999_999_999_999_999_999", "999999999999999999e-18"];
    for text in loads.map(|load| format!("{QUEUE}load = {load}")).iter().map(String::as_str).chain([in_json]) {
        assert_eq!(value(&solve(text), "metrics.mean_response"), 1e18, "{text}");
    }
}

#[test]
fn rounded_probabilities_are_rescaled_with_a_note() {
    let law = "size = { dist = 'discrete', values = [1, 2, 6], probs = [0.333, 0.333, 0.333] }";
    let solution = solve(&format!("model = 'mgk'\nservers = 1\narrival_rate = 0.1\n{law}"));
    assert_eq!(number(&solution, "metrics.load").fraction(), Some(&Rational::new(3, 10)));
    assert_eq!(solution.notes()[0], "size.probs sum to 0.999, and are rescaled to sum to 1.");
}

#[test]
fn slips_with_one_reading_are_mended_with_a_note() {
    for load in ["3/4", "0,75", "75%", "“3/4”", ".75", "\u{a0}0.75"] {
        let solution = solve(&format!("{QUEUE}load = {load}"));
        assert_eq!(value(&solution, "metrics.mean_response"), 4.0);
        assert!(solution.notes()[0].contains("Line 4 is read as"), "{:?}", solution.notes());
    }
}

#[test]
fn a_refusal_names_the_line_the_key_and_the_cure() {
    let error = refusal("model = 'mgk'\nservers = 2\nload = 0.5\n\n[size]\ndist = 'exp'\nmean = -1");
    assert_eq!(error.to_string(), "line 7: size.mean must be positive, but it is -1\n  help: give a number above 0");
    let error = refusal("model = 'mgk'\nservers = 2\n[size]\ndist = 'exp'\nmean = 1\nload = 0.5");
    assert!(error.cure().unwrap().contains("move it above the first [header]"), "{error}");
    assert_eq!(refusal("{\"model\": \"mgk\",\n \"load\": 0.5,\n}").place(), Some("line 3"));
    assert!(refusal(r#"{"model": "mgk", "load": 0.5, "load": 0.6}"#).cause().contains("given twice"));
}

#[test]
fn encodings_and_line_ends_do_not_change_the_result() {
    let text = fs::read_to_string(root("data/cluster.toml")).unwrap().replace("left", "café").replace('\n', "\r\n");
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows_1252 = text.chars().map(|c| c as u8).collect();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("model.toml");
    for bytes in [format!("\u{feff}{text}").into_bytes(), utf16, windows_1252] {
        fs::write(&file, bytes).unwrap();
        assert_eq!(
            stdout(&["solve", file.to_str().unwrap()]),
            stdout(&["solve", "data/cluster.toml", "class.0.name=café"])
        );
    }
    assert!(stderr(&["solve", file.to_str().unwrap()], 0).contains("is read as Windows-1252"));
}

#[test]
fn a_path_is_relative_to_the_file_that_names_it_or_to_the_working_folder() {
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("model.toml");
    fs::write(folder.path().join("sizes.txt"), "1\n3\n").unwrap();
    fs::write(&model, "model = 'mgk'\nservers = 1\nload = 0\nsize = { dist = 'samples', file = 'sizes.txt' }").unwrap();
    let model = model.to_str().unwrap();
    let result = json(&["solve", model]);
    assert_eq!(result["metrics"]["mean_response"]["value"], 2.0);
    assert_eq!(value(&solve(&result["model"].to_string()), "metrics.mean_response"), 2.0);
    assert!(stderr(&["solve", model, "size.file=sizes.txt"], 2).contains("no such file"));
}

#[test]
fn a_change_drops_the_files_other_way_to_say_it() {
    let model = understood("call-centre", &["load=0.5", "size.rate=2", "speeds=[2, 1]"]);
    let size = json!({ "dist": "exp", "rate": 2 });
    assert_eq!(model, json!({ "model": "mgk", "policy": "fcfs", "size": size, "load": 0.5, "speeds": [2, 1] }));
    assert_eq!(understood("mgk", &["arrival_rate=1"]).get("load"), None);
    assert_eq!(understood("lps", &["size.dist=exp"])["size"], json!({ "dist": "exp", "mean": 1 }));
    assert_eq!(
        understood("mgk", &["size.mean=1", "size.scv=4"])["size"],
        json!({ "dist": "hyperexp", "mean": 1, "scv": 4 })
    );
    assert!(stderr(&["solve", "data/mgk.toml", "load=0.5", "arrival_rate=1"], 2).contains("both given"));
}

#[test]
fn a_change_reaches_classes_by_index_or_name_and_null_removes() {
    let changes = ["class.left.on=[1]", "class.1=null", "class.0.prob=null", "class.1={choices=2}", "load=1/10"];
    assert_eq!(understood("cluster", &changes)["class"], json!([{ "name": "left", "on": [1] }, { "choices": 2 }]));
    assert!(stderr(&["solve", "data/cluster.toml", "class.5.prob=1"], 2).contains("class is a list of 2"));
    assert!(stderr(&["solve", "data/cluster.toml", "laod=null"], 2).contains("no key `laod`"));
    assert!(stderr(&["solve", "data/cluster.toml", "--load", "0.5"], 2).contains("write load=VALUE"));
}

#[test]
fn the_model_of_a_result_gives_that_result_again() {
    for file in files_in("data", "toml") {
        let first = Model::read(&file).unwrap().solve().unwrap().to_json();
        let mut result: Json = serde_json::from_str(&first).unwrap();
        assert_eq!(solve(&result["model"].take().to_string()).to_json(), first, "{}", file.display());
    }
}

#[test]
fn a_model_built_in_code_equals_its_file() {
    let built = Model::builder("mgk").set("servers", 4).set("load", 0.9);
    let built = built.set("size.dist", "hyperexp").set("size.probs", [0.5, 0.5]).set("size.rates.0", 2);
    let built = built.set("size.rates.1", Rational::new(2, 3)).build().unwrap();
    assert_eq!(
        built.solve().unwrap().to_json(),
        Model::read(root("data/mgk.toml")).unwrap().solve().unwrap().to_json()
    );
}

#[test]
fn laws_and_chains_built_in_code_are_checked() {
    let law = SizeLaw::phase_type([1, 0], [[-2, 2], [0, -4]]).unwrap();
    assert_eq!((law.mean().value(), law.scv().fraction()), (0.75, Some(&Rational::new(5, 9))));
    assert_eq!(SizeLaw::exp(0.1).unwrap().mean().fraction(), Some(&Rational::new(1, 10)));
    assert!(SizeLaw::erlang(2, f64::NAN).unwrap_err().cause().contains("not a number"));
    assert!(SizeLaw::hyperexp([0.5, 0.4], [1, 2]).unwrap_err().cause().contains("sum to 0.9"));

    let chain = Model::builder("ctmc").set("transitions", [(0, 1, 1.0), (1, 0, 3.0)]);
    assert_eq!(value(&chain.clone().build().unwrap().solve().unwrap(), "distribution.0"), 0.75);
    assert_eq!(chain.set("transitions.7", 1).set("initial", 0).build().unwrap_err().place(), Some("transitions.7"));
}
