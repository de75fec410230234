//! How many digits a default solve gets right, and whether its error holds.
//!
//! `cargo bench --bench precision` measures each family in each region against its budget.
//! `cargo bench --bench precision -- random [MODELS [FIRST_SEED]]` tries seeded random models.
//! `cargo bench --bench precision -- laws [MODELS [FIRST_SEED]]` does the same for laws as written, and for losses.

mod study;

use std::collections::BTreeMap;
use std::ops::Range;
use std::process::ExitCode;
use std::time::Instant;

use rayon::prelude::*;
use study::{Score, budget, laws, random};

/// More than 2,000 of these are held against 40 digits.
const RANDOM_MODELS: u64 = 2500;
const RANDOM_LAWS: u64 = 500;

fn main() -> ExitCode {
    // Cargo adds `--bench`.
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| !arg.starts_with("--")).collect();
    let number = |index: usize| args.get(index).map(|arg| arg.parse::<u64>().expect("a whole number"));
    let seeds = |usual: u64| {
        let first = number(2).unwrap_or(0);
        first..first + number(1).unwrap_or(usual)
    };
    let faults = match args.first().map(String::as_str) {
        Some("random") => try_random_models(seeds(RANDOM_MODELS), random::family, random::measure),
        Some("laws") => try_random_models(seeds(RANDOM_LAWS), laws::family, laws::measure),
        filter => measure_regions(filter.unwrap_or_default()),
    };
    faults.iter().for_each(|fault| eprintln!("\n{fault}"));
    println!("\nFaults: {}", faults.len());
    if faults.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints the table of `docs/accuracy.md`, for the families whose names contain `filter`.
fn measure_regions(filter: &str) -> Vec<String> {
    println!("| Family | {} |\n|---|{}", budget::REGIONS.join(" | "), "---|".repeat(budget::REGIONS.len()));
    let mut faults = Vec::new();
    for family in budget::families().iter().filter(|family| family.name.contains(filter)) {
        let cell = |region| match family.measure(region) {
            None => "–".into(),
            Some(Ok(score)) => format!("{:.1} ({:.1})", score.correct_digits, score.promised_digits),
            Some(Err(fault)) => {
                faults.push(fault);
                "failed".into()
            }
        };
        println!("| {} | {} |", family.name, budget::REGIONS.map(cell).join(" | "));
    }
    faults
}

#[derive(Default)]
struct Tally {
    models: usize,
    score: Score,
    seconds: f64,
}

fn try_random_models(
    seeds: Range<u64>,
    family: fn(u64) -> &'static str,
    measure: fn(u64) -> Result<Score, String>,
) -> Vec<String> {
    let timed = |seed| {
        let start = Instant::now();
        (family(seed), measure(seed), start.elapsed().as_secs_f64())
    };
    let outcomes: Vec<_> = seeds.into_par_iter().map(timed).collect();
    let (mut tallies, mut faults) = (BTreeMap::<_, Tally>::new(), Vec::new());
    for (family, outcome, seconds) in outcomes {
        let tally = tallies.entry(family).or_default();
        tally.models += usize::from(!outcome.as_ref().is_ok_and(|score| score.numbers == 0));
        tally.seconds += seconds;
        match outcome {
            Ok(score) => tally.score = tally.score.with(&score),
            Err(fault) => faults.push(fault),
        }
    }
    println!("| Family | Models | Numbers | Fewest correct digits | Largest distance / error | Seconds |");
    println!("|---|---|---|---|---|---|");
    for (family, Tally { models, score, seconds }) in tallies {
        let Score { numbers, correct_digits, error_used, .. } = score;
        println!("| {family} | {models} | {numbers} | {correct_digits:.1} | {error_used:.2} | {seconds:.0} |");
    }
    faults
}
