//! The four kinds of finite-skip model, seen as one: classes of work, a capacity and traffic.

use crate::dist::Law;
use crate::error::{Error, Result};
use crate::number::{Number, Rational, Scalar};
use crate::spec::system::{Lps, Mgk, MultiserverJob, ParallelClass, Room, System, Threshold};
use crate::spec::{Flow, Traffic};

#[derive(Clone, Copy)]
pub(in crate::model) enum Layout<'a> {
    Mgk(&'a Mgk),
    Lps(&'a Lps),
    Threshold(&'a Threshold),
    MultiserverJob(&'a MultiserverJob, Filling),
}

/// How multiserver jobs are chosen from the front.
#[derive(Clone, Copy)]
pub(in crate::model) enum Filling {
    InOrder,
    Servers,
    Divisors,
}

impl<'a> Layout<'a> {
    /// For a policy from outside, which takes the place of the model's own.
    pub fn without_policy(system: &'a System) -> Result<Self> {
        match system {
            System::Mgk(model) if !model.classes.is_empty() => {
                Err(Error::no_method("a policy from outside does not see the classes of the model mgk")
                    .with_cure("write it as the model threshold, with threshold = 1 in each class"))
            }
            System::Mgk(model) => Ok(Self::Mgk(model)),
            System::Lps(model) => Ok(Self::Lps(model)),
            System::Threshold(model) => Ok(Self::Threshold(model)),
            System::MultiserverJob(model) => Ok(Self::MultiserverJob(model, Filling::InOrder)),
            _ => Err(Error::no_method("this model has no central queue for a finite-skip policy to serve")
                .with_cure("use one of the models mgk, lps, threshold and multiserver-job")),
        }
    }

    pub fn room(self) -> &'a Room {
        match self {
            Self::Mgk(model) => &model.room,
            Self::Lps(model) => &model.room,
            Self::Threshold(_) | Self::MultiserverJob(..) => &Room { places: None, patience: None },
        }
    }

    /// Whether the model file lists classes, so that the result does too.
    pub fn has_classes(self) -> bool {
        matches!(self, Self::Threshold(_) | Self::MultiserverJob(..))
    }

    /// Whether a job can be kept waiting by servers that stand idle.
    pub fn can_block(self) -> bool {
        matches!(self, Self::MultiserverJob(_, Filling::InOrder))
    }

    /// Whether a job starts as it joins the front, and is served from then on.
    pub fn starts_in_turn(self) -> bool {
        !matches!(self, Self::MultiserverJob(..))
    }

    /// Whether this is one server that serves in order of arrival.
    pub fn is_single_server(self) -> bool {
        self.equal_servers() == Some(1)
    }

    /// The number of servers, if they are all alike and serve one class.
    pub fn equal_servers(self) -> Option<usize> {
        match self {
            Self::Mgk(model) if model.groups.len() == 1 => Some(model.servers()),
            Self::Lps(model) => Some(model.limit),
            _ => None,
        }
    }

    /// The speed of a job in service, if all jobs have the same and the other jobs do not change it.
    pub fn own_speed(self) -> Option<&'a Rational> {
        match self {
            Self::Mgk(model) if model.groups.len() == 1 => Some(&model.groups[0].speed),
            Self::Lps(model) if model.limit == 1 => Some(model.capacity()),
            _ => None,
        }
    }
}

/// The rate at which one waiting job gives up, if that does not depend on how long it has waited.
pub(super) fn abandonment_rate(patience: Option<&Law>, bits: usize) -> Option<Rational> {
    let Some(law) = patience else { return Some(Rational::zero()) };
    law.is_exponential().then(|| Rational::one() / law.mean(bits).middle())
}

#[derive(Clone)]
pub(in crate::model) struct Class<'a> {
    pub name: Option<&'a str>,
    pub prob: Rational,
    pub law: &'a Law,
    /// The work in one unit of `law`: a multiserver job's need, and else 1.
    pub work_scale: Rational,
}

