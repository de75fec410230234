//! The scheduling policies, written from their definitions. None shares code with a solver.

mod balanced;
mod by_width;
mod divisor;
mod fcfs;
mod front;
mod least_attained;
mod ordered;
mod ranked;
mod sharing;
mod stealing;

pub(super) use balanced::Balanced;
pub(super) use by_width::{ByWidth, Packing};
pub(super) use fcfs::Fcfs;
pub(super) use front::{Filling, Front};
pub(super) use least_attained::LeastAttained;
pub(super) use ordered::Ordered;
pub(super) use ranked::Ranked;
pub(super) use sharing::Sharing;
pub(super) use stealing::Stealing;

use super::floor::{Floor, Id};
use super::random::Rng;
use crate::number::Scalar;
use crate::spec::system::ParallelClass;

/// Decides who is served how fast, by setting rates on the floor.
pub(super) trait Policy: Clone + Sync {
    fn arrive(&mut self, id: Id, floor: &mut Floor, rng: &mut Rng);

    /// The job's service has already ended.
    fn depart(&mut self, id: Id, floor: &mut Floor);

    /// A job that waits for its start gives up. Only the policies of one line need to know.
    fn abandon(&mut self, _id: Id, _floor: &Floor) {}

    /// Whether a job is served from the moment at which it joins the front.
    fn starts_on_entry(&self) -> bool {
        true
    }

    /// Whether the end of the job's service was only an interruption, which is dealt with here.
    fn interrupts(&mut self, _id: Id, _floor: &mut Floor, _rng: &mut Rng) -> bool {
        false
    }

    /// The time until the policy changes rates of its own accord.
    fn time_to_switch(&self, _floor: &Floor) -> f64 {
        f64::INFINITY
    }

    fn switch(&mut self, _floor: &mut Floor) {}

    /// Whether the system is in the state whose probability its family reports.
    fn is_marked(&self) -> bool {
        false
    }

    fn has_given_up(&self) -> bool {
        false
    }

    /// About how many jobs or table entries are looked at for each job served.
    fn effort(&self) -> f64 {
        1.0
    }
}

/// The distinct widths of the classes that occur, in ascending order, and each class's index among them.
fn distinct_widths(classes: &[ParallelClass]) -> (Vec<usize>, Vec<usize>) {
    let mut widths: Vec<_> = classes.iter().filter(|class| class.prob.is_positive()).map(|class| class.width).collect();
    widths.sort_unstable();
    widths.dedup();
    let kinds = classes.iter().map(|class| widths.partition_point(|&width| width < class.width)).collect();
    (widths, kinds)
}

/// Where a job is in a list that holds it.
#[inline]
fn position<'a>(list: impl IntoIterator<Item = &'a Id>, id: Id) -> usize {
    list.into_iter().position(|&other| other == id).expect("a job is listed until it departs")
}

/// Takes a job out of a queue that is in order of arrival.
fn leave(waiting: &mut std::collections::VecDeque<Id>, id: Id, floor: &Floor) {
    let place = waiting.binary_search_by_key(&floor[id].order, |&other| floor[other].order);
    waiting.remove(place.expect("a job that gives up is waiting"));
}
