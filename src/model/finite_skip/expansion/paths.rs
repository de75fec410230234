//! Which numbers the expansion gives for a model.

use super::plan::Plan;
use crate::error::{Error, Result};
use crate::model::finite_skip::queue::Layout;
use crate::model::finite_skip::solver::time_paths;
use crate::number::{Rational, Scalar};
use crate::solution::{Field, Metric, Owner, Path, Request, SERVICE_LEVEL, TIMES};

const MEANS: [Metric; 5] =
    [Metric::MeanResponse, Metric::MeanNumber, Metric::MeanWait, Metric::MeanQueueTime, Metric::MeanQueueLength];

/// If the sizes beyond x add x^(−e) to a moment of the wait, the cuts settle in time only for e above this.
const LEAST_DECAY: (i64, i64) = (3, 10);

/// A tail below this rests on sizes that a projection hardly sees.
const FAR_TAIL: f64 = 1e-10;

#[derive(Default)]
pub(super) struct Wanted {
    pub paths: Vec<Path<'static>>,
    pub infinite: Vec<Metric>,
}

#[derive(PartialEq)]
enum Moment {
    Finite,
    Infinite,
    /// Finite or not, the sizes that decide it are beyond any cut.
    OutOfReach,
}

/// These depend on how the servers stand when few are busy or a wait is long, which takes more terms than a mean.
pub(super) fn settles_slowly(path: Path, value: f64, plan: &Plan) -> bool {
    let is_far = matches!(path.field, Field::Tail(..)) && value < FAR_TAIL && plan.is_projected();
    is_far || path.is_deviation() || matches!(path.field, Field::Distribution(_) | Field::Metric(Metric::ProbEmpty))
}

pub(super) fn wanted(plan: &Plan) -> Result<Wanted> {
    let (queue, options, mut wanted) = (plan.queue, plan.context.options, Wanted::default());
    let mut add = |metrics: &[Metric], moment: &Moment| match moment {
        Moment::Finite => wanted.paths.extend(metrics.iter().map(|&metric| Path::from(metric))),
        Moment::Infinite => wanted.infinite.extend(metrics),
        Moment::OutOfReach => {}
    };
    let mean = moment_of_wait(plan, 1);
    if mean == Moment::OutOfReach || (mean == Moment::Infinite && queue.layout.has_classes()) {
        return Err(Error::no_method(
            "the sizes have no variance, and the mean wait depends on sizes too large to be followed",
        )
        .with_cure("give the pareto law a `max`"));
    }
    add(&MEANS, &mean);
    add(&[Metric::ProbEmpty, Metric::ProbQueue], &Moment::Finite);
    if queue.layout.can_block() {
        add(&[Metric::MaxLoad], &Moment::Finite);
    }
    // Under the filling policies a job can be stopped again, so that its start says little.
    if queue.layout.starts_in_turn() || queue.layout.can_block() {
        add(&[Metric::ProbWait], &Moment::Finite);
    }
    if queue.layout.room().loses_jobs() {
        add(&[Metric::ProbBlocked, Metric::ProbAbandon], &Moment::Finite);
    }
    if !queue.can_grow() {
        add(&[Metric::Throughput, Metric::ArrivalRate][..1 + usize::from(queue.users().is_some())], &Moment::Finite);
    }
    let times = if plan.service_time().is_some() { &TIMES[..] } else { &TIMES[..1] };
    if !queue.layout.has_classes() {
        let (square, has_variance) = (moment_of_wait(plan, 2), !queue.classes[0].law.moment(2, 64).is_infinite());
        add(&[Metric::WaitSd], &square);
        add(&[Metric::ResponseSd][..times.len() - 1], if has_variance { &square } else { &Moment::Infinite });
        wanted.paths.extend(time_paths(times, options));
        wanted.paths.extend((0..options.tails.len()).map(|index| Path::from(Field::Tail(index, SERVICE_LEVEL))));
    }
    for class in queue.reported_classes() {
        wanted.paths.extend(MEANS.map(|metric| Owner::Class(class).path(metric)));
    }
    wanted.paths.extend((0..Request::Distribution.count(options)).map(|level| Path::from(Field::Distribution(level))));
    Ok(wanted)
}

/// With a Pareto tail of shape α, a long wait needs s long jobs at once, where the other servers cannot carry the load.
/// Its n-th moment is finite if (α − 1)s > n (Scheller-Wolf and Vesilo 2006).
fn moment_of_wait(plan: &Plan, n: usize) -> Moment {
    let queue = plan.queue;
    let shapes = queue.occurring().filter_map(|class| class.law.tail_index());
    let Some(shape) = shapes.min().filter(|_| plan.impatience.is_zero()) else { return Moment::Finite };
    let spare = &queue.capacity * (Rational::one() - queue.flow.load.middle());
    // The fewest long jobs that leave no more capacity than the load, and the fewest that leave less.
    let [critical, overloading] = [false, true].map(|is_strict| match queue.layout {
        // A queue of bounded length waits long only if every server is held.
        _ if !queue.can_grow() => plan.servers,
        Layout::Mgk(model) => {
            holding(model.groups.iter().map(|group| (group.speed.clone(), group.count)), &spare, is_strict)
        }
        Layout::Lps(model) => {
            holding([(model.capacity() / Rational::from(model.limit), model.limit)].into_iter(), &spare, is_strict)
        }
        Layout::Threshold(_) | Layout::MultiserverJob(..) => 1,
    });
    // No queue builds up behind the long jobs of a model that ends, which leaves a lighter tail by one power.
    let decay = |jobs: usize| {
        (&shape - Rational::one()) * Rational::from(jobs) - Rational::from(n)
            + Rational::from(usize::from(!queue.can_grow()))
    };
    if plan.last_level.is_some_and(|last| last <= plan.servers) || shape > Rational::from(2) && n == 1 {
        Moment::Finite
    } else if !decay(overloading).is_positive() {
        Moment::Infinite
    } else if decay(critical) < Rational::new(LEAST_DECAY.0, LEAST_DECAY.1) {
        Moment::OutOfReach
    } else {
        Moment::Finite
    }
}

/// How many of the fastest servers have the `spare` capacity between them, or more than that.
fn holding(groups: impl Iterator<Item = (Rational, usize)>, spare: &Rational, is_strict: bool) -> usize {
    let (mut rest, mut servers) = (spare.clone(), 0);
    for (speed, count) in groups {
        let share = &rest / &speed;
        let needed = if is_strict { share.floor() + Rational::one() } else { share.ceil() }.to_usize().unwrap_or(count);
        servers += needed.min(count);
        if needed <= count {
            break;
        }
        rest -= speed * Rational::from(count);
    }
    servers
}
