//! Plots as SVG: curves, bands, dashed estimates and points with intervals, on labelled axes with a legend.

#[cfg(feature = "cli")]
mod canvas;
mod clip;
#[cfg(feature = "cli")]
mod draw;
mod ruler;

/// One figure.
#[derive(Clone, Debug, Default)]
pub(crate) struct Plot {
    /// Left out when it is empty.
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Axis {
    pub label: String,
    pub scale: Scale,
    /// Each end follows the data unless it is given.
    pub min: Option<f64>,
    pub max: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Scale {
    #[default]
    Linear,
    Log,
    /// Even in log(1 − ρ) and labelled with ρ. The data are 1 − ρ, which a double holds however near 1 the load is.
    HeavyTraffic,
    /// The data are 0, 1, 2, …, and stand for these names.
    Names(Vec<String>),
}

#[derive(Clone, Debug)]
pub(crate) struct Series {
    /// Its line in the legend, if it is not empty.
    pub label: String,
    /// Picks the colour and the marker. Series that belong together share one.
    pub style: usize,
    pub shape: Shape,
}

/// A line or a band breaks at a NaN, and at a value that its axis cannot show.
#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// (x, y), as a solid line.
    Curve(Vec<(f64, f64)>),
    /// (x, y), as a dashed line.
    Dashed(Vec<(f64, f64)>),
    /// (x, lower, upper). An infinite end reaches the edge of the plot.
    Band(Vec<(f64, f64, f64)>),
    /// (x, y, half-width), as hollow markers with their intervals. A half-width may be 0.
    Points(Vec<(f64, f64, f64)>),
    /// (x, y), as crosses, for estimates that have no interval to be trusted.
    Crosses(Vec<(f64, f64)>),
}

impl Plot {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, ..Self::default() }
    }

    /// Labels the axes that have no label yet.
    pub fn label(&mut self, x: String, y: String) {
        for (axis, label) in [(&mut self.x, x), (&mut self.y, y)] {
            if axis.label.is_empty() {
                axis.label = label;
            }
        }
    }

    pub fn add(&mut self, label: impl Into<String>, style: usize, shape: Shape) {
        self.series.push(Series { label: label.into(), style, shape });
    }
}

impl Axis {
    pub fn new(label: impl Into<String>, scale: Scale) -> Self {
        Self { label: label.into(), scale, ..Self::default() }
    }
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use super::*;

    fn plot_of(shape: Shape, y_scale: Scale) -> String {
        let mut plot = Plot::new(Axis::new("x", Scale::Linear), Axis::new("y", y_scale));
        plot.add("<script>&\u{1b}", 0, shape);
        plot.to_svg()
    }

    #[test]
    fn labels_stay_text() {
        let svg = plot_of(Shape::Curve(vec![(0.0, 1.0), (1.0, 2.0)]), Scale::Linear);
        assert!(svg.contains("&lt;script&gt;&amp;") && !svg.contains("<script") && !svg.contains('\u{1b}'));
    }

    #[test]
    fn every_coordinate_is_on_the_page_whatever_the_data() {
        let odd = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.0, -1.0, 5e-324, 1e-300, 1.0, 1e300, f64::MAX];
        for (&a, &b) in odd.iter().flat_map(|a| odd.iter().map(move |b| (a, b))) {
            let (pairs, triples) = (vec![(a, b), (b, a)], vec![(a, a, b), (b, b, a)]);
            let shapes = [
                Shape::Curve(pairs.clone()),
                Shape::Crosses(pairs.clone()),
                Shape::Dashed(pairs),
                Shape::Band(triples.clone()),
                Shape::Points(triples),
            ];
            for (shape, scale) in shapes.iter().flat_map(|shape| [(shape, Scale::Linear), (shape, Scale::Log)]) {
                let svg = plot_of(shape.clone(), scale);
                let lists = svg.split("points=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
                let mut coordinates = lists.flat_map(|list| list.split([' ', ','])).filter(|text| !text.is_empty());
                assert!(coordinates.all(|text| (0..7000).contains(&text.parse::<i32>().unwrap())), "{shape:?}");
                assert!(!svg.contains("NaN") && !svg.contains("inf"), "{shape:?}");
            }
        }
    }
}
