//! Who is let in, who gives up, and how often the users of a population send a job.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::floor::{Floor, Id};
use super::random::{LAW_BITS, Rng, Sampler};
use crate::error::Result;
use crate::number::Rational;
use crate::spec::system::Room;

/// Spans of time are in the simulation's units.
pub(super) struct Door {
    /// With so many jobs present, an arrival is lost.
    pub most_present: usize,
    patience: Option<Sampler>,
    pub users: Option<usize>,
    pub loses_jobs: bool,
    places: Option<usize>,
    /// E[T²] / E[T] for the patience T, and whether that is exponential.
    patience_scale: Option<(f64, bool)>,
}

impl Door {
    /// None for a queue that is open to all, and that nobody leaves early.
    pub fn new(room: &Room, servers: usize, users: Option<usize>, time_unit: &Rational) -> Result<Option<Self>> {
        let factor = Rational::from(1) / time_unit;
        let scale = |law: &crate::dist::Law| {
            let [first, second] = [1, 2].map(|n| law.moment(n, LAW_BITS).value());
            ((second / first).min(100.0 * first) * factor.to_f64(), law.is_exponential())
        };
        let door = Self {
            most_present: room.places.map_or(usize::MAX, |places| servers + places),
            patience: room.patience.as_ref().map(|law| Sampler::new(law, &factor)).transpose()?,
            users,
            loses_jobs: room.loses_jobs(),
            places: room.places,
            patience_scale: room.patience.as_ref().map(scale),
        };
        Ok((door.loses_jobs || users.is_some()).then_some(door))
    }

    /// About how many arrivals the queue takes to forget its past. `variability` is what a job adds to the variance
    /// of the work.
    pub fn memory(&self, load: f64, capacity: f64, variability: f64) -> f64 {
        let relaxing = 2.0 * variability / (1.0 - load).powi(2);
        // A queue of limited length is crossed by diffusion, or filled by the excess of traffic.
        let within = |places: f64| {
            let filling = if load > 1.0 { 2.0 * places * load / (load - 1.0) + relaxing } else { f64::INFINITY };
            (places * places * load.max(1.0) / 2.0).min(filling)
        };
        let by_patience = |(time, is_exponential): (f64, bool)| {
            if is_exponential { 2.0 * load * capacity * time } else { within(capacity * time) }
        };
        let limits = [
            (load < 1.0 && self.users.is_none()).then_some(relaxing),
            self.places.map(|places| within(places as f64)),
            self.patience_scale.map(by_patience),
            self.users.map(|users| 3.0 * users as f64),
        ];
        limits.into_iter().flatten().fold(f64::INFINITY, f64::min) + 2.0 * variability
    }
}

/// When each waiting job gives up. A job that has started stays listed until it comes to the top.
#[derive(Clone, Default)]
pub(super) struct Deadlines {
    /// The deadline, the job's order and id, and its patience. The bits of a positive double order as it does.
    heap: BinaryHeap<Reverse<(u64, u64, Id, u64)>>,
}

fn is_waiting(floor: &Floor, order: u64, id: Id) -> bool {
    floor[id].order == order && floor[id].queued < 0.0
}

impl Deadlines {
    /// For a job that has just joined the queue.
    pub fn add(&mut self, door: &Door, id: Id, floor: &Floor, rng: &mut Rng) {
        let Some(patience) = door.patience.as_ref().map(|law| law.draw(rng)) else { return };
        if self.heap.len() > 2 * floor.present() + 64 {
            self.heap.retain(|&Reverse((_, order, id, _))| is_waiting(floor, order, id));
        }
        self.heap.push(Reverse(((floor.now + patience).to_bits(), floor[id].order, id, patience.to_bits())));
    }

    #[inline]
    pub fn time_to_next(&mut self, floor: &Floor) -> f64 {
        while let Some(&Reverse((deadline, order, id, _))) = self.heap.peek() {
            if is_waiting(floor, order, id) {
                return (f64::from_bits(deadline) - floor.now).max(0.0);
            }
            self.heap.pop();
        }
        f64::INFINITY
    }

    /// The job whose patience runs out next, and that patience.
    pub fn take(&mut self) -> (Id, f64) {
        let Reverse((_, _, id, patience)) = self.heap.pop().expect("a deadline has come");
        (id, f64::from_bits(patience))
    }
}
