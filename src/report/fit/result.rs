//! A fit in the form of every other result, which gives it JSON and CSV.

use std::sync::Arc;

use crate::solution::{Metric, Solution};
use crate::spec::Model;
use crate::study::fit::{Fit, Fitted, Found, Method, Pair, Workload};

impl Fitted {
    /// The model, if this is the fit of a job log.
    pub fn model(&self) -> Option<Model> {
        matches!(self.0, Found::Model(_)).then(|| Model::parse(&self.to_toml()).ok()).flatten()
    }

    /// The numbers and the notes of `exactq fit --format json`, such as `samples.mean` and `fit.distance`.
    pub fn solution(&self) -> Solution {
        let by_method = |method| {
            Solution::by_method(if method == Method::ThreeMoments { "three-moments" } else { "hyper-erlang-em" })
        };
        match &self.0 {
            Found::Law(fit) => {
                let model = Arc::new(toml::from_str(&self.to_toml()).expect("a fit is written as TOML"));
                let mut result = Solution { model, notes: fit.notes.clone().into(), ..by_method(fit.method) };
                add_fit(&mut result, "", fit);
                result
            }
            Found::Model(workload) => {
                let model = self.model().map(|model| model.understood).unwrap_or_default();
                let method = workload.classes[0].duration.method;
                let mut result = Solution { model, notes: workload.notes.clone().into(), ..by_method(method) };
                add_workload(&mut result, workload);
                result
            }
        }
    }
}

fn add_workload(result: &mut Solution, workload: &Workload) {
    result.set_count("log.servers", workload.servers);
    result.set_count("log.jobs", workload.jobs as usize);
    result.set_count("log.rows_left_out", workload.left_out);
    result.set("log.mean_duration", workload.mean_duration.clone());
    result.set("log.scv", workload.scv.clone());
    if let Some((rate, load)) = &workload.arrival_rate {
        result.set(Metric::ArrivalRate, rate.into());
        result.set(Metric::Load, load.clone());
    }
    for (index, class) in workload.classes.iter().enumerate() {
        result.set_class_name(index, Some(&class.name()));
        result.set_count(format!("classes.{index}.need"), class.need);
        add_fit(result, &format!("classes.{index}."), &class.duration);
    }
}

fn add_fit(result: &mut Solution, prefix: &str, fit: &Fit) {
    let quality = &fit.quality;
    result.set_count(format!("{prefix}samples.count"), quality.samples as usize);
    result.set_count(format!("{prefix}samples.zeros"), quality.zeros as usize);
    result.set_text(format!("{prefix}fit.law"), &fit.law);
    quality.phases.into_iter().for_each(|phases| result.set_count(format!("{prefix}fit.phases"), phases));
    quality.distance.iter().for_each(|distance| result.set(format!("{prefix}fit.distance"), distance.clone()));
    for (name, pair) in [("mean", &quality.mean), ("scv", &quality.scv), ("third_moment", &quality.third_moment)] {
        add_pair(result, pair, |side| format!("{prefix}{side}.{name}"));
    }
    for (index, (p, pair)) in quality.quantiles.iter().enumerate() {
        result.set_given(format!("{prefix}quantiles.{index}.p"), p.clone());
        add_pair(result, pair, |side| format!("{prefix}quantiles.{index}.{side}"));
    }
}

fn add_pair(result: &mut Solution, pair: &Pair, path: impl Fn(&str) -> String) {
    result.set(path("samples"), pair.data.clone());
    pair.fit.iter().for_each(|fit| result.set(path("fit"), fit.clone()));
}
