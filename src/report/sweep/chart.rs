//! Gathers the rows of one or more sweeps into the series of a plot.

use indexmap::IndexMap;

use super::labels::{describe_others, in_words, joined};
use crate::error::{Error, Result};
use crate::number::{Kind, Number, Rational, Scalar};
use crate::order::Order;
use crate::report::plot::{Plot, Scale, Shape};
use crate::solution::{Field, Metric, Owner, Path, Side, Solution};
use crate::study::sweep::{Row, Setting};

/// The palette and the markers together tell this many curves apart.
pub(crate) const MAX_CURVES: usize = 35;
/// More bands than this hide each other.
const LEGIBLE_BANDS: usize = 3;

type Line = Vec<(f64, f64)>;

pub(crate) struct Chart {
    /// The title and the axes. A label that is empty gets its default.
    pub frame: Plot,
    pub x_key: String,
    /// Whether values are multiplied by 1 − ρ.
    pub is_scaled: bool,
    /// The path of the number that values are divided by.
    pub divisor: Option<String>,
    /// Whether bounds and approximations are drawn. By default they are while they stay legible.
    pub bounds: Option<bool>,
    pub approximations: Option<bool>,
    /// By label and path.
    pub curves: IndexMap<(String, String), Curve>,
}

/// What one sweep adds to a chart.
pub(crate) struct Layer {
    pub keys: Vec<String>,
    /// The index of the key that is on the x axis.
    pub x_axis: usize,
    /// What sets this sweep's curves apart from those of the chart's other sweeps.
    pub label: String,
    pub paths: Vec<String>,
}

#[derive(Default)]
pub(crate) struct Curve {
    /// The name of the class that the path belongs to.
    class: Option<String>,
    is_fitted: bool,
    /// Whether the path is a bound or an approximation, which is dashed.
    is_estimate: bool,
    solved: Line,
    simulated: Vec<(f64, f64, f64)>,
    /// Simulated, in runs that were too short.
    doubtful: Line,
    band: Vec<(f64, f64, f64)>,
    approximations: IndexMap<String, Line>,
}

/// A setting as a datum of an axis. An axis of names learns a new one.
pub(crate) fn position(scale: &mut Scale, setting: &Setting) -> f64 {
    match (scale, setting.number()) {
        (Scale::Names(names), _) => {
            let name = setting.to_string();
            names.iter().position(|known| *known == name).unwrap_or_else(|| {
                names.push(name);
                names.len() - 1
            }) as f64
        }
        (Scale::HeavyTraffic, Some(load)) => (Rational::one() - load).to_f64(),
        (_, number) => number.map_or(f64::NAN, Rational::to_f64),
    }
}

impl Chart {
    pub fn add(&mut self, layer: &Layer, row: &Row) {
        let x = position(&mut self.frame.x.scale, &row.at[layer.x_axis]);
        let label = joined([layer.label.as_str(), &describe_others(&layer.keys, &row.at, layer.x_axis)]);
        let solution = row.outcome.as_ref().ok();
        let factor = solution.and_then(|solution| self.factor(&row.at[layer.x_axis], solution));
        for path in &layer.paths {
            let curve = self.curves.entry((label.clone(), path.clone())).or_default();
            match solution.zip(factor) {
                Some((solution, factor)) => {
                    curve.add(x, Path::parse(path), solution, factor, row.jobs_needed().is_some())
                }
                None => curve.solved.push((x, f64::NAN)),
            }
        }
    }

    /// What each value is multiplied by. ρ is the load on the x axis, and else the model's.
    fn factor(&self, x: &Setting, solution: &Solution) -> Option<f64> {
        if let Some(path) = &self.divisor {
            return Some(solution.get(path)?.value().recip()).filter(|factor| factor.is_normal());
        }
        if !self.is_scaled {
            return Some(1.0);
        }
        let swept = x.number().filter(|_| self.x_key.ends_with("load")).map(Number::from);
        Some((Number::one() - swept.as_ref().or(solution.at(Metric::Load))?).value())
    }

    pub fn finish(mut self) -> Result<Plot> {
        self.curves.retain(|_, curve| curve.settle());
        let mut quantities = self.curves.keys().map(|(_, path)| Path::parse(path).subject().bare());
        let Some(first) = quantities.next() else {
            return Err(Error::no_method("no point has a value to draw").at("--plot").with_cure(
                "choose paths of the result for --y and --relative-to, keep the model stable, or simulate it with --verify",
            ));
        };
        let is_one_quantity = quantities.all(|quantity| quantity == first);

        let mut plot = self.frame;
        let name = if is_one_quantity { in_words(&String::from(first)) } else { "value".into() };
        let quantity = match &self.divisor {
            Some(path) => format!("{name} / {path}"),
            None => name + if self.is_scaled { " × (1 − ρ)" } else { "" },
        };
        plot.label(in_words(&self.x_key), quantity);
        let labels = self.curves.iter().map(|((label, path), curve)| {
            let is_named = curve.is_estimate || !is_one_quantity;
            let quantity = if is_named { in_words(&String::from(Path::parse(path).bare())) } else { String::new() };
            joined([label.as_str(), curve.class.as_deref().unwrap_or_default(), &quantity])
        });
        let curves: Vec<(String, &Curve)> = labels.zip(self.curves.values()).collect();
        add_values(&mut plot, &curves);
        add_bands(&mut plot, &curves, self.bounds);
        if self.approximations.unwrap_or(curves.len() == 1) {
            add_approximations(&mut plot, &curves);
        }
        Ok(plot)
    }
}

