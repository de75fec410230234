//! What the Python package calls: a method of an object, with JSON in and text out. It is no part of the library's interface.
//!
//! Options arrive as the command's flags, so that both front ends take the same ones and read them alike.

mod flags;
mod make;
mod show;

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::budget::Cancel;
use crate::error::{Error, ErrorKind, Result, reword};
use crate::solution::{Memo, Path, Solution};
use crate::spec::Model;
use crate::study::{Find, Finding, Fitted, Periods, Row, Sweep};

/// That of a main thread, so that what the command can do, a call can do.
pub const STACK_BYTES: usize = 8 << 20;

/// A model or a result.
#[derive(Clone)]
pub struct Object(Arc<Held>);

#[expect(clippy::large_enum_variant, reason = "it only ever lives behind a pointer")]
enum Held {
    /// What a call without an object is made on.
    Nothing,
    Model(Model),
    Solution(Solution),
    /// The last field of these three has the paths that were chosen.
    Sweep(Sweep, Vec<Row>, Vec<String>),
    Finding(Find, Finding, Vec<String>),
    Findings(Find, Periods, Vec<Result<Finding>>, Vec<String>),
    Fit(Fitted),
}

/// The arguments of any method. Each reads those that it needs.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Request {
    file: Option<String>,
    /// A whole model, as JSON.
    text: Option<String>,
    /// Keys, each with a value as on the command line.
    changes: Vec<(String, String)>,
    flags: Vec<String>,
    /// Keys, each with its values or with the text of a range.
    over: Vec<(String, Vec<String>, Option<String>)>,
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    samples: Vec<String>,
    /// A path of the result.
    name: String,
    index: usize,
    #[serde(skip)]
    cancel: Cancel,
    /// What a solve shares with others.
    #[serde(skip)]
    memo: Memo,
}

/// A number's value, error, kind, decimal and text, and the two parts of its fraction in hexadecimal. Python limits the
/// length of decimal integers.
pub type NumberParts = (f64, f64, &'static str, String, String, Option<[String; 2]>);

/// What a method gives.
pub enum Reply {
    /// A report, or JSON.
    Text(String),
    /// One that takes further calls.
    Object(Object),
}

impl Default for Object {
    fn default() -> Self {
        Self(Arc::new(Held::Nothing))
    }
}

impl Object {
    /// Calls a method. A refusal is given as JSON.
    pub fn call(&self, method: &str, request: &str, cancel: &Cancel) -> Result<Reply, String> {
        self.call_with(method, request, cancel.clone(), Memo::default())
    }

    /// Calls `solve`, and gives it up at `deadline`.
    pub fn solve_by(&self, request: &str, deadline: Instant) -> Option<Result<Reply, String>> {
        thread_local! {
            /// What brief solves share. It stays small, since they have no time to make anything large.
            static BRIEF_MEMO: Memo = Memo::default();
        }
        let mut cancel = Cancel::new();
        cancel.deadline = Some(deadline);
        let reply = self.call_with("solve", request, cancel.clone(), BRIEF_MEMO.with(Memo::clone));
        (reply.is_ok() || !cancel.is_cancelled()).then_some(reply)
    }

    fn call_with(&self, method: &str, request: &str, cancel: Cancel, memo: Memo) -> Result<Reply, String> {
        let call = || {
            let sent = serde_json::from_str(request).map_err(|error| Error::bad_input(error.to_string()))?;
            let request = Request { cancel, memo, ..sent };
            match make::object(&self.0, method, &request)? {
                Some(made) => Ok(Reply::Object(Self(Arc::new(made)))),
                None => show::text(&self.0, method, &request).map(Reply::Text),
            }
        };
        with_live_threads(call).map_err(|error| refusal(&error).to_string())
    }

    /// That of a solution at a path, in which the step `metrics` may be left out.
    pub fn number(&self, path: &str) -> Option<NumberParts> {
        let Held::Solution(solution) = &*self.0 else { return None };
        Some(show::number(solution.get(path).or_else(|| solution.at(Path::parse_short(path)))?, solution.digits))
    }
}

/// A forked process has its parent's thread pool without the threads, so it works on one thread of its own.
fn with_live_threads(work: impl FnOnce() -> Result<Reply> + Send) -> Result<Reply> {
    static FIRST_PROCESS: OnceLock<(u32, Result<()>)> = OnceLock::new();
    let (first, started) = FIRST_PROCESS.get_or_init(|| (std::process::id(), super::threads::start()));
    if *first == std::process::id() {
        return started.clone().and_then(|()| work());
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(STACK_BYTES).build();
    pool.map_err(|error| Error::limit(format!("a thread could not be started: {error}")))?.install(work)
}

/// A message with the options that it names as Python's keywords.
fn with_keywords(text: &str) -> String {
    let text = reword(text, &|name| format!("--{}", name.replace("condition", "where")));
    let word = |word: &str| match word.strip_prefix("--").filter(|name| name.starts_with(char::is_alphabetic)) {
        Some(name) => name.replace('-', "_"),
        None => word.into(),
    };
    // What stands in backticks is a command, or the user's own text.
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => part.split(' ').map(word).collect::<Vec<_>>().join(" "),
        _ => part.into(),
    };
    text.split('`').enumerate().map(part).collect::<Vec<_>>().join("`")
}

fn refusal(error: &Error) -> Json {
    let kind = match error.kind() {
        ErrorKind::BadInput => "input",
        ErrorKind::Unstable => "unstable",
        _ => "limit",
    };
    let [place, cure] = [error.place(), error.cure()].map(|text| text.map(with_keywords));
    json!({ "kind": kind, "cause": with_keywords(error.cause()), "place": place, "cure": cure })
}
