//! Results go to standard output; notes, errors and progress go to standard error.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::error::{Error, Result};
use crate::report::text::for_terminal;
use crate::report::{Format, table, with_flags};
use crate::solution::{Options, Solution};

/// How a command that ran to its end went, as its exit status.
pub(super) enum Outcome {
    Done = 0,
    /// A check, a verification or a claim failed.
    Failed = 1,
    /// Ctrl-C cut it short. Shells give this status to a command that Ctrl-C ends.
    Interrupted = 130,
}

/// Held while output is written, so that the end of the time does not cut it short.
pub(super) fn writing() -> MutexGuard<'static, ()> {
    static WRITING: Mutex<()> = Mutex::new(());
    WRITING.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn write_whole(path: &Path, text: impl AsRef<str>) -> Result<()> {
    let _writing = writing();
    crate::formats::write_whole(path, text.as_ref())
}

/// Writes a command's whole output. A reader that has left is no error.
pub(super) fn print(text: &str) -> Result<()> {
    print_more(text).map(drop)
}

/// Writes part of the output, and says whether anyone still reads it.
pub(super) fn print_more(text: &str) -> Result<bool> {
    let (_writing, mut output) = (writing(), io::stdout().lock());
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Error::bad_input(format!("the results cannot be written: {error}"))
            .at("standard output")
            .with_cure("send them to a place that has room")),
    }
}

pub(super) fn note(note: &str) {
    tell("note", note);
}

pub(super) fn error(error: &Error) {
    tell("error", &error.line());
    error.cure().into_iter().for_each(|cure| tell("  help", cure));
}

/// A failure to write here has nowhere to be told.
fn tell(label: &str, message: &str) {
    // On a terminal, the status line may stand where the message goes.
    let erase = if io::stderr().is_terminal() && std::env::var("TERM").is_ok_and(|term| term != "dumb") {
        "\r\x1b[K"
    } else {
        ""
    };
    let _ = writeln!(io::stderr(), "{erase}{label}: {}", for_terminal(&with_flags(message)));
}

/// Prints a solution, and then its notes.
pub(super) fn show(solution: &Solution, format: Format) -> Result<()> {
    let text = match format {
        Format::Table => table::render(solution),
        Format::Json => solution.to_json() + "\n",
        Format::Csv => solution.to_csv(),
    };
    print_with_notes(&text, solution.notes())
}

/// Prints a command's whole output and then, unless its reader has left, the notes on it.
pub(super) fn print_with_notes(text: &str, notes: &[impl AsRef<str>]) -> Result<()> {
    if print_more(text)? {
        notes.iter().for_each(|text| note(text.as_ref()));
    }
    Ok(())
}

/// A status line on a terminal. It appears once the work has taken a while, and is erased when dropped.
pub(super) struct Progress(Option<ProgressBar>);

impl Progress {
    pub fn start() -> Self {
        Self::styled("{elapsed:>4} {wide_msg}", 0)
    }

    /// A bar that is full after so many calls of [`Progress::advance`].
    pub fn counting(points: usize) -> Self {
        Self::styled("{elapsed:>4} {wide_bar} {pos} of {len} points, about {eta} left", points)
    }

    fn styled(template: &str, length: usize) -> Self {
        const DELAY: Duration = Duration::from_millis(500);
        if !io::stderr().is_terminal() {
            return Self(None);
        }
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let bar = ProgressBar::hidden().with_style(style).with_message("working");
        bar.set_length(length as u64);
        let waiting = bar.downgrade();
        std::thread::spawn(move || {
            std::thread::sleep(DELAY);
            if let Some(bar) = waiting.upgrade().filter(|bar| !bar.is_finished()) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(DELAY);
            }
        });
        Self(Some(bar))
    }

    /// Makes solves with these options report here.
    pub fn attach(&self, options: Options) -> Options {
        match self.0.clone() {
            Some(bar) => options.progress(move |line| bar.set_message(for_terminal(line).into_owned())),
            None => options,
        }
    }

    pub fn advance(&self) {
        self.0.iter().for_each(|bar| bar.inc(1));
    }

    /// As [`print_more`], above the bar if they share the terminal.
    pub fn print_more(&self, text: &str) -> Result<bool> {
        match &self.0 {
            Some(bar) if io::stdout().is_terminal() => bar.suspend(|| print_more(text)),
            _ => print_more(text),
        }
    }

    pub fn set(&self, line: impl AsRef<str>) {
        self.0.iter().for_each(|bar| bar.set_message(for_terminal(line.as_ref()).into_owned()));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}
