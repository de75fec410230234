//! Points in time as logs spell them, in exact seconds since the start of 1970.
//!
//! | Kind | Examples |
//! |---|---|
//! | ISO 8601 | `2025-03-03T09:00:00.123456789+01:00`, `2025-03-03 09:00:00,123`, `20250303T090000Z` |
//! | Web servers | `[03/Mar/2025:09:00:00 +0000]`, `2025/03/03 09:00:00`, `Mon, 03 Mar 2025 09:00:00 GMT` |
//! | `date` and syslog | `Mon Mar  3 09:00:00 UTC 2025`, `Mar  3 09:00:00` |
//! | Spreadsheets | `13.03.2025 09:00`, `3/13/2025 9:00:00 AM` |
//! | Epoch | `1740992400.25`, and the same in milli-, micro- or nanoseconds |

use super::duration::{seconds_on_a_clock, whole};
use crate::error::{Error, Result, quoted};
use crate::number::{Rational, Scalar};

const MONTHS: &str = "january february march april may june july august september october november december";
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday";

/// Hours ahead of UTC. `CST`, `IST` and `BST` each name several zones, but a log keeps to one, so only gaps are sure.
const ZONES: [(&str, i64); 5] =
    [("Z UT UTC GMT WET", 0), ("CET BST WEST", 1), ("CEST EET", 2), ("EEST MSK", 3), ("JST KST", 9)];
const AMERICAN_ZONES: [(&str, i64); 5] = [("EDT", -4), ("EST CDT", -5), ("CST MDT", -6), ("MST PDT", -7), ("PST", -8)];

/// From 1973 on, an epoch time has at least so many units if they are these.
const EPOCH_UNITS: [(f64, i64, &str); 3] =
    [(1e17, 1_000_000_000, "nanoseconds"), (1e14, 1_000_000, "microseconds"), (1e11, 1000, "milliseconds")];

/// The years 2000 to 2050, as a spreadsheet numbers their days.
const SPREADSHEET_DAYS: std::ops::Range<f64> = 36_526.0..54_789.0;

/// Reads one column. Show it every cell with [`Self::survey`] until that is content, then [`Self::read`] them in order.
#[derive(Default)]
pub(super) struct Timestamps {
    /// Of dates such as `3/4/2025`.
    is_day_first: Option<bool>,
    has_leap_day: bool,
    /// Whether all numbers are within [`SPREADSHEET_DAYS`], and some has a fraction. None before the first fraction.
    are_days: Option<bool>,
    /// That of the first cell, which all others must share.
    kind: Option<Kind>,
    /// Where dates have no year: the years that have passed, and the last month.
    passed: (i64, i64),
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// In units of which a second has so many.
    Epoch(i64),
    Zoned,
    Local,
    Yearless,
}

/// A cell taken apart.
struct Parts {
    year: Option<i64>,
    month: i64,
    day: i64,
    /// Whether the month and the day may be the other way round.
    may_swap: bool,
    seconds: Rational,
    /// Seconds ahead of UTC.
    offset: Option<i64>,
}

impl Timestamps {
    /// Learns what a single cell may leave open. Says whether later cells could tell more.
    pub fn survey(&mut self, cell: &str) -> bool {
        if let Ok(number) = cell.parse::<f64>() {
            if !SPREADSHEET_DAYS.contains(&number) {
                self.are_days = Some(false);
            } else if number.fract() != 0.0 {
                self.are_days.get_or_insert(true);
            }
            return self.are_days != Some(false);
        }
        let Some(Parts { year, month, day, may_swap, .. }) = Parts::of(cell) else { return true };
        if may_swap && month.max(day) > 12 {
            self.is_day_first = Some(month > 12);
        }
        self.has_leap_day |= (month, day) == (2, 29);
        year.is_none() || may_swap && self.is_day_first.is_none()
    }

    /// Whether a cell is a date, and not a number or a duration.
    pub fn is_date(cell: &str) -> bool {
        Parts::of(cell).is_some()
    }

