//! The one table of what arithmetic costs.
//!
//! Times are nominal seconds of a typical core and never come from the clock, so that every machine chooses the same
//! method and gives the same answer.

/// Of one scalar type.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cost {
    /// For a multiply-add in a dense matrix product, where the type's kernel serves.
    pub in_product: f64,
    /// For a multiply-add of a whole solve, most of which is outside such products unless it is large.
    pub in_general: f64,
    /// For a value, with its digits on the heap.
    pub bytes: f64,
}

impl Cost {
    /// For the type that has so many bits of significand: doubles, pairs of them, or wide floats.
    pub const fn of_floats(bits: usize) -> Self {
        match bits {
            53 => Self { in_product: 4e-11, in_general: 1e-10, bytes: 8.0 },
            104 => Self { in_product: 7e-10, in_general: 1e-9, bytes: 16.0 },
            _ => Self::of_wide(bits),
        }
    }

    /// Allocation and rounding take a fixed time, and the digits are multiplied by the schoolbook method.
    pub const fn of_wide(bits: usize) -> Self {
        let words = bits as f64 / 64.0;
        let digits = 1e-9 * words * words;
        Self { in_product: 1e-7 + digits, in_general: 2e-7 + digits, bytes: 48.0 + 16.0 * words }
    }
}

/// What one run takes, in any scalar type: multiply-adds, and scalars held at once.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Work {
    pub operations: f64,
    pub stored_scalars: f64,
}

impl std::ops::Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            operations: self.operations + other.operations,
            stored_scalars: self.stored_scalars + other.stored_scalars,
        }
    }
}
