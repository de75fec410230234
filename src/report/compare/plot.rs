//! Somebody's values as a plot: their relative errors, or the values beside the exact ones.

use indexmap::{IndexMap, IndexSet};

use crate::number::{Number, Rational};
use crate::order::Order;
use crate::report::plot::{Plot, Shape};
use crate::report::sweep::{describe_others, in_words, joined, position};
use crate::study::compare::{Comparison, Entry};

/// The palette's black.
const REFERENCE_STYLE: usize = 5;

/// The entries of one column that differ only in x, by x.
type Series<'a> = Vec<(f64, &'a Entry)>;

pub(crate) fn plot(comparison: &Comparison, mut plot: Plot, x_axis: usize, shows_values: bool) -> Plot {
    let (keys, estimates) = (&comparison.roles.keys, &comparison.roles.estimates);
    let mut groups: IndexMap<(String, usize), Series> = IndexMap::new();
    for entry in &comparison.entries {
        let x = position(&mut plot.x.scale, &entry.at[x_axis]);
        groups.entry((describe_others(keys, &entry.at, x_axis), entry.estimate)).or_default().push((x, entry));
    }
    let mut exact_curves = IndexSet::new();
    if !shows_values {
        let xs = || groups.values().flatten().map(|point| point.0);
        let ends = [xs().fold(f64::NAN, f64::min), xs().fold(f64::NAN, f64::max)];
        plot.add("", REFERENCE_STYLE, Shape::Dashed(ends.map(|x| (x, 0.0)).into()));
    }
    for (style, ((settings, estimate), series)) in groups.iter_mut().enumerate() {
        series.order_by(|a, b| a.0.total_cmp(&b.0));
        let estimate = &estimates[*estimate];
        if shows_values && exact_curves.insert((settings.clone(), &estimate.path)) {
            let exact = series.iter().map(|(x, entry)| (*x, entry.exact.as_ref().map_or(f64::NAN, Number::value)));
            plot.add(joined([settings.as_str(), "exact"]), style, Shape::Curve(exact.collect()));
        }
        let points = series.iter().map(|&(x, entry)| point(x, entry, shows_values));
        plot.add(joined([settings.as_str(), &estimate.name]), style, Shape::Points(points.collect()));
    }

    let is_one_path = estimates.iter().all(|estimate| estimate.path == estimates[0].path);
    let name = if is_one_path { in_words(&estimates[0].path) } else { "value".into() };
    plot.label(in_words(&keys[x_axis]), if shows_values { name } else { format!("relative error of the {name} (%)") });
    plot
}

fn point(x: f64, entry: &Entry, shows_values: bool) -> (f64, f64, f64) {
    let half_width = entry.half_width.as_ref().map_or(0.0, Rational::to_f64);
    match (&entry.exact, entry.relative_error()) {
        _ if shows_values => (x, entry.value.to_f64(), half_width),
        (Ok(exact), Some(error)) => (x, 100.0 * error.value(), 100.0 * half_width / exact.value().abs()),
        _ => (x, f64::NAN, 0.0),
    }
}
