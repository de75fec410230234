//! The load from which a policy is unstable.
//!
//! Under priority, a line is stable if the lines before it are, and if it demands fewer servers than it could use of
//! those that they leave. MaxWeight is stable wherever any policy is (Maguluri, Srikant and Ying 2012).

use super::packing::least_time;
use super::queues::{Quantity, Queues};
use super::routes::Router;
use super::workload::{Rule, Workload};
use crate::error::{Error, Result};
use crate::markov::truncation::Allowance;
use crate::model::require_stable;
use crate::number::{Number, Rational, Scalar, Wide};

/// Each step multiplies the digits by 1.6, so this is reached only where the search has stalled.
const MAX_SECANT_STEPS: usize = 40;

impl Workload<'_> {
    /// The servers that a long line leaves idle, where that does not depend on the lines before it.
    fn waste(&self, line: usize) -> Option<usize> {
        let is_constant =
            self.molds() || self.lines[..line].iter().all(|ahead| ahead.width % self.lines[line].width == 0);
        is_constant.then(|| self.servers - self.usable(line, self.servers))
    }

    pub(super) fn demand_up_to(&self, line: usize) -> Number {
        match line + 1 == self.lines.len() {
            true => Number::exact(self.servers),
            false => self.lines[..=line].iter().map(|line| &line.demand).sum(),
        }
    }

    /// The servers that a line could use beyond its demand, where that takes no solve.
    pub(super) fn exact_spare(&self, line: usize) -> Option<Number> {
        Some(Number::exact(self.servers - self.waste(line)?) - &self.load * self.demand_up_to(line))
    }

    /// A load from which a line is unstable. It is the least one where its waste is constant.
    fn ceiling_of(&self, line: usize) -> Number {
        let with_others = Number::exact(self.servers - self.waste(line).unwrap_or(0)) / self.demand_up_to(line);
        lower(with_others, Number::exact(self.usable(line, self.servers)) / &self.lines[line].demand)
    }

    /// A load from which the policy is unstable, and whether it is known to be the least one.
    pub(super) fn ceiling(&self) -> (Number, bool) {
        if self.rule.is_by_class() {
            return (Number::one(), true);
        }
        let lines = 0..self.lines.len();
        if !matches!(self.rule, Rule::MaxWeight | Rule::FirstFit) {
            let ceiling = lines.clone().map(|line| self.ceiling_of(line)).fold(Number::one(), lower);
            return (ceiling, lines.into_iter().all(|line| self.waste(line).is_some()));
        }
        let widths: Vec<usize> = self.lines.iter().map(|line| line.width).collect();
        let demands: Vec<_> = self.lines.iter().map(|line| line.demand.middle() / Rational::from(line.width)).collect();
        let Some(time) = least_time(&widths, &demands, self.servers) else { return (Number::one(), false) };
        let is_rational = self.lines.iter().all(|line| line.demand.fraction().is_some());
        let time = if is_rational { Number::exact(time) } else { Number::approximately(&time, self.bits - 16) };
        (Number::one() / time, self.rule == Rule::MaxWeight)
    }

    /// The refusal of a load that is known to be unstable, where `max_load` is the least such load if that is known.
    pub(super) fn unstable(&self, max_load: Option<Number>) -> Error {
        let told = max_load.and_then(|max_load| {
            // The verdict stands, whatever the rounding of a root.
            require_stable(&self.load, &lower(max_load, self.load.clone()), self.policy).err()
        });
        told.unwrap_or_else(|| {
            let known = lower(self.ceiling().0, self.load.clone());
            Error::unstable(format!(
                "the model is unstable: the load is {:.6}, and {} is unstable from load {known:.6} or less",
                self.load, self.policy
            ))
            .with_cure("lower the traffic, or add capacity")
        })
    }
}

fn lower(a: Number, b: Number) -> Number {
    if b.middle() < a.middle() { b } else { a }
}

/// The least unstable load of a priority policy.
pub(super) fn max_load(queues: &Queues, allowance: &mut Allowance) -> Result<Number> {
    let workload = queues.workload;
    let mut limit = workload.ceiling_of(0);
    for (line, own) in workload.lines.iter().enumerate() {
        limit = lower(limit, workload.ceiling_of(line));
        if workload.waste(line).is_some() {
            continue;
        }
        let fewest = Number::exact(workload.offers(line)?.first().copied().unwrap_or(0));
        let least_spare = (fewest - &limit * &own.demand).middle();
        if least_spare < Rational::zero() {
            let goal = allowance.accuracy().goal_bits();
            let spare = |load: &Rational| spare_at(queues, line, &load.into(), allowance);
            let idle = Rational::from(workload.usable(line, workload.servers));
            limit = root(spare, idle, (limit.middle(), least_spare), goal)?;
        }
    }
    Ok(limit)
}

/// The servers that a line could use beyond its demand, from a solve of the line before it.
pub(super) fn spare_at(queues: &Queues, line: usize, load: &Number, allowance: &mut Allowance) -> Result<Number> {
    let (settled, _) = Router::new(queues, load).solve(line - 1, &[Quantity::UsableByNext], None, allowance)?;
    Ok(&settled.numbers[0] - load * &queues.workload.lines[line].demand)
}

/// Where `f` changes sign between 0 and `end`, to `goal` bits or as well as `f` is known, by the secant method.
///
/// `end` comes with a negative guess of its value, since `f` cannot be evaluated there.
fn root(
    mut f: impl FnMut(&Rational) -> Result<Number>,
    at_zero: Rational,
    (end, at_end): (Rational, Rational),
    goal: usize,
) -> Result<Number> {
    let bits = goal + 24;
    let (mut low, mut high) = (Rational::zero(), end.clone());
    let mut x = (&end * &at_zero / (&at_zero - at_end)).smaller(&end * Rational::new(3, 4)).rounded_to(bits);
    let mut before = (Rational::zero(), at_zero);
    for _ in 0..MAX_SECANT_STEPS {
        let value = f(&x)?;
        let y = value.middle().rounded_to(bits);
        *(if y.is_positive() { &mut low } else { &mut high }) = x.clone();
        if y == before.1 {
            break;
        }
        let run = (&x - &before.0) / (&y - &before.1);
        let next = (&x - &y * &run).rounded_to(bits);
        let doubt = (value.radius().to_rational() * run.abs()).scaled(3);
        let tolerance = x.scaled(-(goal as i64) - 2).larger(doubt).rounded_to(8);
        if (&next - &x).abs() <= tolerance && &next + &tolerance < end {
            let (below, above) = (f(&(&next - &tolerance))?, f(&(&next + &tolerance))?);
            let is_surely_positive = |value: &Number| value.middle() > value.radius().to_rational();
            if is_surely_positive(&below) && is_surely_positive(&-above) {
                let error = Wide::with_bits(bits, || Wide::from_rational(&tolerance));
                return Ok(Number::approximately(&next, bits).widened(&error).marked(value.kind()));
            }
            break;
        }
        let next = if low < next && next < high { next } else { (&low + &high).scaled(-1).rounded_to(bits) };
        before = (std::mem::replace(&mut x, next), y);
    }
    Err(Error::accuracy("the search for it did not converge"))
}
