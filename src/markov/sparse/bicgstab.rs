//! BiCGSTAB (van der Vorst 1992), for any scalar and entries of both signs. Its caller decides when it ends.

use itertools::izip;

use crate::markov::add_scaled;
use crate::number::Scalar;

/// The search for the vector whose image is a given one, in the inner product `dot`.
pub(crate) struct Bicgstab<S, D> {
    pub solution: Vec<S>,
    pub residual: Vec<S>,
    direction: Vec<S>,
    /// Of the direction, and of the residual after half a step.
    images: [Vec<S>; 2],
    shadow: Vec<S>,
    overlap: S,
    dot: D,
}

impl<S: Scalar, D: Fn(&[S], &[S]) -> S> Bicgstab<S, D> {
    /// It starts from zero, so the first `residual` is the right side.
    pub fn new(residual: Vec<S>, shadow: Vec<S>, dot: D) -> Self {
        let [solution, images @ ..] = [(); 3].map(|()| vec![S::zero(); residual.len()]);
        Self { solution, direction: residual.clone(), images, overlap: dot(&shadow, &residual), residual, shadow, dot }
    }

    /// `apply` writes a vector's image, and is called twice. `smoothing_step` is given a residual and its image, and
    /// says what multiple of the second to take from the first.
    pub fn advance(&mut self, mut apply: impl FnMut(&[S], &mut [S]), smoothing_step: impl Fn(&[S], &[S]) -> S) {
        let Self { solution, residual, direction, images: [image, second_image], shadow, overlap, dot } = self;
        let finite_or_zero = |value: S| if value.is_finite() { value } else { S::zero() };
        apply(direction, image);
        let step = finite_or_zero(overlap.clone() / dot(shadow, image));
        add_scaled(residual, &-step.clone(), image);
        apply(residual, second_image);
        let smoothing = finite_or_zero(smoothing_step(residual, second_image));
        for (solution, residual, direction, image) in izip!(solution, &mut *residual, &*direction, &*second_image) {
            solution.add_product(&step, direction);
            solution.add_product(&smoothing, residual);
            residual.add_product(&-smoothing.clone(), image);
        }
        let before = std::mem::replace(overlap, dot(shadow, residual));
        // After a breakdown this is zero, which restarts the iteration.
        let carry = finite_or_zero(overlap.clone() * step / (before * &smoothing));
        for (direction, residual, image) in izip!(direction, &*residual, &*image) {
            *direction = (direction.clone() - image.clone() * &smoothing) * &carry + residual;
        }
    }
}
