//! The paths of a result, and its model, in words.

use serde_json::Value as Json;

/// Any other step of a path is shown with spaces for its underscores.
const WORDS: &[(&str, &str)] = &[
    ("mean_response", "mean response time"),
    ("mean_number", "mean number of jobs"),
    ("mean_wait", "mean time unserved"),
    ("mean_queue_time", "mean time in the queue"),
    ("prob_empty", "P(empty)"),
    ("prob_queue", "P(front is full)"),
    ("max_load", "unstable from load"),
    ("response", "response time"),
    ("finite_skip", "finite-skip"),
    ("tagged_job", "tagged-job"),
    ("tagged_job_refined", "refined tagged-job"),
    ("three_moment", "three-moment estimate"),
    ("heavy_traffic", "heavy-traffic"),
    ("lee_longton", "Lee–Longton"),
    ("zhang_zwart", "Zhang–Zwart"),
    ("ratio", "upper over lower"),
];

/// `bounds.finite_skip.lower` without its section reads "finite-skip lower".
pub(super) fn label(field: &str) -> String {
    let word = |step: &str| match WORDS.iter().find(|(key, _)| *key == step) {
        Some((_, words)) => words.to_string(),
        None => step.replace('_', " "),
    };
    let steps = field.split('.').filter(|step| !["metrics", "approximations", "bounds"].contains(step));
    steps.map(word).collect::<Vec<_>>().join(" ")
}

pub(super) fn title(section: &str) -> String {
    let title = match section {
        "metrics" => "Metrics",
        "bounds" => "Bounds on the mean response time",
        "approximations" => "Estimates of the mean response time",
        "labels" => "Probability of each label",
        "tails" => "Tails, P(time > t)",
        "sizes" => "Jobs of a given size",
        "cost_of_fit" => "Cost of the fit: simulated with the laws as written, minus solved",
        "fitted_simulation" => "Simulated with the fitted laws, for the verdict",
        other => other,
    };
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
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
