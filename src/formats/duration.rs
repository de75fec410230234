//! Lengths of time as tools print them, in seconds: `1-02:00:00`, `0 days 00:03:20`, `1m30s`, `12 ms`, `PT1M30S`.

use crate::number::{Rational, Scalar};

const DAY: i64 = 86_400;

/// The spellings of each unit, and its seconds as a fraction. Months and years have no one length.
const UNITS: [(&str, i64, i64); 8] = [
    ("w wk week weeks", 7 * DAY, 1),
    ("d day days", DAY, 1),
    ("h hr hrs hour hours", 3600, 1),
    ("m min mins minute minutes", 60, 1),
    ("s sec secs second seconds", 1, 1),
    ("ms msec msecs millis millisecond milliseconds", 1, 1000),
    ("us µs μs usec usecs microsecond microseconds", 1, 1_000_000),
    ("ns nsec nsecs nanosecond nanoseconds", 1, 1_000_000_000),
];

/// `number` reads what stands before a unit.
pub(super) fn seconds(cell: &str, number: impl Fn(&str) -> Option<Rational>) -> Option<Rational> {
    if let Some(period) = cell.strip_prefix('P') {
        return iso_period(period);
    }
    let (mut rest, mut total, mut last_unit) = (cell, Rational::zero(), None);
    while rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        let (amount, tail) = rest.split_at(end_of_number(rest));
        if tail.is_empty() {
            // Only days stand before a clock.
            return Some(total + clock(amount, last_unit.is_some())?)
                .filter(|_| last_unit.is_none_or(|unit| unit <= 1));
        }
        let (name, tail) = tail.split_at(tail.find(|c: char| !c.is_alphabetic()).unwrap_or(tail.len()));
        // `5M` is five million, and `2H` a half-year.
        let is_named = |known: &str| known == name || name.len() > 2 && known.eq_ignore_ascii_case(name);
        let unit = UNITS.iter().position(|(names, ..)| names.split(' ').any(is_named));
        let unit = unit.filter(|&unit| last_unit < Some(unit))?;
        total += number(amount.trim_end())? * Rational::new(UNITS[unit].1, UNITS[unit].2);
        (rest, last_unit) = (tail.trim_start_matches([' ', ',']), Some(unit));
    }
    (rest.is_empty() && last_unit.is_some()).then_some(total)
}

/// Whether the cell is of the form `03:20`, which some tools write for hours and minutes.
pub(super) fn may_be_hours(cell: &str) -> bool {
    cell.split_once(':').is_some_and(|(first, second)| whole(first).and(whole(second)).is_some())
}

/// Where the first letter is that does not begin an exponent.
fn end_of_number(text: &str) -> usize {
    let is_exponent =
        |at: usize| text[at..].starts_with(['e', 'E']) && !text[at + 1..].starts_with(char::is_alphabetic);
    text.char_indices().find(|&(at, c)| c.is_alphabetic() && !is_exponent(at)).map_or(text.len(), |(at, _)| at)
}

pub(super) fn whole(text: &str) -> Option<i64> {
    text.parse().ok().filter(|_| text.len() <= 9 && text.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Seconds of two digits, and any fraction of them.
pub(super) fn seconds_on_a_clock(text: &str) -> Option<Rational> {
    let (units, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
    let is_fraction = !fraction.is_empty() && fraction.bytes().all(|byte| byte.is_ascii_digit());
    // 60 is a leap second, or 59.9996 rounded.
    let count = whole(units).filter(|&count| units.len() == 2 && count <= 60 && is_fraction)?;
    if fraction == "0" { Some(count.into()) } else { format!("{units}.{fraction}").parse().ok() }
}

/// `[days-]hours:minutes:seconds`, `minutes:seconds`, or with days `hours:minutes`. .NET puts a point after the days.
fn clock(text: &str, follows_days: bool) -> Option<Rational> {
    let (first, rest) = text.split_once(':')?;
    let (days, first) = match first.split_once(['-', '.']) {
        Some((days, hours)) if !follows_days => (Some(whole(days)?), whole(hours).filter(|&hours| hours < 24)?),
        _ => (follows_days.then_some(0), whole(first)?),
    };
    let minutes = |text: &str| whole(text).filter(|&minutes| text.len() == 2 && minutes < 60);
    let (minutes, seconds) = match rest.split_once(':') {
        Some((middle, last)) => (60 * first + minutes(middle)?, seconds_on_a_clock(last)?),
        None if days.is_some() => (60 * first + minutes(rest)?, Rational::zero()),
        None => (first, seconds_on_a_clock(rest)?),
    };
    Some(Rational::from(DAY * days.unwrap_or(0) + 60 * minutes) + seconds)
}

/// What follows the `P` of an ISO 8601 period.
fn iso_period(period: &str) -> Option<Rational> {
    let (date, time) = period.split_once('T').unwrap_or((period, ""));
    let is_period = date.bytes().all(|byte| b"0123456789.WD".contains(&byte))
        && time.bytes().all(|byte| b"0123456789.,HMS".contains(&byte));
    is_period
        .then(|| seconds(&format!("{date}{time}").to_lowercase(), |number| number.replace(',', ".").parse().ok()))?
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cell: &str) -> Option<String> {
        seconds(cell, |number| number.parse().ok()).map(|seconds| seconds.to_typed())
    }

    #[test]
    fn every_spelling_gives_exact_seconds() {
        let cases = "00:03:20=200|1:10:00=4200|100:00:00=360000|1-02:00:00=93600|1-02:30=95400|03:20.125=200.125|\
            0 days 00:03:20=200|2 days 00:00:00.000001=172800.000001|1 day, 2:00:00=93600|1.02:00:00.5=93600.5|\
            00:00:01,25=1.25|12ms=0.012|12 ms=0.012|1.5µs=0.0000015|1m30s=90|1h 2m 3.5s=3723.5|0m1.250s=1.25|2 Hours=7200|\
            1e3ms=1|200 secs=200|3d=259200|PT1M30S=90|P1DT2H=93600|P0DT0H3M20.5S=200.5";
        for (cell, expected) in cases.split('|').filter_map(|case| case.split_once('=')) {
            assert_eq!(read(cell), Some(expected.parse::<Rational>().unwrap().to_typed()), "{cell}");
        }
    }

    #[test]
    fn what_only_resembles_a_duration_is_none() {
        let cells = "12|5M|12kb|1s2m|1m30|00:61:00|1:2|-00:00:01|1-25:00:00|P1M|P|PT|s|2025-03-03 09:00:00|1h 00:30|10.0.0.1:80";
        cells.split('|').for_each(|cell| assert_eq!(read(cell), None, "{cell}"));
    }
}
