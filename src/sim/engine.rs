//! The one event loop of the queueing models.

use rand::SeedableRng;

use super::arrivals::{Arrival, Rhythm, Source};
use super::batch::Batch;
use super::door::Deadlines;
use super::floor::{Floor, Id};
use super::policy::Policy;
use super::random::{Rng, exponential};
use super::replicate::{EVENTS_PER_LOOK, Halt, Replication, Subject, Watch};
use super::tally::{Survey, Tally};
use super::workload::Workload;
use crate::budget::Budget;
use crate::formats::Trace;

/// Where gaps can be constant, a completion that follows an arrival by less than this share of a gap is taken to fall
/// on it, and goes first.
const TIE: f64 = 1e-8;

/// A test job that is still present after this many events is given up, and its size has no estimate.
const MOST_PROBE_EVENTS: u32 = 1 << 24;

enum Event {
    Arrival(Id),
    Blocked(usize),
    /// After these two the job is still on the floor.
    Completion(Id),
    Abandonment(Id),
    Internal,
}

#[derive(Clone)]
struct Queue<'a, P> {
    workload: &'a Workload,
    policy: P,
    floor: Floor,
    source: Source<'a>,
    rng: Rng,
    /// Its gap counts down.
    coming: Arrival,
    coming_size: f64,
    deadlines: Deadlines,
    tie: f64,
    /// It takes the place of the source.
    trace: Option<&'a Trace>,
}

impl<P: Policy> Queue<'_, P> {
    /// Goes to the next event, and returns the time that passed.
    #[inline(always)]
    fn step(&mut self) -> (f64, Event) {
        let (completion, timer) = (self.floor.time_to_completion(), self.policy.time_to_switch(&self.floor));
        let span = if timer < completion { timer } else { completion };
        let deadline = self.deadlines.time_to_next(&self.floor);
        if deadline < span && deadline <= self.coming.gap {
            return (deadline, self.abandon(deadline));
        }
        if span < self.coming.gap + self.tie {
            self.floor.pass(span);
            self.coming.gap -= span;
            if timer < completion {
                self.policy.switch(&mut self.floor);
                return (span, Event::Internal);
            }
            let id = self.floor.complete();
            if self.policy.interrupts(id, &mut self.floor, &mut self.rng) {
                return (span, Event::Internal);
            }
            self.policy.depart(id, &mut self.floor);
            return (span, Event::Completion(id));
        }
        let Arrival { gap, class, copy } = self.coming;
        self.floor.pass(gap);
        let door = self.workload.door.as_ref();
        if door.is_some_and(|door| self.floor.present() >= door.most_present) {
            self.floor.arrivals += 1;
            self.await_next();
            return (gap, Event::Blocked(class));
        }
        let id = self.floor.admit(class, self.coming_size, copy);
        self.await_next();
        self.policy.arrive(id, &mut self.floor, &mut self.rng);
        if let Some(door) = door.filter(|_| self.floor[id].queued < 0.0) {
            self.deadlines.add(door, id, &self.floor, &mut self.rng);
        }
        (gap, Event::Arrival(id))
    }

    fn abandon(&mut self, span: f64) -> Event {
        self.floor.pass(span);
        self.coming.gap -= span;
        let (id, patience) = self.deadlines.take();
        self.policy.abandon(id, &self.floor);
        (self.floor[id].queued, self.floor[id].waited) = (patience, patience);
        Event::Abandonment(id)
    }

    #[inline(always)]
    fn await_next(&mut self) {
        if let Some(trace) = self.trace {
            return self.await_in(trace);
        }
        self.coming = self.source.next(&mut self.rng);
        self.coming_size = self.workload.classes[self.coming.class].size.draw(&mut self.rng);
        self.count_thinkers();
    }

    fn await_in(&mut self, trace: &Trace) {
        let (index, stream) = (self.floor.arrivals as usize, &self.workload.streams[0]);
        let gap = trace.gaps.get(index).map_or(f64::INFINITY, |gap| gap * stream.mean_gap);
        self.coming = Arrival { gap, class: stream.class.draw(&mut self.rng), copy: None };
        self.coming_size = match &trace.sizes {
            Some(sizes) => sizes.get(index).copied().unwrap_or_default(),
            None => self.workload.classes[self.coming.class].size.draw(&mut self.rng),
        };
    }

    /// Thinking has no memory, so the next gap of a population is drawn anew whenever the jobs change.
    #[inline]
    fn count_thinkers(&mut self) {
        if let Some(users) = self.workload.door.as_ref().and_then(|door| door.users) {
            let think_time = self.workload.streams[0].mean_gap * users as f64;
            self.coming.gap = match users - self.floor.present() {
                0 => f64::INFINITY,
                thinking => exponential(&mut self.rng) * think_time / thinking as f64,
            };
        }
    }

    #[inline]
    fn release(&mut self, id: Id) {
        self.floor.release(id);
        self.count_thinkers();
    }

    /// Whether a job that has finished comes back as a new one.
    #[inline]
    fn comes_back(&mut self, id: Id) -> bool {
        let Some(routing) = &self.workload.routing else { return false };
        let class = routing[self.floor[id].class as usize].draw(&mut self.rng);
        let Some(law) = self.workload.classes.get(class) else { return false };
        self.floor.begin_visit(id, class, law.size.draw(&mut self.rng));
        self.policy.arrive(id, &mut self.floor, &mut self.rng);
        true
    }

    /// The response and wait that the next job would have if it had this size, found in a copy of the system.
    /// There is none if it is not let in.
    #[inline(never)]
    fn probe(&self, size: f64, seeds: &mut Rng) -> Option<(f64, f64)> {
        let mut copy = Self { coming_size: size, rng: Rng::from_rng(seeds), ..self.clone() };
        for _ in 0..MOST_PROBE_EVENTS {
            match copy.step().1 {
                Event::Blocked(_) if copy.floor.arrivals == self.floor.arrivals + 1 => return None,
                Event::Completion(id) | Event::Abandonment(id) => {
                    let job = &copy.floor[id];
                    if job.order == self.floor.arrivals {
                        return Some((copy.floor.now - job.arrived, job.waited));
                    }
                    copy.release(id);
                }
                _ => {}
            }
        }
        Some((f64::NAN, f64::NAN))
    }
}

