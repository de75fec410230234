//! The flags that say how a sweep or a comparison is drawn.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::args::has_extension;
use super::terminal::write_whole;
use crate::error::{Error, Result};
use crate::report::plot::{Axis, Plot, Scale};
use crate::spec::cure_for_unknown;

#[derive(Args)]
#[command(next_help_heading = "Plot")]
pub(super) struct PlotArgs {
    /// Draw the results in this SVG file
    #[arg(long = "plot", value_name = "F.svg", value_hint = clap::ValueHint::FilePath)]
    pub path: Option<PathBuf>,
    /// The key on the x axis [default: the numeric key with the most values]
    #[arg(long, value_name = "KEY", requires = "path")]
    x: Option<String>,
    /// `heavy` is even in log(1 − load) [default: as the range is spaced]
    #[arg(long, value_enum, value_name = "SCALE", requires = "path")]
    x_scale: Option<XScale>,
    /// The scale of the y axis [default: linear]
    #[arg(long, value_enum, value_name = "SCALE", requires = "path")]
    y_scale: Option<YScale>,
    /// The foot of the y axis
    #[arg(long, value_name = "Y", allow_negative_numbers = true, requires = "path")]
    y_min: Option<f64>,
    /// The top of the y axis
    #[arg(long, value_name = "Y", allow_negative_numbers = true, requires = "path")]
    y_max: Option<f64>,
    /// A line above the plot
    #[arg(long, value_name = "TEXT", requires = "path")]
    title: Option<String>,
    /// In place of the key's name
    #[arg(long, value_name = "TEXT", requires = "path")]
    x_label: Option<String>,
    /// In place of the quantity's name
    #[arg(long, value_name = "TEXT", requires = "path")]
    y_label: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum XScale {
    Linear,
    Log,
    Heavy,
}

#[derive(Clone, Copy, ValueEnum)]
enum YScale {
    Linear,
    Log,
}

/// What decides whether a key belongs on the x axis.
pub(super) struct Candidate<'a> {
    pub key: &'a str,
    pub is_numeric: bool,
    pub values: usize,
}

impl PlotArgs {
    /// Refuses, before any work is done, a plot that could not be written after it.
    pub fn check(&self) -> Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        check_plot_path(path)?;
        let is_usable = |end: &f64| end.is_finite() && (*end > 0.0 || !matches!(self.y_scale, Some(YScale::Log)));
        let is_reversed = self.y_min.zip(self.y_max).is_some_and(|(min, max)| min >= max);
        if is_reversed || !self.y_min.iter().chain(&self.y_max).all(is_usable) {
            return Err(Error::bad_input("the y axis cannot have these ends")
                .at("--y-min, --y-max")
                .with_cure("keep --y-min below --y-max, both finite, and above 0 on a log scale"));
        }
        Ok(())
    }

    /// The index of the key on the x axis.
    pub fn x_axis(&self, candidates: &[Candidate]) -> Result<usize> {
        let keys: Vec<&str> = candidates.iter().map(|candidate| candidate.key).collect();
        let Some(wanted) = &self.x else {
            let merit = |index: &usize| {
                let Candidate { key, is_numeric, values } = candidates[*index];
                (values > 1, is_numeric, values, key == "load")
            };
            return (0..candidates.len()).rev().max_by_key(merit).ok_or_else(|| {
                Error::bad_input("there is no key for the x axis").at("--plot").with_cure("add a column such as load")
            });
        };
        keys.iter().position(|key| key == wanted).ok_or_else(|| {
            Error::bad_input(format!("{wanted} is not among the keys that vary")).at("--x").with_cure(cure_for_unknown(
                wanted,
                &keys,
                "keys that vary",
            ))
        })
    }

    /// An empty plot, whose x axis has `x_scale` unless a flag says otherwise. Labels that were not given are empty.
    pub fn frame(&self, x_scale: Scale) -> Plot {
        let x_scale = match (self.x_scale, x_scale) {
            (None, scale) | (_, scale @ Scale::Names(_)) => scale,
            (Some(XScale::Linear), _) => Scale::Linear,
            (Some(XScale::Log), _) => Scale::Log,
            (Some(XScale::Heavy), _) => Scale::HeavyTraffic,
        };
        let text = |text: &Option<String>| text.clone().unwrap_or_default();
        let scale = if matches!(self.y_scale, Some(YScale::Log)) { Scale::Log } else { Scale::Linear };
        let y = Axis { label: text(&self.y_label), scale, min: self.y_min, max: self.y_max };
        Plot { title: text(&self.title), ..Plot::new(Axis::new(text(&self.x_label), x_scale), y) }
    }

    pub fn write(&self, plot: &Plot) -> Result<()> {
        self.path.iter().try_for_each(|path| write_whole(path, plot.to_svg()))
    }
}

/// Refuses a path that a plot could not be written to.
pub(super) fn check_plot_path(path: &Path) -> Result<()> {
    let refuse = |cause: &str, cure: &str| Err(Error::bad_input(cause).at(path.display()).with_cure(cure));
    if !has_extension(path, "svg") {
        return refuse("plots are written as SVG", "end the name in .svg; rsvg-convert turns it into PDF or PNG");
    }
    if path.parent().is_some_and(|folder| folder != Path::new("") && !folder.is_dir()) {
        return refuse("its folder does not exist", "create the folder first");
    }
    Ok(())
}
