//! The ordered queue as a power series in the load, for queues whose states grow exponentially with their length.

mod ladder;
mod level;
mod pade;
mod terms;

use ladder::Ladder;

use super::laws::{Found, Laws, Method};
use crate::budget::describe_count;
use crate::error::{Error, Result};
use crate::markov::truncation::{Allowance, LOG10_SUFFICIENT, Settled, right_digits};
use crate::number::{Number, Wide};

/// Each rung gets these seconds in the first round, and so many times more in each of the next.
const ROUNDS: (f64, f64) = (0.01, 2.5);
/// A default solve goes on while it is short of one of these log₁₀ of the relative error, and within its seconds.
const GOALS: [(f64, f64); 3] = [(-12.5, 0.5), (LOG10_SUFFICIENT, 8.0), (-3.0, 25.0)];
const DEMANDED_SECONDS: f64 = 400.0;
/// A series with a larger error in some number is refused. Its spread has been tested only up to here.
const LOG10_TOLERATED: f64 = -1.5;
/// After so many seconds, a solve goes on only if an answer is in sight.
const CHEAP_SECONDS: f64 = 0.5;

pub(super) fn solve(laws: &Laws, max_load: &Number) -> Result<Found> {
    Wide::with_bits(laws.context.accuracy.goal_bits() + 128, || climb(laws, max_load))
}

fn log10_error(numbers: &[Number]) -> f64 {
    numbers.iter().map(Number::log10_relative_error).fold(f64::NEG_INFINITY, f64::max)
}

fn climb(laws: &Laws, max_load: &Number) -> Result<Found> {
    let (accuracy, budget) = (&laws.context.accuracy, laws.context.budget);
    let allowance = &mut Allowance::new(accuracy, budget);
    let mut ladder = Ladder::new(laws, max_load, allowance)?;
    let goals = accuracy.demanded.map_or(GOALS.to_vec(), |digits| vec![(-0.5 - digits as f64, DEMANDED_SECONDS)]);
    let needed = accuracy.demanded.map_or(LOG10_TOLERATED, |digits| 0.7 - digits as f64);
    let (mut best, mut error, mut seconds) = (None, f64::INFINITY, ROUNDS.0);
    let is_short = |goal: f64, error: f64| error > goal.min(LOG10_TOLERATED);
    while let Some(&(_, limit)) = goals.iter().rfind(|(goal, _)| is_short(*goal, error)) {
        // A first answer comes cheaply, unless many digits are demanded.
        let is_judged = if best.is_some() { allowance.spent() > CHEAP_SECONDS } else { accuracy.demanded.is_some() };
        let is_hopeless = is_judged && error.min(0.0) + ladder.log10_gain_within(limit) > needed;
        if seconds > limit || allowance.spent() > limit / 2.0 || is_hopeless {
            break;
        }
        if ladder.grow(seconds, allowance)?
            && let Some(numbers) = ladder.numbers().filter(|numbers| log10_error(numbers) < error)
        {
            (error, best) = (log10_error(&numbers), Some(numbers));
        }
        seconds *= ROUNDS.1;
    }

    let main = ladder.main();
    let (order, next) = (main.order(), (main.order() + 1).max(ladder.least_order()));
    let limit = format!(
        "more terms would pass the limit on time or memory, and that of order {next} has about {} states",
        describe_count(main.states(next))
    );
    let digits = best.as_deref().map_or(0, right_digits);
    let Some(numbers) = best.filter(|_| error <= LOG10_TOLERATED && digits >= accuracy.demanded.unwrap_or(1)) else {
        let reached = match accuracy.demanded {
            _ if error <= LOG10_TOLERATED => format!("only {digits} right digits"),
            Some(demanded) => format!("fewer than {demanded} right digits"),
            None => "no answer within 3%".into(),
        };
        return Err(Error::no_method(format!("its series in the load reaches {reached}: {limit}")));
    };
    let note = (error > LOG10_SUFFICIENT && accuracy.demanded.is_none())
        .then(|| format!("The series in the load gives some numbers only {digits} right digits: {limit}."));
    let counts = vec![("cut", order), ("states", main.states(order) as usize)];
    let method = Method { name: "load-series", counts, fit_notes: main.streams.fit_notes.clone() };
    Ok((Settled { numbers, cut: order, note }, method))
}
