//! Any law as weighted points, in doubles and in units of its mean: for its tail, and for integrals against it.

use std::cell::RefCell;
use std::ops::Range;

use super::{Continuous, Pieces, log_ratio};
use crate::dist::Law;
use crate::error::{Error, Result};
use crate::order::Order;
use crate::quadrature::{gauss_legendre, gauss_rule_of};

/// A size, and its probability.
pub(crate) type Point = (f64, f64);

/// More than twice a double's, so that the rounding of a law's parameters does not show.
const BITS: usize = 128;
/// Sizes below the first count as 0, and those above the second are gathered into one point.
const RANGE: [f64; 2] = [1e-18, 1e40];
/// A density has so many points in each panel.
const PANEL_POINTS: usize = 10;
/// In ln x, a panel is at most this wide near the mean, and this wide far from it.
const PANEL_WIDTHS: [f64; 2] = [0.125, 1.0];
/// From a peak or a kink outwards, panels are wider by this share of their distance.
const PANEL_GROWTH: f64 = 0.25;
/// Atoms within this distance in ln x are replaced by so many points.
const BIN: (f64, usize) = (1.0 / 32.0, 6);
/// The points must give the law's mean to this, or they have missed a part of it.
pub(crate) const SPREAD_ERROR: f64 = 1e-12;
/// An atom this close to a time is at that time, but for rounding.
const TIE: f64 = 1e-14;

/// The points that stand for the sizes within two ends.
struct Cell {
    ends: [f64; 2],
    points: Vec<Point>,
    /// The atoms that it stands for, or none for a part of the density.
    atoms: Option<Range<usize>>,
}

struct Density {
    parts: RefCell<Continuous<f64>>,
    mean: f64,
}

pub(crate) struct Spread {
    /// In ascending order. They stand for the whole law, in any integral of a smooth function of ln x.
    pub points: Vec<Point>,
    pub has_variance: bool,
    atoms: Vec<Point>,
    /// The probability of each atom and of all after it.
    atom_tails: Vec<f64>,
    at_zero: f64,
    cells: Vec<Cell>,
    density: Option<Density>,
}

impl Density {
    /// The density, the probability above x, and the work above x.
    fn at(&self, x: f64) -> [f64; 3] {
        let partials = self.parts.borrow_mut().at(&x.ln());
        partials.map_or([f64::NAN; 3], |(_, at)| {
            [at.density / x / x, at.above[1] / x, at.above[0]].map(|value| value / self.mean)
        })
    }

    /// Panels from the least size to the greatest that matters. `marks` are the peaks and kinks, in ln x with their widths.
    fn panels(&self, marks: &[(f64, f64)]) -> Vec<Cell> {
        let (rule, mut cells) = (gauss_legendre::<f64>(PANEL_POINTS), Vec::new());
        let (mut start, last) = (RANGE[0].ln(), marks.iter().fold(0.0, |last, mark| mark.0.max(last)));
        while start < RANGE[1].ln() && (start <= last || self.at(start.exp())[1] > 0.0) {
            let widest = (start.abs() / 16.0).clamp(PANEL_WIDTHS[0], PANEL_WIDTHS[1]);
            let end = marks.iter().fold(start + widest, |end, &(mark, width)| {
                let end = end.min(start + width / 4.0 + PANEL_GROWTH * (mark - start).abs());
                if mark > start { end.min(mark) } else { end }
            });
            let (half, end) = ((end - start) / 2.0, end.max(start.next_up()));
            let point = |(node, weight): &(f64, f64)| {
                let x = (start + half * (1.0 + node)).exp();
                (x, half * weight * x * self.at(x)[0])
            };
            let points = rule.iter().map(point).filter(|point| point.1 != 0.0).collect();
            cells.push(Cell { ends: [start.exp(), end.exp()], points, atoms: None });
            start = end;
        }
        cells
    }
}

impl Spread {
    pub fn new(law: &Law) -> Result<Self> {
        let (pieces, exact_mean) = (Pieces::new(law, None, BITS)?, law.mean(BITS));
        let (mean, second) = (exact_mean.value(), (law.moment(2, BITS) / &exact_mean / &exact_mean).value());
        let atoms = pieces.atoms::<f64>().into_iter().filter(|atom| atom.1 > 0.0);
        let atoms: Vec<Point> = atoms.map(|(size, prob)| (size / mean, prob)).collect();
        let mut cells = bins(&atoms);
        let parts = pieces.has_density().then(|| Continuous::new(&pieces, &exact_mean.middle()));
        let density = parts.map(|parts| Density { parts: parts.into(), mean });
        let mut points = Vec::new();
        if let Some(density) = &density {
            let marks = pieces.parts.iter().flat_map(|(_, part)| part.landmarks());
            let marks: Vec<_> =
                marks.map(|mark| (log_ratio(&mark.size, &exact_mean.middle()), mark.log2_width.exp2())).collect();
            cells.extend(density.panels(&marks));
            let [_, prob, work] = density.at(cells[cells.len() - 1].ends[1]);
            let square = second - cells.iter().flat_map(|cell| &cell.points).map(|(x, prob)| prob * x * x).sum::<f64>();
            // One point keeps the work that lies beyond, and its second moment if that is finite.
            let size = if square.is_finite() && square > SPREAD_ERROR * second { square / work } else { work / prob };
            points.extend((prob > 0.0 && size.is_finite()).then_some((size, work / size)));
        }
        points.extend(cells.iter().flat_map(|cell| &cell.points));
        let is_whole = (points.iter().map(|(x, prob)| x * prob).sum::<f64>() - 1.0).abs() <= SPREAD_ERROR;
        if !is_whole {
            let cause = format!("the {} law is too narrow or too wide to be integrated in doubles", law.name());
            let cure = "choose a unit that brings its sizes nearer to 1, or simulate the model with `exactq verify`";
            return Err(Error::accuracy(cause).with_cure(cure));
        }
        let at_zero = Some(1.0 - points.iter().map(|point| point.1).sum::<f64>()).filter(|&rest| rest > SPREAD_ERROR);
        points.extend(at_zero.map(|prob| (0.0, prob)));
        points.order_by(|a, b| a.0.total_cmp(&b.0));
        let mut atom_tails = vec![0.0; atoms.len() + 1];
        (0..atoms.len()).rev().for_each(|index| atom_tails[index] = atom_tails[index + 1] + atoms[index].1);
        let (has_variance, at_zero) = (second.is_finite(), at_zero.unwrap_or(0.0));
        Ok(Self { points, has_variance, atoms, atom_tails, at_zero, cells, density })
    }

