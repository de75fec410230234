//! The flows of states beyond a cut, foretold from those inside it.
//!
//! Far out, the logarithm of a flow falls about linearly along each ray from the state whose counts are 0. So the flows
//! of one region foretell those of a region that is longer in every direction, be it a box, a cone or a thin tube.

use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHasher};

/// How much longer a region is than the one that foretells it.
const STRETCH: f64 = 1.3;
/// A count up to this is rounded to the nearest when it is shrunk. Greater ones are rounded both ways, since flows can
/// fall steeply beside a ridge, but only so many of a state's.
const SHORT_COUNT: u32 = 3;
const MOST_LONG_COUNTS: usize = 5;

pub(super) struct Forecast {
    /// The greatest flow at each combination of counts, by its hash. A collision only misleads a guess.
    flows: FxHashMap<u64, f64>,
    greatest: f64,
}

fn hash_of(counts: impl Iterator<Item = u32>) -> u64 {
    let mut hasher = FxHasher::default();
    counts.for_each(|count| hasher.write_u32(count));
    hasher.finish()
}

impl Forecast {
    /// From the counts and the flow of each known state.
    pub fn new(known: impl ExactSizeIterator<Item = (impl Iterator<Item = u32>, f64)>) -> Self {
        let mut forecast = Self { flows: FxHashMap::default(), greatest: 0.0 };
        forecast.flows.reserve(known.len());
        for (counts, flow) in known {
            let entry = forecast.flows.entry(hash_of(counts)).or_insert(0.0);
            (*entry, forecast.greatest) = (flow.max(*entry), flow.max(forecast.greatest));
        }
        forecast
    }

    pub fn flow_at(&self, counts: &[u32]) -> f64 {
        let long = counts.iter().filter(|&&count| count > SHORT_COUNT).count().min(MOST_LONG_COUNTS);
        // Each bit of a corner says whether one long count is rounded up.
        let flow_at_corner = |mut corner: u32| {
            let shrunk = |&count: &u32| {
                let exact = f64::from(count) / STRETCH;
                if count <= SHORT_COUNT {
                    return exact.round() as u32;
                }
                let rises = corner & 1;
                corner >>= 1;
                exact as u32 + rises
            };
            self.flows.get(&hash_of(counts.iter().map(shrunk))).copied()
        };
        let inner = (0..1 << long).filter_map(flow_at_corner).fold(0.0, f64::max);
        self.greatest * (inner / self.greatest).powf(STRETCH)
    }
}
