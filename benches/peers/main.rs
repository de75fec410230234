//! `cargo bench --bench peers` starts `compare.py`, which runs this program again as the worker that times exactq.
//! With `chains` after it, it starts `chains.py`, which times the command itself.
//!
//! A worker reads one task, says `ready`, waits for a line, prints its result, and ends when its input does.

use std::error::Error;
use std::io::stdin;
use std::process::{Command, ExitCode};
use std::time::Instant;

use exactq::{Model, Options};
use rayon::prelude::*;
use serde::Deserialize;
use serde_json::{Value as Json, json};

#[derive(Deserialize)]
struct Task {
    /// Solved on all cores, as `exactq sweep` solves its points.
    models: Vec<Json>,
    repeat_seconds: f64,
    memory_bytes: u64,
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if arguments == ["--worker"] {
        work()?;
    } else if arguments.iter().any(|argument| argument == "--bench") {
        // Only `cargo bench` passes that flag, so `cargo test --all-targets` installs nothing.
        let (script, exactq) = match arguments.iter().any(|argument| argument == "chains") {
            true => ("chains.py", option_env!("CARGO_BIN_EXE_exactq").ok_or("this needs the feature cli")?.into()),
            false => ("compare.py", std::env::current_exe()?),
        };
        let status = Command::new("python3")
            .arg(format!("{}/benches/peers/{script}", env!("CARGO_MANIFEST_DIR")))
            .arg("--exactq")
            .arg(exactq)
            .args(arguments.iter().filter(|argument| !["--bench", "chains"].contains(&argument.as_str())))
            .status()
            .map_err(|error| format!("python3 cannot be started: {error}"))?;
        return Ok(if status.success() { ExitCode::SUCCESS } else { ExitCode::FAILURE });
    }
    Ok(ExitCode::SUCCESS)
}

fn work() -> Result<(), Box<dyn Error>> {
    let mut lines = stdin().lines();
    let task: Task = serde_json::from_str(&lines.next().ok_or("no task was given")??)?;
    let models = task.models.iter().map(|model| Model::parse(&model.to_string())).collect::<Result<Vec<_>, _>>()?;
    println!("ready");
    lines.next();
    println!("{}", measure(&models, &task).unwrap_or_else(|error| json!({ "failure": error.cause() })));
    lines.next();
    Ok(())
}

fn measure(models: &[Model], task: &Task) -> exactq::Result<Json> {
    let (mut seconds, mut response) = (Vec::new(), None);
    while seconds.iter().sum::<f64>() < task.repeat_seconds {
        // New options for each round, so that no round reuses the state space of the one before.
        let options = Options::new().max_memory(task.memory_bytes);
        let start = Instant::now();
        let solve = |model: &Model| Ok(model.solve_with(&options)?.mean_response().cloned());
        let responses: exactq::Result<Vec<_>> = models.par_iter().map(solve).collect();
        response = responses?.pop().flatten();
        seconds.push(start.elapsed().as_secs_f64());
    }
    let response = response.expect("a queue has a mean response");
    Ok(json!({ "seconds": seconds, "value": response.value(), "error": response.error() }))
}
