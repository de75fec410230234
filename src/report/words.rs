//! The paths of a result, and its model, in words.

use serde_json::Value as Json;

use crate::solution::{Field, Metric, Owner, Path, Side};

/// Beside the metrics. Any other step of a path is shown with spaces for its underscores.
const WORDS: &[(&str, &str)] = &[
    ("response", "response time"),
    ("at_time", "time"),
    ("at-time", "time"),
    ("warm_up", "warm-up"),
    ("finite_skip", "finite-skip"),
    ("tagged_job", "tagged-job"),
    ("tagged_job_refined", "refined tagged-job"),
    ("three_moment", "three-moment estimate"),
    ("heavy_traffic", "heavy-traffic"),
    ("lee_longton", "Lee–Longton"),
    ("zhang_zwart", "Zhang–Zwart"),
    ("ratio", "upper / lower"),
    ("refined_as_published", "Theorem 2 as printed"),
];

/// `bounds.finite_skip.lower` without its section reads "finite-skip lower".
pub(super) fn label(field: &str) -> String {
    let path = Path::parse(field);
    let later = |list: &str, index: usize| if index == 0 { String::new() } else { format!(" ({list} {index})") };
    let time = if let Owner::Time(time) = path.owner { later("time", time) } else { String::new() };
    match path.field {
        Field::Label(name) => return format!("P({name}){time}"),
        Field::Reward(name) => return format!("{name}{time}"),
        Field::Accumulated(name) => return format!("accumulated {name}{time}"),
        Field::Distribution(state) if path.owner != Owner::All => return format!("P(state {state}){time}"),
        Field::Passage(target, "mean_time") => return format!("mean time to the target{}", later("target", target)),
        Field::Passage(target, _) => return format!("P(target is reached){}", later("target", target)),
        Field::ReachedBy(target, time) => {
            return format!("P(target reached by then){}{}", later("target", target), later("time", time));
        }
        _ => {}
    }
    if let Some((list @ ("jobs" | "rates"), class)) = field.split_once('.') {
        return format!("{} of class {class}", if list == "jobs" { list } else { "work rate" });
    }
    let entries = [("classes.", "class"), ("quantiles.", "quantile"), ("tails.", "tail"), ("sizes.", "size")];
    for (list, entry) in entries {
        if let Some((index, rest)) = field.strip_prefix(list).and_then(|rest| rest.split_once('.')) {
            return format!("{} ({entry} {index})", label(rest));
        }
    }
    let word = |step: &str| match (Metric::named(step), WORDS.iter().find(|(key, _)| *key == step)) {
        (Some(metric), _) => metric.row().label.to_string(),
        (_, Some((_, words))) => words.to_string(),
        _ => step.replace('_', " "),
    };
    let steps = field.split('.').filter(|step| !["metrics", "approximations", "bounds"].contains(step));
    steps.map(word).collect::<Vec<_>>().join(" ")
}

/// Sorts a list entry's heading first, then the usual metrics, and then the rest.
pub(super) fn rank(field: &str) -> usize {
    if ["name", "p", "t", "size", "target"].contains(&field) {
        return 0;
    }
    match Path::parse_short(field) {
        Path { side: Side::Solved, owner: Owner::All, field: Field::Metric(metric) } => 1 + metric as usize,
        _ => 1 + Metric::ALL.len(),
    }
}

/// The sections that lead a table, in order and with their titles. Any other follows them under its own name.
const SECTIONS: [(&str, &str); 13] = [
    ("metrics", "Metrics"),
    ("labels", "Probability of each label"),
    ("rewards", "Long-run rate of each reward"),
    ("passages", "Until each target"),
    ("times", "At each time"),
    ("closed_classes", "Closed classes"),
    ("classes", "Classes"),
    ("quantiles", "Quantiles"),
    ("tails", "Tails, P(time > t)"),
    ("sizes", "Jobs of a given size"),
    ("states", "States"),
    ("bounds", "Bounds on the mean response time"),
    ("approximations", "Estimates of the mean response time"),
];

pub(super) fn section_rank(section: &str) -> usize {
    SECTIONS.iter().position(|(name, _)| *name == section).unwrap_or(SECTIONS.len())
}

pub(super) fn title(section: &str) -> String {
    let title = SECTIONS.get(section_rank(section)).map_or(section, |(_, title)| title);
    let mut letters = title.chars().map(|c| if c == '_' { ' ' } else { c });
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// One line that says which model this is.
pub(super) fn model(model: &Json) -> String {
    let plain = |value: &Json| value.as_str().map_or_else(|| value.to_string(), str::to_string);
    let count = |key: &str| model[key].as_array().map(|list| list.len().to_string());
    let servers = model.get("servers").map(plain).or_else(|| count("speeds"));
    let parts = [
        model.get("model").map(plain),
        match servers {
            _ if model["model"] == "lps" => model.get("limit").map(plain).or(servers).map(|n| format!("limit {n}")),
            Some(one) if one == "1" => Some("1 server".into()),
            several => several.map(|n| format!("{n} servers")),
        },
        model.get("policy").map(plain),
        model["size"].get("dist").map(|dist| format!("{} sizes", plain(dist))),
        model.get("arrivals").map(|_| "Markovian arrivals".into()),
        model["gaps"].get("dist").map(|dist| format!("{} gaps", plain(dist))),
        model.get("population").map(|users| format!("population {}", plain(users))),
        model.get("waiting_room").map(|places| format!("waiting room {}", plain(places))),
        model["patience"].get("dist").map(|dist| format!("{} patience", plain(dist))),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
