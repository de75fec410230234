//! Balanced fairness in computer clusters, and the interruptions that bring a FCFS cluster near to it.

use super::{Claim, Finding, Lab, Paper, value};
use crate::error::Result;
use crate::sim::{Run, Verdict};
use crate::solution::{Options, Solution};
use crate::spec::system::System;

pub(super) const PAPER: Paper = Paper {
    folder: "balanced-fairness",
    title: "Bonald and Comte 2017",
    figures: figures! { "balanced-fairness":
        "figure-1a", "figure-1b", "figure-1c",
        "figure-2a", "figure-2b", "figure-2c",
        "figure-3a", "figure-3b", "figure-3c",
        "figure-4a", "figure-4b", "figure-4c",
    },
    claims: &[
        Claim::agrees("In Figures 1 and 2, balanced fairness follows equations 10 and 11 under each law.", two_classes),
        Claim::agrees("In Figures 3 and 4, it follows the formula of Gardner et al. under each law.", random_choices),
        Claim::agrees("With exponential sizes, FCFS and interruptions give balanced fairness.", exponential_sizes),
        Claim::agrees(
            "In every figure, one interruption closes much of the gap from FCFS, and five close more.",
            gaps_close,
        ),
        Claim::agrees("With five interruptions the small clusters come within 10% of balanced fairness.", five_suffice),
        Claim::agrees("With 100 servers, one interruption is enough to come as close.", one_suffices),
        Claim::agrees("Where a solved curve reaches a simulated point, the two agree.", chain_meets_simulation),
        Claim::agrees(
            "The bimodal law has mean 1 and standard deviation 1.84, and the Zipf law 3.58 and 10.61.",
            stated_moments,
        ),
        Claim::differs(
            "The hyperexponential law's standard deviation is 2.72; the paper prints 2.05. Its second moment is 8.4, \
             twice the mean wait that this command gives.",
            "exactq solve validation/balanced-fairness/figure-1b.toml policy=fcfs 'speeds=[1]' 'class=[{on=[1]}]' load=0.5",
            hyperexponential_deviation,
        ),
    ],
};

const RATE: &str = "metrics.mean_service_rate";
const SIMULATED_RATE: &str = "simulation.metrics.mean_service_rate";
const POLICIES: [&str; 3] = ["policy=fcfs", "interruptions=1", "interruptions=5"];

/// The panels of the figures with these numbers, each with its number.
fn panels(numbers: &[usize]) -> impl Iterator<Item = (usize, &'static str)> {
    numbers.iter().flat_map(|&number| PAPER.figures[3 * number - 3..3 * number].iter().map(move |at| (number, at.name)))
}

/// A quick run simulates only the hyperexponential law.
fn simulated_panels(lab: &Lab, numbers: &[usize]) -> Vec<&'static str> {
    panels(numbers).map(|(_, name)| name).filter(|name| !lab.is_quick || name.ends_with('b')).collect()
}

/// The points of a panel's curve for balanced fairness.
fn balanced<'a>(lab: &'a Lab, panel: &str) -> Result<impl Iterator<Item = (f64, &'a Solution)>> {
    Ok(lab.solutions(panel, "")?.into_iter().filter(|(_, solution)| solution.model["policy"] == "balanced-fairness"))
}

fn agreement(differences: &[f64]) -> Finding {
    let worst = differences.iter().map(|difference| difference.abs()).fold(0.0, f64::max);
    let holds = !differences.is_empty() && differences.iter().all(|difference| difference.abs() < 1e-12);
    Finding::new(holds, format!("{} values, with a relative difference of at most {worst:.0e}", differences.len()))
}

fn two_classes(lab: &Lab) -> Result<Finding> {
    let mut differences = Vec::new();
    for (figure, panel) in panels(&[1, 2]) {
        // Each class's own server; the shared one has speed 1.
        let own = [1.0, if figure == 1 { 1.0 } else { 0.0 }];
        let speed = own[0] + own[1] + 1.0;
        for (load, solution) in balanced(lab, panel)? {
            let loads = own.map(|own| load * speed / 2.0 / (own + 1.0));
            let slack = speed * (1.0 - load);
            for (class, other) in [(0, 1), (1, 0)] {
                let lost = own[other] / (own[class] + 1.0) * (1.0 - loads[other]) / (1.0 - loads[class]);
                let delay = 1.0 / slack + lost / (slack + loads[0] * loads[1]);
                differences.push(value(solution, &format!("classes.{class}.{RATE}"))? * delay - 1.0);
            }
        }
    }
    Ok(agreement(&differences))
}

fn random_choices(lab: &Lab) -> Result<Finding> {
    let mut differences = Vec::new();
    for (figure, panel) in panels(&[3, 4]) {
        let choices = figure - 1;
        // C(99, d − 1) / C(busy − 1, d − 1).
        let odds = |busy: usize| (1..choices).map(|less| (100 - less) as f64 / (busy - less) as f64).product::<f64>();
        for (load, solution) in balanced(lab, panel)? {
            let delay: f64 = (choices..=100).map(|busy| 1.0 / (100.0 * (odds(busy) - load))).sum();
            differences.push(value(solution, RATE)? * delay - 1.0);
        }
    }
    Ok(agreement(&differences))
}

