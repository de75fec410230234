//! Strokes, markers and text on a page measured in pixels.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::clip::Point;

/// Plotters rounds to whole units, so it draws on a finer page, which the SVG scales down.
const UNITS_PER_PIXEL: f64 = 10.0;
/// Plotters divides a font's size by this.
const FONT_SCALE: f64 = 1.24;
const FONT: &str = "Helvetica, Arial, sans-serif";
const WRITES_TO_A_STRING: &str = "drawing into a string cannot fail";

/// Okabe and Ito (2008), without the yellow that is lost on white.
const PALETTE: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
    RGBColor(86, 180, 233),
];

/// Regular polygons, as corners and the turn of the first in degrees. Their number is prime to the palette's.
const MARKERS: [(usize, f64); 5] = [(16, 0.0), (4, 45.0), (3, -90.0), (4, 0.0), (3, 90.0)];

pub(super) fn colour(style: usize) -> RGBColor {
    PALETTE[style % PALETTE.len()]
}

/// A generous guess, since the reader's font is not known.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    text.chars().map(|c| if c >= '\u{2e80}' { 1.0 } else { 0.58 }).sum::<f64>() * size
}

pub(super) struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>);

/// The SVG of a white page on which `paint` has drawn.
pub(super) fn page(width: f64, height: f64, paint: impl FnOnce(&Canvas)) -> String {
    let (units_wide, units_high) = units((width, height));
    let mut svg = String::new();
    {
        let canvas = Canvas(SVGBackend::with_string(&mut svg, (units_wide as u32, units_high as u32)).into());
        canvas.0.fill(&WHITE).expect(WRITES_TO_A_STRING);
        paint(&canvas);
        canvas.0.present().expect(WRITES_TO_A_STRING);
    }
    let fine = format!("width=\"{units_wide}\" height=\"{units_high}\"");
    svg.replacen(&fine, &format!("width=\"{width}\" height=\"{height}\" stroke-linejoin=\"round\""), 1)
}

fn unit(length: f64) -> i32 {
    (length * UNITS_PER_PIXEL).round() as i32
}

fn units((x, y): Point) -> (i32, i32) {
    (unit(x), unit(y))
}

/// Leaves out the points that would not show, so that a million of them make a small file.
fn path(points: &[Point]) -> Vec<(i32, i32)> {
    let mut path: Vec<_> = points.iter().copied().map(units).collect();
    path.dedup_by(|a, b| (a.0 - b.0).abs().max((a.1 - b.1).abs()) < 3);
    path
}

impl Canvas<'_> {
    pub fn line(&self, points: &[Point], colour: RGBColor, width: f64) {
        let element = PathElement::new(path(points), colour.stroke_width(unit(width) as u32));
        self.0.draw(&element).expect(WRITES_TO_A_STRING);
    }

    pub fn dashes(&self, points: &[Point], colour: RGBColor, width: f64) {
        let stroke = colour.stroke_width(unit(width) as u32);
        self.0.draw(&DashedPathElement::new(path(points), unit(6.0), unit(4.0), stroke)).expect(WRITES_TO_A_STRING);
    }

    pub fn fill(&self, corners: &[Point], colour: RGBColor, opacity: f64) {
        self.0.draw(&Polygon::new(path(corners), colour.mix(opacity))).expect(WRITES_TO_A_STRING);
    }

    pub fn marker(&self, (x, y): Point, style: usize, is_hollow: bool) {
        let (corners, turn) = MARKERS[style % MARKERS.len()];
        let radius = if is_hollow { 3.2 } else { 2.8 } * (1.0 + 1.2 / corners as f64);
        let angles = (0..corners + 2).map(|corner| (turn + 360.0 * corner as f64 / corners as f64).to_radians());
        let outline: Vec<Point> = angles.map(|angle| (x + radius * angle.cos(), y + radius * angle.sin())).collect();
        self.fill(&outline[..corners], if is_hollow { WHITE } else { colour(style) }, 1.0);
        if is_hollow {
            self.line(&outline, colour(style), 1.2);
        }
    }

    pub fn cross(&self, (x, y): Point, style: usize) {
        for rise in [-3.0, 3.0] {
            self.line(&[(x - 3.0, y - rise), (x + 3.0, y + rise)], colour(style), 1.2);
        }
    }

    /// Text that is centred on the height of `at`.
    pub fn text(&self, text: &str, at: Point, size: f64, anchor: HPos) {
        self.write(text, at, font(size).pos(Pos::new(anchor, VPos::Center)));
    }

    /// Text that reads upwards, centred on `at`.
    pub fn upward_text(&self, text: &str, at: Point, size: f64) {
        self.write(text, at, font(size).pos(Pos::new(HPos::Center, VPos::Center)).transform(FontTransform::Rotate270));
    }

    fn write(&self, text: &str, at: Point, style: TextStyle) {
        // XML has no way to write these.
        let legal = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
        self.0.draw_text(&legal, &style, units(at)).expect(WRITES_TO_A_STRING);
    }
}

fn font(size: f64) -> TextStyle<'static> {
    (FONT, size * UNITS_PER_PIXEL * FONT_SCALE).into_font().color(&BLACK)
}
