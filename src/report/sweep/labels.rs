//! Settings and paths in words, for axes and legends.

use crate::report::words;
use crate::study::sweep::Setting;

/// A setting for a legend: a word speaks for itself, and a number needs its key.
pub(crate) fn describe_setting(key: &str, setting: &Setting) -> String {
    match setting {
        Setting::Text(word) if word.starts_with(char::is_alphabetic) => word.clone(),
        _ => format!("{key} = {setting}"),
    }
}

/// The settings of a point other than that on the x axis.
pub(crate) fn describe_others(keys: &[String], at: &[Setting], x_axis: usize) -> String {
    let others = keys.iter().zip(at).enumerate().filter(|(axis, _)| *axis != x_axis);
    others.map(|(_, (key, setting))| describe_setting(key, setting)).collect::<Vec<_>>().join(", ")
}

/// A key or a path as the label of an axis.
pub(crate) fn in_words(path: &str) -> String {
    match words::label(path).as_str() {
        "load" => "load ρ".into(),
        "arrival rate" => "arrival rate λ".into(),
        other => other.into(),
    }
}

pub(crate) fn joined<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
}
