//! The jobs that are present, and which of them finishes next. A policy only sets their rates.

use std::ops::{Index, IndexMut};

pub(super) type Id = u32;

#[derive(Clone, Default)]
pub(super) struct Job {
    /// When it came from outside, and when its present visit began.
    pub entered: f64,
    pub arrived: f64,
    pub size: f64,
    /// The work left, up to date only while it is not served.
    pub remaining: f64,
    pub rate: f64,
    /// Its time without service, up to the last time that service began.
    pub waited: f64,
    paused_at: f64,
    /// Its time before it joined the front or was first served. Negative until then.
    pub queued: f64,
    /// Its place in the order of arrival.
    pub order: u64,
    pub class: u32,
    /// The copy of the stream that it came from, until a policy notes here where it put the job.
    pub place: Option<u32>,
    /// Its index in the heap while it is served.
    slot: u32,
}

#[derive(Clone, Default)]
pub(super) struct Floor {
    jobs: Vec<Job>,
    vacant: Vec<Id>,
    /// A binary heap of the jobs in service, by the `progress` at which they finish.
    serving: Vec<(f64, Id)>,
    pub now: f64,
    /// The integral of the pace. A policy that shares the servers equally sets the pace and leaves the rates alone.
    progress: f64,
    pace: f64,
    inverse_pace: f64,
    sum_of_rates: f64,
    pub arrivals: u64,
}

impl Floor {
    pub fn new() -> Self {
        Self { pace: 1.0, inverse_pace: 1.0, ..Self::default() }
    }

    pub fn present(&self) -> usize {
        self.jobs.len() - self.vacant.len()
    }

    /// The work done per unit of time.
    pub fn speed(&self) -> f64 {
        self.sum_of_rates * self.pace
    }

    pub fn serving(&self) -> impl ExactSizeIterator<Item = Id> + '_ {
        self.serving.iter().map(|&(_, id)| id)
    }

    /// The work left of a job in service.
    #[inline]
    pub fn remaining(&self, id: Id) -> f64 {
        (self.serving[self[id].slot as usize].0 - self.progress).max(0.0) * self[id].rate
    }

    #[inline]
    pub fn time_to_completion(&self) -> f64 {
        self.serving.first().map_or(f64::INFINITY, |&(finish, _)| (finish - self.progress) * self.inverse_pace)
    }

    #[inline]
    pub fn pass(&mut self, span: f64) {
        self.now += span;
        self.progress += span * self.pace;
    }

    pub fn set_pace(&mut self, pace: f64) {
        (self.pace, self.inverse_pace) = (pace, 1.0 / pace);
    }

    #[inline]
    pub fn admit(&mut self, class: usize, size: f64, place: Option<u32>) -> Id {
        // Restarting the clocks keeps the digits of times in light traffic.
        if self.present() == 0 {
            (self.now, self.progress, self.sum_of_rates) = (0.0, 0.0, 0.0);
        }
        let id = self.vacant.pop().unwrap_or_else(|| {
            self.jobs.push(Job::default());
            (self.jobs.len() - 1) as Id
        });
        (self[id].entered, self[id].queued, self[id].place) = (self.now, -1.0, place);
        self.begin_visit(id, class, size);
        id
    }

    #[inline]
    pub fn begin_visit(&mut self, id: Id, class: usize, size: f64) {
        let job = &mut self.jobs[id as usize];
        (job.arrived, job.paused_at, job.waited) = (self.now, self.now, 0.0);
        (job.class, job.size, job.remaining, job.order) = (class as u32, size, size, self.arrivals);
        self.arrivals += 1;
    }

    #[inline]
    pub fn join_front(&mut self, id: Id) {
        let job = &mut self.jobs[id as usize];
        if job.queued < 0.0 {
            job.queued = self.now - job.entered;
        }
    }

    /// Ends the service of the job that finishes first. It stays present until it is released.
    #[inline]
    pub fn complete(&mut self) -> Id {
        let (finish, id) = self.serving[0];
        self.progress = finish;
        self.stop(id);
        id
    }

    #[inline]
    pub fn release(&mut self, id: Id) {
        self.vacant.push(id);
    }

    /// Serves a job that is not in service.
    #[inline]
    pub fn start(&mut self, id: Id, rate: f64) {
        self.join_front(id);
        let job = &mut self.jobs[id as usize];
        job.waited += self.now - job.paused_at;
        job.rate = rate;
        self.sum_of_rates += rate;
        let entry = (self.progress + job.remaining / rate, id);
        self.serving.push(entry);
        self.settle(self.serving.len() - 1, entry);
    }

    #[inline]
    pub fn set_rate(&mut self, id: Id, rate: f64) {
        if self[id].rate != rate {
            self.change_rate(id, rate);
        }
    }

    fn change_rate(&mut self, id: Id, rate: f64) {
        if self[id].rate == 0.0 {
            return self.start(id, rate);
        }
        self[id].remaining = self.remaining(id);
        if rate == 0.0 {
            return self.stop(id);
        }
        self.sum_of_rates += rate - std::mem::replace(&mut self[id].rate, rate);
        self.settle(self[id].slot as usize, (self.progress + self[id].remaining / rate, id));
    }

    #[inline]
    fn stop(&mut self, id: Id) {
        let job = &mut self.jobs[id as usize];
        self.sum_of_rates -= std::mem::take(&mut job.rate);
        job.paused_at = self.now;
        let slot = job.slot as usize;
        if let Some(last) = self.serving.pop().filter(|last| last.1 != id) {
            self.settle(slot, last);
        }
    }

    /// Moves `entry` from the hole at `slot` to where it belongs in the heap.
    #[inline]
    fn settle(&mut self, mut slot: usize, entry: (f64, Id)) {
        let (heap, jobs) = (&mut self.serving[..], &mut self.jobs[..]);
        while slot > 0 && entry.0 < heap[(slot - 1) / 2].0 {
            heap[slot] = heap[(slot - 1) / 2];
            jobs[heap[slot].1 as usize].slot = slot as u32;
            slot = (slot - 1) / 2;
        }
        while 2 * slot + 1 < heap.len() {
            let left = 2 * slot + 1;
            let child = left + usize::from(left + 1 < heap.len() && heap[left + 1].0 < heap[left].0);
            if heap[child].0 >= entry.0 {
                break;
            }
            heap[slot] = heap[child];
            jobs[heap[slot].1 as usize].slot = slot as u32;
            slot = child;
        }
        heap[slot] = entry;
        jobs[entry.1 as usize].slot = slot as u32;
    }
}

impl Index<Id> for Floor {
    type Output = Job;

    #[inline]
    fn index(&self, id: Id) -> &Job {
        &self.jobs[id as usize]
    }
}

impl IndexMut<Id> for Floor {
    #[inline]
    fn index_mut(&mut self, id: Id) -> &mut Job {
        &mut self.jobs[id as usize]
    }
}
