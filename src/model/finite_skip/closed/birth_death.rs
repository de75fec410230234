//! The birth–death chain of the number of jobs: Erlang's B and A formulas, Engset's, and M/M/k/K.

use super::line::Line;
use super::totals::{Adder, Precision, Totals};
use crate::budget::describe_count;
use crate::error::{Error, Result};
use crate::number::{Extended, Number, Rational, Scalar, Wide};

/// A longer queue is integrated, and not summed.
const MAX_PLACES: usize = 2_000_000;
/// Fractions are tried while the levels times the square of their length stay below this.
const MAX_FRACTION_WORK: f64 = 1e12;
/// The sums and products that [`Adder`] makes for one level.
const OPERATIONS_PER_LEVEL: f64 = 10.0;
/// What any solve may spend on digits that are demanded.
const MAX_SECONDS: f64 = 900.0;
/// One level takes little longer than a look at the clock.
const LEVELS_PER_LOOK: usize = 1 << 12;

/// The totals, and whether they are whole. If not, they lack all that comes of waiting.
pub(super) fn solve(line: &Line) -> Result<(Totals<Number>, bool)> {
    let (whole, context) = (last_level(line), line.context);
    let levels = whole.unwrap_or(line.servers) as f64 + 1.0;
    let is_finite = whole.is_some() && (line.top.is_some() || !line.has_waits());
    let length = levels * (context.accuracy.input_bits as f64 + levels.log2());
    if context.options.exact && is_finite && line.is_rational() && levels * length * length <= MAX_FRACTION_WORK {
        return Ok((totals::<Rational>(line, whole)?.map(|sum| Number::from(sum)), true));
    }
    let precision = Precision::new(levels, levels, context);
    let (seconds, what) = (precision.seconds(OPERATIONS_PER_LEVEL * levels), describe_count(levels));
    if seconds > MAX_SECONDS {
        let cause = format!("a chain of {what} levels would take about {seconds:.0} s");
        return Err(Error::limit(cause).with_cure("use fewer servers, or ask for fewer Options::digits"));
    }
    context.budget.expect(seconds, || format!("a chain of {what} levels"));
    let totals = if precision.fits_extended() {
        totals::<Extended>(line, whole)?.map(|sum| precision.number(sum))
    } else {
        precision.in_wide(|| totals::<Wide>(line, whole))?.map(|sum| precision.number(sum))
    };
    Ok((totals, whole.is_some()))
}

/// The top, or a level beyond which the rest is less than a rounding. There is none if the sum is too long, or if
/// patience has a memory.
fn last_level(line: &Line) -> Option<usize> {
    if line.arrival_rate.is_zero() {
        return Some(0);
    }
    let abandonment_rate = line.abandonment_rate()?;
    if let Some(top) = line.top {
        return (top <= line.servers + MAX_PLACES).then_some(top);
    }
    let [arriving, leaving] = [&line.arrival_rate, &line.full_rate].map(|rate| (rate / &abandonment_rate).to_f64());
    if !arriving.is_normal() || !leaving.is_normal() {
        return None;
    }
    let most_levels = (line.servers + MAX_PLACES) as f64;
    let negligible = -(Precision::new(most_levels, most_levels, line.context).bits as f64);
    let mut log2_of_peak = 0.0;
    for waiting in 1..=MAX_PLACES {
        let ratio = arriving / (leaving + waiting as f64);
        log2_of_peak = (log2_of_peak + ratio.log2()).min(0.0);
        // The rest is below a geometric series, whose terms count with at most the cube of their place.
        if log2_of_peak < negligible
            && log2_of_peak + 3.0 * ((waiting + 2) as f64).log2() - 4.0 * (1.0 - ratio).log2() + 3.0 < negligible
        {
            return Some((line.servers + waiting).max(line.context.options.distribution.unwrap_or(0)));
        }
    }
    None
}

/// Up to the last level of the `whole` chain, or else until every server is busy.
fn totals<S: Scalar>(line: &Line, whole: Option<usize>) -> Result<Totals<S>> {
    let last = whole.unwrap_or(line.servers);
    let mut adder = Adder::<S>::new(line);
    let arrival_rate = S::from_rational(&line.arrival_rate);
    let per_user = line.queue.users().map(|users| (users, S::one() / S::from_usize(users)));
    let mut time = S::one();
    for jobs in 0..=last {
        if jobs % LEVELS_PER_LOOK == LEVELS_PER_LOOK - 1 {
            line.context.budget.check()?;
        }
        adder.add_time(jobs, &time);
        if jobs == last && whole.is_none() {
            break;
        }
        let arrivals = match &per_user {
            Some((users, share)) => time * S::from_usize(users - jobs) * share,
            None => time,
        };
        time = adder.add_arrivals(jobs, &arrivals) * arrivals * &arrival_rate;
    }
    Ok(adder.totals)
}
