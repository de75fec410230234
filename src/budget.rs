//! What one solve may spend, and where it reports its progress.

use std::cell::RefCell;
use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// Receives one line about a long solve, each replacing the last.
pub(crate) type ProgressSink = Arc<dyn Fn(&str) + Send + Sync>;

const GIB: f64 = (1u64 << 30) as f64;

/// Assumed where the system does not say how much memory it has.
const FALLBACK_MACHINE_BYTES: u64 = 8 << 30;

/// Work that is expected to take longer than this says so at its start.
pub(crate) const LONG_SECONDS: f64 = 10.0;

thread_local! {
    /// The budget of the solve that this thread works for.
    static WATCHED: RefCell<Option<Budget>> = const { RefCell::new(None) };
}

/// Stops work from another thread. The work then fails with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
///
/// ```
/// use exactq::{Cancel, ErrorKind, Model, Options};
/// let cancel = Cancel::new();
/// let options = Options::new().cancel_with(&cancel);
/// cancel.cancel();
/// assert_eq!(Model::read("data/mgk.toml")?.solve_with(&options).unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel {
    is_set: Arc<AtomicBool>,
    /// From then on it counts as set.
    pub(crate) deadline: Option<Instant>,
}

impl Cancel {
    /// A handle that has not been used. Its clones stand for the same one.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops all work that has this handle, now and later.
    pub fn cancel(&self) {
        self.is_set.store(true, Ordering::Relaxed);
    }

    /// Whether [`Cancel::cancel`] has been called.
    pub fn is_cancelled(&self) -> bool {
        self.is_set.load(Ordering::Relaxed) || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}

#[derive(Clone)]
pub(crate) struct Budget {
    pub memory_bytes: u64,
    pub max_time: Option<Duration>,
    /// When the call that the time counts from began.
    pub start: Option<Instant>,
    pub cancel: Cancel,
    pub progress: Option<ProgressSink>,
    /// Told of work that is expected to be long.
    pub notice: Option<ProgressSink>,
    /// Set once something has not fitted.
    pub shortfall: Arc<AtomicBool>,
}

impl Default for Budget {
    fn default() -> Self {
        static MACHINE: OnceLock<u64> = OnceLock::new();
        Self {
            memory_bytes: MACHINE.get_or_init(machine_bytes) / 2,
            max_time: None,
            start: None,
            cancel: Cancel::new(),
            progress: None,
            notice: None,
            shortfall: Arc::default(),
        }
    }
}

impl fmt::Debug for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Budget").field("memory_bytes", &self.memory_bytes).finish_non_exhaustive()
    }
}

impl Budget {
    /// Fails once the work is cancelled or out of time. It costs a look at the clock, so a loop may call it often.
    pub fn check(&self) -> Result<()> {
        if self.cancel.is_cancelled() {
            return Err(Error::cancelled());
        }
        match self.max_time.zip(self.start) {
            Some((limit, start)) if start.elapsed() >= limit => Err(out_of_time(limit)),
            _ => Ok(()),
        }
    }

    /// Runs `work` so that [`check_watched`] looks at this budget.
    pub fn watching<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Budget>);
        impl Drop for Restore {
            fn drop(&mut self) {
                WATCHED.set(self.0.take());
            }
        }
        let _restore = Restore(WATCHED.replace(Some(self.clone())));
        work()
    }

    /// Gives notice of work that is about to begin, if it is long. `what` reads like "a chain of 5.1e9 states".
    pub fn expect(&self, seconds: f64, what: impl FnOnce() -> String) {
        if let Some(sink) = self.notice.as_ref().filter(|_| seconds > LONG_SECONDS) {
            sink(&notice(seconds, &what()));
        }
    }

    pub fn fits(&self, bytes: f64) -> bool {
        let fits = bytes <= self.memory_bytes as f64;
        if !fits {
            self.shortfall.store(true, Ordering::Relaxed);
        }
        fits
    }

    /// What is left beside `bytes` that are already taken.
    pub fn less(&self, bytes: f64) -> Self {
        Self { memory_bytes: self.memory_bytes.saturating_sub(bytes as u64), ..self.clone() }
    }

    /// The budget of one of so many solves that run at once.
    pub fn share(&self, solves: usize) -> Self {
        Self { memory_bytes: self.memory_bytes / solves as u64, shortfall: Arc::default(), ..self.clone() }
    }

    /// Whether more memory might have changed the answer.
    pub fn fell_short(&self) -> bool {
        self.shortfall.load(Ordering::Relaxed)
    }

    /// Refuses an allocation before it is made, and looks at the clock. `what` reads like "a chain of 5.1e9 states".
    pub fn require(&self, bytes: f64, what: impl FnOnce() -> String) -> Result<()> {
        self.check()?;
        if self.fits(bytes) { Ok(()) } else { Err(self.refusal(bytes, what())) }
    }

    fn refusal(&self, bytes: f64, what: String) -> Error {
        let [needed, limit] = [bytes, self.memory_bytes as f64].map(describe_bytes);
        Error::limit(format!("{what} would need {needed} of memory, and the limit is {limit}"))
            .with_cure("make the model smaller, raise Options::max_memory, or simulate it with `exactq verify`")
    }

    pub fn report(&self, line: impl FnOnce() -> String) {
        if let Some(sink) = &self.progress {
            sink(&line());
        }
    }
}

