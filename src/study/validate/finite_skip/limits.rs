//! Heavy traffic: which policies reach the limit of the pooled M/G/1, and which do not.

use super::bounds::{APPENDIX_B, FIGURE_6, FIGURE_7, HYPEREXPONENTIAL, RESPONSE, Size};
use crate::error::{ErrorKind, Result};
use crate::number::Number;
use crate::study::validate::{Finding, Lab, number, value};

/// The multiserver-job policies that are said to fill every server.
const FILLING: [(&str, &str, &Size); 4] = [
    ("figure-6", "policy=server-filling", &FIGURE_6),
    ("figure-7", "policy=server-filling", &FIGURE_7),
    ("appendix-b", "policy=server-filling", &APPENDIX_B),
    ("appendix-b", "policy=divisor-filling", &APPENDIX_B),
];

/// The talk's other convergent systems.
const CONVERGENT: [(&str, &str, &Size); 6] = [
    ("talk-mgk", "", &HYPEREXPONENTIAL),
    ("talk-mgk", "speeds=[0.25,0.25,0.25,0.25]", &HYPEREXPONENTIAL),
    ("figure-2", "", &HYPEREXPONENTIAL),
    ("figure-3", "", &HYPEREXPONENTIAL),
    ("figure-4a", "", &HYPEREXPONENTIAL),
    ("figure-4b", "", &HYPEREXPONENTIAL),
];

/// E[T](1 − ρ) over E[S²] / 2E[S], at load 1 − 10^−`nines`.
fn share_of_limit(lab: &Lab, (figure, settings, size): (&str, &str, &Size), nines: usize) -> Result<f64> {
    let solution = lab.solve(figure, &format!("{settings} load=0.{}", "9".repeat(nines)))?;
    let scaled = number(&solution, RESPONSE)? * (Number::one() - number(&solution, "metrics.load")?);
    Ok((scaled / Number::exact(size.mean_excess())).value())
}

pub(super) fn convergent(lab: &Lab) -> Result<Finding> {
    let systems = CONVERGENT.into_iter().chain(FILLING);
    let distances =
        systems.map(|system| Ok((share_of_limit(lab, system, 10)? - 1.0).abs())).collect::<Result<Vec<_>>>()?;
    let worst = distances.iter().copied().fold(0.0, f64::max);
    let evidence = format!("at load 1 − 10⁻¹⁰, all {} systems are within a share {worst:.1e} of it", distances.len());
    Ok(Finding::new(distances.iter().all(|&distance| distance < 1e-8), evidence))
}

/// Each moves away from the limit, or stays where it is, as the load goes from 0.99 to 0.9999.
pub(super) fn divergent(lab: &Lab) -> Result<Finding> {
    let systems = [
        ("SRPT", "talk-mgk", "policy=srpt"),
        ("processor sharing", "talk-mgk", "policy=ps"),
        ("elastic-first", "talk-threshold", "policy=elastic-first"),
    ];
    let (mut holds, mut shares) = (true, Vec::new());
    for (name, figure, settings) in systems {
        let share = |nines| share_of_limit(lab, (figure, settings, &HYPEREXPONENTIAL), nines);
        let (high, higher) = (share(2)?, share(4)?);
        holds &= (higher - 1.0).abs() > 0.1 && (higher - 1.0).abs() > 0.9 * (high - 1.0).abs();
        shares.push(format!("{name} {higher:.3}"));
    }
    holds &= lab.solve("figure-6", "policy=fcfs load=0.99").is_err_and(|error| error.kind() == ErrorKind::Unstable);
    Ok(Finding::new(holds, format!("times the limit at load 0.9999: {}; FCFS is unstable", shares.join(", "))))
}

/// If a full front could leave a server idle, the queue would be unstable before the load reached 1.
pub(super) fn no_server_idles(lab: &Lab) -> Result<Finding> {
    let mut least = 1f64;
    for (figure, settings, _) in FILLING {
        let solution = lab.solve(figure, &format!("{settings} load=0.999999"))?;
        least = least.min(value(&solution, "metrics.prob_queue")?);
        if least > value(&solution, "metrics.utilization")? {
            return Ok(Finding::new(false, format!("in {figure} the front is full more often than servers are busy")));
        }
    }
    let evidence = format!(
        "at load 0.999999 all four are stable, and the front is full {:.4}% of the time or more",
        100.0 * least
    );
    Ok(Finding::new(least > 0.9999, evidence))
}

/// On one server the work W is the wait, W² falls at the mean rate 2E[W], and λE[S²] = 2ρ E[S²] / 2E[S].
pub(super) fn drift_of_squared_work(lab: &Lab) -> Result<Finding> {
    let solution = lab.solve("talk-mgk", "")?;
    let (work, load) = (value(&solution, "metrics.mean_wait")?, value(&solution, "metrics.load")?);
    let growth = |mean: f64| 2.0 * load * (mean + HYPEREXPONENTIAL.mean_excess().to_f64());
    let (fall, printed, mended) = (2.0 * work, growth(HYPEREXPONENTIAL.mean()), growth(work));
    let evidence = format!(
        "in the M/G/1, W² falls at rate {fall:.2}, and grows at {printed:.2} with E[S] or {mended:.2} with E[W]"
    );
    Ok(Finding::new((mended / fall - 1.0).abs() < 1e-12 && (printed / fall - 1.0).abs() > 0.1, evidence))
}
