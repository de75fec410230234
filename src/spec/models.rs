//! The kinds of model, each with its keys.

use super::document::Document;
use super::field::{Field, Reader};
use super::system::System;
use super::{Model, chains, cluster, queues, room};
use crate::error::Result;

/// The keys of a model beside `model` and `format`, in groups, and its reader.
type Form = (&'static [&'static [&'static str]], fn(Field) -> Result<System>);

const TRAFFIC: &[&str] = &["load", "arrival_rate", "arrivals", "gaps"];
/// Only where jobs of one kind wait in one queue.
const LINE: &[&str] = &["population", "think_time", "waiting_room", "patience"];

pub(super) const MODELS: [(&str, Form); 8] = [
    ("mgk", (&[&["servers", "speed", "speeds", "assignment", "policy", "size", "class"], TRAFFIC, LINE], queues::mgk)),
    ("lps", (&[&["limit", "speed", "speeds", "size"], TRAFFIC, LINE], queues::lps)),
    ("threshold", (&[&["servers", "speed", "policy", "class"], TRAFFIC], queues::threshold)),
    ("multiserver-job", (&[&["servers", "policy", "class"], TRAFFIC], queues::multiserver_job)),
    ("cycle-stealing", (&[&["donor", "beneficiary", "policy"]], queues::cycle_stealing)),
    (
        "cluster",
        (&[&["servers", "speeds", "policy", "interruptions", "size", "class", "routing"], TRAFFIC], cluster::read),
    ),
    ("ctmc", (&[&["generator", "transitions", "file", "states", "labels", "rewards", "initial"]], chains::ctmc)),
    ("qbd", (&[&["down", "local", "up", "first_local", "first_up", "first_down"]], chains::qbd)),
];

/// Whether some kind of model has this key, or the first step of this dotted one.
pub(crate) fn is_model_key(key: &str) -> bool {
    model_keys().contains(&key.split('.').next().unwrap_or(key))
}

/// The keys that some model has at its top.
pub(crate) fn model_keys() -> Vec<&'static str> {
    MODELS.iter().flat_map(|(_, (keys, _))| keys.concat()).chain(["model"]).collect()
}

fn read(model: Field) -> Result<System> {
    model.check_format()?;
    if model.get("cases").is_some() && model.get("model").is_none() {
        return Err(model.fault("is a file of reference cases", "run it with `exactq check`"));
    }
    let (keys, read) = model.kind("model", &MODELS, "models")?;
    if !keys.contains(&LINE) {
        room::refuse(model, &format!("the model {}", model.require("model", "")?.node.describe()))?;
    }
    model.allow_keys(&[keys, &[&["model", "format"]]].concat().concat())?;
    read(model)
}

impl Document {
    /// Checks the document as it now stands.
    pub fn model(&self) -> Result<Model> {
        let reader = Reader::new(self);
        let system = read(reader.root())?;
        Ok(reader.finish(system))
    }
}
