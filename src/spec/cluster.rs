//! Clusters whose jobs may use only some of the servers.

use super::field::Field;
use super::numbers::is_rounding_of;
use super::queues::{self, listed_speeds, servers, size};
use super::rates::{Rates, dense};
use super::system::{Cluster, ClusterClass, ClusterPolicy, Placement, System};
use super::{arrivals, laws};
use crate::error::Result;
use crate::markov::spread;
use crate::number::{Rational, Scalar};

const MAX_SERVERS: usize = 1_000_000;

pub(super) const CLASS_KEYS: [&str; 5] = ["name", "prob", "on", "choices", "size"];

type PolicyReader = fn(Field) -> Result<ClusterPolicy>;

pub(super) const POLICIES: [(&str, PolicyReader); 3] = [
    ("balanced-fairness", |_| Ok(ClusterPolicy::BalancedFairness)),
    ("fcfs", |_| Ok(ClusterPolicy::Fcfs)),
    ("interrupt", |model| {
        Ok(ClusterPolicy::Interrupt { interruptions: model.require("interruptions", "5")?.non_negative()? })
    }),
];

pub(super) fn read(model: Field) -> Result<System> {
    let speeds = match listed_speeds(model, "servers", Field::non_negative)? {
        Some(speeds) => speeds,
        None => vec![Rational::one(); model.within_limit(servers(model)?, MAX_SERVERS, "servers")?],
    };
    if speeds.iter().all(Scalar::is_zero) {
        return Err(model.require("speeds", "")?.fault("are all 0", "give some server a positive speed"));
    }
    let policy = model.policy(&POLICIES)?(model)?;
    if let (Some(unused), false) = (model.get("interruptions"), matches!(policy, ClusterPolicy::Interrupt { .. })) {
        unused.non_negative()?;
        unused.note(|path| format!("{path} has no effect, since the policy is not interrupt."));
    }
    let classes = classes(model, &speeds)?;
    let routing = model.get("routing").map(|field| routing(field, classes.len())).transpose()?;
    let traffic = arrivals::read(model)?;
    arrivals::require_poisson(model, &traffic, "a cluster")?;
    Ok(System::Cluster(Cluster { speeds, policy, classes, routing, traffic }))
}

fn classes(model: Field, speeds: &[Rational]) -> Result<Vec<ClusterClass>> {
    let shared_size = model.get("size").map(laws::read).transpose()?;
    queues::classes(model.require("class", "[{ on = [1, 2] }]")?, &CLASS_KEYS, |class, prob| {
        let size = match (class.get("size"), &shared_size) {
            (None, Some(shared)) => shared.clone(),
            (None, None) => size(model)?,
            (Some(own), _) => laws::read(own)?,
        };
        Ok(ClusterClass { name: class.name()?, prob, size, placement: placement(class, speeds)? })
    })
}

fn placement(class: Field, speeds: &[Rational]) -> Result<Placement> {
    let servers = speeds.len();
    let up_to_servers = |field: Field, cure: &str| match field.index()? {
        number if (1..=servers).contains(&number) => Ok(number),
        _ => Err(field.mismatch(format!("from 1 to {servers}, the number of servers"), cure)),
    };
    class.exclusive("on", "choices")?;
    if let Some(choices) = class.get("choices") {
        return Ok(Placement::Choices(up_to_servers(choices, "say how many different servers each job draws")?));
    }
    let field = class.require("on", "[1, 2], or choices = 2")?;
    let mut on = field.each(|server| Ok(up_to_servers(server, "servers are counted from 1")? - 1))?;
    on.sort_unstable();
    if let Some(pair) = on.windows(2).find(|pair| pair[0] == pair[1]) {
        return Err(field.fault(format!("names server {} twice", pair[0] + 1), "name each server once"));
    }
    if on.iter().all(|&server| speeds[server].is_zero()) {
        return Err(field.fault("names only servers of speed 0", "add a server that works"));
    }
    Ok(Placement::On(on))
}

fn routing(field: Field, classes: usize) -> Result<Vec<Vec<Rational>>> {
    let mut routing = Rates::non_negative(field, classes, classes, "it has a row and a column for each class")?;
    let totals = routing.row_sums(&[]).totals;
    let is_above_one = |total: &Rational| *total > Rational::one();
    if let Some(class) = totals.iter().position(|total| is_above_one(total) && !is_rounding_of(total, &Rational::one()))
    {
        let cure = "a row holds the probabilities of coming back as each class, and the rest leave";
        return Err(field.row(class).fault(format!("sums to {}, which is above 1", totals[class].to_brief()), cure));
    }
    routing.rescale_rows(is_above_one);
    let leaves_at_once = totals.iter().map(|total| *total < Rational::one()).collect();
    let leaves = spread(leaves_at_once, routing.entries.iter().map(|&(from, to, _)| (to, from)));
    match leaves.iter().position(|leaves| !leaves) {
        Some(class) => Err(field.fault(
            format!("never lets a job of class {class} leave"),
            "make some row that it can reach sum to less than 1",
        )),
        None => Ok(dense(classes, routing.entries)),
    }
}
