//! Lays a plot out and draws it: the title, the frame with its series, and the legend below.

use plotters::style::text_anchor::HPos;
use plotters::style::{BLACK, RGBColor};

use super::canvas::{self, Canvas, colour, text_width};
use super::clip::{self, Point};
use super::ruler::{Ruler, Tick};
use super::{Plot, Scale, Series, Shape};

const PAGE_WIDTH: f64 = 640.0;
const FRAME_HEIGHT: f64 = 340.0;
const MARGIN: f64 = 12.0;
const LABEL_SIZE: f64 = 14.0;
const SMALL_SIZE: f64 = 12.0;
const LEGEND_ROW: f64 = 19.0;
const SWATCH: f64 = 28.0;
const MAX_LEGEND_ENTRIES: usize = 60;
const GRID: RGBColor = RGBColor(228, 228, 228);
const BAND_OPACITY: f64 = 0.14;
/// A curve of so few points shows each, since the lines between them are not data.
const FEW_POINTS: usize = 12;

struct Frame<'a> {
    x: Ruler<'a>,
    y: Ruler<'a>,
    left: f64,
    top: f64,
    width: f64,
    /// Whether curves carry markers, which tell them apart in grey.
    marks_curves: bool,
}

impl Plot {
    pub fn to_svg(&self) -> String {
        let (xs, ys, band_ends) = values(self);
        let (x, y) = (Ruler::fit(&self.x, &xs, &[], 0.02), Ruler::fit(&self.y, &ys, &band_ends, 0.04));
        let y_ticks = y.ticks(8);
        let left = MARGIN + LABEL_SIZE + 16.0 + widest(&y_ticks).min(PAGE_WIDTH / 3.0);
        let width = PAGE_WIDTH - left - 2.0 * MARGIN;
        let x_ticks = x.ticks(((width / (widest(&x.ticks(10)) + MARGIN)) as usize).clamp(2, 10));
        let curves = self.series.iter().filter(|series| matches!(series.shape, Shape::Curve(_))).count();
        let top = if self.title.is_empty() { MARGIN } else { MARGIN + 26.0 };
        let frame = Frame { x, y, left, top, width, marks_curves: curves > 1 };

        let entries: Vec<&Series> = self.series.iter().filter(|series| !series.label.is_empty()).collect();
        let entries = &entries[..entries.len().min(MAX_LEGEND_ENTRIES)];
        let longest = entries.iter().map(|series| text_width(&series.label, SMALL_SIZE)).fold(0.0, f64::max);
        let column_width = (longest + SWATCH + 20.0).min(PAGE_WIDTH - 2.0 * MARGIN);
        let rows = entries.len().div_ceil(((PAGE_WIDTH - 2.0 * MARGIN) / column_width) as usize).max(1);
        let legend_width = column_width * entries.len().div_ceil(rows) as f64;
        let legend_left = (left + (width - legend_width) / 2.0).min(PAGE_WIDTH - MARGIN - legend_width);
        let legend_top = top + FRAME_HEIGHT + 66.0;

        canvas::page(PAGE_WIDTH, legend_top + LEGEND_ROW * rows as f64, |canvas| {
            frame.draw_axes(canvas, self, &x_ticks, &y_ticks);
            let (bands, rest): (Vec<_>, Vec<_>) = self.series.iter().partition(|s| matches!(s.shape, Shape::Band(_)));
            for series in bands.into_iter().chain(rest) {
                frame.draw_series(canvas, series);
            }
            for (index, series) in entries.iter().enumerate() {
                let (column, row) = ((index / rows) as f64, (index % rows) as f64);
                let at = (legend_left + column_width * column, legend_top + LEGEND_ROW * row);
                frame.draw_legend_entry(canvas, series, at, column_width - SWATCH - 8.0);
            }
        })
    }
}

/// Every x, every y, and the ends of the bands, which the y axis need not span.
fn values(plot: &Plot) -> (Vec<f64>, Vec<f64>, Vec<f64>) {
    let (mut xs, mut ys, mut band_ends) = (Vec::new(), Vec::new(), Vec::new());
    for series in &plot.series {
        match &series.shape {
            Shape::Curve(points) | Shape::Dashed(points) | Shape::Crosses(points) => {
                xs.extend(points.iter().map(|point| point.0));
                ys.extend(points.iter().map(|point| point.1));
            }
            Shape::Band(points) => {
                xs.extend(points.iter().map(|point| point.0));
                band_ends.extend(points.iter().flat_map(|&(_, lower, upper)| [lower, upper]));
            }
            Shape::Points(points) => {
                xs.extend(points.iter().map(|point| point.0));
                ys.extend(points.iter().map(|point| point.1));
                band_ends.extend(points.iter().flat_map(|&(_, y, half)| [y - half, y + half]));
            }
        }
    }
    (xs, ys, band_ends)
}

