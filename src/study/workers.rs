//! Many solves on all cores: in order, in bounded memory, and within one memory budget.

use std::any::Any;
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Mutex, PoisonError, RwLock};

use crate::error::{Error, Result};
use crate::solution::{Options, Solution};

/// How many finished results of each thread may wait for an earlier, slower one.
const BACKLOG_PER_THREAD: usize = 32;
/// That of a main thread, so that what `solve` can do, a worker can do.
const STACK_BYTES: usize = 8 << 20;

/// Channels and threads compile to much code, so they carry these in place of each study's own types.
type Job<'a> = Box<dyn FnOnce() -> Yield + Send + 'a>;
type Yield = Box<dyn Any + Send>;

pub(super) struct Workers<'a> {
    threads: usize,
    pub options: &'a Options,
    /// Read by each solve that keeps to its share of the memory, and written by one that needs all of it.
    memory: RwLock<()>,
}

impl<'a> Workers<'a> {
    pub fn new(tasks: usize, options: &'a Options) -> Self {
        Self { threads: rayon::current_num_threads().min(tasks).max(1), options, memory: RwLock::new(()) }
    }

    /// Hands `emit` the work of each task in order, as soon as it is ready. `emit` says whether to go on.
    pub fn in_order<Task: Send, Done: Send + 'static>(
        &self,
        tasks: impl Iterator<Item = Task> + Send,
        work: impl Fn(Task) -> Done + Sync,
        mut emit: impl FnMut(Done) -> Result<bool>,
    ) -> Result<()> {
        let work = &work;
        let mut jobs = tasks.map(|task| Box::new(move || Box::new(work(task)) as Yield) as Job);
        self.run(&mut jobs, &mut |done| emit(*done.downcast().expect("every job yields the same type")))
    }

    fn run(
        &self,
        tasks: &mut (dyn Iterator<Item = Job> + Send),
        emit: &mut dyn FnMut(Yield) -> Result<bool>,
    ) -> Result<()> {
        // A thread of its own would leave the caller's pool, which in a forked process is the only one that lives.
        if rayon::current_thread_index().is_some() && rayon::current_num_threads() == 1 {
            return tasks.map(|task| emit(task())).find(|goes_on| *goes_on != Ok(true)).transpose().map(drop);
        }
        let (line_up, line) = sync_channel::<Receiver<Yield>>(self.threads * BACKLOG_PER_THREAD);
        let tasks = &Mutex::new(tasks);
        std::thread::scope(|scope| {
            for line_up in vec![line_up; self.threads] {
                // A task's place in the line is taken with the task, which keeps the order.
                let take = move || {
                    let mut tasks = tasks.lock().ok()?;
                    let (task, (finish, place)) = (tasks.next()?, sync_channel(1));
                    line_up.send(place).ok().map(|()| (task, finish))
                };
                let serve = move || std::iter::from_fn(take).try_for_each(|(task, finish)| finish.send(task()).ok());
                let spawned = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, serve);
                spawned.map_err(|error| {
                    Error::limit(format!("a thread could not be started: {error}"))
                        .with_cure("set RAYON_NUM_THREADS to a smaller number")
                })?;
            }
            for done in line.into_iter().map_while(|place| place.recv().ok()) {
                if !emit(done)? {
                    break;
                }
            }
            Ok(())
        })
    }

    /// Solves within one thread's share of the memory. If that share mattered, solves again alone with all of it, so
    /// that the answer does not depend on the number of threads.
    pub fn solve(&self, solve: impl Fn(&Options) -> Result<Solution>) -> Result<Solution> {
        if self.threads > 1 {
            let options = Options { budget: self.options.budget.share(self.threads), ..self.options.clone() };
            let _beside_others = self.memory.read().unwrap_or_else(PoisonError::into_inner);
            let outcome = solve(&options);
            if !options.budget.fell_short() {
                return outcome;
            }
        }
        let _alone = self.memory.write().unwrap_or_else(PoisonError::into_inner);
        solve(self.options)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    fn four_threads(options: &Options) -> Workers<'_> {
        Workers { threads: 4, ..Workers::new(4, options) }
    }

    #[test]
    fn results_come_in_order_and_the_work_stays_near_them() {
        let (options, started, mut next) = (Options::new(), AtomicUsize::new(0), 0);
        let work = |task: usize| {
            started.fetch_add(1, SeqCst);
            std::thread::sleep(std::time::Duration::from_millis(if task == 3 { 30 } else { 0 }));
            task
        };
        let outcome = four_threads(&options).in_order(0..usize::MAX, work, |task| {
            assert_eq!(task, next);
            assert!(started.load(SeqCst) <= next + 1 + 4 * BACKLOG_PER_THREAD);
            next += 1;
            Ok(next < 2000)
        });
        assert_eq!((outcome, next), (Ok(()), 2000));
    }

    #[test]
    fn large_solves_take_turns_within_the_budget() {
        let (options, in_use) = (Options::new().max_memory(1000), AtomicUsize::new(0));
        let workers = four_threads(&options);
        let work = |bytes: usize| {
            workers.solve(|options| {
                options.budget.require(bytes as f64, String::new)?;
                assert!(in_use.fetch_add(bytes, SeqCst) + bytes <= 1000);
                std::thread::sleep(std::time::Duration::from_millis(2));
                in_use.fetch_sub(bytes, SeqCst);
                Ok(Solution::default())
            })
        };
        let mut solved = Vec::new();
        let emit = |outcome: Result<Solution>| {
            solved.push(outcome.is_ok());
            Ok(true)
        };
        workers.in_order([200, 900, 250, 900, 1001, 600].into_iter(), work, emit).unwrap();
        assert_eq!(solved, [true, true, true, true, false, true]);
    }
}
