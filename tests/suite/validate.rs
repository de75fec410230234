//! `exactq validate`, run where there is nothing but the binary.

use std::fs;

use serde_json::Value as Json;

use crate::common::{command, files_in, root, stderr};
use crate::sweep::words;

#[test]
fn the_quick_form_passes_in_an_empty_folder() {
    let folder = tempfile::tempdir().unwrap();
    let run = |line| command().args(words(line)).current_dir(&folder).output().unwrap();
    let output = run("validate --quick --out validation --format json");
    let report: Json = serde_json::from_slice(&output.stdout).expect(&String::from_utf8_lossy(&output.stderr));
    let page = fs::read_to_string(folder.path().join("validation/README.md")).unwrap();
    assert!(output.status.success() && report["failed"] == 0, "{page}");

    for paper in report["papers"].as_array().unwrap() {
        let name = paper["name"].as_str().unwrap();
        let models = files_in(&format!("validation/{name}"), "toml");
        assert_eq!(models.len(), paper["figures"].as_array().unwrap().len(), "a model of {name} is not a figure");
        for model in models {
            let copy = folder.path().join(model.strip_prefix(root("")).unwrap());
            assert_eq!(fs::read(&copy).unwrap(), fs::read(&model).unwrap());
            assert!(fs::read_to_string(copy.with_extension("svg")).unwrap().contains("<polyline"));
            assert!(page.contains(&format!("({name}/{}.svg)", model.file_stem().unwrap().display())));
        }
        for claim in paper["claims"].as_array().unwrap() {
            assert!(claim["command"].as_str().is_none_or(|command| page.contains(command)));
        }
    }
}

#[test]
fn an_unknown_paper_or_a_blocked_folder_is_refused_at_once() {
    assert!(stderr(&["validate", "finite-skp"], 2).contains("did you mean `finite-skip`"));
    assert!(stderr(&["validate", "--out", "Cargo.toml"], 2).contains("the folder cannot be made"));
}