fn add_values(plot: &mut Plot, curves: &[(String, &Curve)]) {
    for (style, (label, curve)) in curves.iter().enumerate() {
        if curve.is_estimate {
            plot.add(label, style, Shape::Dashed(curve.solved.clone()));
        } else if !curve.solved.is_empty() {
            let kind = match (curve.is_fitted, label.is_empty()) {
                (true, _) => "fitted law",
                (false, true) => "exact",
                (false, false) => "",
            };
            plot.add(joined([label, kind]), style, Shape::Curve(curve.solved.clone()));
        }
        if !curve.simulated.is_empty() {
            plot.add(joined([label, "simulated"]), style, Shape::Points(curve.simulated.clone()));
        }
        if !curve.doubtful.is_empty() {
            plot.add(joined([label, "simulated, run too short"]), style, Shape::Crosses(curve.doubtful.clone()));
        }
    }
}

/// A band that several curves share is drawn once.
fn add_bands(plot: &mut Plot, curves: &[(String, &Curve)], wanted: Option<bool>) {
    let is_first_of_its_band = |&style: &usize| {
        let band = &curves[style].1.band;
        !band.is_empty() && curves[..style].iter().all(|(_, earlier)| earlier.band != *band)
    };
    let styles: Vec<usize> = (0..curves.len()).filter(is_first_of_its_band).collect();
    if !wanted.unwrap_or(styles.len() <= LEGIBLE_BANDS) {
        return;
    }
    for style in styles {
        let band = &curves[style].1.band;
        let sharers = curves.iter().filter(|(_, curve)| curve.band == *band).map(|(label, _)| label.as_str());
        let rivals = curves.iter().filter(|(_, curve)| !curve.is_estimate).count();
        let owners = if sharers.clone().count() == rivals { String::new() } else { joined(sharers) };
        plot.add(joined([&owners, "bounds"]), style, Shape::Band(band.clone()));
    }
}

/// A lone curve's approximations each get a colour. Among several curves they take their curve's.
fn add_approximations(plot: &mut Plot, curves: &[(String, &Curve)]) {
    for (style, (label, curve)) in curves.iter().enumerate() {
        for (index, (name, line)) in curve.approximations.iter().enumerate() {
            let style = if curves.len() == 1 { index + 1 } else { style };
            plot.add(joined([label, &in_words(name)[..]]), style, Shape::Dashed(line.clone()));
        }
    }
}

impl Curve {
    fn add(&mut self, x: f64, path: Path, solution: &Solution, factor: f64, is_run_short: bool) {
        self.is_estimate = path.subject() != path;
        if let (None, Owner::Class(class)) = (&self.class, path.owner) {
            let name =
                [Side::Solved, Side::Simulated].iter().find_map(|&side| solution.text(path.with(Field::NAME).on(side)));
            self.class = Some(name.map_or_else(|| format!("class {class}"), str::to_string));
        }
        let number = solution.at(path);
        let is_simulated = |number: &&Number| number.kind() == Kind::Simulated;
        let simulated = number.filter(is_simulated).or(solution.at(path.on(Side::Simulated)));
        match simulated {
            Some(number) if is_run_short => self.doubtful.push((x, number.value() * factor)),
            Some(number) => self.simulated.push((x, number.value() * factor, number.error() * factor)),
            None => {}
        }
        let solved = number.filter(|number| !is_simulated(number));
        self.is_fitted |= solved.is_some_and(|number| number.kind() == Kind::Fitted);
        // A point that was only simulated must not break a line that another sweep draws through it.
        if solved.is_some() || simulated.is_none() {
            self.solved.push((x, solved.map_or(f64::NAN, |number| number.value() * factor)));
        }

        // Bounds and approximations are of the mean response beside them.

        let (mut lower, mut upper) = (f64::NEG_INFINITY, f64::INFINITY);
        for (other, number) in solution.entries().filter(|(other, _)| other.subject() == path) {
            let value = || number.value() * factor;
            match other.field {
                Field::Lower(_) => lower = lower.max(value()),
                Field::Upper(_) => upper = upper.min(value()),
                Field::Approximation(name) => {
                    self.approximations.entry(name.into()).or_default().push((x, value()));
                }
                _ => {}
            }
        }
        // One bound alone would shade half the plot, so it is drawn only for want of a value.
        if (lower.is_finite() && upper.is_finite()) || (solved.is_none() && (lower.is_finite() || upper.is_finite())) {
            self.band.push((x, lower, upper));
        }
    }

    /// Puts the points in order, one for each x, and says whether any is left to draw.
    fn settle(&mut self) -> bool {
        for line in [&mut self.solved].into_iter().chain(self.approximations.values_mut()) {
            line.order_by(|a, b| a.0.total_cmp(&b.0).then(a.1.is_nan().cmp(&b.1.is_nan())));
            line.dedup_by_key(|point| point.0);
        }
        self.band.order_by(|a, b| a.0.total_cmp(&b.0));
        self.band.dedup_by_key(|point| point.0);
        if !self.solved.iter().any(|point| point.1.is_finite()) {
            self.solved.clear();
        }
        !(self.solved.is_empty() && self.simulated.is_empty() && self.doubtful.is_empty() && self.band.is_empty())
    }
}
