//! The known word that a user most likely meant.

/// Symbols and names from textbooks and other tools, with ours.
const SYNONYMS: &[(&str, &str)] = &[
    ("lambda", "arrival_rate"),
    ("rate", "arrival_rate"),
    ("rho", "load"),
    ("utilization", "load"),
    ("mu", "rate"),
    ("k", "servers"),
    ("c", "servers"),
    ("k", "phases"),
    ("shape", "phases"),
    ("alpha", "shape"),
    ("alpha", "initial"),
    ("cv", "scv"),
    ("variance", "scv"),
    ("type", "dist"),
    ("service", "size"),
    ("duration", "size"),
    ("size", "duration"),
    ("servers", "limit"),
    ("weight", "prob"),
    ("matrix", "generator"),
    ("discipline", "policy"),
    ("fifo", "fcfs"),
    ("sjf", "psjf"),
    ("las", "fb"),
    ("constant", "deterministic"),
    ("fixed", "deterministic"),
    ("std", "sd"),
    ("stddev", "sd"),
    ("stdev", "sd"),
    ("phase-type", "ph"),
    ("empirical", "samples"),
    ("dtmc", "ctmc"),
];

/// Words for one of our keys whose meaning or form differs from it, with what to know.
const NEAR_SYNONYMS: &[(&[&str], &str, &str)] = &[
    (
        &["K", "capacity", "system-capacity", "system-size", "max-jobs", "lines", "trunks"],
        "waiting_room",
        "It counts only the places to wait, so the K of M/M/c/K is servers + waiting_room.",
    ),
    (
        &[
            "buffer",
            "buffer-size",
            "buffers",
            "queue",
            "queue-size",
            "queue-capacity",
            "queue-limit",
            "queue-length",
            "max-queue",
            "backlog",
            "room",
            "places",
        ],
        "waiting_room",
        "It counts the places to wait, without the jobs in service.",
    ),
    (
        &["timeout", "time-out", "deadline", "max-wait", "ttl"],
        "patience",
        "A fixed timeout is patience = { dist = \"deterministic\", value = 30 }.",
    ),
    (
        &["abandonment", "abandon", "abandon-rate", "abandonment-rate", "reneging", "renege", "impatience", "theta"],
        "patience",
        "It is the law of the time after which a job gives up, such as { dist = \"exp\", mean = 30 }.",
    ),
    (
        &[
            "interarrival",
            "interarrivals",
            "inter-arrival",
            "interarrival-time",
            "interarrival-times",
            "inter-arrival-time",
            "iat",
            "timestamps",
        ],
        "gaps",
        "It is the law of the times between arrivals, such as { dist = \"erlang\", phases = 2, mean = 1 }.",
    ),
    (
        &["N", "users", "clients", "customers", "sources", "terminals", "machines"],
        "population",
        "It goes with think_time, the mean time from a user's answer to their next job.",
    ),
    (&["Z", "think", "thinking-time"], "think_time", "It goes with population, the number of users."),
];

const KENDALL_ADVICE: &str = "It is every queue of Kendall's notation: `size` gives the law of service, `gaps` that of \
                              arrivals, `waiting_room` the places to wait, and `patience` the time to give up.";

/// Whether a name is one such as M/M/c/K, GI/G/1, M/M/n+G or Erlang-C, in lower case and without its slashes.
fn is_kendall(name: &str) -> bool {
    let name = name.replace(['-', ' '], "");
    let after_law =
        |text: &'_ str| ["gi", "ph", "m", "g", "d"].iter().find_map(|law| text.strip_prefix(law).map(String::from));
    let servers = after_law(&name).and_then(|rest| after_law(&rest));
    let counts = |rest: &str| rest.starts_with(|c: char| c.is_ascii_digit() || "cknsm".contains(c)) && rest.len() <= 6;
    servers.is_some_and(|rest| counts(&rest)) || ["erlanga", "erlangb", "erlangc", "engset"].contains(&&name[..])
}

/// The known word that stands for `word` in another form, with what to know of it.
fn near_synonym<'a>(word: &str, known: &[&'a str]) -> Option<(&'a str, &'static str)> {
    let plain = canonical(word).replace('/', "");
    let names_it = |(words, ..): &&(&[&str], &str, &str)| words.contains(&word) || words.contains(&&plain[..]);
    let row = NEAR_SYNONYMS.iter().find(names_it).map(|&(_, key, advice)| (key, advice));
    let (key, advice) = row.or_else(|| is_kendall(&plain).then_some(("mgk", KENDALL_ADVICE)))?;
    known.iter().find(|name| **name == key).map(|name| (*name, advice))
}

/// The form in which names of models, policies and laws are compared.
pub(crate) fn canonical(name: &str) -> String {
    name.trim().to_lowercase().replace('_', "-")
}

pub(crate) fn nearest<'a>(word: &str, known: &[&'a str]) -> Option<&'a str> {
    const MAX_LENGTH: usize = 64;
    let word: String = canonical(word).chars().filter(|&c| c != '/').take(MAX_LENGTH).collect();
    let synonym = known.iter().find(|name| SYNONYMS.contains(&(&word[..], **name)));
    let distance = |name: &str| strsim::damerau_levenshtein(&word, &canonical(name));
    let is_near = |name: &&&str| {
        let shares_start = word.len().min(name.len()) >= 3 && (word.starts_with(**name) || name.starts_with(&word));
        shares_start || distance(name) <= (word.len().max(name.len()) / 3).max(1)
    };
    synonym.or_else(|| known.iter().filter(is_near).min_by_key(|name| distance(name))).copied()
}

/// The cure for an unknown word. `what` is a plural, such as "keys here".
pub(crate) fn cure(word: &str, known: &[&str], what: &str) -> String {
    let guess = match near_synonym(word, known) {
        Some((name, advice)) => Some(format!("did you mean `{name}`? {advice} The")),
        None => nearest(word, known).map(|name| format!("did you mean `{name}`? The")),
    };
    format!("{} {what} are {}", guess.as_deref().unwrap_or("the"), known.join(", "))
}
