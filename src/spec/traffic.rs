//! How jobs arrive.

use crate::dist::{Law, PhaseType};
use crate::number::{Number, Rational, Scalar};

/// The stationary vector of a process is found in exact fractions, whose length grows with the phases.
pub(super) const MAX_PHASES: usize = 100;
/// As a model is read, what is irrational in its gaps is rounded to so many bits.
pub(super) const GAP_BITS: usize = 384;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Traffic {
    pub intensity: Intensity,
    /// That of `arrivals`, or of `gaps` that have at most [`MAX_PHASES`] phases.
    pub process: Option<ArrivalProcess>,
    /// The independent times between arrivals as written, before `intensity` rescales them. Never exponential.
    pub gaps: Option<Law>,
    /// It comes without a process and without gaps. `intensity` is then the rate while every user thinks.
    pub population: Option<Population>,
}

/// Users who each send a job, wait until it leaves, and then think for an exponential time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Population {
    pub users: usize,
    /// The mean, which is positive.
    pub think_time: Rational,
}

/// Never negative.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Intensity {
    Load(Rational),
    ArrivalRate(Rational),
    /// One over the mean of the gaps, which is irrational, and is found to so many bits.
    OfGaps(usize),
}

/// An irreducible Markovian arrival process of two or more phases, scaled to one arrival per unit of time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ArrivalProcess {
    /// Rates of phase changes without an arrival: D₀ with zeros on its diagonal.
    pub silent: Vec<Vec<Rational>>,
    /// Rates of arrivals, from phase to phase: D₁.
    pub arriving: Vec<Vec<Rational>>,
    /// The long-run share of time in each phase.
    pub stationary: Vec<Rational>,
}

/// Both measures of traffic. The one that the user gave is exact, and so is the other if the mean work is rational.
#[derive(Clone, Debug)]
pub(crate) struct Flow {
    pub load: Number,
    pub arrival_rate: Number,
}

impl ArrivalProcess {
    /// The process whose gaps have this law.
    fn renewing(gaps: &PhaseType) -> Self {
        let [silent, arriving] = Self::rates_of_gaps(gaps, &gaps.moment(1));
        Self::new(silent, arriving)
    }

    /// The same for gaps of mean 1 that spend equally long in each phase. Their rates may have both signs.
    pub fn of_even_phases(gaps: &PhaseType) -> Self {
        let [silent, arriving] = Self::rates_of_gaps(gaps, &Rational::one());
        Self { silent, arriving, stationary: vec![Rational::one() / Rational::from(gaps.order()); gaps.order()] }
    }

    fn rates_of_gaps(gaps: &PhaseType, mean: &Rational) -> [Vec<Vec<Rational>>; 2] {
        let order = gaps.order();
        let mut silent = vec![vec![Rational::zero(); order]; order];
        for (from, moves) in gaps.moves.iter().enumerate() {
            moves.iter().for_each(|(to, rate)| silent[from][*to] += rate * mean);
        }
        let restarts = |exit: &Rational| gaps.initial.iter().map(|start| exit * start * mean).collect();
        [silent, gaps.exit.iter().map(restarts).collect()]
    }

    pub(super) fn new(silent: Vec<Vec<Rational>>, arriving: Vec<Vec<Rational>>) -> Self {
        let mut changes = crate::markov::Matrix::zeros(silent.len(), silent.len());
        for from in 0..silent.len() {
            for to in (0..silent.len()).filter(|&to| to != from) {
                changes.row_mut(from)[to] = &silent[from][to] + &arriving[from][to];
            }
        }
        Self { silent, arriving, stationary: crate::markov::stationary(changes) }
    }
}

impl Traffic {
    pub fn poisson(intensity: Intensity) -> Self {
        Self { intensity, process: None, gaps: None, population: None }
    }

    /// Independent `gaps`, at their own rate unless an `intensity` rescales them.
    pub fn renewal(gaps: Law, intensity: Option<Intensity>, bits: usize) -> Self {
        let intensity = intensity.filter(|given| !matches!(given, Intensity::OfGaps(_))).unwrap_or_else(|| {
            let mean = gaps.mean(bits);
            mean.fraction().map_or(Intensity::OfGaps(bits), |mean| Intensity::ArrivalRate(Rational::one() / mean))
        });
        if gaps.is_exponential() {
            return Self::poisson(intensity);
        }
        let phases = gaps.own_phases(bits).filter(|law| law.order() <= MAX_PHASES);
        let process = phases.map(|law| ArrivalProcess::renewing(&law));
        Self { intensity, process, gaps: Some(gaps), population: None }
    }

    pub fn is_poisson(&self) -> bool {
        self.process.is_none() && self.gaps.is_none() && self.population.is_none()
    }

    /// Gaps that no `process` stands for, since they have no phases or too many.
    pub fn general_gaps(&self) -> Option<&Law> {
        self.gaps.as_ref().filter(|_| self.process.is_none())
    }

    /// `mean_work` is what one arrival brings; `capacity` is the work done per unit of time at full use.
    pub fn flow(&self, mean_work: &Number, capacity: &Rational) -> Flow {
        let rate_at_full_load = Number::from(capacity) / mean_work;
        let arrival_rate = match &self.intensity {
            Intensity::Load(load) => {
                return Flow { load: load.into(), arrival_rate: Number::from(load) * rate_at_full_load };
            }
            Intensity::ArrivalRate(rate) => rate.into(),
            Intensity::OfGaps(bits) => Number::one() / self.gaps.as_ref().expect("there are gaps").mean(*bits),
        };
        Flow { load: &arrival_rate / rate_at_full_load, arrival_rate }
    }
}
