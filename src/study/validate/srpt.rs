//! Grosof, Scully and Harchol-Balter (2018), "SRPT for multiserver systems".

use super::{Claim, Finding, Lab, Paper, Sample, number, value};
use crate::error::Result;
use crate::number::Rational;
use crate::solution::Options;

const UNIFORM: &str = "figure-6-1-uniform";
const HYPEREXP: &str = "figure-6-1-hyperexp";
const OTHER_POLICIES: &str = "other-policies";

const RESPONSE: &str = "metrics.mean_response";
const SIMULATED: &str = "simulation.metrics.mean_response";
const ONE_SERVER: &str = "approximations.pooled_server";
const UPPER: &str = "bounds.tagged_job.upper";
const MENDED: &str = "bounds.tagged_job_refined.upper";
const PRINTED: &str = "approximations.refined_as_published";

pub(super) const PAPER: Paper = Paper {
    folder: "srpt",
    title: "Grosof, Scully and Harchol-Balter (2018): SRPT for Multiserver Systems",
    figures: figures!("srpt": "figure-6-1-uniform", "figure-6-1-hyperexp", "other-policies"),
    claims: &[
        Claim::agrees("Figure 6.1: SRPT on ten servers lies between SRPT on one and Theorem 2.", within_theorem_2),
        Claim::agrees("Figure 6.1: the simulated ratio falls towards 1 as the load grows.", simulated_ratio_falls),
        Claim::agrees("Corollary 2: Theorem 2 is tighter than Theorem 1, and both ratios tend to 1.", bounds_converge),
        Claim::agrees("Lemma 4: the mean of B(2kS) is (2k / λ) ln(1 / (1 − ρ)).", busy_period_is_logarithmic),
        Claim::agrees("Theorems 4, 6 and 8: PSJF, RS and FB keep to their bounds.", others_within_bounds),
        Claim::agrees("Theorems 5, 7 and 9: PSJF and RS tend to SRPT on one server, and FB to FB.", others_converge),
        Claim::differs(
            "Theorem 2 counts the servers that are busy with relevant work as kρ≤x, and so leaves out large jobs whose remaining size has fallen below x. As printed it can lie below the exact value. With λE[min(S, x)] in that place it lies above; this form has no published proof.",
            "exactq solve validation/srpt/figure-6-1-hyperexp.toml servers=1 speed=1 load=0.8 size.scv=1 --at-size 0.5",
            theorem_2_as_printed,
        ),
        Claim::differs(
            "Theorem 6 is stated with (2k − 1)x, and its proof gives 2kx. The bound here has 2kx.",
            "exactq solve validation/srpt/other-policies.toml policy=rs",
            theorem_6_has_2k,
        ),
        Claim::differs(
            "Theorem 8 is stated with the relevant work of FB on k servers. Its proof gives that of FB on one, with sizes capped at x, and so for k = 1 the bound is the exact value.",
            "exactq solve validation/srpt/other-policies.toml policy=fb servers=1",
            theorem_8_on_one_server,
        ),
    ],
};

/// Among dozens of 95% intervals some must miss, so a claim is tested on intervals of twice the width.
fn simulations(lab: &Lab, figure: &str, settings: &str) -> Result<Vec<Sample>> {
    let widened = |sample: Sample| Sample { error: 2.0 * sample.error, ..sample };
    Ok(lab.curve(figure, settings, SIMULATED)?.into_iter().map(widened).collect())
}

/// A figure's simulations, each over the mean response on one server.
fn ratios(lab: &Lab, figure: &str) -> Result<Vec<Sample>> {
    let ratio = |sample: Sample| {
        let one_server = value(&lab.solve(figure, &format!("load={}", sample.x))?, ONE_SERVER)?;
        Ok(Sample { value: sample.value / one_server, error: sample.error / one_server, ..sample })
    };
    simulations(lab, figure, "")?.into_iter().map(ratio).collect()
}

/// Whether no simulation lies outside the pooled bound and those at `uppers` by more than its error.
fn within_bounds(lab: &Lab, curves: &[(&str, &str)], uppers: &[&str]) -> Result<Finding> {
    let (mut holds, mut count, mut highest) = (true, 0, 0.0f64);
    for (figure, settings) in curves {
        for Sample { x, value: simulated, error } in simulations(lab, figure, settings)? {
            let solution = lab.solve(figure, &format!("{settings} load={x}"))?;
            holds &= value(&solution, "bounds.pooled.lower")? <= simulated + error;
            for upper in uppers {
                holds &= simulated - error <= value(&solution, upper)?;
                highest = highest.max(simulated / value(&solution, upper)?);
            }
            count += 1;
        }
    }
    Ok(Finding::new(holds, format!("{count} simulations; the highest is {highest:.2} of its upper bound")))
}

fn within_theorem_2(lab: &Lab) -> Result<Finding> {
    within_bounds(lab, &[(UNIFORM, ""), (HYPEREXP, "")], &[MENDED, PRINTED])
}

fn others_within_bounds(lab: &Lab) -> Result<Finding> {
    within_bounds(lab, &["policy=psjf", "policy=rs", "policy=fb"].map(|policy| (OTHER_POLICIES, policy)), &[UPPER])
}

