//! The jobs that a model brings, in units where the mean size and the fastest server's speed are 1.

use nalgebra::{DMatrix, DVector};

use super::arrivals::{Rhythm, Stream};
use super::door::Door;
use super::experiment::Outlook;
use super::random::{Choice, LAW_BITS, Sampler, out_of_range};
use crate::dist::Law;
use crate::error::{Error, Result};
use crate::number::{Number, Rational, Scalar};
use crate::spec::Traffic;
use crate::spec::system::{Cluster, CycleStealing, CycleStealingPolicy, ParallelClass, Placement, Room, Station};

/// Traffic below this rate counts as none: each job then finds the system empty.
const LEAST_RATE: f64 = 1e-100;

/// A long gap only empties the queue, so beyond this the gaps' variance does not lengthen its memory.
const MOST_GAP_SCV: f64 = 1e4;

/// A class as the model gives it.
pub(super) struct Offer<'a> {
    name: Option<&'a str>,
    /// In proportion to its arrivals from outside.
    weight: Rational,
    law: &'a Law,
    /// Its work is this many times what its law gives.
    work_factor: usize,
    /// How fast one of its jobs is served in an empty system.
    lone_speed: Rational,
}

impl<'a> Offer<'a> {
    pub fn only(law: &'a Law, lone_speed: &Rational) -> Vec<Self> {
        vec![Self { name: None, weight: Rational::one(), law, work_factor: 1, lone_speed: lone_speed.clone() }]
    }

    pub fn parallel(classes: &'a [ParallelClass], speed: &Rational, law_is_duration: bool) -> Vec<Self> {
        let offer = |class: &'a ParallelClass| Self {
            name: class.name.as_deref(),
            weight: class.prob.clone(),
            law: &class.law,
            work_factor: if law_is_duration { class.width } else { 1 },
            lone_speed: speed * Rational::from(class.width),
        };
        classes.iter().map(offer).collect()
    }

    fn moment(&self, order: u32) -> Number {
        self.law.moment(order, LAW_BITS) * Number::exact(self.work_factor).powi(order)
    }
}

pub(super) struct Class {
    pub name: Option<String>,
    pub size: Sampler,
    /// Its share of the jobs served, those that come back included.
    share: f64,
    pub mean: f64,
    second_moment: f64,
    fourth_moment: f64,
    lone_speed: f64,
}

pub(super) struct Workload {
    pub classes: Vec<Class>,
    /// Whether the model names classes, which then get estimates of their own.
    pub has_classes: bool,
    pub streams: Vec<Stream>,
    pub door: Option<Door>,
    /// For each class, the class that a finished job comes back as. Past the last class, it leaves.
    pub routing: Option<Vec<Choice>>,
    pub work_unit: Rational,
    pub speed_unit: Rational,
    pub capacity: f64,
    /// The work that arrives per unit of time, which is also the jobs that do.
    pub rate: f64,
    /// That of a single stream.
    load: Rational,
    /// One minus the load that decides how slowly the queue forgets its past.
    pub spare: f64,
    /// The speed of the slowest server, where that is below any job's usual speed.
    pub slowest: f64,
    /// Into how many queues the jobs are split.
    queues: f64,
    /// The lowest shape of a Pareto law without `max`.
    tail_index: f64,
}

impl Workload {
    /// One stream of jobs for servers that have `capacity` in all.
    pub fn pooled(offers: &[Offer], traffic: &Traffic, capacity: &Rational, speed_unit: &Rational) -> Result<Self> {
        Self::visiting(offers, &weights(offers), traffic, capacity, speed_unit)?.stable()
    }

    /// The same for one line, of which `servers` jobs are served.
    pub fn of_line(
        offers: &[Offer],
        traffic: &Traffic,
        (room, servers): (&Room, usize),
        capacity: &Rational,
        speed_unit: &Rational,
    ) -> Result<Self> {
        let mut workload = Self::visiting(offers, &weights(offers), traffic, capacity, speed_unit)?;
        let users = traffic.population.as_ref().map(|population| population.users);
        workload.door = Door::new(room, servers, users, &(&workload.work_unit / speed_unit))?;
        if workload.door.is_none() {
            return workload.stable();
        }
        if let Some(users) = users {
            let alone = 1.0 / (users as f64 * workload.classes[0].lone_speed);
            let unhindered = 1.0 / (workload.streams[0].mean_gap + alone);
            workload.rate = if room.loses_jobs() { unhindered } else { unhindered.min(workload.capacity) };
        }
        Ok(Self { spare: 1.0, ..workload })
    }

    fn stable(self) -> Result<Self> {
        if self.load < Rational::one() {
            return Ok(self);
        }
        let load = self.load.to_brief();
        let cause = format!("the model is unstable: the load is {load}, and no policy is stable from load 1");
        Err(Error::unstable(cause).with_cure("keep the load below 1"))
    }

