//! Numbers as spreadsheets spell them: decimal commas, grouped digits, percentages, and words for a missing value.

use std::borrow::Cow;

use super::duration;

const MISSING: [&str; 15] =
    ["<na>", "nat", "", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"];

/// Besides the mark that is not the decimal one.
const GROUP_SEPARATORS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// The character between the whole part and the fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mark {
    Point,
    Comma,
}

/// What one cell says about its column's decimal mark.
pub(super) enum Clue {
    /// It is not a number.
    Text,
    /// It has the same value under both marks.
    Whole,
    /// It has a different value under each, as `1,234` has, and it contains this one.
    Ambiguous(Mark),
    Only(Mark),
}

pub(super) fn clue(cell: &str) -> Clue {
    let both = |read: fn(&str, Mark) -> Option<Cow<str>>| (read(cell, Mark::Point), read(cell, Mark::Comma));
    match Some(both(plain)).filter(|readings| *readings != (None, None)).unwrap_or_else(|| both(seconds)) {
        (None, None) => Clue::Text,
        (Some(_), None) => Clue::Only(Mark::Point),
        (None, Some(_)) => Clue::Only(Mark::Comma),
        (Some(point), Some(comma)) if point == comma => Clue::Whole,
        _ => Clue::Ambiguous(if cell.contains(',') { Mark::Comma } else { Mark::Point }),
    }
}

pub(super) fn is_number(cell: &str) -> bool {
    plain(cell, Mark::Point).is_some() || plain(cell, Mark::Comma).is_some()
}

/// Whether the cell is a number or a duration.
pub(super) fn is_value(cell: &str) -> bool {
    !matches!(clue(cell), Clue::Text)
}

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// The cell as a model file would spell it, if it is a number under `mark`. It is borrowed if nothing had to change.
pub(super) fn plain(cell: &str, mark: Mark) -> Option<Cow<'_, str>> {
    if is_plain(cell) && (mark == Mark::Point || !cell.contains('.')) {
        return Some(cell.into());
    }
    if cell.bytes().any(|byte| byte == b':' || byte.is_ascii_alphabetic() && !byte.eq_ignore_ascii_case(&b'e')) {
        return None;
    }
    if let Some((top, bottom)) = cell.split_once('/') {
        return (is_digits(top.strip_prefix('-').unwrap_or(top)) && is_digits(bottom)).then(|| cell.into());
    }
    // A leading apostrophe is how a spreadsheet keeps a number as text.
    let cell = cell.strip_prefix('\'').unwrap_or(cell);
    let (sign, unsigned) = match cell.strip_prefix(['-', '−']) {
        Some(rest) => ("-", rest),
        None => ("", cell.strip_prefix('+').unwrap_or(cell)),
    };
    let (mantissa, exponent) = match unsigned.strip_suffix('%') {
        Some(rest) => (rest.trim_end(), "e-2"),
        None => unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len())),
    };
    let (decimal, other) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let (whole, fraction) = mantissa.split_once(decimal).unwrap_or((mantissa, ""));
    let groups: Vec<&str> = whole.split(|c| c == other || GROUP_SEPARATORS.contains(&c)).collect();
    let point = if fraction.is_empty() { "" } else { "." };
    let text = format!("{sign}{}{point}{fraction}{exponent}", groups.concat());
    let digits_only = groups.iter().chain([&fraction]).all(|part| part.is_empty() || is_digits(part));
    (digits_only
        && is_grouped_well(&groups)
        && (groups.len() == 1 || mantissa.len() + 1 >= unsigned.len())
        && is_plain(&text))
    .then(|| text.into())
}

/// The cell in seconds, if it is a duration whose numbers are spelt with `mark`.
pub(super) fn seconds(cell: &str, mark: Mark) -> Option<Cow<'_, str>> {
    duration::seconds(cell, |number| plain(number, mark)?.parse().ok()).map(|seconds| seconds.to_typed().into())
}

/// In threes, or in twos before the last three as in India.
fn is_grouped_well(groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else {
        return true;
    };
    let even = |size: usize| (1..=size).contains(&first.len()) && middle.iter().all(|group| group.len() == size);
    last.len() == 3 && !first.starts_with('0') && (even(3) || even(2))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether the text is a decimal such as `-1.5e-3`.
fn is_plain(text: &str) -> bool {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (mut digits, mut point) = (false, false);
    for (index, byte) in unsigned.bytes().enumerate() {
        match byte {
            b'0'..=b'9' => digits = true,
            b'.' if !point => point = true,
            b'e' | b'E' => {
                let exponent = &unsigned[index + 1..];
                return digits && is_digits(exponent.strip_prefix(['-', '+']).unwrap_or(exponent));
            }
            _ => return false,
        }
    }
    digits
}
