//! Threads under a limit on addresses, as `ulimit -v` sets it.

use crate::budget::address_limit;
use crate::error::{Error, Result};

/// glibc reserves 64 MiB for each thread's heap, and a sweep starts as many threads again. Half is left for the solve.
const ADDRESSES_A_THREAD: u64 = 4 * (72 << 20);

/// Starts no more threads than have room. Left to itself, rayon starts one for each core, and panics if it cannot.
pub(super) fn start() -> Result<()> {
    let Some(limit) = address_limit() else { return Ok(()) };
    let asked = std::env::var("RAYON_NUM_THREADS").ok().and_then(|count| count.parse().ok()).filter(|&count| count > 0);
    let wanted = asked.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    let threads = wanted.min(usize::try_from(limit / ADDRESSES_A_THREAD).unwrap_or(wanted)).max(1);
    rayon::ThreadPoolBuilder::new().num_threads(threads).build_global().map_err(|error| {
        Error::limit(format!("a thread could not be started: {error}"))
            .with_cure("raise the limit that `ulimit -v` shows")
    })
}
