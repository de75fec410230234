//! Dense algebra on two threads, where that pays.

use crate::budget::watched;
use crate::number::Scalar;

/// Smaller matrices are done before another thread has woken.
const THREADED_ORDER: usize = 100;

/// Two pieces of work on matrices of this order. Wide floats must stay on their thread.
pub(crate) fn both<S: Scalar, A: Send, B: Send>(
    order: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if order < THREADED_ORDER || !S::BOUNDED_RANGE {
        return (first(), second());
    }
    let mut results = (None, None);
    join(Box::new(|| results.0 = Some(first())), Box::new(|| results.1 = Some(second())));
    results.0.zip(results.1).expect("both have run")
}

/// The work is boxed, so that rayon's machinery is compiled once.
fn join(first: Box<dyn FnOnce() + Send + '_>, second: Box<dyn FnOnce() + Send + '_>) {
    let budget = watched();
    rayon::join(|| budget.watching(first), || budget.watching(second));
}

/// Runs `work` on a thread of the pool, from which each [`both`] within it starts far sooner.
pub(crate) fn pooled<S: Scalar, A: Send>(order: usize, work: impl FnOnce() -> A + Send) -> A {
    both::<S, _, _>(order, work, || ()).0
}
