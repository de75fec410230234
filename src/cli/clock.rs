//! `--max-time`, and the notice of a long solve.

use std::io::{self, IsTerminal};
use std::sync::{Once, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use super::terminal;
use crate::budget::{LONG_SECONDS, out_of_time};
use crate::number::Scalar;
use crate::solution::Options;
use crate::spec::parse_number;

/// What a solver gets to notice the end of its time, and to print the digits that it has.
const GRACE: Duration = Duration::from_millis(1200);

/// The limit of this process, and when it began to count.
static LIMIT: OnceLock<(Duration, Instant)> = OnceLock::new();
static NOTICE: Once = Once::new();

pub(super) fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = parse_number(text.strip_suffix('s').unwrap_or(text)).ok().filter(Scalar::is_positive);
    let seconds = seconds.ok_or("write a positive number of seconds, such as 30 or 0.5")?;
    Ok(Duration::from_secs_f64(seconds.to_f64().min(f64::from(u32::MAX))))
}

/// Starts the clock. Work that does not look at it, such as waiting for input, is ended from another thread.
pub(super) fn start(limit: Duration) {
    LIMIT.get_or_init(|| (limit, Instant::now()));
    after(limit + GRACE, move || {
        let _no_output_is_half_written = terminal::writing();
        let error = out_of_time(limit);
        terminal::error(&error);
        std::process::exit(error.exit_status().into());
    });
}

/// The default options, within the command's time.
pub(super) fn limited() -> Options {
    let mut options = Options::new().notice(|text| NOTICE.call_once(|| terminal::note(text)));
    (options.budget.max_time, options.budget.start) = LIMIT.get().copied().unzip();
    options
}

/// For a solve whose length could not be foreseen. A terminal has its status line instead.
pub(super) fn give_late_notice() {
    if !io::stderr().is_terminal() {
        let text = "This solve has taken 10 s, and goes on. --max-time sets a limit.";
        after(Duration::from_secs_f64(LONG_SECONDS), move || NOTICE.call_once(|| terminal::note(text)));
    }
}

/// Where no thread can be had, the solvers' own looks at the clock remain.
fn after(delay: Duration, action: impl FnOnce() + Send + 'static) {
    let _ = thread::Builder::new().spawn(move || {
        thread::sleep(delay);
        action();
    });
}
