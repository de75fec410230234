//! The values that a key can take, and the scale on which a search steps through them.

/// A whole key is counted, as in the model file.
const MAX_WHOLE: f64 = 1e9;
/// A real key is followed up to this factor from its first value.
const REACH: f64 = 1e15;
const MAX_SIGNED: f64 = 100.0;
/// Every decimal of so many digits is the shortest decimal of a double.
const MAX_DIGITS: i32 = 15;
const PLACES: i32 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Domain {
    Whole,
    /// From 0 up, on a logarithmic scale.
    Positive,
    Signed,
}

/// A value is a double that stands for its shortest decimal.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    pub domain: Domain,
    pub start: f64,
}

impl Axis {
    pub fn is_whole(self) -> bool {
        self.domain == Domain::Whole
    }

    /// The last value in a direction of 1 or −1.
    pub fn end(self, direction: f64) -> f64 {
        match self.domain {
            Domain::Signed => direction * MAX_SIGNED,
            _ if direction < 0.0 => 0.0,
            Domain::Whole => MAX_WHOLE,
            Domain::Positive => self.rounded((self.start * REACH).min(1e300), 0.0),
        }
    }

    fn floor(self) -> f64 {
        (self.start / REACH).max(1e-300)
    }

    /// The scale on which shortfalls are interpolated.
    pub fn place(self, value: f64) -> f64 {
        if self.domain == Domain::Positive { (value.max(self.floor()) / self.start).ln() } else { value }
    }

    pub fn value(self, place: f64) -> f64 {
        if self.domain == Domain::Positive { self.start * place.exp() } else { place }
    }

    /// How many times as large one value is as the other.
    pub fn ratio(self, a: f64, b: f64) -> f64 {
        match self.domain {
            Domain::Whole => (a.max(b) + 1.0) / (a.min(b) + 1.0),
            _ => (self.place(a) - self.place(b)).abs().exp(),
        }
    }

    /// The least and the greatest length of the `count`-th step outward, on the scale of [`Axis::place`].
    pub fn stride(self, from: f64, direction: f64, count: usize) -> (f64, f64) {
        let growth = 2f64.powi(count.min(40) as i32);
        if !self.is_whole() {
            return (growth / 32.0, growth / 4.0);
        }
        // A solve costs more as the key grows, so it is at most doubled.
        let longest = (from.sqrt().max(1.0) * growth * growth).min(if direction > 0.0 { from + 1.0 } else { from });
        ((growth / 2.0).min(longest), longest)
    }

    /// The value `step` beyond `from`, which is the end if that is near.
    pub fn beyond(self, from: f64, direction: f64, step: f64) -> f64 {
        let place = self.place(from) + direction * step;
        if self.domain == Domain::Positive && place < -8.0 && direction < 0.0 {
            return 0.0;
        }
        let value = self.value(place).clamp(self.end(-1.0), self.end(1.0));
        let coarse = if self.domain == Domain::Positive { value * step.min(1.0) / 10.0 } else { step.min(1.0) / 10.0 };
        self.rounded(value, coarse)
    }

    pub fn middle(self, a: f64, b: f64) -> f64 {
        if self.ratio(a, b) < 4.0 || self.domain == Domain::Signed {
            return a.midpoint(b);
        }
        if self.is_whole() {
            (a.max(1.0) * b.max(1.0)).sqrt()
        } else {
            self.value(self.place(a).midpoint(self.place(b)))
        }
    }

    /// The power of ten that values near this one are multiples of. `coarse` is the least distance that matters.
    fn decade(self, value: f64, coarse: f64) -> i32 {
        let decade = |x: f64| x.abs().log10().floor() as i32;
        let finest = match self.domain {
            Domain::Whole => return 0,
            Domain::Signed => -PLACES,
            Domain::Positive => {
                let own = decade(value.max(self.floor()));
                (own.min(0) - PLACES).max(own + 1 - MAX_DIGITS)
            }
        };
        let coarse = if self.domain == Domain::Positive { coarse.min(value / 10.0) } else { coarse };
        if coarse > 0.0 { finest.max(decade(coarse)) } else { finest }
    }

    /// The least distance between values near this one.
    pub fn unit(self, value: f64) -> f64 {
        10f64.powi(self.decade(value, 0.0))
    }

    pub fn rounded(self, value: f64, coarse: f64) -> f64 {
        self.shifted(value, coarse, 0)
    }

    /// So many units from the nearest value that can be tried.
    fn shifted(self, value: f64, coarse: f64, units: i64) -> f64 {
        let decade = self.decade(value, coarse);
        let whole = (value / 10f64.powi(decade)).round() as i64 + units;
        if decade == 0 { whole as f64 } else { format!("{whole}e{decade}").parse().unwrap_or(value) }
    }

    /// The value nearest to `aim` that lies strictly between `a` and `b`, if there is one.
    pub fn between(self, a: f64, b: f64, aim: f64, coarse: f64) -> Option<f64> {
        let (low, high) = (a.min(b), a.max(b));
        if self.domain == Domain::Positive && high < 2.0 * self.floor() {
            return None;
        }
        let candidates = [0, -1, 1].map(|units| self.shifted(aim.clamp(low, high), coarse, units));
        candidates.into_iter().find(|&value| low < value && value < high)
    }
}
