//! A figure of several sweeps, each given as the arguments of `exactq sweep`.

use clap::Parser;

use super::args::chosen_paths;
use super::sweep::SweepArgs;
use super::terminal::Progress;
use crate::error::{Error, Result};
use crate::report::sweep::{Chart, describe_setting};
use crate::spec::Document;
use crate::study::sweep::{Row, Setting};
use crate::study::validate::setting;

/// One `# sweep:` line.
#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true, disable_help_flag = true)]
struct Line {
    pairs: Vec<String>,
    #[command(flatten)]
    sweep: SweepArgs,
}

impl Line {
    fn read(words: &[String]) -> Result<Self> {
        // The flags of a plot require --plot, though the caller decides where the figure goes.
        Self::try_parse_from(words.iter().map(String::as_str).chain(["--plot", "figure.svg"])).map_err(|error| {
            let message = error.to_string();
            let cause = message.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
            Error::bad_input(cause.split_whitespace().collect::<Vec<_>>().join(" "))
                .with_cure("a `# sweep:` line holds KEY=VALUE pairs and the options of `exactq sweep`")
        })
    }
}

/// Runs the sweeps and returns the SVG. The first sweep sets the axes.
///
/// `record` gets each row, after all its settings and the index of the row's own that is on the x axis.
pub(super) fn draw(
    name: &str,
    document: &Document,
    sweeps: &[Vec<String>],
    mut record: impl FnMut(Vec<(String, Setting)>, usize, Row),
) -> Result<String> {
    let (progress, mut whole) = (Progress::start(), None::<Chart>);
    for (index, words) in sweeps.iter().enumerate() {
        let place = format!("{name}: sweep {}", index + 1);
        let mut add_sweep = || {
            let (line, mut document) = (Line::read(words)?, document.clone());
            line.pairs.iter().try_for_each(|pair| document.apply(pair))?;
            let (sweep, drawing) = (line.sweep.sweep(document)?, &line.sweep.chart);
            drawing.plot.check()?;
            let (chart, mut layer) = drawing.start(&sweep, &sweep.specimens()?, &chosen_paths(&line.sweep.y)?)?;
            let chart = whole.get_or_insert(chart);
            let fixed: Vec<_> = line.pairs.iter().map(|pair| setting(pair)).collect();
            if drawing.label.is_none() {
                let names: Vec<String> = fixed.iter().map(|(key, value)| describe_setting(key, value)).collect();
                layer.label = names.join(", ");
            }
            sweep.run(&|_| String::new(), &mut |row, _| {
                progress.set(format!("{place}: point {} of {}", row.number, sweep.row_count()));
                chart.add(&layer, &row);
                let swept = layer.keys.iter().cloned().zip(row.at.iter().cloned());
                record(fixed.iter().cloned().chain(swept).collect(), layer.x_axis, row);
                Ok(true)
            })
        };
        add_sweep().map_err(|error| error.at(&place))?;
    }
    let no_sweep =
        || Error::bad_input("it has no sweep").with_cure("add a line such as # sweep: --over load=0.1:0.9:0.1");
    whole.ok_or_else(no_sweep).and_then(Chart::finish).map(|plot| plot.to_svg()).map_err(|error| error.at(name))
}
