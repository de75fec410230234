//! The one event loop of the queueing models.

use rand::SeedableRng;

use super::arrivals::{Arrival, Source};
use super::batch::Batch;
use super::experiment::Subject;
use super::floor::{Floor, Id};
use super::policy::Policy;
use super::random::Rng;
use super::replicate::{EVENTS_PER_LOOK, Halt, Process, Watch};
use super::tally::{Survey, Tally};
use super::workload::Workload;

/// A test job that is still present after this many events is given up, and its size has no estimate.
const MOST_PROBE_EVENTS: u32 = 1 << 24;

enum Event {
    Arrival,
    /// The job is still on the floor.
    Completion(Id),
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
}

impl<P: Policy> Queue<'_, P> {
    /// Goes to the next event, and returns the time that passed.
    #[inline(always)]
    fn step(&mut self) -> (f64, Event) {
        let (completion, timer) = (self.floor.time_to_completion(), self.policy.time_to_switch(&self.floor));
        let span = if timer < completion { timer } else { completion };
        if span < self.coming.gap {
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
        let id = self.floor.admit(class, self.coming_size, copy);
        self.coming = self.source.next(&mut self.rng);
        self.coming_size = self.workload.classes[self.coming.class].size.draw(&mut self.rng);
        self.policy.arrive(id, &mut self.floor, &mut self.rng);
        (gap, Event::Arrival)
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
    #[inline(never)]
    fn probe(&self, size: f64, seeds: &mut Rng) -> (f64, f64) {
        let mut copy = Self { coming_size: size, rng: Rng::from_rng(seeds), ..self.clone() };
        for _ in 0..MOST_PROBE_EVENTS {
            if let (_, Event::Completion(id)) = copy.step() {
                let job = &copy.floor[id];
                if job.order == self.floor.arrivals {
                    return (copy.floor.now - job.arrived, job.waited);
                }
                copy.floor.release(id);
            }
        }
        (f64::NAN, f64::NAN)
    }
}

/// A queueing model that is ready to run.
pub(super) struct Queueing<P> {
    pub workload: Workload,
    pub survey: Survey,
    pub policy: P,
}

impl<P: Policy> Subject for Queueing<P> {
    fn start(&self, rng: Rng) -> Box<dyn Process + '_> {
        Box::new(Engine::new(&self.workload, &self.survey, self.policy.clone(), rng))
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
    /// The count of arrivals at which the present batch ends.
    goal: u64,
}

impl<'a, P: Policy> Engine<'a, P> {
    fn new(workload: &'a Workload, survey: &'a Survey, policy: P, mut rng: Rng) -> Self {
        let probe_seeds = Rng::from_rng(&mut rng);
        let mut source = Source::new(&workload.streams, &mut rng);
        let coming = source.next(&mut rng);
        let coming_size = workload.classes[coming.class].size.draw(&mut rng);
        let probes_due: Vec<_> = survey.probes.iter().map(|probe| probe.spacing).collect();
        Self {
            queue: Queue { workload, policy, floor: Floor::new(), source, rng, coming, coming_size },
            tally: Tally::new(workload, survey),
            survey,
            probe_seeds,
            next_probe: probes_due.iter().copied().min().unwrap_or(u64::MAX),
            probes_due,
            goal: 0,
        }
    }

    #[cold]
    fn send_probes(&mut self) {
        for (index, (probe, due)) in self.survey.probes.iter().zip(&mut self.probes_due).enumerate() {
            if *due == self.next_probe {
                let (response, wait) = self.queue.probe(probe.size, &mut self.probe_seeds);
                self.tally.probed(index, response, wait);
                *due = if response.is_nan() { u64::MAX } else { due.saturating_add(probe.spacing) };
            }
        }
        self.next_probe = self.probes_due.iter().copied().min().unwrap_or(u64::MAX);
    }
}

impl<P: Policy> Process for Engine<'_, P> {
    fn advance(&mut self, jobs: u64, watch: &Watch) -> Result<Batch, Halt> {
        self.goal += jobs;
        while self.queue.floor.arrivals < self.goal {
            let before = self.queue.floor.arrivals;
            for _ in 0..EVENTS_PER_LOOK {
                let queue = &mut self.queue;
                let (present, speed, is_marked) =
                    (queue.floor.present(), queue.floor.speed(), queue.policy.is_marked());
                let (span, event) = queue.step();
                self.tally.pass(span, present, speed, is_marked);
                match event {
                    Event::Completion(id) => {
                        self.tally.served(&queue.floor[id], queue.floor.now);
                        if !queue.comes_back(id) {
                            self.tally.left(&queue.floor[id], queue.floor.now);
                            queue.floor.release(id);
                        }
                    }
                    Event::Arrival if queue.floor.arrivals == self.next_probe => self.send_probes(),
                    Event::Arrival | Event::Internal => {}
                }
                if self.queue.floor.arrivals >= self.goal {
                    break;
                }
            }
            if self.queue.policy.has_given_up() {
                return Err(Halt::GaveUp);
            }
            watch.look(self.queue.floor.arrivals - before, self.queue.floor.present())?;
        }
        Ok(self.tally.close(jobs, self.queue.floor.present()))
    }
}