fn widest(ticks: &[Tick]) -> f64 {
    ticks.iter().map(|(_, label)| text_width(label, SMALL_SIZE)).fold(0.0, f64::max)
}

/// As much of the text as fits in `room`.
fn shortened(text: &str, size: f64, room: f64) -> String {
    let share = room / text_width(text, size);
    if text.is_empty() || share >= 1.0 {
        return text.into();
    }
    let kept = (text.chars().count() as f64 * share) as usize;
    text.chars().take(kept.saturating_sub(1)).chain(['…']).collect()
}

/// The size at which the text fits in `room`, if it is still legible.
fn fitting_size(text: &str, size: f64, room: f64) -> f64 {
    (size * room / text_width(text, size).max(1.0)).floor().clamp(9.0, size)
}

impl Frame<'_> {
    fn pixel(&self, (x, y): Point) -> Point {
        (self.left + x * self.width, self.top + (1.0 - y) * FRAME_HEIGHT)
    }

    fn pixels(&self, points: &[Point]) -> Vec<Point> {
        points.iter().map(|&point| self.pixel(point)).collect()
    }

    fn place(&self, x: f64, y: f64) -> Point {
        (self.x.position(x), self.y.position(y))
    }

    fn draw_axes(&self, canvas: &Canvas, plot: &Plot, x_ticks: &[Tick], y_ticks: &[Tick]) {
        let has_names = matches!(plot.x.scale, Scale::Names(_));
        let label_room = if has_names { self.width / x_ticks.len() as f64 - 4.0 } else { self.width };
        let size = x_ticks.iter().map(|tick| fitting_size(&tick.1, SMALL_SIZE, label_room)).fold(SMALL_SIZE, f64::min);
        for (position, label) in x_ticks {
            let (x, y) = self.pixel((*position, 0.0));
            canvas.line(&[(x, y), (x, y + if label.is_empty() { 2.5 } else { 5.0 })], BLACK, 0.8);
            if !label.is_empty() {
                canvas.line(&[(x, y), (x, self.top)], GRID, 0.7);
                canvas.text(&shortened(label, size, label_room), (x, y + 15.0), size, HPos::Center);
            }
        }
        for (position, label) in y_ticks {
            let (x, y) = self.pixel((0.0, *position));
            canvas.line(&[(x, y), (x - if label.is_empty() { 2.5 } else { 5.0 }, y)], BLACK, 0.8);
            if !label.is_empty() {
                canvas.line(&[(x, y), (x + self.width, y)], GRID, 0.7);
                canvas.text(label, (x - 8.0, y), SMALL_SIZE, HPos::Right);
            }
        }
        canvas.line(&self.pixels(&[(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)]), BLACK, 0.8);

        let (middle, bottom) = self.pixel((0.5, 0.0));
        for (text, y) in [(&plot.title, MARGIN + 8.0), (&plot.x.label, bottom + 38.0)] {
            let size = fitting_size(text, LABEL_SIZE, self.width);
            canvas.text(&shortened(text, size, self.width), (middle, y), size, HPos::Center);
        }
        let size = fitting_size(&plot.y.label, LABEL_SIZE, FRAME_HEIGHT);
        let at = (MARGIN + LABEL_SIZE / 2.0, self.top + FRAME_HEIGHT / 2.0);
        canvas.upward_text(&shortened(&plot.y.label, size, FRAME_HEIGHT), at, size);
    }

    fn draw_series(&self, canvas: &Canvas, series: &Series) {
        match &series.shape {
            Shape::Curve(points) => self.draw_line(canvas, points, series.style, false),
            Shape::Dashed(points) => self.draw_line(canvas, points, series.style, true),
            Shape::Crosses(points) => {
                let places = points.iter().map(|&(x, y)| self.place(x, y)).filter(|&place| clip::is_inside(place));
                places.for_each(|place| canvas.cross(self.pixel(place), series.style));
            }
            Shape::Band(points) => self.draw_band(canvas, points, series.style),
            Shape::Points(points) => points.iter().for_each(|&point| self.draw_estimate(canvas, point, series.style)),
        }
    }

    fn draw_line(&self, canvas: &Canvas, points: &[Point], style: usize, is_dashed: bool) {
        let mut line: Vec<Point> = points.iter().map(|&(x, y)| self.place(x, y)).collect();
        // The data of a heavy-traffic axis fall from left to right.
        if line.first().zip(line.last()).is_some_and(|(first, last)| first.0 > last.0) {
            line.reverse();
        }
        for piece in clip::pieces(&line) {
            if is_dashed {
                canvas.dashes(&self.pixels(&piece), colour(style), 1.5);
            } else {
                canvas.line(&self.pixels(&piece), colour(style), 1.8);
            }
        }
        let is_drawn = |index: usize| line.get(index).is_some_and(|(x, y)| x.is_finite() && y.is_finite());
        // Staggered by style, so that curves that coincide still show each one's markers.
        let mut next_mark = 0.04 + 0.037 * (style % 5) as f64;
        for (index, &point) in line.iter().enumerate().filter(|&(_, &point)| clip::is_inside(point)) {
            let is_alone = !is_drawn(index.wrapping_sub(1)) && !is_drawn(index + 1);
            let is_due = self.marks_curves && point.0 >= next_mark;
            if is_alone || (!is_dashed && (is_due || line.len() <= FEW_POINTS)) {
                canvas.marker(self.pixel(point), style, is_dashed);
                next_mark = point.0 + 0.17;
            }
        }
    }

    fn draw_band(&self, canvas: &Canvas, points: &[(f64, f64, f64)], style: usize) {
        let is_gap =
            |&(x, lower, upper): &(f64, f64, f64)| !self.x.position(x).is_finite() || lower.is_nan() || upper.is_nan();
        for run in points.split(is_gap).filter(|run| !run.is_empty()) {
            // A band at one x is drawn as a bar.
            let bar = run.iter().flat_map(|&point| [(-0.006, point), (0.006, point)]);
            let run: Vec<_> = if run.len() == 1 { bar.collect() } else { run.iter().map(|&p| (0.0, p)).collect() };
            let edge = |end: fn(&(f64, f64, f64)) -> f64| -> Vec<Point> {
                run.iter().map(|(shift, p)| (self.x.position(p.0) + shift, self.y.position(end(p)))).collect()
            };
            let (lower, upper) = (edge(|point| point.1), edge(|point| point.2));
            let mut outline = clip::flattened(&lower);
            outline.extend(clip::flattened(&upper).into_iter().rev());
            canvas.fill(&self.pixels(&outline), colour(style), BAND_OPACITY);
            for piece in [lower, upper].iter().flat_map(|edge| clip::pieces(edge)) {
                canvas.line(&self.pixels(&piece), colour(style), 0.4);
            }
        }
    }

    fn draw_estimate(&self, canvas: &Canvas, (x, y, half_width): (f64, f64, f64), style: usize) {
        let centre = self.place(x, y);
        if !clip::is_inside(centre) {
            return;
        }
        if half_width > 0.0 {
            let ends = [y - half_width, y + half_width].map(|end| self.place(x, end));
            canvas.line(&self.pixels(&ends.map(|(x, y)| (x, y.clamp(0.0, 1.0)))), colour(style), 1.0);
            for (x, y) in ends.into_iter().filter(|&end| clip::is_inside(end)).map(|end| self.pixel(end)) {
                canvas.line(&[(x - 3.0, y), (x + 3.0, y)], colour(style), 1.0);
            }
        }
        canvas.marker(self.pixel(centre), style, true);
    }

    fn draw_legend_entry(&self, canvas: &Canvas, series: &Series, (x, y): Point, room: f64) {
        let (right, middle, ink) = (x + SWATCH, x + SWATCH / 2.0, colour(series.style));
        match &series.shape {
            Shape::Curve(points) => {
                canvas.line(&[(x, y), (right, y)], ink, 1.8);
                if self.marks_curves || points.len() <= FEW_POINTS {
                    canvas.marker((middle, y), series.style, false);
                }
            }
            Shape::Dashed(_) => canvas.dashes(&[(x, y), (right, y)], ink, 1.5),
            Shape::Crosses(_) => canvas.cross((middle, y), series.style),
            Shape::Band(_) => {
                canvas.fill(&[(x, y - 6.0), (right, y - 6.0), (right, y + 6.0), (x, y + 6.0)], ink, BAND_OPACITY);
            }
            Shape::Points(points) => {
                if points.iter().any(|point| point.2 > 0.0) {
                    canvas.line(&[(middle, y - 7.5), (middle, y + 7.5)], ink, 1.0);
                }
                canvas.marker((middle, y), series.style, true);
            }
        }
        canvas.text(&shortened(&series.label, SMALL_SIZE, room), (right + 6.0, y), SMALL_SIZE, HPos::Left);
    }
}
