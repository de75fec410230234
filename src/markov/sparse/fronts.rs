//! The order in which states are eliminated, and the dense fronts that it gives rise to.

use faer::Side;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, amd};

use super::generator::line;
use super::rooted::Chain;
use crate::error::{Error, Result};

fn too_large() -> Error {
    Error::limit("the chain is too large to order its states").with_cure("make the model smaller")
}

/// An order that keeps the fill small: approximate minimum degree on the chain without its directions.
pub(super) struct Order {
    neighbour_starts: Vec<usize>,
    neighbours: Vec<usize>,
    /// The state at each position.
    pub states: Vec<usize>,
    /// The position of each state.
    pub positions: Vec<usize>,
    /// The multiply-adds of an elimination.
    pub operations: f64,
    /// The entries of one triangular factor.
    pub fill: f64,
}

impl Order {
    pub fn bytes_needed(chain: &Chain) -> f64 {
        60.0 * chain.generator.transition_count() as f64 + 130.0 * chain.states() as f64
    }

    pub fn new(chain: &Chain) -> Result<Self> {
        let size = chain.states();
        let (mut neighbour_starts, mut neighbours, mut row) = (vec![0], Vec::new(), Vec::new());
        for state in 0..size {
            row.extend(line(&chain.generator.outgoing, state).chain(line(&chain.incoming, state)).map(|(to, _)| to));
            row.sort_unstable();
            row.dedup();
            neighbours.append(&mut row);
            neighbour_starts.push(neighbours.len());
        }
        let (mut states, mut positions) = (vec![0; size], vec![0; size]);
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &neighbour_starts, None, &neighbours);
        let mut scratch =
            MemBuffer::try_new(amd::order_scratch::<usize>(size, neighbours.len())).map_err(|_| too_large())?;
        let count = amd::order(&mut states, &mut positions, pattern, Default::default(), MemStack::new(&mut scratch))
            .map_err(|_| too_large())?;
        let (operations, fill) = (count.n_mult_subs_lu + count.n_div, count.n_div + size as f64);
        Ok(Self { neighbour_starts, neighbours, states, positions, operations, fill })
    }

    /// Matrix products pay for pivots that are `blocked` into wide fronts; slow scalars do least work on narrow ones.
    pub fn fronts(&self, blocked: bool) -> Result<Fronts<'_>> {
        let size = self.states.len();
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &self.neighbour_starts, None, &self.neighbours);
        let order = SymmetricOrdering::Custom(PermRef::new_checked(&self.states, &self.positions, size));
        let parameters = CholeskySymbolicParams {
            // Below zero, so that even a factor without operations is given as supernodes.
            supernodal_flop_ratio_threshold: SupernodalThreshold(-1.0),
            ..Default::default()
        };
        let symbolic = factorize_symbolic_cholesky(pattern, Side::Upper, order, parameters).map_err(|_| too_large())?;
        let SymbolicCholeskyRaw::Supernodal(symbolic) = symbolic.raw() else { return Err(too_large()) };
        let mut fronts = Fronts { order: self, blocked, rows: Vec::new(), shapes: Vec::new() };
        for (index, &end) in symbolic.supernode_end().iter().enumerate() {
            let supernode = symbolic.supernode(index);
            let first = fronts.rows.len();
            fronts.rows.extend((supernode.start()..end).chain(supernode.pattern().iter().copied()));
            fronts.rows[first..].sort_unstable();
            fronts.shapes.push((first..fronts.rows.len(), end - supernode.start()));
        }
        Ok(fronts)
    }
}

/// The supernodes of an [`Order`].
pub(super) struct Fronts<'a> {
    pub order: &'a Order,
    blocked: bool,
    rows: Vec<usize>,
    /// Each supernode's part of `rows`, and how many of those are its pivots.
    shapes: Vec<(std::ops::Range<usize>, usize)>,
}

/// States that are eliminated together, and the later ones that they touch. Both are ascending positions.
#[derive(Clone, Copy)]
pub(super) struct Front<'a> {
    /// Consecutive.
    pub pivots: &'a [usize],
    pub border: &'a [usize],
}

impl Front<'_> {
    pub fn operations(&self) -> f64 {
        let (pivots, border) = (self.pivots.len() as f64, self.border.len() as f64);
        pivots * (pivots * (pivots + border) + border * border)
    }
}

impl Fronts<'_> {
    /// The fronts in order.
    pub fn iter(&self) -> impl Iterator<Item = Front<'_>> {
        self.shapes.iter().flat_map(move |(rows, pivots)| {
            let (rows, pivots) = (&self.rows[rows.clone()], *pivots);
            let width = if self.blocked { (rows.len() / 6).max(48) } else { 1 };
            (0..pivots).step_by(width).map(move |start| {
                let end = (start + width).min(pivots);
                Front { pivots: &rows[start..end], border: &rows[end..] }
            })
        })
    }

    /// The most scalars that an elimination holds at once, if it keeps `triangles` (1 or 2) of its factors.
    pub fn peak_scalars(&self, triangles: usize) -> f64 {
        let mut waiting = vec![0.0; self.order.states.len()];
        let (mut held, mut peak) = (0.0, 0.0_f64);
        for front in self.iter() {
            let (pivots, border) = (front.pivots.len() as f64, front.border.len() as f64);
            peak = peak.max(held + 2.0 * (pivots + border).powi(2));
            held -= front.pivots.iter().map(|&pivot| waiting[pivot]).sum::<f64>();
            held += pivots * (pivots + triangles as f64 * border) + border * border;
            if let Some(&next) = front.border.first() {
                waiting[next] += border * border;
            }
        }
        peak
    }
}
