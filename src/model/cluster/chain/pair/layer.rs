//! The endless levels of one side, each of which is a number of jobs passed over.
//!
//! The chain comes up into a level with a head that looks for a second job, and comes down into it when a head has
//! ended. So a level lets each of two streams through or turns it back, and levels stack by Redheffer's star product.

use super::busy::{self, Ends, Nodes, add_leading, when};
use super::side::Side;
use crate::budget::check_watched;
use crate::error::{Error, Result};
use crate::markov::{Matrix, negated_inverse};
use crate::number::{Real, Scalar};

/// The multiply-adds of a usual solve, over the cube of the two streams' states together.
pub(super) const OPERATIONS: f64 = 14.0;
/// A stack of 2^this levels would hold any stable queue.
const MAX_DOUBLINGS: usize = 200;

pub(super) struct Layer<S> {
    /// From coming up into a level, to the first time that a head ends there.
    pub returns: Matrix<S>,
    /// R: how often the chain comes up into the next level, for each time that it comes up into this one.
    onward: Matrix<S>,
    /// The times at a level, for each time that the chain comes up into it.
    times: Matrix<S>,
}

/// What some levels do to the chain that rises into the lowest, or falls into the highest.
#[derive(Clone)]
struct Stream<S> {
    through: Matrix<S>,
    back: Matrix<S>,
}

impl<S: Real> Layer<S> {
    pub fn new(side: &Side, nodes: &Nodes<S>, factor: &S) -> Result<Self> {
        let (jobs, arrival_rate) = (side.jobs(factor), S::from_rational(&side.arrival_rate()) * factor);
        let [new_second, new_head] = busy::ends(side, &jobs, nodes, &arrival_rate)?;
        let (head, heads, order) = (&jobs[0], side.heads.len(), new_second.looking.rows());
        let (head_share, alone): (S, _) = (head.starts.iter().sum(), new_second.headless.cols() - 1);

        // The next job is taken from the grid. At node 0 the head works alone until one arrives.
        let mut waiting = head.generator.clone();
        (0..heads).for_each(|phase| waiting[(phase, phase)] -= &arrival_rate);
        let stay = negated_inverse(waiting)?;
        let look = Matrix::from_fn(order, order, |row, col| match row.max(col) < heads {
            true => stay[(row, col)].clone() * &arrival_rate,
            false => when(row % heads == col % heads, &nodes.down[(row / heads, col / heads)]),
        });
        let (mut headless, mut times) = (look.times(&new_second.headless), look.times(&new_second.times));
        for (row, ends) in stay.times_column(&head.exit).into_iter().enumerate() {
            headless[(row, alone)] = ends;
            for (time, &(stream, _)) in stay.row(row).iter().zip(&side.heads) {
                let clock = side.clocks.iter().take_while(|clock| clock.stream != usize::from(stream)).count();
                times[(row, nodes.down.rows() * side.clocks.len() + clock)] += time;
            }
        }
        let looks = repeated(look.times(&new_second.looking))?;
        let (back, rising_times) = (looks.times(&headless), looks.times(&times));
        if side.is_full {
            return Ok(Self { returns: back, onward: Matrix::zeros(order, order), times: rising_times });
        }
        let mut rising = Stream { through: looks.times(&look), back };
        rising.through.entries_mut().iter_mut().for_each(|prob| *prob *= &head_share);

        // A job that was passed over becomes the head, with a second job or alone.
        let Ends { mut looking, headless, times } = new_head.with_spare_row();
        for (prob, start) in looking.row_mut(alone).iter_mut().zip(&head.starts) {
            *prob = start.clone() / &head_share;
        }
        let (mut falling, mut falling_times) =
            (Stream { through: headless, back: looking.times(&rising.through) }, times);
        falling.through.add_product(&looking, &rising.back);
        falling_times.add_product(&looking, &rising_times);

        let returns = returns([rising.clone(), falling.clone()])?;
        let (onward, mut times) = (rising.through.times(&repeated(returns.times(&falling.back))?), rising_times);
        times.add_product(&onward, &returns.times(&falling_times));
        Ok(Self { returns, onward, times })
    }

    /// The times at each level, for these entries into the lowest.
    pub fn by_level(&self, entries: &[S]) -> impl Iterator<Item = Vec<S>> {
        std::iter::successors(Some(entries.to_vec()), |entries| Some(self.onward.left_product(entries)))
            .map(|entries| self.times.left_product(&entries))
    }

    /// Their sum, and their sum when each is multiplied by its level.
    pub fn over_levels(&self, entries: &[S]) -> Result<[Vec<S>; 2]> {
        let above = repeated(self.onward.clone())?;
        let all = above.left_product(entries);
        Ok([&all, &above.left_product(&self.onward.left_product(&all))].map(|entries| self.times.left_product(entries)))
    }
}

impl<S: Scalar> Ends<S> {
    fn with_spare_row(self) -> Self {
        let [looking, headless, times] = [self.looking, self.headless, self.times].map(|part| {
            let mut whole = Matrix::zeros(part.rows() + 1, part.cols());
            add_leading(&mut whole, &part);
            whole
        });
        Self { looking, headless, times }
    }
}

/// I + P + P² + …
fn repeated<S: Scalar>(mut step: Matrix<S>) -> Result<Matrix<S>> {
    (0..step.rows()).for_each(|row| step[(row, row)] -= S::one());
    negated_inverse(step)
}

/// Doubles the stack until nothing rises through it, and gives what it turns back.
fn returns<S: Real>(mut streams: [Stream<S>; 2]) -> Result<Matrix<S>> {
    for _ in 0..MAX_DOUBLINGS {
        check_watched()?;
        let [rising, falling] = &streams;
        let sizes = (0..rising.through.rows()).map(|row| rising.through.row(row).iter().map(S::abs).sum());
        let size = sizes.reduce(S::larger).unwrap_or_else(S::zero);
        if size <= S::epsilon() {
            return Ok(rising.back.clone());
        } else if !size.is_finite() {
            break;
        }
        let doubled = |own: &Stream<S>, other: &Stream<S>| -> Result<Stream<S>> {
            let between = own.through.times(&repeated(own.back.times(&other.back))?);
            let mut back = own.back.clone();
            back.add_product(&between.times(&own.back), &other.through);
            Ok(Stream { through: between.times(&own.through), back })
        };
        streams = [doubled(rising, falling)?, doubled(falling, rising)?];
    }
    Err(Error::accuracy("the jobs that are passed over did not settle"))
}
