//! The key that is sought: its values, where its search starts, and the model at each value.

use serde_json::Value as Json;

use super::axis::{Axis, Domain};
use super::search::nearest_whole;
use crate::error::{Error, Result};
use crate::number::{Number, Rational};
use crate::solution::Options;
use crate::spec::{Document, Flow, Model, parse_number};

/// The last steps of the keys that count something.
const WHOLE_KEYS: [&str; 10] =
    ["servers", "limit", "count", "phases", "max_phases", "need", "threshold", "choices", "population", "waiting_room"];
/// Where a search for the traffic starts: stable under most policies, and quick to solve.
const FIRST_LOAD: f64 = 0.6;

pub(super) struct Key<'a> {
    name: &'a str,
    options: &'a Options,
    document: Document,
    pub given: Model,
    /// That of the model as given.
    pub flow: Option<Flow>,
    /// The path, with its dot, of the table that has the traffic which the key can affect.
    prefix: String,
    station: usize,
    /// Whether `arrivals` gives that traffic, so that only `load` can rescale it.
    is_process: bool,
    /// The arrival rate that the load must be rescaled to at each value.
    held_rate: Option<Number>,
}

pub(super) fn is_whole(key: &str) -> bool {
    WHOLE_KEYS.contains(&key.rsplit('.').next().unwrap_or(key)) || key.contains(".on.")
}

/// The exact decimal that a value of the search stands for.
pub(super) fn exact(value: f64) -> Rational {
    if value.fract() == 0.0 && value.abs() < 1e15 {
        return (value as i64).into();
    }
    format!("{value:e}").parse().expect("a search tries finite values")
}

/// The index of the entry of a list that a step names. A lone table stands for a list of one.
fn index_of(list: &Json, step: &str) -> Option<usize> {
    step.parse().ok().or_else(|| list.as_array()?.iter().position(|entry| entry["name"] == step))
}

fn value_at<'a>(model: &'a Json, key: &str) -> Option<&'a Json> {
    key.split('.').filter(|step| !step.is_empty()).try_fold(model, |node, step| match (node, index_of(node, step)) {
        (Json::Array(entries), Some(index)) => entries.get(index),
        (Json::Array(entries), None) => entries.first()?.get(step),
        (_, Some(0)) => node.get(step).or(Some(node)),
        _ => node.get(step),
    })
}

/// A fraction as it is, and anything else to more digits than a double has.
fn typed(number: &Number) -> String {
    number.fraction().map_or_else(|| number.decimal(number.right_digits().clamp(17, 1000)), Rational::to_typed)
}

impl<'a> Key<'a> {
    pub fn new(mut document: Document, name: &'a str, options: &'a Options) -> Result<Self> {
        let given = document.model().or_else(|error| {
            // The model may leave the key out, unless a load then has nothing to refer to.
            document.set(name, "1")?;
            let is_traffic = name.ends_with("load") || name.ends_with("arrival_rate");
            document.model().and_then(|model| match model.understood.get("load") {
                Some(_) if !is_traffic => Err(error),
                _ => Ok(model),
            })
        })?;
        let steps: Vec<&str> = name.split('.').collect();
        let (prefix, station) = match steps[..] {
            ["donor", ..] => ("donor.".into(), 0),
            ["beneficiary", step, ..] => {
                let index = index_of(&given.understood["beneficiary"], step).unwrap_or(0);
                (format!("beneficiary.{index}."), 1 + index)
            }
            _ => (String::new(), 0),
        };
        let has = |key: &str| value_at(&given.understood, &format!("{prefix}{key}")).is_some();
        let (flow, is_process, mut held_rate) = (given.flow(station, options)?, has("arrivals"), None);
        let mut set = |key: &str, value: &str| document.set(&format!("{prefix}{key}"), value);
        match (steps[steps.len() - 1], &flow) {
            ("load", _) if has("arrival_rate") => set("arrival_rate", "null")?,
            ("load", _) | (_, None) => {}
            _ if !has("load") => {}
            ("arrival_rate", _) => set("load", "null")?,
            (_, Some(flow)) if is_process => held_rate = Some(flow.arrival_rate.clone()),
            (_, Some(flow)) => set("load", "null").and_then(|()| set("arrival_rate", &typed(&flow.arrival_rate)))?,
        }
        Ok(Self { name, options, document, given, flow, prefix, station, is_process, held_rate })
    }

    pub fn last_step(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or(self.name)
    }

    pub fn domain(&self) -> Domain {
        match self.last_step() {
            "exponent" => Domain::Signed,
            _ if is_whole(self.name) => Domain::Whole,
            _ => Domain::Positive,
        }
    }

    pub fn model_at(&self, value: &Rational) -> Result<Model> {
        let mut document = self.document.clone();
        let rate = if self.is_process && self.last_step() == "arrival_rate" {
            Some(Number::from(value))
        } else {
            document.set(self.name, &value.to_typed())?;
            self.held_rate.clone()
        };
        if let Some(rate) = rate {
            let load = format!("{}load", self.prefix);
            document.set(&load, "1")?;
            if let Some(at_full_load) = document.model()?.flow(self.station, self.options)? {
                document.set(&load, &typed(&(rate / at_full_load.arrival_rate)))?;
            }
        }
        document.model()
    }

    /// The value in the model as given.
    fn own_value(&self) -> Result<Option<f64>> {
        let read = |value: &Json| {
            let number = parse_number(&value.as_str().map_or_else(|| value.to_string(), String::from));
            number.map(|number| number.to_f64()).map_err(|_| {
                Error::bad_input(format!("{} is not a number, so it has no least or greatest value", self.name))
                    .with_cure("name one number, as in size.mean or speeds.0; `exactq sweep` compares other choices")
            })
        };
        value_at(&self.given.understood, self.name).map(read).transpose()
    }

    /// A guess that needs no solve: the square-root rule for servers, and a moderate load for traffic.
    pub fn estimate(&self) -> Result<Axis> {
        let (own, domain) = (self.own_value()?, self.domain());
        let [load, rate] =
            self.flow.as_ref().map_or([f64::NAN; 2], |flow| [flow.load.value(), flow.arrival_rate.value()]);
        let own_or_one = own.filter(|own| own.is_normal()).unwrap_or(1.0);
        let guess = match self.last_step() {
            "servers" if own.is_some() => (load * own_or_one + (load * own_or_one).sqrt()).ceil().min(1e9),
            "speed" => own_or_one * load / FIRST_LOAD,
            "load" => FIRST_LOAD,
            "arrival_rate" => rate * FIRST_LOAD / load,
            _ => f64::NAN,
        };
        let is_usable = (1e-280..1e280).contains(&guess);
        let axis = Axis { domain, start: if is_usable { guess } else { own_or_one.clamp(-1e280, 1e280) } };
        Ok(Axis { start: axis.rounded(axis.start, if is_usable { guess / 100.0 } else { 0.0 }), ..axis })
    }

    /// The valid value nearest to the start. If there is none, the key is at fault.
    pub fn settle(&self, axis: Axis) -> Result<Axis> {
        let is_valid = |value: f64| self.model_at(&exact(value)).is_ok();
        let Err(error) = self.model_at(&exact(axis.start)) else { return Ok(axis) };
        let near = axis.is_whole().then(|| nearest_whole(axis.start, -1.0, f64::MAX, is_valid)).flatten();
        let start = near.or(self.own_value()?.filter(|&own| own.is_normal() && is_valid(own)));
        start.map(|start| Axis { start, ..axis }).ok_or(error)
    }
}
