//! The traffic of each server, and the closed forms of the donor's.

use std::borrow::Cow;
use std::sync::Arc;

use crate::dist::{Law, Origin, PhaseType};
use crate::error::Result;
use crate::model::modulated::{has_extreme_rates, is_extreme};
use crate::number::{Number, Rational, Scalar};
use crate::spec::system::{CycleStealing, CycleStealingPolicy, Station};
use crate::spec::{ArrivalProcess, Flow};

/// The jobs of the donor or of one beneficiary.
#[derive(Clone)]
pub(super) struct Source<'a> {
    pub station: &'a Station,
    pub count: Number,
    pub mean_size: Number,
    pub load: Number,
    pub arrival_rate: Number,
    /// None if no job arrives, or they are Poisson. Gaps without phases have one only at a cut.
    pub process: Option<Cow<'a, ArrivalProcess>>,
    /// The same gaps with more phases, which a chain without a queue can afford.
    pub finer_process: Option<ArrivalProcess>,
    pub projected: Option<Projected>,
}

/// A size law at one cut. A phase in the queue costs far more than one that only shapes the busy period.
#[derive(Clone)]
pub(super) struct Projected {
    pub in_queue: Arc<PhaseType>,
    pub in_busy_period: Arc<PhaseType>,
}

#[derive(Clone)]
pub(super) struct Farm<'a> {
    /// The donor comes first.
    pub sources: Vec<Source<'a>>,
    /// Whether the policy lets jobs use the donor's idle server.
    pub dispatches: bool,
    /// Whether any job ever goes to the donor's server from elsewhere.
    pub steals: bool,
    /// Whether sizes without phases are projected, and not fitted.
    pub is_as_written: bool,
    pub bits: usize,
    /// log₂ of the unit of time in which chains are solved, so that the user's unit does not matter.
    pub unit: i64,
}

/// How the donor's server is shared.
pub(super) struct Sharing {
    /// For each source, the rate at which one of its kind sends jobs there while it is idle. It is zero for the donor.
    pub stealing_rates: Vec<Number>,
    /// The load that all those rates would bring.
    pub stealing_load: Number,
    /// The probability that the donor's server is idle.
    pub idle: Number,
}

impl Source<'_> {
    pub fn is_silent(&self) -> bool {
        self.load.is_zero()
    }

    pub fn is_poisson(&self) -> bool {
        self.is_silent() || self.station.traffic.is_poisson()
    }
}

