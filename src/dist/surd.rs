//! Roots of quadratics, held exactly, so that a point on the edge of a region is never put on the wrong side.

use std::cmp::Ordering;

use crate::number::{Rational, Scalar};

/// `plain` + `factor` × √`radicand`.
pub(super) struct Surd {
    plain: Rational,
    factor: Rational,
    radicand: Rational,
}

impl Surd {
    /// The root of ay² − by + c at which the polynomial does not rise, if there is one.
    pub fn falling_root(a: &Rational, b: &Rational, c: &Rational) -> Option<Self> {
        let fraction = |plain| Self { plain, factor: Rational::zero(), radicand: Rational::zero() };
        if a.is_zero() {
            return b.is_positive().then(|| fraction(c / b));
        }
        let radicand = b * b - (a * c).scaled(2);
        if radicand < Rational::zero() {
            return None;
        }
        let factor = -Rational::one() / a.scaled(1);
        let plain = -(b * &factor);
        Some(match radicand.exact_sqrt() {
            Some(root) => fraction(plain + factor * root),
            None => Self { plain, factor, radicand },
        })
    }

    /// c₀ + c₁y + c₂y² at y = `self`.
    pub fn polynomial(&self, [c0, c1, c2]: [Rational; 3]) -> Self {
        let square = &self.plain * &self.plain + self.root_squared();
        Self {
            plain: c0 + &c1 * &self.plain + &c2 * square,
            factor: (c1 + (c2 * &self.plain).scaled(1)) * &self.factor,
            radicand: self.radicand.clone(),
        }
    }

    pub fn sign(&self) -> Ordering {
        let larger = if &self.plain * &self.plain >= self.root_squared() { &self.plain } else { &self.factor };
        larger.cmp(&Rational::zero())
    }

    /// The value itself if it is a fraction, and else right to `bits` bits.
    pub fn to_rational(&self, bits: usize) -> Rational {
        if self.factor.is_zero() {
            return self.plain.clone();
        }
        let root = &self.factor * self.radicand.sqrt_to(bits + 4);
        let value = if self.plain.is_positive() == root.is_positive() {
            &self.plain + root
        } else {
            (&self.plain * &self.plain - self.root_squared()) / (&self.plain - root)
        };
        value.rounded_to(bits + 2)
    }

    fn root_squared(&self) -> Rational {
        &self.factor * &self.factor * &self.radicand
    }
}