    pub fn read(&mut self, cell: &str) -> Result<Rational> {
        if let Ok(count) = cell.parse::<Rational>() {
            return self.of_count(&count);
        }
        let (kind, seconds) = self.of_calendar(cell)?;
        self.require_kind(kind, || quoted(cell)).map(|()| seconds)
    }

    /// Of a cell that is a number.
    pub fn of_count(&mut self, count: &Rational) -> Result<Rational> {
        if self.are_days == Some(true) {
            let cause = format!("{} may be seconds, or a spreadsheet's count of days", count.to_typed());
            let cure = "give the column the format of a date with seconds, or count seconds from 0";
            return Err(Error::bad_input(cause).with_cure(cure));
        }
        let unit = EPOCH_UNITS.iter().find(|(least, ..)| count.to_f64() >= *least).map_or(1, |unit| unit.1);
        self.require_kind(Kind::Epoch(unit), || count.to_typed()).map(|()| count / Rational::from(unit))
    }

    fn require_kind(&mut self, kind: Kind, cell: impl FnOnce() -> String) -> Result<()> {
        if *self.kind.get_or_insert(kind) == kind {
            return Ok(());
        }
        Err(Error::bad_input(format!("{} differs from the times above it in its zone or its unit", cell()))
            .with_cure("write all times alike, as in 2025-03-03T09:00:00Z"))
    }

    /// What was assumed of the cells that were read.
    pub fn note(&self) -> Option<String> {
        match self.kind? {
            Kind::Zoned => None,
            Kind::Local => Some("the times have no zone, so a change to or from summer time is not seen".into()),
            Kind::Yearless => {
                Some("the times have no year and no zone, so they are taken to follow one another".into())
            }
            Kind::Epoch(unit) => {
                let (.., name) = EPOCH_UNITS.iter().find(|known| known.1 == unit)?;
                Some(format!("the times were read as {name} since 1970"))
            }
        }
    }

    fn of_calendar(&mut self, cell: &str) -> Result<(Kind, Rational)> {
        let refuse = |fault: &str| {
            Error::bad_input(format!("{} is {fault}", quoted(cell))).with_cure("write times as in 2025-03-03T09:00:00")
        };
        let Parts { year, month, day, may_swap, seconds, offset } =
            Parts::of(cell).ok_or_else(|| refuse("not a date with a time"))?;
        let (month, day) = match self.is_day_first {
            Some(true) if may_swap => (day, month),
            None if may_swap && month != day => return Err(refuse("ambiguous: its day or its month may come first")),
            _ => (month, day),
        };
        let kind = year.map_or(Kind::Yearless, |_| if offset.is_some() { Kind::Zoned } else { Kind::Local });
        let year = year.unwrap_or_else(|| {
            let (years, last_month) = self.passed;
            // A fall of months is a new year, and a leap from January to December a line that came late.
            let step = i64::from(month + 6 < last_month) - i64::from((last_month, month) == (1, 12));
            self.passed = (years + step, month);
            // A log with a leap day, which begins after February, has that day in its second year.
            let first_year = if self.has_leap_day { 2000 } else { 2001 };
            self.passed.0 -= i64::from(self.has_leap_day && last_month == 0 && month > 2);
            first_year + self.passed.0
        });
        let days = days_since_1970(year, month, day).ok_or_else(|| refuse("not a day of the calendar"))?;
        Ok((kind, Rational::from(86_400 * days - offset.unwrap_or(0)) + seconds))
    }
}

