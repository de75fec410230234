//! How jobs arrive.

use crate::number::{Number, Rational};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Traffic {
    pub intensity: Intensity,
    /// Arrivals are Poisson without one.
    pub process: Option<ArrivalProcess>,
}

/// Never negative.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Intensity {
    Load(Rational),
    ArrivalRate(Rational),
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

impl Traffic {
    /// `mean_work` is what one arrival brings; `capacity` is the work done per unit of time at full use.
    pub fn flow(&self, mean_work: &Number, capacity: &Rational) -> Flow {
        let rate_at_full_load = Number::from(capacity) / mean_work;
        match &self.intensity {
            Intensity::Load(load) => Flow { load: load.into(), arrival_rate: Number::from(load) * rate_at_full_load },
            Intensity::ArrivalRate(rate) => {
                Flow { load: Number::from(rate) / rate_at_full_load, arrival_rate: rate.into() }
            }
        }
    }
}