    /// `visits` are the mean numbers of visits that an arrival pays to each class.
    fn visiting(
        offers: &[Offer],
        visits: &[Rational],
        traffic: &Traffic,
        capacity: &Rational,
        speed_unit: &Rational,
    ) -> Result<Self> {
        let mut workload = Self::without_traffic(offers, visits, capacity, speed_unit)?;
        let all_visits: Rational = visits.iter().sum();
        let flow = traffic.flow(&Number::exact(&workload.work_unit * &all_visits), capacity);
        let load = flow.load.middle();
        workload.spare = (Rational::one() - &load).to_f64();
        workload.rate = load.to_f64() * workload.capacity;
        workload.streams.push(Stream {
            mean_gap: all_visits.to_f64() / workload.rate.max(LEAST_RATE),
            class: Choice::of(&weights(offers))?,
            rhythm: Rhythm::of(traffic)?,
            copies: 1,
        });
        Ok(Self { load, ..workload })
    }

    pub fn cluster(model: &Cluster) -> Result<Self> {
        let capacity: Rational = model.speeds.iter().sum();
        let offers = model.classes.iter().map(|class| Offer {
            name: class.name.as_deref(),
            weight: class.prob.clone(),
            law: &class.size,
            work_factor: 1,
            lone_speed: match &class.placement {
                Placement::On(servers) => servers.iter().map(|&server| &model.speeds[server]).sum(),
                Placement::Choices(count) => &capacity * Rational::from(*count) / Rational::from(model.speeds.len()),
            },
        });
        let offers: Vec<_> = offers.collect();
        let fastest = model.speeds.iter().max().ok_or_else(out_of_range)?;
        let Some(routing) = &model.routing else { return Self::pooled(&offers, &model.traffic, &capacity, fastest) };
        let mut workload =
            Self::visiting(&offers, &visits(&offers, routing)?, &model.traffic, &capacity, fastest)?.stable()?;
        let onward =
            |row: &Vec<Rational>| Choice::of(&[&row[..], &[Rational::one() - row.iter().sum::<Rational>()]].concat());
        workload.routing = Some(routing.iter().map(onward).collect::<Result<_>>()?);
        Ok(workload)
    }

    /// Class 0 is the donor. The Poisson streams are merged into one, and the others stay apart.
    pub fn cycle_stealing(model: &CycleStealing) -> Result<Self> {
        let one = Rational::one();
        let stations: Vec<&Station> = [&model.donor].into_iter().chain(&model.beneficiaries).collect();
        let flows: Vec<_> = stations.iter().map(|at| at.traffic.flow(&at.size.mean(LAW_BITS), &one)).collect();
        let has_traffic = flows.iter().any(|flow| !flow.load.is_zero());
        let offers = stations.iter().zip(&flows).map(|(station, flow)| Offer {
            name: station.name.as_deref(),
            weight: Rational::from(station.count) * if has_traffic { flow.arrival_rate.middle() } else { one.clone() },
            law: &station.size,
            work_factor: 1,
            lone_speed: one.clone(),
        });
        let offers: Vec<_> = offers.collect();
        let weights = weights(&offers);
        let servers: Rational = stations.iter().map(|station| Rational::from(station.count)).sum();
        let mut workload = Self::without_traffic(&offers, &weights, &servers, &one)?;
        if has_traffic {
            workload.rate = (weights.iter().sum::<Rational>() * &workload.work_unit).to_f64();
        }
        // A beneficiary that steals cycles can be stable above load 1.
        let unaided = if model.policy == CycleStealingPolicy::Dedicated { flows.len() } else { 1 };
        let spares = flows[..unaided].iter().map(|flow| (&one - flow.load.middle()).to_f64());
        workload.spare = spares.fold(1.0 - workload.rate / workload.capacity, f64::min).max(0.0);
        workload.queues = workload.capacity;
        if workload.spare == 0.0 {
            let cause = "the model is unstable: a server has a load of 1 or more, even with the help that it can get";
            return Err(Error::unstable(cause).with_cure("lower the traffic"));
        }

        let rate = workload.rate.max(LEAST_RATE);
        let mut poisson: Vec<f64> = workload.classes.iter().map(|class| class.share).collect();
        for (class, station) in stations.iter().enumerate() {
            if !station.traffic.is_poisson() && poisson[class] > 0.0 {
                workload.streams.push(Stream {
                    mean_gap: station.count as f64 / (rate * std::mem::take(&mut poisson[class])),
                    class: Choice::Only(class),
                    rhythm: Rhythm::of(&station.traffic)?,
                    copies: station.count,
                });
            }
        }
        let share: f64 = poisson.iter().sum();
        if share > 0.0 {
            let class = Choice::new(poisson)?;
            workload.streams.push(Stream { mean_gap: 1.0 / (rate * share), class, rhythm: Rhythm::Poisson, copies: 1 });
        }
        Ok(workload)
    }

