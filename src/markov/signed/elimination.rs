//! Levels eliminated from the bottom up (Gaver, Jacobs and Latouche 1984).

use super::SignedLevel;
use crate::budget::check_watched;
use crate::error::Result;
use crate::markov::{Matrix, ScaledVector};
use crate::number::Scalar;

/// π₀ to π at `top`, up to a factor.
///
/// `close` is given the moves within the top level when all time below it is cut out, and gives that level's vector.
/// About `max_scalars` are held at once. Levels beyond those are eliminated a second time on the way down.
pub(crate) fn stationary_levels<S: Scalar>(
    level: &dyn Fn(usize) -> SignedLevel<S>,
    top: usize,
    max_scalars: f64,
    close: &mut dyn FnMut(Matrix<S>) -> Result<ScaledVector<S>>,
) -> Result<Vec<ScaledVector<S>>> {
    // From a level and its censored moves: the matrices that take each π to the one below, and where the climb ended.
    let climb = |mut at: usize, mut censored: Matrix<S>| -> Result<_> {
        let (mut descents, mut scalars, mut below) = (Vec::new(), 0.0, level(at));
        while at < top && scalars <= max_scalars {
            check_watched()?;
            at += 1;
            let own = level(at);
            let descent = own.down.times(&below.mass.sojourn(censored, own.mass.flows(&below.up))?);
            censored = below.up.premultiplied(&descent);
            own.local.add_to(&mut censored);
            scalars += (descent.rows() * descent.cols()) as f64;
            descents.push(descent);
            below = own;
        }
        Ok((descents, at, censored))
    };
    let mut checkpoints = vec![(0, level(0).local.to_dense())];
    let (mut descents, censored) = loop {
        let (start, censored) = checkpoints[checkpoints.len() - 1].clone();
        let (descents, end, censored) = climb(start, censored)?;
        if end == top {
            checkpoints.pop();
            break (descents, censored);
        }
        checkpoints.push((end, censored));
    };
    let mut vectors = vec![close(censored)?];
    loop {
        while let Some(descent) = descents.pop() {
            vectors.push(vectors[vectors.len() - 1].mapped(|above| descent.left_product(above)));
        }
        let Some((start, censored)) = checkpoints.pop() else { break };
        descents = climb(start, censored)?.0;
    }
    vectors.reverse();
    Ok(vectors)
}
