//! What all cuts of one model share, and how each is built from it.

use std::cell::Cell;

use super::arrivals::Arrivals;
use super::cut::{Cut, budget_for};
use super::fronts::Fronts;
use super::locking::can_lock;
use super::service::Service;
use super::terms::Terms;
use crate::dist::{Focus, Law, MatrixExponential, Modes, Renewal, Roughness};
use crate::error::Result;
use crate::model::Context;
use crate::model::finite_skip::queue::{Class, Layout, Queue, abandonment_rate};
use crate::number::{Number, Rational, Real, Scalar};

/// The first cut has so many coordinates in a level, or so many for each that carries probability if that is more.
const FIRST_CUT: [f64; 2] = [8.0, 3.0];
/// A level is far once the chance of getting there from the queue and back is below e^(−this).
const FAR: f64 = 12.0;
/// A far level keeps one coordinate of so many.
const FAR_SHARE: usize = 3;
/// Up to so many terms, exact modes spare no level, since P(empty) may yet get all its digits.
const FEW_TERMS: usize = 128;
/// The budget of the fronts rises by this until there are enough of them.
const BUDGET_STEP: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Basis {
    /// The modes of equal servers.
    Terms,
    /// The modes of the jobs in a front.
    Fronts,
    /// The phases of the jobs in a front, with nothing left out.
    Phases,
}

pub(super) struct Plan<'a> {
    pub queue: &'a Queue<'a>,
    pub context: &'a Context<'a>,
    pub basis: Basis,
    /// For each class that occurs. They are left out for [`Basis::Phases`].
    pub sizes: Vec<Option<Renewal>>,
    gaps: Option<Renewal>,
    /// The share of the jobs that the chain holds. It leaves out those of size 0 where they can delay nobody, since
    /// the modes would have to imitate them. They wait as the others do.
    pub seen: Rational,
    /// Whether the servers can fall into step.
    pub can_lock: bool,
    /// How many full fronts carry probability.
    carriers: usize,
    /// The size of the largest front.
    pub servers: usize,
    /// The most jobs that can be present.
    pub last_level: Option<usize>,
    /// A cut's unit of time is 2^this, which is about one service.
    pub log2_unit: i64,
    /// The rate at which one waiting job gives up.
    pub impatience: Rational,
    /// The highest level that mattered in the cut before.
    pub reach: Cell<usize>,
    /// Those of the last cyclic reduction that took no stride.
    pub steps: Cell<usize>,
    fronts_budget: Cell<f64>,
}

impl<'a> Plan<'a> {
    pub fn new(queue: &'a Queue<'a>, context: &'a Context<'a>, basis: Basis) -> Result<Self> {
        let bits = context.law_bits();
        let (servers, carriers) = match queue.layout.equal_servers() {
            Some(servers) => (servers, 1),
            None => {
                let phases = Law::Exp { mean: Rational::one() }.phase_type(bits)?;
                let exponential = || MatrixExponential::<f64>::of_phases(&phases, &Rational::one());
                let laws: Vec<_> =
                    queue.classes.iter().map(|class| class.prob.is_positive().then(exponential)).collect();
                let fronts = Fronts::list(queue, &laws, true, 0.0, context.budget)?;
                (fronts.space.largest(), fronts.full())
            }
        };
        let size = |class: &Class| {
            (class.prob.is_positive() && basis != Basis::Phases).then(|| Renewal::new(class.law, bits)).transpose()
        };
        let mut sizes: Vec<_> = queue.classes.iter().map(size).collect::<Result<_>>()?;
        let are_counted = queue.layout.has_classes()
            || queue.layout.room().places.is_some()
            || queue.traffic.population.is_some()
            || context.options.distribution >= Some(servers);
        let seen = sizes[0].as_mut().filter(|_| !are_counted).map_or(1.0, Renewal::drop_zeros);
        Ok(Self {
            queue,
            can_lock: can_lock(queue, servers, sizes.iter().flatten().filter_map(Renewal::spread)),
            seen: Rational::from_f64(seen),
            context,
            basis,
            sizes,
            gaps: queue.traffic.general_gaps().map(|gaps| Renewal::new(gaps, bits)).transpose()?,
            carriers,
            servers,
            last_level: queue.last_level(servers),
            log2_unit: (Rational::from(servers) / queue.full_rate()).log2().round() as i64,
            impatience: abandonment_rate(queue.layout.room().patience.as_ref(), bits).unwrap_or_else(Rational::zero),
            reach: Cell::new(0),
            steps: Cell::new(0),
            fronts_budget: Cell::new(0.0),
        })
    }

