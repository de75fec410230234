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
    ("mm1", "mgk"),
    ("mg1", "mgk"),
    ("mmc", "mgk"),
    ("dtmc", "ctmc"),
];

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
    let guess = nearest(word, known).map(|name| format!("did you mean `{name}`? The"));
    format!("{} {what} are {}", guess.as_deref().unwrap_or("the"), known.join(", "))
}
