//! An axis fitted to its data: its range, its ticks and their labels.

use super::{Axis, Scale};

/// Values beyond this, or nearer zero than its inverse, would overflow the arithmetic of a range.
const LARGEST: f64 = 1e300;
/// A range narrower than this share of its values is rounding noise, and is drawn as a constant.
const NARROWEST: f64 = 1e-13;

pub(super) struct Ruler<'a> {
    scale: &'a Scale,
    /// The ends, after [`transform`].
    low: f64,
    high: f64,
}

/// A position from 0 to 1 along the axis. A minor tick has an empty label.
pub(super) type Tick = (f64, String);

/// The coordinate in which the axis is even. It is infinite beyond the end of a logarithmic axis.
fn transform(scale: &Scale, value: f64) -> f64 {
    let log = || if value <= 0.0 { f64::NEG_INFINITY } else { value.log10() };
    match scale {
        Scale::Log => log(),
        Scale::HeavyTraffic => -log(),
        Scale::Linear | Scale::Names(_) => value,
    }
}

fn extent(scale: &Scale, values: &[f64]) -> Option<(f64, f64)> {
    let shown = values.iter().map(|&value| transform(scale, value)).filter(|value| value.abs() <= LARGEST);
    shown.map(|value| (value, value)).reduce(|(low, high), (value, _)| (low.min(value), high.max(value)))
}

impl<'a> Ruler<'a> {
    /// Spans all of `values`, and as much of `loose` as leaves them a third of the room. `padding` is the share added
    /// at a free end.
    pub fn fit(axis: &'a Axis, values: &[f64], loose: &[f64], padding: f64) -> Self {
        let scale = &axis.scale;
        if let Scale::Names(names) = scale {
            return Self { scale, low: -0.5, high: names.len().max(1) as f64 - 0.5 };
        }
        let is_linear = *scale == Scale::Linear;
        let (least, most) = extent(scale, values).or(extent(scale, loose)).unwrap_or((0.0, 1.0));
        let (mut low, mut high) = (least, most);
        if let Some((loose_low, loose_high)) = extent(scale, loose) {
            let reach = if is_linear { 2.0 * (most - least).max(most.abs()) } else { (most - least).max(1.0) };
            low = loose_low.clamp(least - if is_linear { reach } else { 0.5 }, least);
            high = loose_high.clamp(most, most + reach);
        }
        let size = low.abs().max(high.abs());
        if high - low <= (NARROWEST * size.max(if is_linear { 0.0 } else { 1.0 })).max(1.0 / LARGEST) {
            let half = if is_linear && size > 1.0 / LARGEST { size / 10.0 } else { 1.0 };
            (low, high) = (low - half, high + half);
        }
        let margin = padding * (high - low);
        let starts_at_zero = is_linear && least >= 0.0 && low < 0.2 * high;
        (low, high) = (if starts_at_zero { 0.0 } else { low - margin }, high + margin);

        let given = |end: Option<f64>| end.map(|end| transform(scale, end)).filter(|end| end.abs() <= LARGEST);
        let span = high - low;
        (low, high) = match (given(axis.min), given(axis.max)) {
            (Some(min), Some(max)) if min < max => (min, max),
            (Some(min), _) => (min, if high > min { high } else { min + span.max(min.abs()) }),
            (None, Some(max)) if is_linear && least >= 0.0 && low < 0.2 * max => (0.0, max),
            (None, Some(max)) => (if low < max { low } else { max - span.max(max.abs()) }, max),
            (None, None) => (low, high),
        };
        Self { scale, low, high }
    }

    /// 0 at the start of the axis and 1 at its end.
    pub fn position(&self, value: f64) -> f64 {
        (transform(self.scale, value) - self.low) / (self.high - self.low)
    }

    /// Ticks, of which at most about `room` have labels.
    pub fn ticks(&self, room: usize) -> Vec<Tick> {
        let ticks = match self.scale {
            Scale::Names(names) => {
                let stride = names.len().div_ceil(room.max(12));
                let numbered = names.iter().enumerate().step_by(stride.max(1));
                numbered.map(|(index, name)| (index as f64, name.clone())).collect()
            }
            Scale::Linear => even_ticks(self.low, self.high, room),
            Scale::Log if self.high - self.low < 1.0 => {
                even_ticks(10f64.powf(self.low), 10f64.powf(self.high).min(LARGEST), room)
            }
            Scale::Log => decade_ticks(self.low, self.high, room, plain_label),
            Scale::HeavyTraffic => {
                let mut ticks = decade_ticks(-self.high, -self.low, room, load_label);
                // Load 0.5 anchors an axis that starts between 0 and 0.9.
                let half = ticks.iter_mut().find(|(slack, _)| *slack == 0.5 && self.low > 0.0);
                half.into_iter().for_each(|(_, label)| *label = "0.5".into());
                ticks
            }
        };
        let placed = ticks.into_iter().map(|(value, label)| (self.position(value), label));
        placed.filter(|(position, _)| (-1e-9..=1.0 + 1e-9).contains(position)).collect()
    }
}

