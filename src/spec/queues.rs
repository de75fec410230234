//! The models with a central queue, and cycle stealing.

use super::field::Field;
use super::system::{
    Assignment, CycleStealing, CycleStealingPolicy, Lps, Mgk, MgkPolicy, MultiserverJob, MultiserverPolicy,
    ParallelClass, ServerGroup, Station, System, Threshold, ThresholdPolicy,
};
use super::{arrivals, laws, room};
use crate::dist::Law;
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};
use crate::order::Order;

pub(super) const MGK_CLASS_KEYS: [&str; 3] = ["name", "prob", "size"];
pub(super) const THRESHOLD_CLASS_KEYS: [&str; 4] = ["name", "prob", "threshold", "size"];
pub(super) const MULTISERVER_CLASS_KEYS: [&str; 4] = ["name", "prob", "need", "duration"];
pub(super) const BENEFICIARY_KEYS: [&str; 7] = ["count", "name", "size", "load", "arrival_rate", "arrivals", "gaps"];
pub(super) const DONOR_KEYS: &[&str] = BENEFICIARY_KEYS.split_at(1).1;

pub(super) fn size(table: Field) -> Result<Law> {
    laws::read(table.require("size", laws::EXAMPLE)?)
}

pub(super) fn servers(model: Field) -> Result<usize> {
    model.require("servers", "4")?.count()
}

fn speed(model: Field) -> Result<Rational> {
    model.get("speed").map_or_else(|| Ok(Rational::one()), Field::positive)
}

/// The model's `speeds`, if it lists them. The key `count` may repeat how many there are.
pub(super) fn listed_speeds<'a>(
    model: Field<'a>,
    count: &str,
    read: fn(Field<'a>) -> Result<Rational>,
) -> Result<Option<Vec<Rational>>> {
    model.exclusive("speed", "speeds")?;
    let Some(field) = model.get("speeds") else { return Ok(None) };
    let speeds = field.each(read)?;
    if let Some(stated) = model.get(count) {
        field.require_length(
            speeds.len(),
            stated.count()?,
            &format!("as many as `{count}` says, or leave that out"),
        )?;
    }
    Ok(Some(speeds))
}

/// Each table of `list`, read with its `prob`. Classes that all leave that out are equally likely.
pub(super) fn classes<T>(list: Field, keys: &[&str], read: impl Fn(Field, Rational) -> Result<T>) -> Result<Vec<T>> {
    let classes = list.tables()?;
    classes.iter().try_for_each(|class| class.allow_keys(keys))?;
    let probs: Vec<Field> = classes.iter().filter_map(|class| class.get("prob")).collect();
    let probs = match classes.iter().find(|class| class.get("prob").is_none()) {
        None => list.normalized(&probs, |_| "The classes' probs".into()),
        Some(_) if probs.is_empty() => Ok(vec![Rational::one() / Rational::from(classes.len()); classes.len()]),
        Some(class) => Err(class
            .fault("has no `prob`, though other classes have", "give one to every class, or to none for equal odds")),
    }?;
    classes.into_iter().zip(probs).map(|(class, prob)| read(class, prob)).collect()
}

pub(super) fn mgk(model: Field) -> Result<System> {
    let groups = match listed_speeds(model, "servers", Field::positive)? {
        Some(mut speeds) => {
            speeds.order_by(|a, b| b.cmp(a));
            speeds.chunk_by(|a, b| a == b).map(|run| ServerGroup { speed: run[0].clone(), count: run.len() }).collect()
        }
        None => vec![ServerGroup { speed: speed(model)?, count: servers(model)? }],
    };
    let assignment = model.get("assignment").map(|field| field.choice(Assignment::NAMES, "assignments")).transpose()?;
    let assignment = assignment.unwrap_or(Assignment::Fastest);
    let policy = model.policy(MgkPolicy::NAMES)?;
    if policy != MgkPolicy::Fcfs {
        room::refuse(model, &format!("the policy {}", policy.name()))?;
    }
    let classes = mgk_classes(model, policy)?;
    let size = if classes.is_empty() { size(model)? } else { mixture_of(&classes) };
    let queue =
        Mgk { groups, assignment, policy, size, classes, traffic: arrivals::read(model)?, room: room::read(model)? };
    if queue.groups.len() > 1 && policy != MgkPolicy::Fcfs {
        let error = Error::no_method("servers of different speeds are modelled only under the policy fcfs");
        return Err(model.locate(error.with_cure("use policy = \"fcfs\", or give all servers one speed")));
    }
    Ok(System::Mgk(queue))
}

