//! What one solve may spend, and where it reports its progress.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crate::error::{Error, Result};

/// Receives one line about a long solve, each replacing the last.
pub(crate) type ProgressSink = Arc<dyn Fn(&str) + Send + Sync>;

const GIB: f64 = (1u64 << 30) as f64;

/// Assumed where the system does not say how much memory it has.
const FALLBACK_MACHINE_BYTES: u64 = 8 << 30;

#[derive(Clone)]
pub(crate) struct Budget {
    pub memory_bytes: u64,
    pub progress: Option<ProgressSink>,
    /// Set once something has not fitted.
    pub shortfall: Arc<AtomicBool>,
}

impl Default for Budget {
    fn default() -> Self {
        static MACHINE: OnceLock<u64> = OnceLock::new();
        Self { memory_bytes: MACHINE.get_or_init(machine_bytes) / 2, progress: None, shortfall: Arc::default() }
    }
}

impl fmt::Debug for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Budget").field("memory_bytes", &self.memory_bytes).finish_non_exhaustive()
    }
}

impl Budget {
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
    #[cfg(feature = "cli")]
    pub fn share(&self, solves: usize) -> Self {
        Self { memory_bytes: self.memory_bytes / solves as u64, shortfall: Arc::default(), ..self.clone() }
    }

    /// Whether more memory might have changed the answer.
    #[cfg(feature = "cli")]
    pub fn fell_short(&self) -> bool {
        self.shortfall.load(Ordering::Relaxed)
    }

    /// Refuses an allocation before it is made. `what` reads like "a chain of 5.1e9 states".
    pub fn require(&self, bytes: f64, what: impl FnOnce() -> String) -> Result<()> {
        if self.fits(bytes) {
            return Ok(());
        }
        Err(Error::limit(format!(
            "{} would need {} of memory, and the limit is {}",
            what(),
            describe_bytes(bytes),
            describe_bytes(self.memory_bytes as f64)
        ))
        .with_cure("make the model smaller, raise --max-memory, or simulate it with `exactq verify`"))
    }

    pub fn report(&self, line: impl FnOnce() -> String) {
        if let Some(sink) = &self.progress {
            sink(&line());
        }
    }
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
    let cgroup = system.cgroup_limits().map(|limits| limits.total_memory);
    [Some(system.total_memory()), cgroup, address_limit()]
        .into_iter()
        .flatten()
        .filter(|&bytes| bytes > 0)
        .min()
        .unwrap_or(FALLBACK_MACHINE_BYTES)
}
