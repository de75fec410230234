//! A mean and its uncertainty, from the batches of independent replications.

use statrs::distribution::{ContinuousCDF, StudentsT};

use super::batch::Reading;

/// The standard error comes from this many long batches.
const LONG_BATCHES: usize = 32;

/// Long batches that vary this many times more than short ones promise show that the run's memory is longer than both.
const CORRELATED: f64 = 4.0;

/// The skewness of a sample is low just when its mean is, so it is taken half as large again.
const SKEWNESS_MARGIN: f64 = 1.5;

/// A measure gets no estimate from fewer batches than this, and takes no part in the verdict on fewer than that.
const LEAST_TO_ESTIMATE: usize = 8;
const LEAST_TO_JUDGE: usize = 50;

/// The multiples of a standard error that are exceeded with given probabilities.
#[derive(Clone, Copy)]
pub(super) struct Critical {
    usual: f64,
    pub strict: f64,
}

impl Critical {
    /// `risk` is the probability that a true value lies outside the strict interval.
    pub fn new(batches: usize, risk: f64) -> Self {
        let freedom = batches.clamp(2, LONG_BATCHES) - 1;
        let law = StudentsT::new(0.0, 1.0, freedom as f64).expect("at least one degree of freedom");
        Self { usual: law.inverse_cdf(0.975), strict: -law.inverse_cdf(risk / 2.0) }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub value: f64,
    /// Of the 95% interval.
    pub half_width: f64,
    /// How far below and above `value` the truth can plausibly be. Infinite on a side that rare events govern.
    pub below: f64,
    pub above: f64,
    pub is_correlated: bool,
    /// Whether enough batches saw what is measured for `below` and `above` to hold.
    pub is_supported: bool,
}

impl Interval {
    /// The ratio estimate from each replication's readings, of a measure that lies between 0 and `ceiling`.
    ///
    /// Queues give skewed means: a run that misses a long excursion has both a low mean and a low variance. So on the
    /// long side the standard error s is let grow with the distance d from the estimate, to s + γd/2 for a skewness γ,
    /// as it does in an exponential family. The reach is the d that is a critical multiple of that.
    pub fn new(replications: &[Vec<Reading>], ceiling: f64, critical: Critical) -> Option<Self> {
        let total = Reading::total(replications.iter().flatten().copied());
        let value = Some(total.mean()).filter(|value| value.is_finite())?;
        let count = |holds: &dyn Fn(&Reading) -> bool| replications.iter().flatten().filter(|r| holds(r)).count();
        if count(&|reading| reading.weight > 0.0) < LEAST_TO_ESTIMATE {
            return None;
        }
        let is_supported = count(&|reading| reading.sum != 0.0) >= LEAST_TO_JUDGE;
        let residual = |reading: &Reading| (reading.sum - value * reading.weight) / total.weight;
        let short: Vec<f64> = replications.iter().flatten().map(residual).collect();
        let groups = short.len().min(LONG_BATCHES);
        let group = |index: usize| short[index * short.len() / groups..(index + 1) * short.len() / groups].iter().sum();
        let long: Vec<f64> = (0..groups).map(group).collect();
        let whole: Vec<f64> = replications.iter().map(|readings| readings.iter().map(residual).sum()).collect();

        let [of_short, of_long, of_whole] = [&short, &long, &whole].map(|residuals| standard_error(residuals));
        let error = of_short.max(of_long).max(of_whole);
        if error <= 1e-10 * value.abs() {
            return Some(Self { value, half_width: 0.0, below: 0.0, above: 0.0, is_correlated: false, is_supported });
        }
        // Correlated batches are fewer independent ones, whose sum is more skewed.
        let skewness = short.iter().map(|residual| (residual / of_short).powi(3)).sum::<f64>() * error / of_short;
        let reach = |skewness: f64, room: f64| {
            let growth = critical.strict * (SKEWNESS_MARGIN * skewness / 2.0).max(error / room.max(0.0));
            if growth < 0.9 { critical.strict * error / (1.0 - growth) } else { f64::INFINITY }
        };
        let is_correlated = (of_long / of_short).powi(2) > CORRELATED;
        Some(Self {
            value,
            half_width: critical.usual * if is_correlated { error } else { of_long },
            below: reach(-skewness, ceiling - value),
            above: reach(skewness, value.abs()),
            is_correlated,
            is_supported,
        })
    }
}

/// Of a sum of independent residuals that were centred on their own mean.
fn standard_error(residuals: &[f64]) -> f64 {
    let count = residuals.len() as f64;
    let largest = residuals.iter().fold(f64::MIN_POSITIVE, |largest, residual| residual.abs().max(largest));
    let squares: f64 = residuals.iter().map(|residual| (residual / largest).powi(2)).sum();
    largest * (squares * count / (count - 1.0).max(1.0)).sqrt()
}
