//! Corollary 3.8 in each model. The constants are worked out here from the paper, and not taken from the solver.

use crate::error::{Error, Result};
use crate::number::{Number, Rational};
use crate::solution::Solution;
use crate::study::validate::{Finding, Lab, number, value};

pub(super) const RESPONSE: &str = "metrics.mean_response";

/// Beyond the figures, where the mean response is 10⁹ times the width of the band.
const HEAVY: &str = "load=0.9999999999";

/// A job's size S, in units of the whole system's capacity, as a mixture of exponential laws.
pub(super) struct Size {
    /// Each law's weight, and its mean as a numerator and a denominator.
    parts: &'static [(i64, i64, i64)],
}

/// Figures 2, 3 and 4.
pub(super) const HYPEREXPONENTIAL: Size = Size { parts: &[(1, 1, 2), (1, 3, 2)] };
/// A multiserver job's size is its need times its duration, over the number of servers.
pub(super) const FIGURE_6: Size = Size { parts: &[(1, 1, 20), (1, 1, 4), (1, 2, 1)] };
pub(super) const FIGURE_7: Size = Size { parts: &[(4, 1, 4), (2, 1, 16), (1, 1, 64)] };
pub(super) const APPENDIX_B: Size = Size { parts: &[(3, 1, 3), (2, 1, 2), (1, 2, 1)] };

impl Size {
    fn average(&self, of_mean: impl Fn(Rational) -> Rational) -> Rational {
        let total: i64 = self.parts.iter().map(|part| part.0).sum();
        let term = |&(weight, top, bottom)| Rational::new(weight, total) * of_mean(Rational::new(top, bottom));
        self.parts.iter().map(term).sum()
    }

    pub fn mean(&self) -> f64 {
        self.average(|mean| mean).to_f64()
    }

    /// E[S²] / 2E[S]
    pub fn mean_excess(&self) -> Rational {
        self.average(|mean| &mean * &mean) / self.average(|mean| mean)
    }

    fn rem_max(&self) -> f64 {
        self.parts.iter().map(|&(_, top, bottom)| top as f64 / bottom as f64).fold(0.0, f64::max)
    }

    /// The number at `path`, less λE[S²] / 2(1 − ρ).
    pub fn beyond_pooled_wait(&self, solution: &Solution, path: &str) -> Result<f64> {
        let load = number(solution, "metrics.load")?;
        Ok((number(solution, path)? - Number::exact(self.mean_excess()) * load / (Number::one() - load)).value())
    }
}

/// The constants of Corollary 3.8, with the two amounts of work as multiples of rem_max.
struct Constants {
    nonfull_jobs: f64,
    nonbusy_jobs: f64,
    inverse_r_min: f64,
}

impl Constants {
    /// For a front of at most `servers` jobs, which is full exactly when the system is busy.
    const fn of_servers(servers: f64) -> Self {
        Self { nonfull_jobs: servers - 1.0, nonbusy_jobs: servers - 1.0, inverse_r_min: servers }
    }

    fn range(&self, size: &Size) -> (f64, f64) {
        let (mean, rem_max) = (size.mean(), size.rem_max());
        (mean - self.nonfull_jobs * rem_max, self.nonbusy_jobs * rem_max + self.inverse_r_min * mean)
    }
}

/// Whether, in each figure, the shaded band is the paper's and holds the exact curve.
fn keeps_to(lab: &Lab, figures: &[(&str, &Size)], settings: &str, constants: &Constants) -> Result<Finding> {
    let (mut holds, mut evidence) = (true, Vec::new());
    for &(figure, size) in figures {
        let (lower, upper) = constants.range(size);
        let heavy = lab.solve(figure, &format!("{settings} {HEAVY}"))?;
        let (mut least, mut most) = (f64::INFINITY, f64::NEG_INFINITY);
        for solution in lab.solutions(figure, settings)?.into_iter().map(|point| point.1).chain([&heavy]) {
            let gap = size.beyond_pooled_wait(solution, RESPONSE)?;
            (least, most) = (least.min(gap), most.max(gap));
            for (path, end) in [("bounds.finite_skip.lower", lower), ("bounds.finite_skip.upper", upper)] {
                holds &= (size.beyond_pooled_wait(solution, path)? - end).abs() < 1e-4;
            }
        }
        // At load 0 some bounds are met exactly.
        holds &= lower - 1e-12 <= least && most <= upper + 1e-12;
        evidence.push(format!("{least:.3} to {most:.3}, within {lower:.3} to {upper:.3}"));
    }
    Ok(Finding::new(holds, format!("E[T] less the M/G/1 wait: {}", evidence.join("; "))))
}

