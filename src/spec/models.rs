//! The kinds of model, each with its keys.

use super::document::Document;
use super::field::{Field, Reader};
use super::system::System;
use super::{Model, chains, cluster, queues, room};
use crate::error::Result;

/// The keys of a model beside `model` and `format`, and its reader.
type Form = (&'static [&'static str], fn(Field) -> Result<System>);

pub(super) const MODELS: [(&str, Form); 8] = [
    (
        "mgk",
        (
            &[
                "servers",
                "speed",
                "speeds",
                "assignment",
                "policy",
                "size",
                "load",
                "arrival_rate",
                "arrivals",
                "gaps",
                "population",
                "think_time",
                "waiting_room",
                "patience",
            ],
            queues::mgk,
        ),
    ),
    (
        "lps",
        (
            &[
                "limit",
                "speed",
                "speeds",
                "size",
                "load",
                "arrival_rate",
                "arrivals",
                "gaps",
                "population",
                "think_time",
                "waiting_room",
                "patience",
            ],
            queues::lps,
        ),
    ),
    (
        "threshold",
        (&["servers", "speed", "policy", "class", "load", "arrival_rate", "arrivals", "gaps"], queues::threshold),
    ),
    (
        "multiserver-job",
        (&["servers", "policy", "class", "load", "arrival_rate", "arrivals", "gaps"], queues::multiserver_job),
    ),
    ("cycle-stealing", (&["donor", "beneficiary", "policy"], queues::cycle_stealing)),
    (
        "cluster",
        (
            &[
                "servers",
                "speeds",
                "policy",
                "interruptions",
                "size",
                "class",
                "routing",
                "load",
                "arrival_rate",
                "arrivals",
                "gaps",
            ],
            cluster::read,
        ),
    ),
    ("ctmc", (&["generator", "transitions", "file", "states", "labels", "rewards", "initial"], chains::ctmc)),
    ("qbd", (&["down", "local", "up", "first_local", "first_up", "first_down"], chains::qbd)),
];

/// Whether some kind of model has this key, or the first step of this dotted one.
pub(crate) fn is_model_key(key: &str) -> bool {
    model_keys().contains(&key.split('.').next().unwrap_or(key))
}

/// The keys that some model has at its top.
pub(crate) fn model_keys() -> Vec<&'static str> {
    MODELS.iter().flat_map(|(_, (keys, _))| *keys).copied().chain(["model"]).collect()
}

pub(super) fn read(model: Field) -> Result<System> {
    model.check_format()?;
    if model.get("cases").is_some() && model.get("model").is_none() {
        return Err(model.fault("is a file of reference cases", "run it with `exactq check`"));
    }
    let (keys, read) = model.kind("model", &MODELS, "models")?;
    if !keys.contains(&"waiting_room") {
        room::refuse(model, &format!("the model {}", model.require("model", "")?.node.describe()))?;
    }
    model.allow_keys(&[keys, &["model", "format"]].concat())?;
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
