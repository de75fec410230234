//! What the binary carries: example models, the schema of the model file, and completions.

use std::fs;

use serde_json::Value as Json;

use crate::common::{files_in, json, piped, root, stderr, stdout};

#[test]
fn every_model_of_the_data_folder_is_built_in() {
    let (listed, files) = (json(&["example"]), files_in("data", "toml"));
    assert_eq!(listed.as_array().unwrap().len(), files.len());
    for file in files {
        assert_eq!(
            stdout(&["example", file.file_stem().unwrap().to_str().unwrap()]),
            fs::read_to_string(file).unwrap()
        );
    }
}

#[test]
fn an_example_solves_alike_in_toml_and_json() {
    for format in ["table", "json"] {
        let output = piped(&["solve", "-"], stdout(&["example", "Multiserver_Job", "--format", format]));
        assert_eq!(String::from_utf8(output.stdout).unwrap(), stdout(&["solve", "data/multiserver-job.toml"]));
    }
}

#[test]
fn a_newcomers_first_slips_get_directions() {
    assert!(stderr(&["example", "clutser"], 2).contains("did you mean `cluster`?"));
    assert!(stderr(&["solve", "mgk"], 2).contains("exactq example mgk | exactq solve -"));
    assert!(stderr(&["solve", "data/jobs.swf"], 2).contains("exactq fit data/jobs.swf"));
    assert!(stderr(&["solve", "data/lps.toml", "scv=2"], 2).contains("did you mean `size.scv`?"));
    assert!(stderr(&["solve", "data/cycle-stealing.toml", "load=0.1"], 2).contains("did you mean `donor.load`?"));
    assert!(stderr(&["solve"], 2).contains("exactq example"));
}

#[test]
fn the_committed_schema_is_the_one_that_the_command_prints() {
    let committed = fs::read_to_string(root("data/model.schema.json")).unwrap();
    assert!(stdout(&["schema"]) == committed, "run `exactq schema > data/model.schema.json`");
}

#[test]
fn the_schema_knows_every_key_of_the_examples() {
    let schema: Json = serde_json::from_str(&stdout(&["schema"])).unwrap();
    for example in json(&["example"]).as_array().unwrap() {
        let model = json(&["example", example["name"].as_str().unwrap()]);
        let is_its_kind = |variant: &&Json| variant["if"]["properties"]["model"]["enum"][0] == model["model"];
        let keys = &schema["allOf"].as_array().unwrap().iter().find(is_its_kind).unwrap()["then"]["properties"];
        assert!(model.as_object().unwrap().keys().all(|key| keys[key]["description"].is_string()), "{model}");
    }
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(stdout(&["completions", shell]).contains("max-memory"), "{shell}");
    }
}
