//! Numbers and users' text as a terminal shows them.

use std::borrow::Cow;

use crate::number::{Kind, Number, Rational, Scalar};

/// Writes as an escape whatever would move the cursor, change colours or reorder the line.
pub(crate) fn for_terminal(text: &str) -> Cow<'_, str> {
    let is_active = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_active) {
        return text.into();
    }
    text.chars().map(|c| if is_active(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// Only the digits that are right: `digits` of them if that was demanded, and else 12 at most, or 3 of a fit.
pub(crate) fn number(number: &Number, digits: Option<usize>) -> String {
    const USUAL_DIGITS: usize = 12;
    const FITTED_DIGITS: usize = 3;
    if number.kind() == Kind::Simulated && !number.is_infinite() {
        return with_interval(number);
    }
    let usual = if number.kind() == Kind::Fitted { FITTED_DIGITS } else { USUAL_DIGITS };
    let text = format!("{number:.*}", digits.unwrap_or(usual));
    match number.fraction() {
        Some(fraction) if digits.is_none() && text.parse::<Rational>().is_ok_and(|shown| shown == *fraction) => {
            fraction.to_typed()
        }
        _ => text,
    }
}

/// The half-width to two digits, and the value to the same place.
fn with_interval(number: &Number) -> String {
    let (value, half_width) = (number.middle(), number.radius().to_rational());
    if half_width.is_zero() {
        return value.to_brief();
    }
    let decade = |x: &Rational| (x.log2() * std::f64::consts::LOG10_2).floor();
    let digits = (decade(&value) - decade(&half_width) + 2.0).max(decade(&value).min(5.0) + 1.0).clamp(1.0, 12.0);
    let width_digits = if (2.0..6.0).contains(&decade(&half_width)) { decade(&half_width) as usize + 1 } else { 2 };
    format!("{} ± {}", value.to_decimal(digits as usize), half_width.to_decimal(width_digits))
}