    /// P(S > `time`).
    pub fn tail(&self, time: f64) -> f64 {
        let of_density = self.density.as_ref().map_or(0.0, |density| density.at(time.max(RANGE[0].powi(8)))[1]);
        self.atom_tails[self.atoms.partition_point(|atom| atom.0 <= time * (1.0 + TIE))] + of_density
    }

    /// E[`function`(`time` − S); S ≤ `time`], for a function that is smooth over `scale` and over its argument's own size.
    pub fn convolved(&self, time: f64, scale: f64, function: &dyn Fn(f64) -> f64) -> f64 {
        let is_reached = |size: f64| size <= time * (1.0 + TIE);
        let over = |points: &[Point]| -> f64 {
            let reached = points.iter().filter(|point| is_reached(point.0));
            reached.map(|(x, prob)| prob * function((time - x).max(0.0))).sum()
        };
        let rule = gauss_legendre::<f64>(PANEL_POINTS);
        let mut sum = self.at_zero.min(1.0 - self.tail(time)).max(0.0) * function(time);
        for Cell { ends: [low, high], points, atoms } in self.cells.iter().filter(|cell| is_reached(cell.ends[0])) {
            match (atoms, &self.density) {
                _ if time - high >= 2.0 * (high - low) => sum += over(points),
                (Some(atoms), _) => sum += over(&self.atoms[atoms.clone()]),
                (None, density) => {
                    // Panels halve on the way to the time.
                    let (mut start, end) = (*low, high.min(time));
                    while let Some(density) = density.as_ref().filter(|_| start < end) {
                        let stop = end.min(start + ((time - start) / 2.0).max(scale)).max(start.next_up());
                        let half = (stop - start) / 2.0;
                        let point = |(node, weight): &(f64, f64)| {
                            let x = start + half * (1.0 + node);
                            (x, half * weight * density.at(x)[0])
                        };
                        sum += over(&rule.iter().map(point).collect::<Vec<_>>());
                        start = stop;
                    }
                }
            }
        }
        sum
    }
}

fn bins(atoms: &[Point]) -> Vec<Cell> {
    let (mut cells, mut first) = (Vec::new(), 0);
    while let Some(&(low, _)) = atoms.get(first) {
        let end = atoms.partition_point(|atom| atom.0 <= low * (1.0 + BIN.0)).max(first + 1);
        let points = gauss_rule_of(&atoms[first..end], BIN.1);
        cells.push(Cell { ends: [low, atoms[end - 1].0], points, atoms: Some(first..end) });
        first = end;
    }
    cells
}

/// The least time at which `tail`, which falls and may jump, is at most `level`. Times are of the order of 1.
pub(crate) fn crossing(tail: &mut dyn FnMut(f64) -> Result<f64>, level: f64) -> Result<f64> {
    let mut excess = |time: f64| Ok((tail(time)?.max(f64::MIN_POSITIVE) / level).ln() - TIE);
    let (mut low, mut high) = ((0.0, f64::INFINITY), (1.0, excess(1.0)?));
    while high.1 > 0.0 {
        if high.0 > RANGE[1] {
            return Err(Error::accuracy("a quantile lies beyond the sizes that can be followed"));
        }
        (low, high) = (high, (2.0 * high.0, excess(2.0 * high.0)?));
    }
    for step in 0.. {
        let width = high.0 - low.0;
        if width <= SPREAD_ERROR / 16.0 * high.0 || high.0 < RANGE[0].powi(8) {
            break;
        }
        // The secant closes in on a smooth tail, a step beyond it brings the other end along, and halving finds a jump.
        let secant = low.1 / (low.1 - high.1);
        let share = match step % 3 {
            _ if low.0 == 0.0 => 0.125,
            0 => secant,
            1 if secant < 0.5 => 2.0 * secant,
            1 => 2.0 * secant - 1.0,
            _ => 0.5,
        };
        let time = low.0 + width * if share.is_nan() { 0.5 } else { share.clamp(1e-6, 1.0 - 1e-6) };
        let point = (time, excess(time)?);
        *if point.1 > 0.0 { &mut low } else { &mut high } = point;
    }
    Ok(if low.0 == 0.0 { 0.0 } else { high.0 })
}