fn mgk_classes(model: Field, policy: MgkPolicy) -> Result<Vec<ParallelClass>> {
    model.exclusive("size", "class")?;
    let Some(list) = model.get("class") else {
        let Some(field) = model.get("policy").filter(|_| policy.is_by_class()) else { return Ok(Vec::new()) };
        let cure = "in place of `size`, give a [[class]] with its `prob` and `size` for each, the most urgent first";
        return Err(field.fault("ranks classes, and the model has none", cure));
    };
    if let Some(field) = model.get("policy").filter(|_| policy != MgkPolicy::Fcfs && !policy.is_by_class()) {
        let cure = "use fcfs, priority or nonpreemptive-priority, or give one `size` with dist = \"mixture\"";
        return Err(field.fault(format!("is {}, which takes no classes", field.node.describe()), cure));
    }
    classes(list, &MGK_CLASS_KEYS, |class, prob| {
        Ok(ParallelClass { name: class.name()?, prob, width: 1, law: size(class)? })
    })
}

/// Classes that all have one law keep it, so that the closed forms know it.
fn mixture_of(classes: &[ParallelClass]) -> Law {
    let arriving = classes.iter().filter(|class| class.prob.is_positive());
    let (probs, mut parts): (_, Vec<Law>) = arriving.map(|class| (class.prob.clone(), class.law.clone())).unzip();
    if parts.iter().all(|part| *part == parts[0]) { parts.swap_remove(0) } else { Law::Mixture { probs, parts } }
}

pub(super) fn lps(model: Field) -> Result<System> {
    let (limit, speeds) = match listed_speeds(model, "limit", Field::positive)? {
        Some(speeds) => (speeds.len(), speeds),
        None => (model.require("limit", "4")?.count()?, vec![speed(model)?]),
    };
    Ok(System::Lps(Lps {
        limit,
        speeds,
        size: size(model)?,
        traffic: arrivals::read(model)?,
        room: room::read(model)?,
    }))
}

fn parallel_classes(model: Field, servers: usize, keys: [&str; 4]) -> Result<Vec<ParallelClass>> {
    let [_, _, width_key, law_key] = keys;
    let list = model.require("class", &format!("[{{ {width_key} = 1, {law_key} = {} }}]", laws::EXAMPLE))?;
    classes(list, &keys, |class, prob| {
        let field = class.require(width_key, "1")?;
        let width = field.count()?;
        if width > servers {
            let cure = format!("lower the {width_key}, or raise servers");
            return Err(field.fault(format!("is {width}, which is more than the {servers} servers"), cure));
        }
        Ok(ParallelClass { name: class.name()?, prob, width, law: laws::read(class.require(law_key, laws::EXAMPLE)?)? })
    })
}

pub(super) fn threshold(model: Field) -> Result<System> {
    let servers = servers(model)?;
    Ok(System::Threshold(Threshold {
        servers,
        speed: speed(model)?,
        policy: model.policy(ThresholdPolicy::NAMES)?,
        classes: parallel_classes(model, servers, THRESHOLD_CLASS_KEYS)?,
        traffic: arrivals::read(model)?,
    }))
}

pub(super) fn multiserver_job(model: Field) -> Result<System> {
    let servers = servers(model)?;
    let policy = model.policy(MultiserverPolicy::NAMES)?;
    let classes = parallel_classes(model, servers, MULTISERVER_CLASS_KEYS)?;
    if matches!(policy, MultiserverPolicy::ServerFilling | MultiserverPolicy::DivisorFilling)
        && let Some(misfit) = classes.iter().position(|class| !servers.is_multiple_of(class.width))
    {
        return Err(model.require("class", "")?.tables()?[misfit].require("need", "")?.fault(
            format!("is {}, which does not divide the {servers} servers", classes[misfit].width),
            "server-filling needs powers of 2, and divisor-filling divisors of servers; fcfs takes any need",
        ));
    }
    Ok(System::MultiserverJob(MultiserverJob { servers, policy, classes, traffic: arrivals::read(model)? }))
}

pub(super) fn cycle_stealing(model: Field) -> Result<System> {
    let example = format!("{{ load = 0.5, size = {} }}", laws::EXAMPLE);
    let station = |table: Field, keys: &[&str]| {
        room::refuse(table, "cycle stealing")?;
        table.allow_keys(keys)?;
        let count = table.get("count").map_or(Ok(1), Field::count)?;
        Ok(Station { name: table.name()?, count, size: size(table)?, traffic: arrivals::read(table)? })
    };
    let donor_table = model.require("donor", &example)?;
    let donor = station(donor_table, DONOR_KEYS)?;
    arrivals::require_poisson(donor_table, &donor.traffic, "the donor")?;
    let beneficiaries = model.require("beneficiary", &format!("[{example}]"))?.tables()?;
    let beneficiaries =
        beneficiaries.into_iter().map(|table| station(table, &BENEFICIARY_KEYS)).collect::<Result<_>>()?;
    Ok(System::CycleStealing(CycleStealing { policy: model.policy(CycleStealingPolicy::NAMES)?, donor, beneficiaries }))
}