impl<'a> Farm<'a> {
    pub fn new(model: &'a CycleStealing, bits: usize, as_written: bool) -> Self {
        let source = |station: &'a Station| {
            let mean_size = station.size.mean(bits);
            let Flow { load, arrival_rate } = station.traffic.flow(&mean_size, &Rational::one());
            let count = Number::exact(station.count);
            let process = station.traffic.process.as_ref().filter(|_| !load.is_zero()).map(Cow::Borrowed);
            Source { station, count, mean_size, load, arrival_rate, process, finer_process: None, projected: None }
        };
        let sources: Vec<Source> = [&model.donor].into_iter().chain(&model.beneficiaries).map(source).collect();
        let dispatches = model.policy == CycleStealingPolicy::ImmediateDispatch;
        let steals = dispatches && !sources[1..].iter().all(Source::is_silent);
        let unit = sources[0].mean_size.middle().log2().round() as i64;
        let is_known = |source: &Source| source.is_silent() || source.station.size.is_known_in_full();
        let is_as_written = as_written && sources.iter().all(is_known);
        Self { sources, dispatches, steals, is_as_written, bits, unit }
    }

    pub fn with_finer_gaps(&self) -> Self {
        let mut farm = self.clone();
        for source in &mut farm.sources {
            source.process = source.finer_process.take().map(Cow::Owned).or(source.process.take());
        }
        farm
    }

    pub fn donor(&self) -> &Source<'a> {
        &self.sources[0]
    }

    pub fn is_poisson(&self) -> bool {
        self.sources.iter().all(Source::is_poisson)
    }

    /// The key of a source in the model file.
    pub fn place(class: usize) -> String {
        class.checked_sub(1).map_or_else(|| "donor".into(), |index| format!("beneficiary.{index}"))
    }

    pub fn name(&self, class: usize) -> String {
        match (&self.sources[class].station.name, class) {
            (Some(name), _) => name.clone(),
            (None, 0) => "donor".into(),
            (None, _) if self.sources.len() == 2 => "beneficiary".into(),
            (None, _) => format!("beneficiary {class}"),
        }
    }

    /// A source's sizes and its gaps, if a chain needs them and knows them only by projections.
    pub fn projected_laws(&self, class: usize) -> [Option<&'a Law>; 2] {
        let source = &self.sources[class];
        let Station { size, traffic, .. } = source.station;
        let laws = [Some(size).filter(|size| self.is_as_written && size.has_stand_in()), traffic.general_gaps()];
        laws.map(|law| law.filter(|_| !source.is_silent() && (self.steals || !source.is_poisson())))
    }

    /// A source's law as it shapes the busy periods.
    pub fn phase_type(&self, class: usize) -> Result<Arc<PhaseType>> {
        if let Some(projected) = &self.sources[class].projected {
            return Ok(projected.in_busy_period.clone());
        }
        let law = self.sources[class].station.size.phase_type(self.bits);
        law.map_err(|error| error.at(format!("{}.size", Self::place(class))))
    }

    /// A source's law in the unit of the chains.
    pub fn scaled_law(&self, class: usize) -> Result<PhaseType> {
        let projected = self.sources[class].projected.as_ref().map(|projected| Ok(projected.in_queue.clone()));
        Ok(projected.unwrap_or_else(|| self.phase_type(class))?.at_speed(&Rational::one().scaled(self.unit)))
    }

    /// Whether some rates are so far apart that doubles could overflow unnoticed.
    pub fn has_extreme_rates(&self) -> bool {
        self.sources.iter().enumerate().filter(|(_, source)| !source.is_silent()).any(|(class, source)| {
            let of_process = source.process.iter().flat_map(|process| process.silent.iter().chain(&process.arriving));
            is_extreme(&source.arrival_rate.middle().scaled(self.unit))
                || is_extreme(&(Number::one() - &source.load).middle())
                || of_process.flatten().any(is_extreme)
                || self.scaled_law(class).is_ok_and(|law| has_extreme_rates(&law))
        })
    }

    /// None unless `law`, the phases of a source's sizes, is a fit.
    pub fn fit_note(&self, class: usize, law: &PhaseType) -> Option<String> {
        let size = &self.sources[class].station.size;
        (law.origin == Origin::Fitted).then(|| format!("{}.size: {}", Self::place(class), size.fit_note(law)))
    }

    pub fn moment(&self, class: usize, n: u32) -> Number {
        self.sources[class].station.size.moment(n, self.bits)
    }

    /// Σ rate × E[Xⁿ] over all servers, with a rate for one server of each source.
    pub fn moment_flow(&self, rates: &[Number], n: u32) -> Number {
        let flowing = rates.iter().enumerate().filter(|(_, rate)| !rate.is_zero());
        flowing.map(|(class, rate)| rate * &self.sources[class].count * self.moment(class, n)).sum()
    }

    /// The stealing rates if every stream is Poisson, and so sees the donor's server as it is on average.
    pub fn poisson_stealing_rates(&self) -> Vec<Number> {
        let rate = |(class, source): (usize, &Source)| {
            if self.steals && class > 0 { source.arrival_rate.clone() } else { Number::zero() }
        };
        self.sources.iter().enumerate().map(rate).collect()
    }

    /// π₀ = (1 − ρ_D) / (1 + Σρ_B), from Theorem 3. The donor's load must be below 1.
    pub fn sharing(&self, stealing_rates: Vec<Number>) -> Sharing {
        let stealing_load = self.moment_flow(&stealing_rates, 1);
        let idle = (Number::one() - &self.donor().load) / (Number::one() + &stealing_load);
        Sharing { stealing_rates, stealing_load, idle }
    }

    /// The share of time that a source's own server is busy.
    pub fn utilization(&self, class: usize, sharing: &Sharing) -> Number {
        let source = &self.sources[class];
        match class {
            0 => (&source.load + &sharing.stealing_load) / (Number::one() + &sharing.stealing_load),
            _ => &source.load - &sharing.idle * &sharing.stealing_rates[class] * &source.mean_size,
        }
    }

    /// λE[Xⁿ] / (1 − ρ) for a source alone at its server. For n = 2 it is twice the Pollaczek–Khinchine wait.
    pub fn congestion(&self, class: usize, n: u32) -> Number {
        let source = &self.sources[class];
        if source.is_silent() {
            return Number::zero();
        }
        &source.arrival_rate * self.moment(class, n) / (Number::one() - &source.load)
    }

    /// The mean wait of a donor job and the second moment of its response time, from Theorems 1 and 3.
    pub fn donor_times(&self, sharing: &Sharing) -> (Number, Number) {
        let stolen = |n| self.moment_flow(&sharing.stealing_rates, n) / (Number::one() + &sharing.stealing_load);
        let wait = (self.congestion(0, 2) + stolen(2)) / Number::exact(2);
        let wait_squared = (self.congestion(0, 3) + stolen(3)) / Number::exact(3) + self.congestion(0, 2) * &wait;
        let response_squared = wait_squared + Number::exact(2) * &self.donor().mean_size * &wait + self.moment(0, 2);
        (wait, response_squared)
    }

    /// The first three moments of a busy period of the donor's server (Sections 3 and 6).
    ///
    /// The paper prints the term 3λ E[X_D²] E[X_B²] of the third moment as a sum.
    pub fn busy_moments(&self, sharing: &Sharing) -> [Number; 3] {
        let mut rates = sharing.stealing_rates.clone();
        rates[0] = self.donor().arrival_rate.clone();
        let (starts, slack) = (self.moment_flow(&rates, 0), Number::one() - &self.donor().load);
        let [first, second, third] = [1, 2, 3].map(|n| self.moment_flow(&rates, n) / &starts / slack.powi(n));
        let (spread, skew) = (self.congestion(0, 2) / &slack, self.congestion(0, 3) / slack.powi(2));
        let three_spreads = Number::exact(3) * &spread;
        [
            first.clone(),
            &second + &first * &spread,
            third + &three_spreads * second + first * (skew + three_spreads * spread),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spec::Model;
    use crate::spec::system::System;

    /// With one exponential law for all jobs, every busy period is that of an M/M/1 queue with the donor's load.
    #[test]
    fn the_third_moment_of_a_busy_period_has_a_product_where_the_paper_prints_a_sum() {
        let size = "size = { dist = 'exp', mean = 1 }";
        let text =
            format!("model = 'cycle-stealing'\n[donor]\nload = 0.5\n{size}\n[[beneficiary]]\nload = 0.9\n{size}");
        let model = Model::parse(&text).unwrap();
        let System::CycleStealing(model) = &model.system else { panic!("another model was read") };
        let farm = Farm::new(model, 128, false);
        let [_, _, third] = farm.busy_moments(&farm.sharing(farm.poisson_stealing_rates()));

        let (load, slack) = (0.5, 0.5f64);
        let known = 6.0 * (1.0 + load) / slack.powi(5);
        let with_term = |term: f64| {
            load * load * 3.0 * 4.0 / slack.powi(5) + 6.0 / slack.powi(3) + (term + load * 6.0) / slack.powi(4)
        };
        assert_eq!((third.value(), with_term(3.0 * load * 2.0 * 2.0)), (known, known));
        assert_ne!(with_term(3.0 * load * 2.0 + 2.0), known);
    }
}
