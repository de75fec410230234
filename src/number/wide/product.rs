//! Matrix products of wide floats. Each entry is summed in fixed point and rounded once, which spares the allocation
//! and the rounding of every term.

use dashu_base::{Signed, UnsignedAbs};
use dashu_int::IBig;

use super::Wide;
use crate::number::{Real, Scalar};

/// The terms that are dropped lie this far below the last place.
const GUARD_BITS: usize = 24;
/// The place of a zero: so low that its products are dropped.
const NOWHERE: i64 = i64::MIN / 4;
/// Products below this place count as zero. Repeated squaring would otherwise overflow their exponents.
const LOWEST_PLACE: i64 = -(1 << 48);

/// Numbers in base 2⁶⁴, each with the same number of digits, the most significant first.
struct Digits {
    length: usize,
    digits: Vec<u64>,
    /// The power of the base that each number's first digit stands for.
    places: Vec<i64>,
    signs: Vec<i128>,
}

impl Digits {
    fn of<'a>(values: impl Iterator<Item = &'a Wide>) -> Self {
        let length = (Wide::bits() + GUARD_BITS).div_ceil(64) + 2;
        let mut all = Self { length, digits: Vec::new(), places: Vec::new(), signs: Vec::new() };
        for value in values {
            let (significand, exponent) = value.parts();
            let bytes = (significand.unsigned_abs() << exponent.rem_euclid(64) as usize).to_le_bytes();
            let digit = |bytes: &[u8]| bytes.iter().rev().fold(0, |digit, &byte| digit << 8 | u64::from(byte));
            all.digits.extend(bytes.chunks(8).rev().map(digit).chain(std::iter::repeat(0)).take(length));
            let last_place = exponent.div_euclid(64) + bytes.len().div_ceil(8) as i64 - 1;
            all.places.push(if value.is_zero() { NOWHERE } else { last_place });
            all.signs.push(if significand.is_negative() { -1 } else { 1 });
        }
        all
    }

    fn of_columns(matrix: &[Wide], cols: usize) -> Self {
        Self::of((0..cols).flat_map(|col| matrix[col..].iter().step_by(cols)))
    }

    /// The sum of the products of `inner` numbers of each, from these runs of that many. `columns` is scratch space.
    fn dot(&self, other: &Self, [own_run, other_run]: [usize; 2], inner: usize, columns: &mut Vec<i128>) -> Wide {
        let (length, pairs) = (self.length, || (own_run * inner..).zip(other_run * inner..).take(inner));
        let top = pairs().map(|(a, b)| self.places[a] + other.places[b]).max().unwrap_or(NOWHERE);
        if top < LOWEST_PLACE {
            return Wide::zero();
        }
        // Column c collects the digits that stand for the base to the power `top` + 1 − c.
        columns.clear();
        columns.resize(length + 1, 0);
        for (a, b) in pairs() {
            let below = (top - self.places[a] - other.places[b]).min(length as i64) as usize;
            let (first, second) = (&self.digits[a * length..][..length], &other.digits[b * length..][..length]);
            let sign = self.signs[a] * other.signs[b];
            for column in below..length {
                let (mut low, mut carries, digits) = (0u128, 0i128, column - below + 1);
                for (&x, &y) in first[..digits].iter().zip(second[..digits].iter().rev()) {
                    let overflowed;
                    (low, overflowed) = low.overflowing_add(u128::from(x) * u128::from(y));
                    carries += i128::from(overflowed);
                }
                let (high, low) = (carries << 64 | (low >> 64) as i128, i128::from(low as u64));
                columns[column] += if sign < 0 { -high } else { high };
                columns[column + 1] += if sign < 0 { -low } else { low };
            }
        }
        let significand = columns.iter().fold(IBig::ZERO, |sum, &column| (sum << 64) + column);
        Wide::from_parts(significand, 64 * (top + 1 - length as i64))
    }
}

/// Adds `left` × `right` to `sum`. All are stored by rows and finite, and `left` has `inner` columns.
pub(super) fn add_wide_product(sum: &mut [Wide], left: &[Wide], right: &[Wide], inner: usize) {
    let (cols, mut scratch) = (right.len() / inner, Vec::new());
    let (left, right) = (Digits::of(left.iter()), Digits::of_columns(right, cols));
    for (index, entry) in sum.iter_mut().enumerate() {
        *entry += left.dot(&right, [index / cols, index % cols], inner, &mut scratch);
    }
}

impl Wide {
    /// Gives the inner product of any two columns of a finite matrix that is stored by rows.
    pub fn column_products(matrix: &[Self], cols: usize) -> impl Fn(usize, usize) -> Self + use<> {
        let (columns, rows) = (Digits::of_columns(matrix, cols), matrix.len() / cols);
        move |first, second| Self::zero() + columns.dot(&columns, [first, second], rows, &mut Vec::new())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Rational;

    #[test]
    fn entries_of_any_size_and_sign_give_the_product_of_their_fractions() {
        let entry = |index: i64| Rational::new(index % 7 - 1, 3 + index).scaled(index * 37 % 300 - 150);
        for bits in [64, 128, 200, 1000] {
            Wide::with_bits(bits, || {
                let values: Vec<Wide> = (0..35).map(|index| Wide::from_rational(&entry(index))).collect();
                let (left, right) = values.split_at(15);
                let mut product = vec![Wide::zero(); 12];
                add_wide_product(&mut product, left, right, 5);
                for (index, found) in product.iter().enumerate() {
                    let terms = || {
                        (0..5).map(|k| left[index / 4 * 5 + k].to_rational() * right[k * 4 + index % 4].to_rational())
                    };
                    let size: Rational = terms().map(|term| term.abs()).sum();
                    assert!((found.to_rational() - terms().sum::<Rational>()).abs() <= size.scaled(1 - bits as i64));
                }
            });
        }
    }
}
