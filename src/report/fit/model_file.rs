//! A fit as TOML that `exactq solve` reads, with its quality in comments.

use crate::number::{Number, Rational};
use crate::report::grid::Grid;
use crate::report::text;
use crate::study::fit::{Class, Fit, Fitted, Found, Method, Pair, Workload};

/// Measurements seldom have more.
const DIGITS: usize = 6;

/// A smaller relative gap comes from rounding the law's parameters.
const NO_GAP: f64 = 1e-6;

const AS_WRITTEN: &str = "
A fit can be off by tens of percent in the wait. `exactq solve` also takes the samples as they are:
size = { dist = \"samples\", file = \"FILE\", column = \"NAME\" }
";

const MERGED: &str = "Needs were merged. The load is the same, but wider and shorter jobs pack differently, so the
response time can change threefold or more: `exactq verify` the unmerged model too.";

impl Fitted {
    /// As `exactq fit` prints it: TOML for a model file, with the fit's quality in comments.
    pub fn to_toml(&self) -> String {
        match &self.0 {
            Found::Law(fit) => format!("size = {}\n\n{}", fit.law, commented(&(quality(fit) + AS_WRITTEN))),
            Found::Model(workload) => model(workload),
        }
    }
}

/// Reads like "2 phases, by moments".
pub(super) fn describe(fit: &Fit) -> String {
    let method = if fit.method == Method::ThreeMoments { "moments" } else { "maximum likelihood" };
    fit.quality
        .phases
        .map_or_else(|| "a constant".into(), |phases| format!("{}, by {method}", count(phases as u64, "phase")))
}

fn count(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn commented(text: &str) -> String {
    text.lines().map(|line| format!("# {line}").trim_end().to_string() + "\n").collect()
}

fn brief(number: &Number) -> String {
    match number.fraction().map(Rational::to_typed) {
        Some(typed) if typed.len() <= DIGITS + 1 && !typed.contains('/') => typed,
        _ => text::number(number, Some(DIGITS)),
    }
}

fn quality(fit: &Fit) -> String {
    let quality = &fit.quality;
    let mut grid = Grid::default();
    grid.row(["", "samples", "fit", "off by"]);
    let mut row = |label: &str, pair: &Pair| {
        grid.row([label, &brief(&pair.data), &pair.fit.as_ref().map(brief).unwrap_or_default(), &gap(pair)]);
    };
    row("mean", &quality.mean);
    row("scv", &quality.scv);
    row("third moment", &quality.third_moment);
    quality.quantiles.iter().for_each(|(p, pair)| row(&format!("quantile {}", p.to_typed()), pair));
    let distance = quality.distance.as_ref().map_or_else(String::new, |distance| {
        format!("\nThe largest distance between the two distribution functions is {distance:.2}.\n")
    });
    format!("{} fitted with {}.\n\n{}{distance}", count(quality.samples, "sample"), describe(fit), grid.render())
}

/// How far the fit is from the samples, as a percentage, or as a factor where that would be long.
fn gap(pair: &Pair) -> String {
    let Some(fit) = pair.fit.as_ref().filter(|fit| fit.right_digits() > 2 && !pair.data.is_zero()) else {
        return String::new();
    };
    let ratio = (fit / &pair.data).middle();
    match ratio.to_f64() - 1.0 {
        gap if gap.abs() < NO_GAP => "0".into(),
        gap if gap.abs() < 1e-3 => format!("{:+.4}%", 100.0 * gap),
        gap if gap < 9.0 => format!("{:+.1}%", 100.0 * gap),
        _ => format!("× {}", ratio.to_decimal(3)),
    }
}

fn model(workload: &Workload) -> String {
    let Workload { servers, jobs, left_out, classes, .. } = workload;
    let mut file = commented(&format!(
        "Fitted to {}, with {} left out. Their run times have mean {} and scv {}.",
        count(*jobs, "job"),
        count(*left_out as u64, "row"),
        brief(&workload.mean_duration),
        brief(&workload.scv)
    ));
    if classes.iter().any(Class::is_merged) {
        file += &commented(MERGED);
    }
    file += &format!("model = \"multiserver-job\"\nservers = {servers}\npolicy = \"fcfs\"\n");
    file += &match &workload.arrival_rate {
        Some((rate, load)) => {
            format!("# The log's own rate, a load of {}.\narrival_rate = {}\n", brief(load), rate.to_typed())
        }
        None => "load = 0.5\n".into(),
    };
    classes.iter().fold(file, |file, class| file + &class_table(class, *jobs))
}

fn class_table(class: &Class, jobs: u64) -> String {
    let quality = &class.duration.quality;
    let distance = quality.distance.as_ref().map(|distance| format!("; distance {distance:.2}")).unwrap_or_default();
    let (mean, scv, fit) = (brief(&quality.mean.data), brief(&quality.scv.data), describe(&class.duration));
    let lines = [
        "\n[[class]]".into(),
        format!("name = \"{}\"", class.name()),
        format!("prob = \"{}/{jobs}\"", quality.samples),
        format!("need = {}", class.need),
        format!("# Mean {mean} and scv {scv}, fitted with {fit}{distance}."),
        format!("duration = {}\n", class.duration.law),
    ];
    lines.join("\n")
}
