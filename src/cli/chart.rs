//! The flags that say what a sweep's plot shows.

use super::plot::{Candidate, PlotArgs};
use crate::error::{Error, Result};
use crate::model::columns::default_paths;
use crate::report::plot::Scale;
use crate::report::sweep::{Chart, Layer, MAX_CURVES};
use crate::solution::Options;
use crate::spec::Model;
use crate::spec::system::System;
use crate::study::sweep::{Spacing, Sweep};

#[derive(clap::Args)]
#[command(next_help_heading = "Plot")]
pub(super) struct ChartArgs {
    #[command(flatten)]
    pub plot: PlotArgs,
    /// Draw values times 1 − load, which stay finite in heavy traffic
    #[arg(long, requires = "path")]
    scaled: bool,
    /// Draw values over the number at this path of the result, such as bounds.pooled.lower
    #[arg(long, value_name = "PATH", requires = "path", conflicts_with = "scaled")]
    relative_to: Option<String>,
    /// Shade the bounds [default: up to three bands]
    #[arg(long, requires = "path", overrides_with = "no_bounds")]
    bounds: bool,
    /// Leave the bounds out
    #[arg(long, requires = "path")]
    no_bounds: bool,
    /// Draw the published approximations, dashed [default: beside a single curve]
    #[arg(long, requires = "path", overrides_with = "no_approximations")]
    approximations: bool,
    /// Leave the approximations out
    #[arg(long, requires = "path")]
    no_approximations: bool,
    /// Begin each entry of the legend with this
    #[arg(long, value_name = "TEXT", requires = "path")]
    pub label: Option<String>,
}

impl ChartArgs {
    /// An empty chart, and what the sweep adds to it. Without `chosen` paths it draws the models' main ones.
    pub fn start(&self, sweep: &Sweep, models: &[Model], chosen: &[String]) -> Result<(Chart, Layer)> {
        let candidates = sweep.grid.axes.iter().map(|axis| Candidate {
            key: &axis.key,
            is_numeric: axis.words().is_empty(),
            values: axis.count(),
        });
        let x_axis = self.plot.x_axis(&candidates.collect::<Vec<_>>())?;
        let along = &sweep.grid.axes[x_axis];
        let paths = if chosen.is_empty() { main_paths(models, &sweep.typical_options()?) } else { chosen.to_vec() };
        let curves = sweep.grid.count() / along.count() * paths.len();
        if curves > MAX_CURVES {
            return Err(Error::limit(format!(
                "it would have {curves} curves, and only {MAX_CURVES} can be told apart"
            ))
            .at("--plot")
            .with_cure("give the keys off the x axis fewer values, or draw fewer paths with --y"));
        }
        let scale = match along.spacing() {
            _ if !along.words().is_empty() => Scale::Names(Vec::new()),
            Some(Spacing::Log) => Scale::Log,
            Some(Spacing::Heavy) => Scale::HeavyTraffic,
            None => Scale::Linear,
        };
        let choice = |yes: bool, no: bool| (yes || no).then_some(yes);
        let chart = Chart {
            frame: self.plot.frame(scale),
            x_key: along.key.clone(),
            is_scaled: self.scaled,
            divisor: self.relative_to.clone(),
            bounds: choice(self.bounds, self.no_bounds),
            approximations: choice(self.approximations, self.no_approximations),
            curves: Default::default(),
        };
        Ok((chart, Layer { keys: sweep.grid.keys(), x_axis, label: self.label.clone().unwrap_or_default(), paths }))
    }
}

/// What a plot draws by default: the mean response, or what stands for it in a chain.
fn main_paths(models: &[Model], options: &Options) -> Vec<String> {
    let of_chain = Options { at_times: options.at_times.clone(), targets: options.targets.clone(), ..Options::new() };
    let mut paths = default_paths(models, &of_chain, true);
    if !models.iter().all(|model| matches!(model.system, System::Ctmc(_))) {
        paths.truncate(1);
    }
    paths
}
