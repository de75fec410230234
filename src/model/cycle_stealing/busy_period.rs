//! A busy period of the donor's server as a short chain of phases.

use super::farm::Farm;
use super::streams::Starter;
use crate::dist::PhaseType;
use crate::error::{Error, Result};
use crate::markov::excursion::{Poles, weighted};
use crate::markov::truncation::Allowance;
use crate::markov::{Envelope, Factors, Transient};
use crate::number::{Cost, Real, Scalar, Wide};

/// What interpolation may cancel for each pole.
const SPARE_BITS: usize = 4;
/// Newton's method at worst halves its distance to a nearly double root, from a pole that is not far away.
const MAX_NEWTON_STEPS: usize = 4000;
/// The greatest rate that counts in a projected law, over its mean rate: at the first cut, and its growth with each.
/// It is high, since the transform of the time left falls only as one over the rate.
const QUICKEST: (f64, f64) = (1000.0, 1.6);
const POWER_STEPS: usize = 3;
/// The transforms are found to some hundreds of bits.
const SECONDS_FOR_WIDE_OPERATION: f64 = Cost::of_wide(640).in_general;

pub(super) struct BusyPeriod {
    pub chain: Transient<Wide>,
    /// For each starter, the weight of each phase. Some may be negative.
    pub starts: Vec<Vec<Wide>>,
}

/// A phase-type law in floats.
struct Size {
    initial: Vec<(usize, Wide)>,
    chain: Transient<Wide>,
}

/// The busy periods of one farm, ready to be expanded to any depth.
pub(super) struct Expansion {
    /// For each starter, the laws of its jobs with their shares.
    starters: Vec<Vec<(Wide, Size)>>,
    /// The donor's arrival rate and law, if it has jobs.
    donor: Option<(Wide, Size)>,
    /// 1 − ρ_D.
    slack: Wide,
    /// log₂ of the least and greatest rates in a busy period's law.
    slowest: f64,
    fastest: f64,
    bits: usize,
    is_projected: bool,
}

impl Size {
    fn new(law: &PhaseType) -> Self {
        let initial = law.initial.iter().map(Wide::from_rational).enumerate().collect();
        Self { initial, chain: law.chain() }
    }

    /// A vector of ones, and `count` more. Each is the mean integral of the one before, from each phase until the end or
    /// an exponential time of this rate.
    fn integrals(&self, rate: &Wide, count: usize) -> Vec<Vec<Wide>> {
        let (factors, mut all) = (Factors::new(&self.chain, rate), vec![vec![Wide::one(); self.chain.exit.len()]]);
        (0..count).for_each(|last| all.push(factors.solve(all[last].clone())));
        all
    }

    /// The mean time left from each phase, until the end or an exponential time of this rate.
    fn times_left(&self, rate: &Wide) -> Vec<Wide> {
        self.integrals(rate, 1).swap_remove(1)
    }

    /// The Laplace transform at `rate`.
    fn transform(&self, rate: &Wide) -> Wide {
        Wide::one() - weighted(&self.initial, &self.times_left(rate)) * rate
    }

    fn moment(&self, n: usize) -> Wide {
        weighted(&self.initial, &self.integrals(&Wide::zero(), n)[n]) * Wide::from_usize((1..=n).product())
    }

    /// About the time in which the slowest part of the tail decays, by the power method.
    fn longest_scale(&self) -> Wide {
        let times = self.integrals(&Wide::zero(), POWER_STEPS + 2);
        let size = |times: &[Wide]| times.iter().map(Wide::abs).fold(Wide::zero(), Wide::larger);
        size(&times[POWER_STEPS + 2]) / size(&times[POWER_STEPS + 1])
    }

    /// The σ with σ = θ + λ(1 − X̃(σ)), by Newton's method from `above`. A busy period that a job of size X starts
    /// has the transform X̃(σ) at θ.
    fn stretched(&self, arrival_rate: &Wide, theta: &Wide, above: Wide) -> Result<Wide> {
        let mut sigma = above;
        for _ in 0..MAX_NEWTON_STEPS {
            let times = self.integrals(&sigma, 2);
            let spare = Wide::one() - arrival_rate * weighted(&self.initial, &times[1]);
            let slope = &spare + arrival_rate * &sigma * weighted(&self.initial, &times[2]);
            let step = (&sigma * spare - theta) / slope;
            sigma -= &step;
            if step.abs() <= sigma.scaled(-(Wide::bits() as i64) / 2) {
                return Ok(sigma);
            }
        }
        Err(Error::accuracy("the transform of the donor's busy period did not converge"))
    }
}

impl BusyPeriod {
    /// The same phase-type law whatever starts it.
    pub fn of_law(law: &PhaseType, bits: usize) -> Self {
        let Size { initial, chain } = Wide::with_bits(bits, || Size::new(law));
        Self { chain, starts: vec![initial.into_iter().map(|(_, prob)| prob).collect()] }
    }
}