impl Parts {
    fn of(cell: &str) -> Option<Self> {
        let text = with_time_apart(cell.trim_matches(['[', ']']));
        let (mut date, mut clock, mut offset, mut is_afternoon) = (Vec::new(), None, None, None);
        for word in text.split_whitespace().map(|word| word.trim_end_matches(',')) {
            let is_half = |half: &str| word.eq_ignore_ascii_case(half);
            if clock.is_none() && word.contains(':') {
                let (time, zone) = word.split_at(word.find(['+', '-', 'Z', 'z']).unwrap_or(word.len()));
                clock = Some(time);
                offset = if zone.is_empty() { None } else { Some(zone_offset(zone)?) };
            } else if is_half("am") || is_half("pm") {
                is_afternoon = Some(is_half("pm"));
            } else if let Some(zone) = clock.and_then(|_| zone_offset(word)) {
                offset = offset.or(Some(zone));
            } else if number_in(WEEKDAYS, word).is_none() {
                date.extend(word.split(['-', '/', '.']).filter(|part| !part.is_empty()));
            }
        }
        let seconds = clock.map_or(Some(Rational::zero()), |clock| time_of_day(clock, is_afternoon))?;
        let named = |part| number_in(MONTHS, part);
        let full_year = |part: &str| whole(part).map(|year| if part.len() == 2 { 2000 + year } else { year });
        let (year, month, day, may_swap) = match date[..] {
            [year, month, day] if year.len() == 4 && named(year).is_none() => {
                (Some(whole(year)?), named(month).or(whole(month))?, day, false)
            }
            [month, day, year] | [day, month, year] if named(month).is_some() => {
                (Some(full_year(year)?), named(month)?, day, false)
            }
            // With points the day comes first everywhere.
            [day, month, year] if year.len() == 4 && text.contains(&format!(".{year}")) => {
                (Some(whole(year)?), whole(month)?, day, false)
            }
            [month, day, year] if year.len() == 4 => (Some(whole(year)?), whole(month)?, day, true),
            [month, day] => (None, named(month)?, day, false),
            _ => return None,
        };
        Some(Self { year, month, day: whole(day)?, may_swap, seconds, offset })
    }
}

/// Puts a space where ISO 8601 has a `T` and web servers a colon, and the marks that ISO's basic form leaves out.
fn with_time_apart(text: &str) -> String {
    let is_digits = |range| text.as_bytes().get(range).is_some_and(|part: &[u8]| part.iter().all(u8::is_ascii_digit));
    match text.as_bytes() {
        [_, _, _, _, _, _, _, _, b'T', ..] if is_digits(0..8) && is_digits(9..15) => {
            let [year, month, day, hour, minute] = [0..4, 4..6, 6..8, 9..11, 11..13].map(|range| &text[range]);
            format!("{year}-{month}-{day} {hour}:{minute}:{}", &text[13..])
        }
        [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b't' | b'_', ..] => format!("{} {}", &text[..10], &text[11..]),
        [_, _, b'/', _, _, _, b'/', _, _, _, _, b':', ..] => text.replacen(':', " ", 1),
        _ => text.into(),
    }
}

/// The place, from 1, of a name in full or in its first letters.
fn number_in(names: &str, word: &str) -> Option<i64> {
    let is_named =
        |name: &str| word.len() >= 3 && name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    (1..).zip(names.split(' ')).find_map(|(number, name)| is_named(name).then_some(number))
}

fn time_of_day(clock: &str, is_afternoon: Option<bool>) -> Option<Rational> {
    let (hour, rest) = clock.split_once(':')?;
    let (minute, second) = rest.split_once(':').unwrap_or((rest, "00"));
    let (hour, minute) = (whole(hour)?, whole(minute).filter(|&minute| minute < 60)?);
    let hour = match is_afternoon {
        Some(is_afternoon) => (1..=12).contains(&hour).then_some(hour % 12 + 12 * i64::from(is_afternoon))?,
        None => (hour <= 24).then_some(hour)?,
    };
    Some(Rational::from(3600 * hour + 60 * minute) + seconds_on_a_clock(second)?)
}