    /// Whether some law is known to the chain only by a projection, and so only in doubles.
    pub fn is_projected(&self) -> bool {
        self.roughness() > Roughness::Phases
    }

    /// That of the roughest law.
    pub fn roughness(&self) -> Roughness {
        // Several groups of servers have a series each.
        let least = if self.basis == Basis::Terms { Roughness::OneMode } else { Roughness::Phases };
        self.sizes.iter().chain([&self.gaps]).flatten().map(|law| law.roughness).max().unwrap_or(least).max(least)
    }

    /// The mean time in service, where that does not depend on the other jobs.
    pub fn service_time(&self) -> Option<Number> {
        Some(&self.queue.mean_work * Number::exact(Rational::one() / self.queue.layout.own_speed()?))
    }

    pub fn focus(&self, depth: usize) -> Focus {
        let options = self.context.options;
        let per_service = self.queue.full_rate() / Rational::from(self.servers);
        Focus {
            depth,
            pace: self.servers as f64,
            // The spectral gap of M/M/k near its queue.
            relaxation: self.servers as f64 * (1.0 - self.queue.flow.load.value().min(4.0).sqrt()).powi(2),
            horizon: options.tails.iter().map(|time| (time * &per_service).to_f64()).fold(0.0, f64::max),
            rarest: options.quantiles.iter().map(|p| (Rational::one() - p).to_f64()).fold(1.0, f64::min),
        }
    }

    pub fn projection_seconds(&self, depth: usize) -> f64 {
        let projected = self.sizes.iter().chain([&self.gaps]).flatten().filter(|law| law.roughness > Roughness::Phases);
        projected.count() as f64 * self.focus(depth).seconds()
    }

    /// The chain of [`Basis::Phases`], with the given unit of time.
    pub fn whole<S: Scalar>(&self, unit: &Rational) -> Result<Cut<S>> {
        let law = |class: &Class| {
            let phases = class.prob.is_positive().then(|| class.law.phase_type(self.context.law_bits())).transpose()?;
            Ok(phases.map(|phases| MatrixExponential::of_phases(&phases, &(unit / &class.work_scale))))
        };
        let laws = self.queue.classes.iter().map(law).collect::<Result<Vec<_>>>()?;
        let fronts = Fronts::list(self.queue, &laws, false, 0.0, self.context.budget)?.with_blocks();
        Ok(Cut { is_whole: true, ..self.joined(Box::new(fronts), self.markovian(unit), unit) })
    }

    /// Each `depth` has √2 times the coordinates of the one before.
    pub fn cut<S: Real>(&self, depth: usize, unit: &Rational) -> Result<Cut<S>> {
        if self.basis == Basis::Phases {
            return self.whole(unit);
        }
        let focus = self.focus(depth);
        let arrivals = match &self.gaps {
            Some(gaps) => {
                let focus = Focus::plain(depth);
                Arrivals::renewal(gaps.modes(&(self.queue.flow.arrival_rate.middle() * unit), &focus)?.law(f64::MAX))
            }
            None => self.markovian(unit),
        };
        let arrivals = arrivals.thinned(&self.seen);
        let carriers = self.carriers * self.queue.arrival_phases();
        let count = (FIRST_CUT[0].max(FIRST_CUT[1] * carriers as f64) * (depth as f64 / 2.0).exp2()).round() as usize;
        let speed = match self.basis {
            Basis::Terms => &self.queue.capacity / Rational::from(self.servers),
            _ => Rational::one(),
        };
        let modes = |(class, size): (&Class, &Option<Renewal>)| {
            let rate =
                || &speed * unit * &self.seen / (class.law.mean(self.context.law_bits()).middle() * &class.work_scale);
            size.as_ref().map(|size| size.modes::<S>(&rate(), &focus)).transpose()
        };
        let modes = self.queue.classes.iter().zip(&self.sizes).map(modes).collect::<Result<Vec<_>>>()?;
        let states = count.div_ceil(self.queue.arrival_phases());
        let service: Box<dyn Service<S>> = match (self.basis, &modes[0]) {
            (Basis::Terms, Some(modes)) => Box::new(Terms::new(modes, self.servers, states, self.shared_speeds())),
            _ => Box::new(self.enough_fronts(&modes, states)?.with_blocks()),
        };
        let budget = |count: usize| budget_for(count, &service.costs(self.servers), &arrivals.costs);
        let (budget, far_budget) = (budget(count), budget(count.div_ceil(FAR_SHARE)));
        // Under a smooth law, a level on the way can spare some terms too. A rough law's cuts would settle less evenly.
        let tapered = |distance: f64| match distance / FAR {
            1.0.. => far_budget,
            share if self.roughness() == Roughness::Smooth && budget < f64::MAX => {
                budget - share * (budget - far_budget)
            }
            _ => budget,
        };
        let distances = if self.is_projected() || count > FEW_TERMS { self.distances() } else { Vec::new() };
        Ok(Cut {
            budget,
            lower_budgets: distances.into_iter().map(tapered).collect(),
            is_whole: budget == f64::MAX && !self.is_projected(),
            ..self.joined(service, arrivals, unit)
        })
    }

