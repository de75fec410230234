//! The models of `budget.toml`, and the digits that each must keep.

use std::collections::BTreeMap;

use exactq::{Model, Options};
use serde::Deserialize;

use super::Score;

const BUDGET_FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/precision/budget.toml");

pub const REGIONS: [&str; 6] = ["light", "ordinary", "near-limit", "stiff", "many-servers", "heavy-tails"];

#[derive(Deserialize)]
struct Budget {
    family: Vec<Family>,
}

#[derive(Deserialize)]
pub struct Family {
    pub name: String,
    model: String,
    precise_digits: usize,
    /// Whether a law without phases means itself, and not its stand-in.
    #[serde(default)]
    as_written: bool,
    #[serde(flatten)]
    regions: BTreeMap<String, Region>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Region {
    #[serde(default)]
    set: Vec<String>,
    digits: f64,
}

pub fn families() -> Vec<Family> {
    let text = std::fs::read_to_string(BUDGET_FILE).expect("a readable budget");
    let budget: Budget = toml::from_str(&text).expect("a valid budget");
    let mut regions = budget.family.iter().flat_map(|family| family.regions.keys());
    assert!(regions.all(|region| REGIONS.contains(&region.as_str())), "the budget has an unknown region");
    budget.family
}

impl Family {
    /// Nothing if the family has no such region.
    pub fn measure(&self, region: &str) -> Option<Result<Score, String>> {
        let measured = self.measure_in(self.regions.get(region)?);
        Some(measured.map_err(|fault| format!("{}, {region}: {fault}", self.name)))
    }

    fn measure_in(&self, region: &Region) -> Result<Score, String> {
        let model = Model::parse(&self.model).and_then(|model| model.with(&region.set));
        let options = Options::new().three_moments(!self.as_written);
        let score = Score::of(&model.map_err(|error| error.to_string())?, &options, self.precise_digits)?;
        if score.correct_digits < region.digits {
            return Err(format!("{:.1} digits are correct, and the budget is {}", score.correct_digits, region.digits));
        }
        Ok(score)
    }
}
