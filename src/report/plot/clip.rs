//! Cuts lines to the unit square, in which a plot is laid out.

pub(super) type Point = (f64, f64);

/// Keeps the slope of a line to a far point while keeping its arithmetic finite.
const FAR: f64 = 1e9;
const SLACK: f64 = 1e-9;

pub(super) fn is_inside((x, y): Point) -> bool {
    [x, y].iter().all(|value| (-SLACK..=1.0 + SLACK).contains(value))
}

/// The pieces of a line that are inside the square. The line breaks at a point that is not finite.
pub(super) fn pieces(line: &[Point]) -> Vec<Vec<Point>> {
    let mut pieces: Vec<Vec<Point>> = Vec::new();
    for (start, end) in line.windows(2).filter_map(|pair| segment(pair[0], pair[1])) {
        match pieces.last_mut() {
            Some(piece) if piece.last() == Some(&start) => piece.push(end),
            _ => pieces.push(vec![start, end]),
        }
    }
    pieces
}

/// Liang and Barsky (1984).
fn segment(from: Point, to: Point) -> Option<(Point, Point)> {
    if ![from.0, from.1, to.0, to.1].iter().all(|value| value.is_finite()) {
        return None;
    }
    let near = |(x, y): Point| (x.clamp(-FAR, FAR), y.clamp(-FAR, FAR));
    let (from, to) = (near(from), near(to));
    let (mut enters, mut leaves) = (0f64, 1f64);
    for (start, change) in [(from.0, to.0 - from.0), (from.1, to.1 - from.1)] {
        // Without a change these are infinite, and of one sign if the segment is outside.
        let (a, b) = ((-SLACK - start) / change, (1.0 + SLACK - start) / change);
        (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
    }
    let at = |share: f64| if share == 1.0 { to } else { between(from, to, share) };
    (enters <= leaves).then(|| (at(enters), at(leaves)))
}

fn between(from: Point, to: Point, share: f64) -> Point {
    (from.0 + share * (to.0 - from.0), from.1 + share * (to.1 - from.1))
}

/// The edge of a band: it follows the top or the bottom of the square wherever the line is beyond it.
pub(super) fn flattened(line: &[Point]) -> Vec<Point> {
    let near: Vec<Point> = line.iter().map(|&(x, y)| (x, y.clamp(-FAR, FAR))).collect();
    let mut edge = Vec::from_iter(near.first().copied());
    for pair in near.windows(2) {
        let (from, to) = (pair[0], pair[1]);
        let levels = if from.1 < to.1 { [0.0, 1.0] } else { [1.0, 0.0] };
        let crossings = levels.map(|level| (level - from.1) / (to.1 - from.1));
        edge.extend(crossings.into_iter().filter(|share| (0.0..1.0).contains(share)).map(|s| between(from, to, s)));
        edge.push(to);
    }
    edge.into_iter().map(|(x, y)| (x.clamp(0.0, 1.0), y.clamp(0.0, 1.0))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rounded(line: &[Point]) -> Vec<Point> {
        line.iter().map(|(x, y)| ((x * 1e3).round() / 1e3, (y * 1e3).round() / 1e3)).collect()
    }

    #[test]
    fn a_line_that_leaves_and_returns_keeps_its_slopes() {
        let peak = [(0.0, 0.0), (0.5, 2.0), (1.0, 0.0)];
        let cut: Vec<_> = pieces(&peak).iter().map(|piece| rounded(piece)).collect();
        assert_eq!(cut, [[(0.0, 0.0), (0.25, 1.0)], [(0.75, 1.0), (1.0, 0.0)]]);
        assert!(rounded(&flattened(&peak)).ends_with(&[(0.25, 1.0), (0.5, 1.0), (0.75, 1.0), (1.0, 0.0)]));
    }

    #[test]
    fn a_line_breaks_at_a_missing_value() {
        assert_eq!(pieces(&[(0.0, 0.1), (0.2, 0.1), (0.4, f64::NAN), (0.6, 0.1), (0.8, 0.1)]).len(), 2);
    }
}
