//! From the moment that two jobs are in service until one of them ends. Arrivals meanwhile move up the grid.

use super::side::{Job, Side};
use crate::budget::check_watched;
use crate::error::Result;
use crate::markov::truncation::Grid;
use crate::markov::{Matrix, inverse, negated_inverse};
use crate::number::Scalar;

/// The steps of a count on a grid.
pub(super) struct Nodes<S> {
    /// M, and M times a step up. Both are tridiagonal.
    mass: Matrix<S>,
    up: Matrix<S>,
    /// A step down, which node 0 does not have.
    pub down: Matrix<S>,
}

impl<S: Scalar> Nodes<S> {
    /// The steps do not depend on `factor`, but their rounding does, and it grows with the longest element.
    pub fn new(grid: &Grid, factor: &S) -> Result<Self> {
        let [down, mass, up] = [-1, 0, 1].map(|step| {
            let mut matrix = Matrix::zeros(grid.top() + 1, grid.top() + 1);
            for node in usize::from(step < 0)..=grid.top() {
                grid.spread::<S>(node, step)
                    .into_iter()
                    .for_each(|(other, share)| matrix[(node, other)] = share * factor);
            }
            matrix
        });
        Ok(Self { down: inverse(mass.clone())?.times(&down), mass, up })
    }
}

/// Where a stretch of the chain leads. Rows and columns go by node first, and then by phase or clock.
pub(super) struct Ends<S> {
    /// The second job has ended, and the head is in this phase.
    pub looking: Matrix<S>,
    /// The head has ended, and the second job is in this phase. A last column is for having no second job.
    pub headless: Matrix<S>,
    /// See [`Side::clock`].
    pub times: Matrix<S>,
}

/// From the head's phases as a second job starts, and from the second job's phases as a head starts.
///
/// The first are weighted by the probability that the job is not passed over.
pub(super) fn ends<S: Scalar>(
    side: &Side,
    [head, second]: &[Job<S>; 2],
    nodes: &Nodes<S>,
    arrival_rate: &S,
) -> Result<[Ends<S>; 2]> {
    let (heads, seconds, clocks) = (side.heads.len(), side.seconds.len(), side.clocks.len());
    let (pairs, count, width) = (heads * seconds, nodes.mass.rows(), heads + seconds + clocks);
    let split = |pair: usize| (pair / seconds, pair % seconds);
    let generator = Matrix::from_fn(pairs, pairs, |from, to| {
        let (from, to) = (split(from), split(to));
        when(from.1 == to.1, &head.generator[(from.0, to.0)]) + when(from.0 == to.0, &second.generator[(from.1, to.1)])
    });
    let outcomes = Matrix::from_fn(pairs, width, |pair, column| {
        let (first, other) = split(pair);
        let Some(clock) = column.checked_sub(heads + seconds).map(|clock| side.clocks[clock]) else {
            return when(column == first, &second.exit[other]) + when(column == heads + other, &head.exit[first]);
        };
        let (stream, _) = if clock.is_head { side.heads[first] } else { side.seconds[other] };
        when(usize::from(stream) == clock.stream, &S::one())
    });
    let head_share: S = head.starts.iter().sum();
    let starts = Matrix::from_fn(heads + seconds, pairs, |row, pair| {
        let (first, other) = split(pair);
        when(row == first, &second.starts[other]) + when(row == heads + other, &head.starts[first]) / &head_share
    });

    // The generator between two nodes, times M.
    let block = |from: usize, to: usize| {
        let mass = &nodes.mass[(from, to)];
        let arrivals = (nodes.up[(from, to)].clone() - mass) * arrival_rate;
        Matrix::from_fn(pairs, pairs, |row, col| generator[(row, col)].clone() * mass + when(row == col, &arrivals))
    };
    // Block elimination: a node's outcomes are its `onward` times those of the next node, plus its `direct` ones.
    let mut eliminated: Vec<(Matrix<S>, Matrix<S>)> = Vec::new();
    for node in 0..count {
        check_watched()?;
        let reached = (node + 2).min(count) * width;
        let mut local = block(node, node);
        let mut right = Matrix::from_fn(pairs, reached, |pair, column| {
            outcomes[(pair, column % width)].clone() * &nodes.mass[(node, column / width)]
        });
        if let Some((onward, direct)) = eliminated.last() {
            let back = block(node, node - 1);
            local.add_product(&back, onward);
            add_leading(&mut right, &back.times(direct));
        }
        let stay = negated_inverse(local)?;
        let onward = if node + 1 < count { stay.times(&block(node, node + 1)) } else { Matrix::zeros(pairs, pairs) };
        eliminated.push((onward, stay.times(&right)));
    }
    let (mut later, mut by_node) = (Matrix::zeros(pairs, count * width), Vec::new());
    while let Some((onward, direct)) = eliminated.pop() {
        check_watched()?;
        later = onward.times(&later);
        add_leading(&mut later, &direct);
        by_node.push(starts.times(&later));
    }
    by_node.reverse();

    Ok([(0, heads), (heads, seconds)].map(|(first_row, rows)| {
        let part = |first: usize, cols: usize, spare: usize| {
            Matrix::from_fn(count * rows, count * cols + spare, |row, col| match col / cols {
                node if node < count => {
                    by_node[row / rows][(first_row + row % rows, node * width + first + col % cols)].clone()
                }
                _ => S::zero(),
            })
        };
        Ends {
            looking: part(0, heads, 0),
            headless: part(heads, seconds, 1),
            times: part(heads + seconds, clocks, clocks),
        }
    }))
}

/// `value` where something holds, and else zero.
pub(super) fn when<S: Scalar>(holds: bool, value: &S) -> S {
    if holds { value.clone() } else { S::zero() }
}

/// Adds `part` to the first rows and columns.
pub(super) fn add_leading<S: Scalar>(whole: &mut Matrix<S>, part: &Matrix<S>) {
    for row in 0..part.rows() {
        whole.row_mut(row).iter_mut().zip(part.row(row)).for_each(|(sum, term)| *sum += term);
    }
}
