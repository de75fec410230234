//! Files in format 1, as users keep them. Every later release must open them, so they are never rewritten.

use serde_json::Value as Json;

use crate::common::{assert_close, json, root, stdout};

#[test]
fn a_stored_case_file_passes() {
    assert!(stdout(&["check", "tests/stored/cases.json"]).ends_with("cases pass.\n"));
}

#[test]
fn a_stored_model_and_a_stored_result_give_every_path_of_that_result() {
    let stored = serde_json::from_str(&std::fs::read_to_string(root("tests/stored/result.json")).unwrap()).unwrap();
    for file in ["tests/stored/model.toml", "tests/stored/result.json"] {
        assert_kept(&stored, &json(&["solve", file, "--digits", "20", "--exact", "--distribution", "2"]), "");
    }
}

/// A release may add keys, and may change its errors, its method and its notes.
fn assert_kept(stored: &Json, now: &Json, path: &str) {
    match stored {
        Json::Object(keys) => {
            for (key, value) in keys.iter().filter(|(key, _)| !["error", "method", "notes"].contains(&key.as_str())) {
                assert_kept(value, &now[key], &format!("{path}.{key}"));
            }
        }
        Json::Array(items) => {
            items.iter().enumerate().for_each(|(i, item)| assert_kept(item, &now[i], &format!("{path}.{i}")));
        }
        Json::Number(number) => assert_close(now.as_f64().expect(path), number.as_f64().unwrap(), 1e-14),
        _ => assert_eq!(now, stored, "{path}"),
    }
}