/// A queueing model that is ready to run.
pub(super) struct Queueing<P> {
    pub workload: Workload,
    pub survey: Survey,
    pub policy: P,
}

impl<P: Policy> Subject for Queueing<P> {
    fn run(&self, rng: Rng, jobs: u64, watch: &Watch) -> Replication {
        // The goal is the count of arrivals at which the present batch ends.
        let (mut engine, mut goal) = (Engine::new(self, rng), 0);
        watch.in_batches(jobs, &mut |jobs| {
            goal += jobs;
            while engine.queue.floor.arrivals < goal {
                let before = engine.queue.floor.arrivals;
                engine.stretch(goal);
                if engine.queue.policy.has_given_up() {
                    return Err(Halt::GaveUp);
                }
                watch.look(engine.queue.floor.arrivals - before, engine.queue.floor.present())?;
            }
            Ok(engine.tally.close(jobs, engine.queue.floor.present()))
        })
    }

    fn replay(&self, trace: &Trace, rng: Rng, budget: &Budget) -> crate::error::Result<(Batch, bool)> {
        let mut engine = Engine::new(self, rng);
        let (jobs, unused) = (trace.gaps.len() as u64, engine.queue.rng.clone());
        (engine.queue.trace, engine.next_probe) = (Some(trace), u64::MAX);
        engine.queue.await_next();
        let mut events = 0u32;
        while engine.queue.floor.arrivals < jobs || engine.queue.floor.present() > 0 {
            // Its goal is behind it, so this is one step.
            engine.stretch(0);
            events = (events + 1) % EVENTS_PER_LOOK;
            if events == 0 {
                budget.check()?;
            }
        }
        Ok((engine.tally.close(jobs, 0), engine.queue.rng != unused))
    }
}

struct Engine<'a, P> {
    queue: Queue<'a, P>,
    tally: Tally<'a>,
    survey: &'a Survey,
    probe_seeds: Rng,
    /// For each size, the count of arrivals at which its next test job is sent; and the least of these.
    probes_due: Vec<u64>,
    next_probe: u64,
}

impl<'a, P: Policy> Engine<'a, P> {
    fn new(Queueing { workload, survey, policy }: &'a Queueing<P>, mut rng: Rng) -> Self {
        let (policy, probe_seeds) = (policy.clone(), Rng::from_rng(&mut rng));
        let mut source = Source::new(&workload.streams, &mut rng);
        let coming = source.next(&mut rng);
        let coming_size = workload.classes[coming.class].size.draw(&mut rng);
        let probes_due: Vec<_> = survey.probes.iter().map(|probe| probe.spacing).collect();
        let (floor, deadlines, stream) = (Floor::new(), Deadlines::default(), &workload.streams[0]);
        let tie = if let Rhythm::Independent { .. } = stream.rhythm { TIE * stream.mean_gap.min(1.0) } else { 0.0 };
        Self {
            queue: Queue { workload, policy, floor, source, rng, coming, coming_size, deadlines, tie, trace: None },
            tally: Tally::new(workload, survey),
            survey,
            probe_seeds,
            next_probe: probes_due.iter().copied().min().unwrap_or(u64::MAX),
            probes_due,
        }
    }

    /// Steps until the goal or the next look. It is not inlined, so that each policy has one copy of the loop.
    #[inline(never)]
    fn stretch(&mut self, goal: u64) {
        for _ in 0..EVENTS_PER_LOOK {
            self.step();
            if self.queue.floor.arrivals >= goal {
                break;
            }
        }
    }

    #[inline(always)]
    fn step(&mut self) {
        let queue = &mut self.queue;
        let (present, speed, is_marked) = (queue.floor.present(), queue.floor.speed(), queue.policy.is_marked());
        let (span, event) = queue.step();
        self.tally.pass(span, present, speed, is_marked);
        match event {
            Event::Completion(id) => {
                self.tally.served(&queue.floor[id], queue.floor.now);
                if !queue.comes_back(id) {
                    self.tally.left(&queue.floor[id], queue.floor.now);
                    queue.release(id);
                }
                return;
            }
            Event::Abandonment(id) => {
                self.tally.abandoned(&queue.floor[id]);
                return queue.release(id);
            }
            Event::Internal => return,
            Event::Arrival(id) => self.tally.admitted(&queue.floor[id]),
            Event::Blocked(class) => self.tally.blocked(class),
        }
        if queue.floor.arrivals == self.next_probe {
            self.send_probes();
        }
    }

    #[cold]
    fn send_probes(&mut self) {
        for (index, (probe, due)) in self.survey.probes.iter().zip(&mut self.probes_due).enumerate() {
            if *due == self.next_probe {
                let times = self.queue.probe(probe.size, &mut self.probe_seeds);
                times.into_iter().for_each(|(response, wait)| self.tally.probed(index, response, wait));
                let is_given_up = times.is_some_and(|(response, _)| response.is_nan());
                *due = if is_given_up { u64::MAX } else { due.saturating_add(probe.spacing) };
            }
        }
        self.next_probe = self.probes_due.iter().copied().min().unwrap_or(u64::MAX);
    }
}
