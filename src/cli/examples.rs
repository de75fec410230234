//! The models that are built into the command.

use std::path::Path;

use crate::error::Error;
use crate::spec::canonical_name;

macro_rules! examples {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../data/", $name, ".toml")))),*] };
}

/// Each file's first line is a comment that describes it.
pub(super) const EXAMPLES: &[(&str, &str)] = &examples![
    "mgk",
    "call-centre",
    "impatient",
    "trunks",
    "thinkers",
    "appointments",
    "heterogeneous",
    "bursty",
    "priority",
    "srpt",
    "lps",
    "threshold",
    "multiserver-job",
    "cycle-stealing",
    "cluster",
    "ctmc",
    "repair",
    "qbd"
];

pub(super) fn find(name: &str) -> Option<(&'static str, &'static str)> {
    let name = canonical_name(name.trim_end_matches(".toml"));
    EXAMPLES.iter().find(|(known, _)| *known == name).copied()
}

/// Points to the example, if a missing file has the name of one.
pub(super) fn hint(error: Error, path: &Path) -> Error {
    match path.file_name().and_then(|name| find(name.to_str()?)).filter(|_| !path.exists()) {
        Some((name, _)) => {
            error.with_cure(format!("to solve the built-in example, run `exactq example {name} | exactq solve -`"))
        }
        None => error,
    }
}
