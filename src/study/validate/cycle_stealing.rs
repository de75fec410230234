//! Cycle stealing under immediate dispatch.

use super::{Claim, Finding, Lab, Paper, value};
use crate::error::Result;

const DONOR: &str = "classes.0.metrics.mean_response";
const BENEFICIARY: &str = "classes.1.metrics.mean_response";
const THREE_MOMENT_ERROR: &str = "classes.1.approximations.three_moment.relative_error";

pub(super) const PAPER: Paper = Paper {
    folder: "cycle-stealing",
    title: "Harchol-Balter, Li, Osogami, Scheller-Wolf and Squillante 2003",
    figures: figures! { "cycle-stealing":
        "figure-4",
        "figure-5a-beneficiary", "figure-5a-donor",
        "figure-5b-beneficiary", "figure-5b-donor",
        "figure-5c-beneficiary", "figure-5c-donor",
        "figure-6-variable-donor-on-beneficiary", "figure-6-variable-donor-on-donor",
        "figure-6-variable-beneficiary-on-beneficiary", "figure-6-variable-beneficiary-on-donor",
        "figure-8-beneficiary", "figure-8-donor",
        "figure-9-beneficiary", "figure-9-donor",
        "figure-10", "three-moment-error",
    },
    claims: &[
        Claim::agrees(
            "A beneficiary is stable up to load 1.6 beside an idle donor, and to 1.16119 at donor load 0.7.",
            stability,
        ),
        Claim::agrees(
            "At load 1 the beneficiary's mean response time is about 5 at donor load 0.5, and 15 at 0.8.",
            finite_at_load_one,
        ),
        Claim::agrees(
            "The donor then loses about 10% if the jobs are alike, 1% if its own are longer, and less at a higher load.",
            penalty,
        ),
        Claim::agrees(
            "The variability of donor jobs matters little to a beneficiary whose load is well below 1.",
            donor_variability,
        ),
        Claim::agrees("More variable beneficiary jobs slow both sides.", beneficiary_variability),
        Claim::agrees("Each of 20 beneficiaries at load 1 has a mean response time of 41.", twenty_beneficiaries),
        Claim::agrees(
            "Each further beneficiary costs the donor less, and never more than a set-up time would.",
            many_beneficiaries,
        ),
        Claim::agrees(
            "The beneficiary tends to an M/G/1 queue as the donor fills, and the donor as the beneficiary empties.",
            limits,
        ),
        Claim::agrees(
            "In Figure 10 the three-moment method is off by less than 10%, and most where donor jobs are long.",
            three_moments,
        ),
        Claim::differs(
            "The paper finds no error above 10%. With donor jobs that are both long and variable, it is larger.",
            "exactq solve validation/cycle-stealing/three-moment-error.toml donor.load=0.8 donor.size.mean=10",
            three_moments_with_long_jobs,
        ),
    ],
};

/// The value of a curve at `x`, which is NaN if it has none there, so that any comparison fails.
fn at(lab: &Lab, figure: &str, settings: &str, path: &str, x: f64) -> Result<f64> {
    Ok(lab.curve(figure, settings, path)?.iter().find(|sample| sample.x == x).map_or(f64::NAN, |sample| sample.value))
}

fn is_near(value: f64, stated: f64, share: f64) -> bool {
    (value / stated - 1.0).abs() <= share
}

/// That of the three-moment method in percent, where donor jobs have this mean.
fn largest_error(lab: &Lab, figure: &str, mean: &str) -> Result<f64> {
    let curve = lab.curve(figure, &format!("donor.size.mean={mean}"), THREE_MOMENT_ERROR)?;
    Ok(100.0 * curve.iter().map(|sample| sample.value.abs()).fold(0.0, f64::max))
}

fn stability(lab: &Lab) -> Result<Finding> {
    let limit = |load| at(lab, "figure-4", "policy=immediate-dispatch", "classes.1.metrics.max_load", load);
    let (idle, busy) = (limit(0.0)?, limit(0.7)?);
    let holds = (idle - 1.6).abs() < 0.05 && (busy - 1.16119).abs() < 5e-6;
    Ok(Finding::new(holds, format!("{idle:.6} and {busy:.6}")))
}

/// The settings of a curve under cycle stealing. Quick sweeps have no other policy.
fn stealing(lab: &Lab, settings: &str) -> String {
    if lab.is_quick { settings.into() } else { format!("{settings} policy=immediate-dispatch") }
}

fn finite_at_load_one(lab: &Lab) -> Result<Finding> {
    let response = |load| at(lab, "figure-5a-beneficiary", &stealing(lab, load), BENEFICIARY, 1.0);
    let (lighter, heavier) = (response("donor.load=0.5")?, response("donor.load=0.8")?);
    let holds = is_near(lighter, 5.0, 0.1) && is_near(heavier, 15.0, 0.1);
    Ok(Finding::new(holds, format!("{lighter:.3} and {heavier:.3}")))
}