fn simulated_ratio_falls(lab: &Lab) -> Result<Finding> {
    let (mut holds, mut ends) = (true, Vec::new());
    for (figure, law) in [(UNIFORM, "uniform"), (HYPEREXP, "hyperexponential")] {
        let curve = ratios(lab, figure)?;
        let (first, last) = (curve[0], curve[curve.len() - 1]);
        holds &= curve.is_sorted_by(|before, after| after.value - after.error < before.value + before.error);
        holds &= last.value + last.error < first.value - first.error && last.value + last.error > 1.0;
        ends.push(format!(
            "{law}: {:.2} at load {}, {:.2} ± {:.2} at {}",
            first.value, first.x, last.value, last.error, last.x
        ));
    }
    Ok(Finding::new(holds, ends.join("; ")))
}

/// How far the number at `upper` is above that at `lower` at load 1 − 10⁻¹², as a share.
fn gap_in_heavy_traffic(lab: &Lab, figure: &str, settings: &str, [upper, lower]: [&str; 2]) -> Result<f64> {
    let solution = lab.solve(figure, &format!("{settings} load=0.999999999999"))?;
    let (upper, lower) = (number(&solution, upper)?, number(&solution, lower)?);
    Ok(((upper - lower) / lower).value())
}

fn closed(gaps: &[f64]) -> Finding {
    let widest = gaps.iter().copied().fold(0.0, f64::max);
    let evidence = format!("at load 1 − 10⁻¹², no ratio is more than {widest:.1e} above 1");
    Finding::new(gaps.iter().all(|gap| (0.0..1e-6).contains(gap)), evidence)
}

fn bounds_converge(lab: &Lab) -> Result<Finding> {
    let (mut is_tighter, mut gaps) = (true, Vec::new());
    for figure in [UNIFORM, HYPEREXP] {
        let (mended, plain) = (lab.curve(figure, "", MENDED)?, lab.curve(figure, "", UPPER)?);
        is_tighter &= mended.iter().zip(&plain).all(|(mended, plain)| mended.value < plain.value);
        for upper in [UPPER, MENDED] {
            gaps.push(gap_in_heavy_traffic(lab, figure, "", [upper, ONE_SERVER])?);
        }
    }
    let finding = closed(&gaps);
    Ok(Finding { holds: finding.holds && is_tighter, ..finding })
}

fn others_converge(lab: &Lab) -> Result<Finding> {
    let limits =
        [("policy=psjf", "bounds.pooled.lower"), ("policy=rs", "bounds.pooled.lower"), ("policy=fb", ONE_SERVER)];
    let gaps = limits.map(|(policy, limit)| gap_in_heavy_traffic(lab, OTHER_POLICIES, policy, [UPPER, limit]));
    Ok(closed(&gaps.into_iter().collect::<Result<Vec<_>>>()?))
}

/// The upper bound less the wait on one server, in units of E[B(S)] = ln(1 / (1 − ρ)) / λ at load 0.9.
fn busy_periods(lab: &Lab, figure: &str, policy: &str) -> Result<Finding> {
    let upper = value(&lab.solve(figure, &format!("policy={policy} load=0.9"))?, UPPER)?;
    let one_server = lab.solve(figure, &format!("policy={policy} load=0.9 servers=1 speed=1"))?;
    let count = (upper - value(&one_server, "metrics.mean_wait_to_start")?) * 0.9 / 10f64.ln();
    let evidence = format!("for k = 10, the bound less the wait is {count:.10} times ln(1 / (1 − ρ)) / λ");
    Ok(Finding::new((count - 20.0).abs() < 1e-10, evidence))
}

fn busy_period_is_logarithmic(lab: &Lab) -> Result<Finding> {
    busy_periods(lab, UNIFORM, "srpt")
}

fn theorem_6_has_2k(lab: &Lab) -> Result<Finding> {
    busy_periods(lab, OTHER_POLICIES, "rs")
}

fn theorem_2_as_printed(lab: &Lab) -> Result<Finding> {
    let model = lab.model(HYPEREXP, "servers=1 speed=1 load=0.8 size.scv=1")?;
    let solution = model.solve_with(&Options::new().at_size(Rational::new(1, 2)))?;
    let at_size = |path| value(&solution, &format!("sizes.0.{path}"));
    let (printed, exact, mended) = (at_size(PRINTED)?, at_size(RESPONSE)?, at_size(MENDED)?);
    let evidence = format!("M/M/1 at load 0.8, size 0.5: printed {printed:.4}, exact {exact:.4}, mended {mended:.4}");
    Ok(Finding::new(printed < exact && exact < mended, evidence))
}

/// With exponential sizes the exact value is 1 / (1 − ρ), which owes nothing to the theorem's integral.
fn theorem_8_on_one_server(lab: &Lab) -> Result<Finding> {
    let upper = value(&lab.solve(OTHER_POLICIES, "policy=fb servers=1 speed=1 load=0.9 size.scv=1")?, UPPER)?;
    Ok(Finding::new((upper - 10.0).abs() < 1e-10, format!("for M/M/1 at load 0.9 the bound is {upper:.10}")))
}
