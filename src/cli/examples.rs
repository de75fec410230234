//! The models that are built into the command.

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
