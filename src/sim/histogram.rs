//! Counts of times in bins of equal relative width, from which quantiles are read in bounded memory.

/// A bin is named by a double's exponent and its first 9 bits, and so is at most 0.2% wide.
const DROPPED_BITS: u32 = 43;

/// The range of the bins, in mean service times. Its ends are no round numbers, so no atom lies on an edge.
const LEAST: f64 = 1.234_567_891e-10;
const OCTAVES: usize = 80;

/// Bin 0 holds the zeros, bin 1 whatever else is below `LEAST`, and the last bin whatever is above the range.
const BINS: usize = 2 + (OCTAVES << (52 - DROPPED_BITS));
const BIN_OF_ONE: u64 = 1f64.to_bits() >> DROPPED_BITS;

fn lower_edge(bin: usize) -> f64 {
    match bin {
        0 | 1 => 0.0,
        BINS => f64::INFINITY,
        _ => LEAST * f64::from_bits((BIN_OF_ONE + bin as u64 - 2) << DROPPED_BITS),
    }
}

/// A histogram that is being filled.
pub(super) struct Bins(Vec<u64>);

impl Bins {
    pub fn new() -> Self {
        Self(vec![0; BINS])
    }

    #[inline]
    pub fn add(&mut self, time: f64) {
        let bin = match ((time * (1.0 / LEAST)).to_bits() >> DROPPED_BITS).checked_sub(BIN_OF_ONE) {
            _ if time <= 0.0 => 0,
            None => 1,
            Some(above) => (above as usize + 2).min(BINS - 1),
        };
        self.0[bin] += 1;
    }

    pub fn take(&mut self) -> Histogram {
        let used = self.0.iter_mut().enumerate().filter(|(_, count)| **count > 0);
        Histogram(used.map(|(bin, count)| (bin, std::mem::take(count))).collect())
    }
}

/// The bins that are not empty, in ascending order, with their counts.
pub(super) struct Histogram(Vec<(usize, u64)>);

/// The bin that holds a quantile.
pub(super) struct Located {
    pub bin: usize,
    pub lower: f64,
    /// Interpolated within the bin.
    pub value: f64,
    pub upper: f64,
}

impl Histogram {
    pub fn pooled<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        let mut bins = Bins::new();
        parts.flat_map(|part| &part.0).for_each(|&(bin, count)| bins.0[bin] += count);
        bins.take()
    }

    /// How many times lie in this bin or above it.
    pub fn count_from(&self, first: usize) -> f64 {
        self.0.iter().filter(|(bin, _)| *bin >= first).map(|(_, count)| count).sum::<u64>() as f64
    }

    /// Where a share `above` of the times lies above. Nothing if that is less than one of them.
    pub fn locate(&self, above: f64) -> Option<Located> {
        let mut left = Some(above.min(1.0) * self.count_from(0)).filter(|&count| count >= 1.0)?;
        for &(bin, count) in self.0.iter().rev() {
            if left < count as f64 || bin == self.0[0].0 {
                let (lower, upper) = (lower_edge(bin), lower_edge(bin + 1));
                return Some(Located { bin, lower, value: upper - (upper - lower) * left / count as f64, upper });
            }
            left -= count as f64;
        }
        None
    }
}