pub(super) fn heterogeneous(lab: &Lab) -> Result<Finding> {
    keeps_to(lab, &[("figure-2", &HYPEREXPONENTIAL)], "", &Constants::of_servers(4.0))
}

pub(super) fn limited_sharing(lab: &Lab) -> Result<Finding> {
    let constants = Constants { nonbusy_jobs: 0.0, ..Constants::of_servers(4.0) };
    keeps_to(lab, &[("figure-3", &HYPEREXPONENTIAL)], "", &constants)
}

pub(super) fn threshold(lab: &Lab) -> Result<Finding> {
    let figures = [("figure-4a", &HYPEREXPONENTIAL), ("figure-4b", &HYPEREXPONENTIAL)];
    keeps_to(lab, &figures, "policy=fcfs", &Constants::of_servers(8.0))
}

pub(super) fn server_filling(lab: &Lab) -> Result<Finding> {
    let figures = [("figure-6", &FIGURE_6), ("figure-7", &FIGURE_7)];
    keeps_to(lab, &figures, "policy=server-filling", &Constants::of_servers(4.0))
}

/// Appendix B.2.1. Needs 2, 3 and 6 give Σ k/v = 6, and c − 1 = Σ (k/v − 1) = 3.
pub(super) fn divisible(lab: &Lab) -> Result<Finding> {
    let constants = Constants { nonfull_jobs: 3.0, nonbusy_jobs: 3.0, inverse_r_min: 6.0 };
    keeps_to(lab, &[("appendix-b", &APPENDIX_B)], "policy=server-filling", &constants)
}

/// The paper's two curves overlap. The formula is that of Section 5.3.1.
pub(super) fn zhang_zwart(lab: &Lab) -> Result<Finding> {
    const CLOSE: f64 = 0.02;
    let (mean, excess) = (HYPEREXPONENTIAL.mean(), HYPEREXPONENTIAL.mean_excess().to_f64());
    let formula = |load: f64| (mean * (1.0 - load.powi(4)) + excess * load.powi(4)) / (1.0 - load);
    let errors = lab.curve("figure-3", "", RESPONSE)?.into_iter().map(|at| (formula(at.x) / at.value - 1.0, at.x));
    let (error, load) = errors.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs())).unwrap_or((f64::NAN, f64::NAN));
    let drawn = lab.curve("figure-3", "", "approximations.zhang_zwart")?;
    let is_drawn_right = drawn.iter().all(|at| (at.value / formula(at.x) - 1.0).abs() < 1e-12);
    let evidence = format!("its largest error is {:+.2}%, at load {load}", 100.0 * error);
    Ok(Finding::new(error.abs() < CLOSE && is_drawn_right, evidence))
}

pub(super) fn slowest_speed(lab: &Lab) -> Result<Finding> {
    let response = value(&lab.solve("figure-2", "assignment=slowest load=0")?, RESPONSE)?;
    let upper =
        |speed: f64| Constants { inverse_r_min: 1.0 / speed, ..Constants::of_servers(4.0) }.range(&HYPEREXPONENTIAL).1;
    let (fastest, slowest) = (upper(0.4), upper(0.1));
    let evidence =
        format!("E[T] is {response:.1}; the bound is {fastest:.1} with speed 0.4, and {slowest:.1} with 0.1");
    Ok(Finding::new(fastest < response && response <= slowest, evidence))
}

/// The appendix adds the time in service, E[X], to Σ (v − 1) E[X; V = v].
pub(super) fn front_time(lab: &Lab) -> Result<Finding> {
    let solution = lab.solve("figure-6", "load=0.999")?;
    let classes = solution.model["class"].as_array().ok_or_else(|| Error::no_method("the model has no classes"))?;
    let read = |json: &serde_json::Value| json.to_string().trim_matches('"').parse::<Rational>().map(|x| x.to_f64());
    let mut sketched = 0.0;
    for class in classes {
        let in_service = read(&class["prob"])? / read(&class["duration"]["rate"])?;
        sketched += in_service + (read(&class["need"])? - 1.0) * in_service;
    }
    let generic = 4.0 * FIGURE_6.mean();
    let exact = (number(&solution, RESPONSE)? - number(&solution, "metrics.mean_queue_time")?).value();
    let evidence = format!(
        "in Figure 6 the sum is {sketched:.4}, kE[S] is {generic:.4}, and the exact time at load 0.999 is {exact:.4}"
    );
    Ok(Finding::new((sketched - generic).abs() < 1e-12 && exact < generic, evidence))
}