/// Multiples of 1, 2 or 5 times a power of ten.
fn even_ticks(low: f64, high: f64, room: usize) -> Vec<(f64, String)> {
    let least_step = (high - low) / room as f64;
    if !(least_step > 0.0 && least_step.is_finite()) {
        return Vec::new();
    }
    let exponent = least_step.log10().floor() as i32;
    let unit = 10f64.powi(exponent);
    let factor = [1, 2, 5].into_iter().find(|&factor| factor as f64 * unit >= least_step).unwrap_or(10);
    let step = factor as f64 * unit;
    let first = (low / step - 1e-9).ceil().clamp(-1e17, 1e17) as i64;
    let size = low.abs().max(high.abs());
    let label = |digits: i64| match digits {
        0 => "0".into(),
        _ if (1e-3..1e6).contains(&size) => {
            let decimals = (-exponent - i32::from(factor == 10)).max(0) as usize;
            format!("{:.decimals$}", digits as f64 * unit).replace('-', "−")
        }
        _ => scientific(digits, exponent),
    };
    (first..=first + room as i64).map(|index| (index as f64 * step, label(index * factor))).collect()
}

/// Powers of ten from 10^`low` to 10^`high`, with the multiples between them where they are few.
fn decade_ticks(low: f64, high: f64, room: usize, label: fn(i64, i32) -> String) -> Vec<(f64, String)> {
    let decades = high - low;
    let stride = ((decades / room as f64).ceil() as i32).max(1);
    let mut ticks = Vec::new();
    for exponent in (low.floor() as i32..=high.ceil() as i32).filter(|exponent| exponent % stride == 0) {
        for digit in 1..if stride == 1 && decades <= 6.0 { 10 } else { 2 } {
            let is_labelled = digit == 1 || decades < 0.7 || (decades < 2.5 && matches!(digit, 2 | 5));
            let text = if is_labelled { label(digit, exponent) } else { String::new() };
            ticks.push((digit as f64 * 10f64.powi(exponent), text));
        }
    }
    ticks
}

fn plain_label(digit: i64, exponent: i32) -> String {
    match exponent {
        -3..=3 => format!("{:.*}", (-exponent).max(0) as usize, digit as f64 * 10f64.powi(exponent)),
        _ => scientific(digit, exponent),
    }
}

/// The load at which 1 − ρ is `digit` × 10^`exponent`.
fn load_label(digit: i64, exponent: i32) -> String {
    match exponent {
        -4.. => format!("{:.*}", (-exponent).max(0) as usize, 1.0 - digit as f64 * 10f64.powi(exponent)),
        _ => format!("1−{}", scientific(digit, exponent)),
    }
}

/// `digits` × 10^`exponent`, as in 2.5×10⁻⁷.
fn scientific(digits: i64, exponent: i32) -> String {
    let all = digits.unsigned_abs().to_string();
    let raise = |c: char| c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    let power: String = (exponent + all.len() as i32 - 1).to_string().chars().map(raise).collect();
    let sign = if digits < 0 { "−" } else { "" };
    match all.trim_end_matches('0').split_at(1) {
        ("1", "") => format!("{sign}10{power}"),
        (head, "") => format!("{sign}{head}×10{power}"),
        (head, tail) => format!("{sign}{head}.{tail}×10{power}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale, values: &[f64]) -> String {
        let axis = Axis::new("", scale);
        let mut ticks = Ruler::fit(&axis, values, &[], 0.0).ticks(6);
        ticks.retain(|(_, label)| !label.is_empty());
        ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
        ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels(Scale::Linear, &[0.1, 1.0]), "0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(Scale::Linear, &[-1.0, 3.0]), "−1 0 1 2 3");
        assert_eq!(labels(Scale::Linear, &[0.0, 2.1e-9]), "0 5×10⁻¹⁰ 10⁻⁹ 1.5×10⁻⁹ 2×10⁻⁹");
        assert_eq!(labels(Scale::Log, &[0.0, 0.1, 1e4]), "0.1 1 10 100 1000 10⁴");
        assert_eq!(labels(Scale::HeavyTraffic, &[1.0, 1e-5]), "0 0.9 0.99 0.999 0.9999 1−10⁻⁵");
        assert_eq!(labels(Scale::HeavyTraffic, &[0.8, 1e-3]), "0.5 0.9 0.99 0.999");
    }
}
