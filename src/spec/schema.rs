//! The JSON Schema of the model file, made from the tables that the reader uses.

use serde_json::{Map, Value as Json, json};

use super::laws::LAWS;
use super::models::MODELS;
use super::system::{Assignment, CycleStealingPolicy, MgkPolicy, MultiserverPolicy, ThresholdPolicy};
use super::{cluster, queues};

pub(crate) fn schema() -> Json {
    let models =
        MODELS.map(|(name, (keys, _))| variant("model", name, &[keys, &[&["format", "$schema"]]].concat().concat()));
    let laws = LAWS.map(|(name, (keys, _))| variant("dist", name, keys));
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "exactq model file",
        "type": "object",
        "required": ["model"],
        "properties": { "model": names(&MODELS) },
        "allOf": models,
        "definitions": {
            "number": { "type": ["number", "string"], "description": "A decimal, or a fraction such as \"2/3\"" },
            "count": { "type": ["integer", "string"], "minimum": 1 },
            "numbers": list(defined("number")),
            "matrix": list(defined("numbers")),
            "law": { "type": "object", "required": ["dist"], "properties": { "dist": names(&LAWS) }, "allOf": laws },
        },
    })
}

fn defined(name: &str) -> Json {
    json!({ "allOf": [{ "$ref": format!("#/definitions/{name}") }] })
}

fn list(items: Json) -> Json {
    json!({ "type": "array", "items": items })
}

fn any_of<const N: usize>(forms: [Json; N]) -> Json {
    json!({ "anyOf": forms.to_vec() })
}

/// A table whose keys the user chooses.
fn named(values: Json) -> Json {
    json!({ "type": "object", "additionalProperties": values })
}

fn names<T>(choices: &[(&str, T)]) -> Json {
    json!({ "enum": choices.iter().map(|(name, _)| *name).collect::<Vec<_>>() })
}

/// The keys that a table has if its `tag` is `name`.
fn variant(tag: &str, name: &str, keys: &[&str]) -> Json {
    let keys = [keys, &[tag]].concat();
    json!({ "if": { "required": [tag], "properties": { tag: { "enum": [name] } } }, "then": table(name, &keys) })
}

fn table(owner: &str, keys: &[&str]) -> Json {
    let describe = |key: &&str| {
        let (mut schema, description) = property(owner, key);
        schema["description"] = description.into();
        (key.to_string(), schema)
    };
    let properties: Map<_, _> = keys.iter().map(describe).collect();
    json!({ "type": "object", "properties": properties, "additionalProperties": false })
}

fn tables(owner: &str, keys: &[&str]) -> Json {
    any_of([list(table(owner, keys)), table(owner, keys)])
}

/// The form and meaning of a key of the model or law `owner`.
fn property(owner: &str, key: &str) -> (Json, &'static str) {
    let text = || json!({ "type": "string" });
    let state = || json!({ "type": ["integer", "string"] });
    let [number, count, numbers, matrix, law] = ["number", "count", "numbers", "matrix", "law"].map(defined);
    match (owner, key) {
        (_, "model" | "dist") => (text(), "Decides which other keys there are"),
        (_, "$schema") => (text(), "Where an editor finds this schema"),
        (_, "format") => (json!({ "enum": [1] }), "The version of the file format"),
        (_, "load") => (number, "Work arriving per unit of time, over the total capacity"),
        (_, "arrival_rate") => (number, "Poisson arrivals per unit of time"),
        (_, "arrivals") => (table(owner, &["d0", "d1"]), "A Markovian arrival process"),
        (_, "gaps") => (law, "The law of the independent times between arrivals"),
        (_, "population") => (count, "How many users there are, each with at most one job"),
        (_, "think_time") => (number, "The mean time from the end of a user's job to their next"),
        (_, "waiting_room") => (json!({ "type": ["integer", "string"], "minimum": 0 }), "How many jobs can wait"),
        (_, "patience") => (law, "The law of the time after which a waiting job gives up"),
        (_, "servers" | "limit" | "count" | "phases" | "max_phases") => (count, "How many there are"),
        (_, "need" | "threshold" | "choices") => (count, "How many servers a job uses"),
        (_, "speed") => (number, "Work done per unit of time"),
        ("lps", "speeds") => (numbers, "The total speed with 1, 2, … jobs in service"),
        (_, "speeds") => (numbers, "The speed of each server"),
        (_, "assignment") => (names(Assignment::NAMES), "Which server a job takes"),
        (_, "policy") => (policies(owner), "The first is the default"),
        (_, "size") => (law, "The law of a job's work"),
        (_, "duration") => (law, "The law of the time for which a job holds its servers"),
        (_, "class") => (tables(owner, class_keys(owner)), "The classes of jobs"),
        (_, "donor") => (table(owner, queues::DONOR_KEYS), "The server that lends its idle time"),
        (_, "beneficiary") => (tables(owner, &queues::BENEFICIARY_KEYS), "The servers that borrow it"),
        (_, "name") => (text(), "A name for the results"),
        (_, "on") => (list(count), "The servers that a job may use, counted from 1"),
        (_, "routing") => (matrix, "The probability that a finished job of class i comes back as class j"),
        (_, "transitions") => (matrix, "A list of [from, to, rate], with states named or counted from 0"),
        (_, "states") => (list(state()), "A name for each state"),
        (_, "labels") => (
            any_of([text(), named(any_of([state(), list(state())]))]),
            "A file, or a table of names, each with its states",
        ),
        (_, "rewards") => (
            named(any_of([text(), numbers, named(number)])),
            "A table of names, each with a rate for each state or a .srew file",
        ),
        (_, "interruptions") => (number, "The mean number of interruptions of a job"),
        (_, "prob") => (number, "This class's share of the arrivals"),
        (_, "file") => (text(), "A path, relative to this file"),
        (_, "column") => (json!({ "type": ["integer", "string"] }), "A name, or a number from 1"),
        (_, "parts") => (list(law), "The laws that are mixed"),
        ("ctmc", "initial") => {
            (any_of([state(), numbers, named(number)]), "A state, a label, or a probability for each state")
        }
        (_, "initial" | "probs" | "continue") => (numbers, "Probabilities"),
        (_, "rates" | "means" | "values") => (numbers, "A list of numbers"),
        ("qbd", _) | (_, "generator" | "d0" | "d1") => (matrix, "Rates, as a list of rows"),
        (_, "sd") => (number, "The standard deviation, in place of scv"),
        (_, "scv") => (number, "The variance over the squared mean"),
        _ => (number, "A decimal, or a fraction such as \"2/3\""),
    }
}

fn policies(model: &str) -> Json {
    match model {
        "mgk" => names(MgkPolicy::NAMES),
        "threshold" => names(ThresholdPolicy::NAMES),
        "multiserver-job" => names(MultiserverPolicy::NAMES),
        "cycle-stealing" => names(CycleStealingPolicy::NAMES),
        _ => names(&cluster::POLICIES),
    }
}

fn class_keys(model: &str) -> &'static [&'static str] {
    match model {
        "mgk" => &queues::MGK_CLASS_KEYS,
        "threshold" => &queues::THRESHOLD_CLASS_KEYS,
        "multiserver-job" => &queues::MULTISERVER_CLASS_KEYS,
        _ => &cluster::CLASS_KEYS,
    }
}