impl Expansion {
    pub fn new(farm: &Farm) -> Result<Self> {
        Self::with_range(farm, |sizes, slack| {
            let longest = sizes.iter().flat_map(|size| size.times_left(&Wide::zero())).fold(Wide::zero(), Wide::larger);
            let [_, second, third] = farm.busy_moments(&farm.sharing(farm.poisson_stealing_rates()));
            let quickest = sizes.iter().map(|size| size.chain.fastest_rate()).fold(Wide::zero(), Wide::larger);
            ((slack / longest).log2().min((second / third).middle().log2()), quickest)
        })
    }

    /// A projection's phases say little of its time scales. Its range follows from moments, and widens with the cut.
    pub fn of_projected(farm: &Farm, cut: usize) -> Result<Self> {
        let expansion = Self::with_range(farm, |sizes, slack| {
            let longest = sizes.iter().map(|size| size.longest_scale()).fold(Wide::zero(), Wide::larger);
            let shortest = sizes.iter().map(|size| size.moment(1)).fold(longest.clone(), Wide::smaller);
            // Near full load the donor's queue forgets its state far more slowly than any job ends.
            let excess = sizes.iter().map(|size| size.moment(2) / size.moment(1)).fold(Wide::zero(), Wide::larger);
            let forgetting = excess.scaled(1) * (Wide::one() - slack) / slack;
            (
                (slack / longest.larger(forgetting)).log2(),
                Wide::from_f64(QUICKEST.0 * QUICKEST.1.powi(cut as i32)) / shortest,
            )
        })?;
        Ok(Self { is_projected: true, ..expansion })
    }

    /// From the sizes and the slack, `range` gives log₂ of the least rate of a busy period, and the greatest of a size.
    fn with_range(farm: &Farm, range: impl FnOnce(&[&Size], &Wide) -> (f64, Wide)) -> Result<Self> {
        Wide::with_bits(farm.bits, || {
            let part =
                |(class, share): &(usize, _)| Ok((Wide::from_rational(share), Size::new(&*farm.phase_type(*class)?)));
            let parts = |starter: &Starter| starter.iter().map(part).collect::<Result<Vec<_>>>();
            let starters = farm.starters().iter().map(parts).collect::<Result<Vec<_>>>()?;
            let arrival_rate = farm.donor().arrival_rate.middle();
            let donor = if farm.donor().is_silent() { None } else { Some(part(&(0, arrival_rate.clone()))?) };
            let slack = Wide::one() - donor.as_ref().map_or_else(Wide::zero, |(rate, size)| rate * size.moment(1));

            let sizes: Vec<&Size> = starters.iter().flatten().map(|(_, size)| size).collect();
            let (slowest, quickest) = range(&sizes, &slack);
            let fastest = (quickest + Wide::from_rational(&arrival_rate)).log2() + 1.0;
            Ok(Self { starters, donor, slack, slowest, fastest, bits: farm.bits, is_projected: false })
        })
    }

    /// The busy period to about `depth` digits, with two exact moments.
    pub fn at(&self, depth: usize, allowance: &mut Allowance) -> Result<BusyPeriod> {
        let phases = Poles::count(self.slowest, self.fastest, depth);
        let work = |(_, size): &(Wide, Size)| 4.0 * Envelope::of(&size.chain).operations();
        let for_each_pole = self.starters.iter().flatten().map(work).sum::<f64>()
            + 10.0 * self.donor.as_ref().map_or(0.0, work)
            + 3.0 * phases * self.starters.len() as f64;
        let bits = self.bits + SPARE_BITS * phases as usize;
        allowance.spend(
            SECONDS_FOR_WIDE_OPERATION * phases * for_each_pole,
            phases * phases * (64 + bits / 8) as f64,
            || format!("a busy period of {phases} phases"),
        )?;
        Wide::with_bits(bits, || self.expand(&Poles::spread(self.slowest, self.fastest, depth)))
    }

    fn expand(&self, poles: &Poles) -> Result<BusyPeriod> {
        let mut rates = poles.nodes();
        if let Some((arrival_rate, size)) = &self.donor {
            let mut sigma = &rates[0] + arrival_rate;
            for rate in &mut rates {
                sigma = size.stretched(arrival_rate, rate, sigma.smaller(&*rate / &self.slack))?;
                *rate = sigma.clone();
            }
        }
        let donor_flow = |n| self.donor.as_ref().map_or_else(Wide::zero, |(rate, size)| rate * size.moment(n));
        let donor_spread = donor_flow(2);
        let weights = |parts: &Vec<(Wide, Size)>| {
            let transform = |rate: &Wide| parts.iter().map(|(share, size)| share * size.transform(rate)).sum();
            let moment = |n| parts.iter().map(|(share, size)| share * size.moment(n)).sum::<Wide>();
            let mean = moment(1) / &self.slack;
            let second = (moment(2) + &mean * &donor_spread) / self.slack.powi(2);
            let values = rates.iter().map(transform).collect();
            if !self.is_projected {
                return poles.weights_from_transform(values, [mean, second]);
            }
            let third = moment(3) + &mean * donor_flow(3);
            let third = (third / &self.slack + Wide::from_usize(3) * &donor_spread * &second) / self.slack.powi(2);
            poles.weights_from_excess(values, [mean, second, third])
        };
        Ok(BusyPeriod { chain: poles.chain(), starts: self.starters.iter().map(weights).collect() })
    }
}
