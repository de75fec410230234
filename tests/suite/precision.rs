//! The quick part of `cargo bench --bench precision`.

#[path = "../../benches/precision/study/mod.rs"]
mod study;

use exactq::{Model, Options};
use study::{Score, budget, laws, random};

/// The other regions have large models, whose precise solves take long.
const QUICK_REGIONS: [&str; 3] = ["light", "near-limit", "stiff"];

#[track_caller]
fn assert_faultless(fewest_numbers: usize, outcomes: impl Iterator<Item = Result<Score, String>>) {
    let (mut total, mut faults) = (Score::default(), Vec::new());
    for outcome in outcomes {
        match outcome {
            Ok(score) => total = total.with(&score),
            Err(fault) => faults.push(fault),
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
    assert!(total.numbers > fewest_numbers, "{total:?}");
}

#[test]
fn every_family_keeps_the_digits_of_its_budget() {
    let families = budget::families();
    assert_faultless(
        200,
        families.iter().flat_map(|family| QUICK_REGIONS.map(|region| family.measure(region))).flatten(),
    );
}

#[test]
fn the_errors_of_random_models_hold_against_40_digits() {
    // About three models of each family, in a stretch of seeds whose precise solves are quick.
    assert_faultless(200, (141..173).map(random::measure));
}

#[test]
fn the_errors_of_random_laws_hold_against_finer_cuts_and_the_verifier() {
    assert_faultless(60, (0..10).map(laws::measure));
}

/// The loads differ in their 15th digit, and the mean responses, 1 / (1 − ρ), in their 13th.
#[test]
fn a_wrong_digit_is_noticed() {
    let solve = |load: &str| {
        let text = format!("model = 'mgk'\nservers = 1\nload = {load}\nsize = {{ dist = 'exp', mean = 1 }}");
        Model::parse(&text).unwrap().solve_with(&Options::new()).unwrap()
    };
    assert!(Score::between(&solve("0.99"), &solve("0.99"), 40).is_ok());
    assert!(Score::between(&solve("0.990000000000001"), &solve("0.99"), 40).unwrap_err().contains("too small"));
}
