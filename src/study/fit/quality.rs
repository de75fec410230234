//! How near a law is to the samples that it was fitted to.

use crate::dist::survival::Survival;
use crate::dist::{Law, Samples};
use crate::number::{Kind, Number, Rational};

/// For irrational parameters: far more than a fit is written with.
pub(super) const BITS: usize = 128;

/// In thousandths.
const QUANTILES: [i64; 5] = [100, 500, 900, 990, 999];

/// The tails are compared wherever the samples' has fallen by this much, or by a twentieth of itself.
const PROBE_SPACING: f64 = 1e-4;

/// Points on the plotted tail of a fit.
const CURVE_POINTS: usize = 300;

/// One quantity, of the samples and of the fit.
pub(crate) struct Pair {
    pub data: Number,
    pub fit: Option<Number>,
}

pub(crate) struct Quality {
    pub samples: u64,
    pub zeros: u64,
    /// None for a constant.
    pub phases: Option<usize>,
    pub mean: Pair,
    pub scv: Pair,
    pub third_moment: Pair,
    pub quantiles: Vec<(Rational, Pair)>,
    /// The largest gap between the two distribution functions (Kolmogorov's distance).
    pub distance: Option<Number>,
    /// The corners of the samples' P(S > x).
    pub data_tail: Vec<(f64, f64)>,
    pub fit_tail: Vec<(f64, f64)>,
}

/// A sample's value, with P(S ≥ value) and P(S > value).
struct Probe {
    size: f64,
    before: f64,
    after: f64,
}

impl Quality {
    pub(super) fn new(samples: &Samples, law: &Law) -> Self {
        let phases = law.phase_type(BITS).ok();
        let survival = phases.as_deref().and_then(Survival::new);
        let moment =
            |n| Pair { data: Number::exact(samples.moment(n)), fit: Some(law.moment(n, BITS).marked(Kind::Fitted)) };
        let scv = |mean: Number, second: Number| second / mean.powi(2) - Number::one();
        let quantile = |thousandths: i64| {
            let p = Rational::new(thousandths, 1000);
            let fit = survival.as_ref().map(|survival| survival.quantile(p.to_f64()).marked(Kind::Fitted));
            let data = Number::exact(samples.quantile(&p));
            (p, Pair { data, fit })
        };
        let probes = probes(samples);
        Self {
            samples: samples.count(),
            zeros: samples.zeros(),
            phases: phases.map(|law| law.order()),
            mean: moment(1),
            third_moment: moment(3),
            scv: Pair {
                data: scv(Number::exact(samples.moment(1)), Number::exact(samples.moment(2))),
                fit: Some(scv(law.mean(BITS), law.moment(2, BITS)).marked(Kind::Fitted)),
            },
            quantiles: QUANTILES.map(quantile).into(),
            distance: survival.as_ref().map(|survival| distance(&probes, survival)),
            data_tail: probes.iter().flat_map(|at| [(at.size, at.before), (at.size, at.after)]).collect(),
            fit_tail: survival.map_or_else(Vec::new, |survival| curve(&probes, &survival)),
        }
    }
}

fn probes(samples: &Samples) -> Vec<Probe> {
    let (total, mut above) = (samples.count() as f64, samples.count());
    let (mut probes, mut next) = (Vec::new(), 1.0);
    for (size, count) in samples.atoms_in::<f64>() {
        let before = above as f64 / total;
        above -= count;
        let after = above as f64 / total;
        if after <= next {
            probes.push(Probe { size, before, after });
            next = after - PROBE_SPACING.min(after / 20.0);
        }
    }
    probes
}

fn distance(probes: &[Probe], survival: &Survival) -> Number {
    let (tails, error) = survival.tails(probes.iter().map(|probe| probe.size));
    let gaps = probes.iter().zip(tails).map(|(probe, tail)| (probe.before - tail).max(tail - probe.after));
    // Between two probes the gap can grow by no more than the samples that were passed over.
    let unseen = probes.windows(2).map(|pair| pair[0].after - pair[1].before).fold(0.0, f64::max);
    let middle = gaps.fold(0.0, f64::max) + unseen / 2.0;
    Number::with_error(&middle, &(unseen / 2.0 + error)).marked(Kind::Fitted)
}

/// The fit's tail over the range of the positive samples, and a little beyond.
fn curve(probes: &[Probe], survival: &Survival) -> Vec<(f64, f64)> {
    let most = probes.last().map_or(1.0, |probe| probe.size) * 1.25;
    let least = probes.iter().map(|probe| probe.size).find(|&size| size > 0.0).unwrap_or(most) / 1.25;
    let sizes = (0..=CURVE_POINTS).map(|i| least * (most / least).powf(i as f64 / CURVE_POINTS as f64));
    sizes.clone().zip(survival.tails(sizes).0).collect()
}