fn notice(seconds: f64, what: &str) -> String {
    let time =
        if seconds < 120.0 { format!("{:.0}0 s", seconds / 10.0) } else { format!("{:.0} minutes", seconds / 60.0) };
    format!("Solving {what} may take about {time}. Options::max_time sets a limit.")
}

/// [`Budget::check`] for the kernels of linear algebra, which are not handed a budget.
pub(crate) fn check_watched() -> Result<()> {
    WATCHED.with_borrow(|budget| budget.as_ref().map_or(Ok(()), Budget::check))
}

/// The budget that this thread watches, to be handed to another that helps it.
pub(crate) fn watched() -> Budget {
    WATCHED.with_borrow(Option::clone).unwrap_or_default()
}

pub(crate) fn out_of_time(limit: Duration) -> Error {
    Error::limit(format!("the limit of {} s on time has passed", limit.as_secs_f64()))
        .with_cure("raise Options::max_time, or make the model smaller")
}

/// Once glibc has freed a block this large, it keeps freed matrices for reuse and spares their page faults.
pub(crate) fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(30 << 20)));
}

/// A count in full while it is short, and as `5.1e9` after that.
pub(crate) fn describe_count(count: f64) -> String {
    match count {
        ..1e9 => format!("{count:.0}"),
        ..=1e300 => format!("{count:.1e}"),
        _ => "more than 1e300".into(),
    }
}

pub(crate) fn describe_bytes(bytes: f64) -> String {
    if bytes < GIB / 1024.0 {
        format!("{:.1} KiB", bytes / 1024.0)
    } else if bytes < GIB {
        format!("{:.1} MiB", bytes / GIB * 1024.0)
    } else if bytes < 1e3 * GIB {
        format!("{:.1} GiB", bytes / GIB)
    } else {
        format!("{} GiB", describe_count(bytes / GIB))
    }
}

/// The limit that `ulimit -v` or `ulimit -d` has set on Linux, as batch systems often do.
pub(crate) fn address_limit() -> Option<u64> {
    static LIMIT: OnceLock<Option<u64>> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
        let values = limits
            .lines()
            .filter_map(|line| line.strip_prefix("Max address space").or_else(|| line.strip_prefix("Max data size")));
        values.filter_map(|values| values.split_whitespace().next()?.parse().ok()).min()
    })
}

/// The least of the machine's memory, its cgroup's and the process's.
fn machine_bytes() -> u64 {
    let Ok(mut system) = sysinfo::System::new() else { return FALLBACK_MACHINE_BYTES };
    system.refresh_memory();
    let own_cgroup = sysinfo::get_current_pid().ok().and_then(|id| {
        let nothing = sysinfo::ProcessRefreshKind::nothing().without_tasks();
        system.refresh_processes_specifics(sysinfo::ProcessesToUpdate::Some(&[id]), false, nothing);
        system.process(id)?.cgroup_limits()
    });
    // A batch system limits the process's own group, and a container the root that it sees.
    let [own, root] = [own_cgroup, system.cgroup_limits()].map(|limits| limits.map(|limits| limits.total_memory));
    [Some(system.total_memory()), own, root, address_limit()]
        .into_iter()
        .flatten()
        .filter(|&bytes| bytes > 0)
        .min()
        .unwrap_or(FALLBACK_MACHINE_BYTES)
}