fn exponential_sizes(lab: &Lab) -> Result<Finding> {
    let run = Run::new().jobs(if lab.is_quick { 100_000 } else { 1_000_000 });
    let mut agreeing = 0;
    for panel in ["figure-1b", "figure-2b", "figure-3b"] {
        for policy in ["policy=fcfs", "policy=interrupt interruptions=1"] {
            let model = lab.model(panel, &format!("size={{dist='exp',mean=1}} load=0.5 {policy}"))?;
            agreeing += usize::from(model.verify(&Options::new(), &run)?.verdict() == Some(Verdict::Agrees));
        }
    }
    Ok(Finding::new(agreeing == 6, format!("{agreeing} of 6 simulations agree with the exact values")))
}

/// By how much a policy's simulated service rate falls short of balanced fairness, in the mean over the loads.
fn gap(lab: &Lab, panel: &str, policy: &str) -> Result<f64> {
    let points = lab.curve(panel, policy, SIMULATED_RATE)?;
    let mut sum = 0.0;
    for point in &points {
        sum += 1.0 - point.value / value(&lab.solve(panel, &format!("load={}", point.x))?, RATE)?;
    }
    Ok(sum / points.len() as f64)
}

/// The [`gap`] of each panel of some figures.
fn gaps(lab: &Lab, figures: &[usize], policy: &str) -> Result<Vec<f64>> {
    simulated_panels(lab, figures).into_iter().map(|panel| gap(lab, panel, policy)).collect()
}

/// The least and the greatest.
fn range(gaps: Vec<f64>) -> (f64, f64) {
    gaps.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), gap| (least.min(gap), most.max(gap)))
}

fn in_percent((least, most): (f64, f64)) -> String {
    format!("{:.0}% to {:.0}%", 100.0 * least, 100.0 * most)
}

fn gaps_close(lab: &Lab) -> Result<Finding> {
    let [fcfs, one, five] = POLICIES.map(|policy| gaps(lab, &[1, 2, 3, 4], policy));
    let (fcfs, one, five) = (fcfs?, one?, five?);
    let holds = (0..fcfs.len()).all(|panel| one[panel] < 0.6 * fcfs[panel] && five[panel] < one[panel]);
    let [fcfs, one, five] = [fcfs, one, five].map(|gaps| in_percent(range(gaps)));
    let evidence = format!("the service rate is lower by {fcfs} under FCFS, {one} at m = 1, and {five} at m = 5");
    Ok(Finding::new(holds, evidence + ", in the mean over the simulated loads"))
}

/// The paper says "very close", and gives no number.
fn is_close(range: (f64, f64)) -> Finding {
    let evidence = format!("the service rate is lower by {}, in the mean over the simulated loads", in_percent(range));
    Finding::new(range.0 > -0.1 && range.1 < 0.1, evidence)
}

fn five_suffice(lab: &Lab) -> Result<Finding> {
    Ok(is_close(gaps(lab, &[1, 2], POLICIES[2]).map(range)?))
}

fn one_suffices(lab: &Lab) -> Result<Finding> {
    Ok(is_close(gaps(lab, &[3, 4], POLICIES[1]).map(range)?))
}

fn chain_meets_simulation(lab: &Lab) -> Result<Finding> {
    let mut distances = Vec::new();
    for panel in simulated_panels(lab, &[1, 2]) {
        for policy in POLICIES {
            let solved = lab.curve(panel, policy, RATE).unwrap_or_default();
            for point in lab.curve(panel, policy, SIMULATED_RATE)? {
                let same_load = solved.iter().filter(|solved| solved.x == point.x);
                distances
                    .extend(same_load.map(|solved| (solved.value - point.value).abs() / (solved.error + point.error)));
            }
        }
    }
    let worst = distances.iter().copied().fold(0.0, f64::max);
    let evidence = format!("they are at most {worst:.1} half-widths apart, at {} of the points", distances.len());
    Ok(Finding::new(!distances.is_empty() && worst < 2.0, evidence))
}

/// Whether a panel's sizes have this mean and standard deviation, to two decimals.
fn has_moments(lab: &Lab, panel: &str, stated: [f64; 2]) -> Result<Finding> {
    let System::Cluster(cluster) = lab.model(panel, "")?.system else { return Ok(Finding::new(false, "no cluster")) };
    let [mean, second] = [1, 2].map(|order| cluster.classes[0].size.moment(order, 64).value());
    let deviation = (second - mean * mean).sqrt();
    let holds = (mean - stated[0]).abs() < 0.01 && (deviation - stated[1]).abs() < 0.01;
    Ok(Finding::new(holds, format!("mean {mean:.4}, standard deviation {deviation:.4}")))
}

fn stated_moments(lab: &Lab) -> Result<Finding> {
    let (bimodal, zipf) = (has_moments(lab, "figure-1a", [1.0, 1.84])?, has_moments(lab, "figure-1c", [3.58, 10.61])?);
    Ok(Finding::new(bimodal.holds && zipf.holds, format!("{}; {}", bimodal.evidence, zipf.evidence)))
}

fn hyperexponential_deviation(lab: &Lab) -> Result<Finding> {
    has_moments(lab, "figure-1b", [1.0, 2.72])
}
