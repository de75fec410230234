//! A fit as a model file, as a result for JSON and CSV, and as a plot.

mod model_file;
mod result;

use super::plot::{Axis, Plot, Scale, Shape};
use crate::order::Order;
use crate::study::fit::{Class, Fitted, Found};

/// More pairs of curves could not be told apart.
const MAX_PLOTTED_CLASSES: usize = 6;

/// The tails of the samples and of their fits, with a note if some classes are not shown.
pub(crate) fn plot(fitted: &Fitted) -> (Plot, Option<String>) {
    let frame = |size: &str| {
        Plot::new(Axis::new(format!("{size} x"), Scale::Log), Axis::new(format!("P({size} > x)"), Scale::Log))
    };
    let (mut plot, mut note, samples);
    match &fitted.0 {
        Found::Law(fit) => {
            (plot, note, samples) = (frame("size"), None, fit.quality.samples);
            plot.add("samples", 0, Shape::Curve(fit.quality.data_tail.clone()));
            plot.add(model_file::describe(fit), 1, Shape::Dashed(fit.quality.fit_tail.clone()));
        }
        Found::Model(workload) => {
            let mut classes: Vec<&Class> = workload.classes.iter().collect();
            classes.order_by_key(|class| std::cmp::Reverse(class.duration.quality.samples));
            (plot, note, samples) = (frame("duration"), None, classes[0].duration.quality.samples);
            if classes.len() > MAX_PLOTTED_CLASSES {
                note = Some(format!("the plot shows the {MAX_PLOTTED_CLASSES} classes with the most jobs"));
            }
            classes.truncate(MAX_PLOTTED_CLASSES);
            classes.order_by_key(|class| class.need);
            plot.title = "Durations in the log, and their fits (dashed)".into();
            for (style, class) in classes.into_iter().enumerate() {
                plot.add(class.name(), style, Shape::Curve(class.duration.quality.data_tail.clone()));
                plot.add("", style, Shape::Dashed(class.duration.quality.fit_tail.clone()));
            }
        }
    }
    // Below one sample's share there is nothing to compare a fit with.
    (plot.y.min, plot.y.max) = (Some(0.5 / samples as f64), Some(1.0));
    (plot, note)
}
