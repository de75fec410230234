//! One random model for each seed. The families take turns. A law without phases means its stand-in here.

use exactq::Model;

use super::Score;
use super::draw::Draw;
use super::models::{self, Question};

type Generator = fn(&mut Draw) -> Question;

const FAMILIES: [(&str, Generator); 11] = [
    ("M/G/k", models::identical_servers),
    ("Unequal servers", models::unequal_servers),
    ("Limited sharing", models::limited_sharing),
    ("Threshold", models::threshold),
    ("Multiserver jobs", models::multiserver_jobs),
    ("Priority", models::priority),
    ("Cycle stealing", models::cycle_stealing),
    ("Clusters", models::cluster),
    ("Size-based", models::size_based),
    ("CTMC", models::ctmc),
    ("QBD", models::qbd),
];

fn turn(seed: u64) -> (&'static str, Generator) {
    FAMILIES[(seed % FAMILIES.len() as u64) as usize]
}

pub fn family(seed: u64) -> &'static str {
    turn(seed).0
}

/// A fault comes with the model that shows it.
pub fn measure(seed: u64) -> Result<Score, String> {
    let Question { text, options, precise_digits } = turn(seed).1(&mut Draw::new(seed));
    let model = Model::parse(&text).map_err(|error| error.to_string());
    let score = model.and_then(|model| Score::of(&model, &options.clone().three_moments(true), precise_digits));
    score.map_err(|fault| format!("{}, seed {seed}: {fault}\n{text}{options:?}", family(seed)))
}