/// Of `Z`, `CET`, `+01`, `-0530`, `+05:30` or `GMT+0100`.
fn zone_offset(zone: &str) -> Option<i64> {
    let is_named = |names: &str| names.split(' ').any(|name| name.eq_ignore_ascii_case(zone));
    if let Some((_, hours)) = ZONES.iter().chain(&AMERICAN_ZONES).find(|(names, _)| is_named(names)) {
        return Some(3600 * hours);
    }
    let signed = zone.trim_start_matches("GMT").trim_start_matches("UTC");
    let digits = signed.strip_prefix(['+', '-'])?.replacen(':', "", 1);
    let (hours, minutes) = match (whole(&digits)?, digits.len()) {
        (hours, 1 | 2) => (hours, 0),
        (both, 3 | 4) => (both / 100, both % 100),
        _ => return None,
    };
    let sign = if signed.starts_with('-') { -1 } else { 1 };
    (hours < 24 && minutes < 60).then_some(sign * (3600 * hours + 60 * minutes))
}

fn days_since_1970(year: i64, month: i64, day: i64) -> Option<i64> {
    let leap_years_to = |year: i64| year / 4 - year / 100 + year / 400;
    let lengths = [31, 28 + leap_years_to(year) - leap_years_to(year - 1), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let earlier = usize::try_from(month - 1).ok()?;
    (1..=*lengths.get(earlier)?).contains(&day).then(|| {
        let leap_days = leap_years_to(year - 1) - leap_years_to(1969);
        365 * (year - 1970) + leap_days + lengths[..earlier].iter().sum::<i64>() + day - 1
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cells: &[&str]) -> Result<Vec<Rational>> {
        let mut column = Timestamps::default();
        let _ = cells.iter().all(|cell| column.survey(cell));
        cells.iter().map(|cell| column.read(cell)).collect()
    }

    fn gap(cells: [&str; 2]) -> String {
        read(&cells).map(|times| (&times[1] - &times[0]).to_typed()).unwrap()
    }

    #[test]
    fn every_spelling_gives_the_same_instant() {
        // As `date -u -d 2025-03-13T21:00:00 +%s` prints it.
        let cells = "2025-03-13T21:00:00|2025-03-13 21:00|2025-03-13T21:00:00.000Z|2025-03-14T02:30:00+05:30|\
            2025-03-13 16:00:00-05|2025-03-13 22:00:00 +0100 CET|2025-03-13 21:00:00,000|20250313T210000Z|\
            2025/03/13 21:00:00|[13/Mar/2025:14:00:00 -0700]|Thu, 13 Mar 2025 21:00:00 GMT|Thu Mar 13 17:00:00 EDT 2025|\
            13.03.2025 21:00|3/13/2025 9:00:00 PM|13/03/2025 21:00|March 13, 2025 9:00 pm|13-Mar-25 21:00:00|\
            1741899600|1741899600000|1741899600000000|1741899600000000000|1.7418996e9";
        for cell in cells.split('|') {
            assert_eq!(read(&[cell]), Ok(vec![1_741_899_600.into()]), "{cell}");
        }
    }

    #[test]
    fn gaps_are_exact() {
        assert_eq!(gap(["2024-02-28T23:59:59.999999999Z", "2024-03-01T00:00:00Z"]), "86400.000000001");
        assert_eq!(gap(["2100-02-28", "2100-03-01"]), "86400");
        assert_eq!(gap(["Dec 31 23:59:59", "Jan  1 00:00:01"]), "2");
        assert_eq!(gap(["Feb 28 12:00:00", "Feb 29 12:00:00"]), "86400");
        assert_eq!(gap(["12/03/2025 12:00 AM", "13/03/2025 12:00 PM"]), "129600");
    }

    #[test]
    fn what_is_ambiguous_or_no_date_is_refused() {
        let cases: [(&[&str], &str); 7] = [
            (&["45719.375", "45719.38"], "count of days"),
            (&["01/02/2024 09:00"], "ambiguous"),
            (&["2025-02-29T00:00:00"], "not a day"),
            (&["2025-03-03T25:00:00"], "not a date"),
            (&["2025-03-03 09:00:00 XYZ"], "not a date"),
            (&["2025-03-03T09:00:00Z", "2025-03-03T09:00:00"], "differs"),
            (&["1741899600", "1741899600000"], "differs"),
        ];
        for (cells, words) in cases {
            assert!(read(cells).unwrap_err().cause().contains(words), "{cells:?}");
        }
    }
}