    fn joined<S: Scalar>(&self, service: Box<dyn Service<S>>, arrivals: Arrivals<S>, unit: &Rational) -> Cut<S> {
        let (impatience, users) = (S::from_rational(&(&self.impatience * unit)), self.queue.users());
        let (lower_budgets, servers, unit) = (Vec::new(), self.servers, unit.clone());
        Cut { service, arrivals, budget: 0.0, lower_budgets, is_whole: false, servers, impatience, users, unit }
    }

    fn markovian<S: Scalar>(&self, unit: &Rational) -> Arrivals<S> {
        let traffic = self.queue.traffic;
        let per_user = traffic.population.as_ref().map(|users| Rational::one() / &users.think_time);
        let rate = per_user.unwrap_or_else(|| self.queue.flow.arrival_rate.middle());
        Arrivals::markovian(traffic.process.as_ref(), &(rate * unit))
    }

    /// Under processor sharing, the total speed with 1, 2, … jobs over that of one job among all.
    fn shared_speeds<S: Scalar>(&self) -> Vec<S> {
        let Layout::Lps(model) = self.queue.layout else { return Vec::new() };
        let among_all = model.capacity() / Rational::from(model.limit);
        model.speeds.iter().map(|speed| S::from_rational(&(speed / &among_all))).collect()
    }

    /// At least `count` full fronts, unless there are no more.
    fn enough_fronts<S: Real>(&self, modes: &[Option<Modes<S>>], count: usize) -> Result<Fronts<S>> {
        let dearest =
            modes.iter().flatten().flat_map(|modes| modes.costs.last()).fold(0.0, |most, &cost| cost.max(most));
        let mut budget = (self.fronts_budget.get() - BUDGET_STEP).max(0.0);
        loop {
            budget += BUDGET_STEP.max(budget / 20.0);
            let laws: Vec<_> = modes.iter().map(|modes| modes.as_ref().map(|modes| modes.law(budget))).collect();
            let listed = Fronts::list(self.queue, &laws, true, budget, self.context.budget)?;
            if listed.full() >= count || budget > dearest * self.servers as f64 {
                self.fronts_budget.set(budget);
                return Ok(listed);
            }
        }
    }

    /// How far each level below the queue is from it, or nothing unless some are far. Under Poisson arrivals the product
    /// form holds there, and only P(empty) needs more.
    fn distances(&self) -> Vec<f64> {
        if !matches!(self.queue.layout, Layout::Mgk(_)) || self.basis != Basis::Terms || !self.queue.is_poisson() {
            return Vec::new();
        }
        let (offered, mut distances) = (self.queue.flow.load.value() * self.servers as f64, vec![0.0; self.servers]);
        for jobs in (1..self.servers).rev() {
            distances[jobs - 1] = distances[jobs] + (jobs as f64 / offered).ln().abs();
        }
        if distances[0] > FAR && distances[self.servers - 2] <= FAR { distances } else { Vec::new() }
    }
}
