//! Every file of `validation/reference`, whose values come from a separate implementation.

use crate::common::{cases_of, files_in, json, run_cases};

#[test]
fn every_error_is_small_and_covers_the_distance_to_the_reference() {
    let files = files_in("validation/reference", "json");
    assert_eq!(files.len(), 5);
    files.iter().for_each(|file| run_cases(&cases_of(file)));
}

#[test]
fn references_of_50_digits_are_matched_to_45() {
    for (family, long_references) in [("finite-skip", 30), ("clusters", 7), ("chains", 5)] {
        let report = json(&["check", &format!("validation/reference/{family}.json"), "--digits", "45"]);
        let cases = report["cases"].as_array().unwrap();
        let matched = cases.iter().filter(|case| case["correct_digits"].as_u64() >= Some(45));
        assert_eq!(matched.count(), long_references, "{report:#}");
    }
}
