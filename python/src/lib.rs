//! `exactq._native`: calls into the library without the GIL, where Ctrl-C can stop them and no panic escapes.

use std::any::Any;
use std::ffi::OsString;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use exactq::Cancel;
use exactq::binding::{self, NumberParts, Reply};
use pyo3::exceptions::{PyException, PyRuntimeError};
use pyo3::prelude::*;

/// A small solve allocates hundreds of times, and the heap that Python's other packages share is slow once they have used it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// How long a Ctrl-C may wait to be seen.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// A few times as long as it takes to start a thread and hear from it.
const BRIEF: Duration = Duration::from_millis(1);

pyo3::create_exception!(_native, Refusal, PyException, "The library's refusal, as JSON.");

/// A model or a result. A new one holds nothing, and makes the others.
#[pyclass(frozen, module = "exactq._native")]
struct Handle(binding::Object);

#[derive(IntoPyObject)]
enum Answer {
    Text(String),
    Handle(Handle),
}

type Outcome = thread::Result<Result<Reply, String>>;

#[pymethods]
impl Handle {
    #[new]
    fn new() -> Self {
        Self(binding::Object::default())
    }

    /// Calls a method that takes microseconds.
    fn look(&self, method: &str, request: &str) -> PyResult<Answer> {
        answer(panic::catch_unwind(AssertUnwindSafe(|| self.0.call(method, request, &Cancel::new()))))
    }

    fn number(&self, path: &str) -> PyResult<Option<NumberParts>> {
        panic::catch_unwind(AssertUnwindSafe(|| self.0.number(path))).map_err(fault)
    }

    /// Calls a method on a thread of its own, since only the calling thread can see a signal. After a brief solve, the
    /// next one is first tried without that thread.
    fn call(&self, py: Python<'_>, method: String, request: String) -> PyResult<Answer> {
        static WAS_BRIEF: AtomicBool = AtomicBool::new(false);
        let is_solve = method == "solve";
        if is_solve && WAS_BRIEF.load(Ordering::Relaxed) {
            let solve = AssertUnwindSafe(|| self.0.solve_by(&request, Instant::now() + BRIEF));
            if let Some(outcome) = py.detach(|| panic::catch_unwind(solve)).transpose() {
                return answer(outcome);
            }
        }
        let (cancel, (sender, receiver)) = (Cancel::new(), mpsc::sync_channel(1));
        let (object, stop) = (self.0.clone(), cancel.clone());
        let work = move || {
            let start = Instant::now();
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| object.call(&method, &request, &stop)));
            if is_solve {
                WAS_BRIEF.store(start.elapsed() < BRIEF, Ordering::Relaxed);
            }
            sender.send(outcome).is_ok()
        };
        let spawned = thread::Builder::new().stack_size(binding::STACK_BYTES).spawn(work);
        spawned.map_err(|error| PyRuntimeError::new_err(format!("a thread could not be started: {error}")))?;
        let wait = move || loop {
            match receiver.recv_timeout(SIGNAL_INTERVAL) {
                Ok(outcome) => return Ok(outcome),
                Err(RecvTimeoutError::Timeout) => {
                    Python::attach(|py| py.check_signals()).inspect_err(|_| cancel.cancel())?
                }
                Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("a thread ended early")),
            }
        };
        answer(py.detach(wait)?)
    }
}

fn answer(outcome: Outcome) -> PyResult<Answer> {
    match outcome.map_err(fault)?.map_err(Refusal::new_err)? {
        Reply::Text(text) => Ok(Answer::Text(text)),
        Reply::Object(object) => Ok(Answer::Handle(Handle(object))),
    }
}

fn fault(panic: Box<dyn Any + Send>) -> PyErr {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    let text = text.unwrap_or("no more is known");
    PyRuntimeError::new_err(format!("a fault in exactq, which is worth reporting: {text}"))
}

/// Runs the `exactq` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> PyResult<u8> {
    let run = || panic::catch_unwind(|| exactq::run_with_arguments(arguments));
    py.detach(run).map_err(fault)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    // A panic becomes an exception, so it need not be printed too. The hook is this module's alone.
    panic::set_hook(Box::new(|_| {}));
    module.add_class::<Handle>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add("Refusal", module.py().get_type::<Refusal>())?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