impl Class<'_> {
    /// This class's term in the n-th moment of an arrival's work.
    pub fn moment_share(&self, n: u32, bits: usize) -> Number {
        if self.prob.is_zero() {
            return Number::zero();
        }
        Number::exact(&self.prob * self.work_scale.powi(n.into())) * self.law.moment(n, bits)
    }
}

#[derive(Clone)]
pub(in crate::model) struct Queue<'a> {
    pub layout: Layout<'a>,
    pub classes: Vec<Class<'a>>,
    pub capacity: Rational,
    pub traffic: &'a Traffic,
    pub mean_work: Number,
    pub flow: Flow,
}

impl<'a> Queue<'a> {
    /// Irrational moments are found to `bits` bits.
    pub fn new(layout: Layout<'a>, bits: usize) -> Self {
        let single = |law| vec![Class { name: None, prob: Rational::one(), law, work_scale: Rational::one() }];
        let several = |classes: &'a [ParallelClass], scale: fn(&ParallelClass) -> usize| {
            let class = |class: &'a ParallelClass| Class {
                name: class.name.as_deref(),
                prob: class.prob.clone(),
                law: &class.law,
                work_scale: scale(class).into(),
            };
            classes.iter().map(class).collect::<Vec<_>>()
        };
        let (classes, capacity, traffic) = match layout {
            Layout::Mgk(model) => (single(&model.size), model.capacity(), &model.traffic),
            Layout::Lps(model) => (single(&model.size), model.capacity().clone(), &model.traffic),
            Layout::Threshold(model) => {
                (several(&model.classes, |_| 1), &model.speed * Rational::from(model.servers), &model.traffic)
            }
            Layout::MultiserverJob(model, _) => {
                (several(&model.classes, |class| class.width), model.servers.into(), &model.traffic)
            }
        };
        let mean_work = classes.iter().map(|class| class.moment_share(1, bits)).sum();
        let flow = traffic.flow(&mean_work, &capacity);
        Self { layout, classes, capacity, traffic, mean_work, flow }
    }

    /// The same queue with other laws of the same means.
    pub fn with_laws<'b>(&'b self, laws: &'b [Law]) -> Queue<'b> {
        let mut queue: Queue<'b> = self.clone();
        queue.classes.iter_mut().zip(laws).for_each(|(class, law)| class.law = law);
        queue
    }

    /// Whether every job stays and more keep coming, so that the queue can be unstable.
    pub fn can_grow(&self) -> bool {
        !self.layout.room().loses_jobs() && self.traffic.population.is_none()
    }

    /// Whether a quasi-birth–death chain can hold its traffic: it can grow, and the arrivals have phases.
    pub fn has_endless_chain(&self) -> bool {
        self.can_grow() && self.traffic.general_gaps().is_none()
    }

    /// The most jobs that can be present, if the front holds `servers`.
    pub fn last_level(&self, servers: usize) -> Option<usize> {
        self.layout.room().places.map(|places| servers.saturating_add(places)).into_iter().chain(self.users()).min()
    }

    pub fn users(&self) -> Option<usize> {
        self.traffic.population.as_ref().map(|population| population.users)
    }

    /// The rate of all departures from a full system, if all capacity is in use there.
    pub fn full_rate(&self) -> Rational {
        &self.capacity / self.mean_work.middle()
    }

    /// The classes that occur.
    pub fn occurring(&self) -> impl Iterator<Item = &Class<'a>> {
        self.classes.iter().filter(|class| class.prob.is_positive())
    }

    pub fn is_poisson(&self) -> bool {
        self.traffic.is_poisson()
    }

    pub fn arrival_phases(&self) -> usize {
        self.traffic.process.as_ref().map_or(1, |process| process.stationary.len())
    }

    /// The indices of the classes that occur, if the result lists classes.
    pub fn reported_classes(&self) -> Vec<usize> {
        let occurs = |&class: &usize| self.layout.has_classes() && self.classes[class].prob.is_positive();
        (0..self.classes.len()).filter(occurs).collect()
    }
}