    fn without_traffic(offers: &[Offer], visits: &[Rational], capacity: &Rational, speed: &Rational) -> Result<Self> {
        let all_visits: Rational = visits.iter().sum();
        let work: Rational = offers.iter().zip(visits).map(|(offer, visits)| offer.moment(1).middle() * visits).sum();
        let work_unit = work / &all_visits;
        let class = |(offer, visits): (&Offer, &Rational)| {
            let moment = |order| (offer.moment(order) / Number::from(&work_unit).powi(order)).value();
            Ok(Class {
                name: offer.name.map(str::to_string),
                size: Sampler::new(offer.law, &(Rational::from(offer.work_factor) / &work_unit))?,
                share: (visits / &all_visits).to_f64(),
                mean: moment(1),
                second_moment: moment(2),
                fourth_moment: moment(4),
                lone_speed: (&offer.lone_speed / speed).to_f64(),
            })
        };
        let offered = offers.iter().zip(visits).filter(|(_, visits)| visits.is_positive());
        let tail_index = offered.filter_map(|(offer, _)| offer.law.tail_index()).min();
        Ok(Self {
            classes: offers.iter().zip(visits).map(class).collect::<Result<_>>()?,
            has_classes: true,
            streams: Vec::new(),
            door: None,
            routing: None,
            load: Rational::zero(),
            work_unit,
            speed_unit: speed.clone(),
            capacity: (capacity / speed).to_f64(),
            rate: 0.0,
            spare: 1.0,
            slowest: f64::INFINITY,
            queues: 1.0,
            tail_index: tail_index.map_or(f64::INFINITY, |shape| shape.to_f64()),
        })
    }

    pub fn speed(&self, speed: &Rational) -> f64 {
        (speed / &self.speed_unit).to_f64()
    }

    pub fn has_traffic(&self) -> bool {
        self.rate > LEAST_RATE
    }

    fn mean_over_jobs(&self, of: impl Fn(&Class) -> f64) -> f64 {
        self.classes.iter().filter(|class| class.share > 0.0).map(|class| class.share * of(class)).sum()
    }

    pub fn second_moment(&self) -> f64 {
        self.mean_over_jobs(|class| class.second_moment)
    }

    /// `blocks` is whether one long job can hold up all that come after it.
    pub fn outlook(&self, blocks: bool, effort: f64) -> Outlook {
        let second_moment = self.second_moment();
        let filling =
            3.0 * self.rate * self.mean_over_jobs(|class| class.second_moment / class.lone_speed.min(self.slowest));
        let cycle = |stream: &Stream| match &stream.rhythm {
            Rhythm::Modulated(process) => process.longest_cycle * stream.mean_gap * self.rate,
            _ => 0.0,
        };
        let excess_scv = |stream: &Stream| match stream.rhythm {
            Rhythm::Independent { scv, .. } => (scv - 1.0).min(MOST_GAP_SCV),
            _ => 0.0,
        };
        let variability = self.queues * (second_moment + self.streams.iter().map(excess_scv).fold(0.0, f64::max));
        let at_door = self.door.as_ref().map(|door| door.memory(self.rate / self.capacity, self.capacity, variability));
        // A mean wait goes with E[S²], whose own variance goes with E[S⁴].
        let of_squares = self.mean_over_jobs(|class| class.fourth_moment) / second_moment.powi(2);
        let if_busy = |jobs: f64| if self.has_traffic() { jobs } else { 0.0 };
        Outlook {
            work_unit: self.work_unit.clone(),
            speed_unit: self.speed_unit.clone(),
            settling: if_busy(filling + at_door.unwrap_or(0.0) + self.streams.iter().map(cycle).fold(0.0, f64::max)),
            variability: if_busy(variability),
            spare: self.spare,
            rarity: second_moment.max(if blocks { if_busy(of_squares) } else { 0.0 }),
            size_scv: (second_moment - 1.0).max(0.0),
            tail_index: self.tail_index,
            in_service: self.rate.min(self.capacity) * self.mean_over_jobs(|class| class.mean / class.lone_speed),
            effort,
            is_always_stable: self.door.is_some(),
        }
    }
}

fn weights(offers: &[Offer]) -> Vec<Rational> {
    offers.iter().map(|offer| offer.weight.clone()).collect()
}

/// Solves v = p + vP for the mean visits to each class.
fn visits(offers: &[Offer], routing: &[Vec<Rational>]) -> Result<Vec<Rational>> {
    let count = offers.len();
    let entry = |to: usize, from: usize| (Rational::from(usize::from(to == from)) - &routing[from][to]).to_f64();
    let outside = DVector::from_iterator(count, offers.iter().map(|offer| offer.weight.to_f64()));
    let visits = DMatrix::from_fn(count, count, entry).lu().solve(&outside);
    let visits = visits.filter(|visits| visits.iter().all(|visits| visits.is_finite())).ok_or_else(out_of_range)?;
    Ok(visits.iter().map(|&visits| Rational::from_f64(visits.max(0.0))).collect())
}