fn penalty(lab: &Lab) -> Result<Finding> {
    let percent = |figure, load| -> Result<f64> {
        let alone = value(&lab.solve(figure, &format!("{load} beneficiary.0.load=0"))?, DONOR)?;
        Ok(100.0 * (at(lab, figure, &stealing(lab, load), DONOR, 1.0)? / alone - 1.0))
    };
    let (alike, longer) =
        (percent("figure-5a-donor", "donor.load=0.5")?, percent("figure-5b-donor", "donor.load=0.5")?);
    let loaded = percent("figure-5a-donor", "donor.load=0.8")?;
    let holds = is_near(alike, 10.0, 0.1) && is_near(longer, 1.0, 0.1) && loaded < alike;
    Ok(Finding::new(holds, format!("{alike:.2}% and {longer:.2}%; {loaded:.2}% at donor load 0.8")))
}

/// The factor by which a response time at beneficiary load 0.5 grows when a squared variation goes from 1 to 8.
fn growth(lab: &Lab, figure: &str, key: &str, path: &str) -> Result<f64> {
    let response = |scv| at(lab, figure, &stealing(lab, &format!("{key}={scv}")), path, 0.5);
    Ok(response(8)? / response(1)?)
}

fn donor_variability(lab: &Lab) -> Result<Finding> {
    let on_beneficiary = growth(lab, "figure-6-variable-donor-on-beneficiary", "donor.size.scv", BENEFICIARY)?;
    let on_donor = growth(lab, "figure-6-variable-donor-on-donor", "donor.size.scv", DONOR)?;
    let evidence = format!(
        "from C² = 1 to 8 at load 0.5, its time grows {on_beneficiary:.3} times, and the donor's {on_donor:.3}"
    );
    Ok(Finding::new(is_near(on_beneficiary, 1.0, 0.1) && on_donor > 2.0, evidence))
}

fn beneficiary_variability(lab: &Lab) -> Result<Finding> {
    let key = "beneficiary.0.size.scv";
    let own = growth(lab, "figure-6-variable-beneficiary-on-beneficiary", key, BENEFICIARY)?;
    let on_donor = growth(lab, "figure-6-variable-beneficiary-on-donor", key, DONOR)?;
    let evidence =
        format!("from C² = 1 to 8 at load 0.5, its time grows {own:.3} times, and the donor's {on_donor:.3}");
    Ok(Finding::new(own > 1.1 && on_donor > 1.1, evidence))
}

fn twenty_beneficiaries(lab: &Lab) -> Result<Finding> {
    let response = at(lab, "figure-8-beneficiary", "beneficiary.0.count=20", BENEFICIARY, 1.0)?;
    Ok(Finding::new(response.round() == 41.0, format!("{response:.4}")))
}

fn many_beneficiaries(lab: &Lab) -> Result<Finding> {
    /// An M/M/1 queue at load 0.5 has the mean response time 2, and an exponential set-up adds its mean.
    const WITH_SETUP: f64 = 3.0;
    let donor = |count| at(lab, "figure-8-donor", &format!("beneficiary.0.count={count}"), DONOR, 1.0);
    let [one, two, five, twenty] = [donor(1)?, donor(2)?, donor(5)?, donor(20)?];
    let costs = [two - one, (five - two) / 3.0, (twenty - five) / 15.0, 0.0];
    let holds = costs.is_sorted_by(|a, b| a > b) && twenty < WITH_SETUP;
    let evidence = format!("{one:.3}, {two:.3}, {five:.3} and {twenty:.3} with 1, 2, 5 and 20, against {WITH_SETUP}");
    Ok(Finding::new(holds, evidence))
}

fn limits(lab: &Lab) -> Result<Finding> {
    // Pollaczek and Khinchine at load 0.9, for squared variations of 1 and 8.
    let (beneficiary_alone, donor_alone) = (10.0, 41.5);
    let settings = "beneficiary.0.size.mean=1";
    let stolen = format!("{settings} policy=immediate-dispatch");
    let beneficiary = at(lab, "figure-9-beneficiary", &stolen, BENEFICIARY, 0.999)?;
    let donor = at(lab, "figure-9-donor", settings, DONOR, 0.001)?;
    let holds = is_near(beneficiary, beneficiary_alone, 0.01) && is_near(donor, donor_alone, 1e-4);
    let evidence = format!("{beneficiary:.4} against {beneficiary_alone}, and {donor:.4} against {donor_alone}");
    Ok(Finding::new(holds, evidence))
}

fn three_moments(lab: &Lab) -> Result<Finding> {
    let error = |mean| largest_error(lab, "figure-10", mean);
    let (short, alike, long) = (error("0.1")?, error("1")?, error("10")?);
    let evidence =
        format!("at most {short:.3}%, {alike:.2}% and {long:.2}% for donor jobs 0.1, 1 and 10 times as long");
    Ok(Finding::new(short < alike && alike < long && long < 10.0, evidence))
}

fn three_moments_with_long_jobs(lab: &Lab) -> Result<Finding> {
    let error = |mean| largest_error(lab, "three-moment-error", mean);
    let (long, longer) = (error("10")?, error("100")?);
    let evidence = format!("with C² = 8, up to {long:.1}% for donor jobs 10 times as long, and {longer:.1}% for 100");
    Ok(Finding::new(long > 10.0 && longer > long, evidence))
}
