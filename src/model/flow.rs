//! A model's traffic, without a solve. An unstable model has it too.

use super::{Context, cluster};
use crate::error::Result;
use crate::number::{Number, Rational};
use crate::solution::Options;
use crate::spec::system::{ParallelClass, System};
use crate::spec::{Flow, Model};

impl Model {
    /// `station` counts the donor of cycle stealing and then its beneficiaries. A chain has no traffic.
    pub(crate) fn flow(&self, station: usize, options: &Options) -> Result<Option<Flow>> {
        let context = Context::new(self, options)?;
        let bits = context.law_bits();
        let mean_work = |classes: &[ParallelClass], servers_held: fn(&ParallelClass) -> usize| -> Number {
            let share = |class: &ParallelClass| Number::exact(&class.prob * Rational::from(servers_held(class)));
            classes.iter().map(|class| share(class) * class.law.mean(bits)).sum()
        };
        Ok(match &self.system {
            System::Mgk(model) => Some(model.traffic.flow(&model.size.mean(bits), &model.capacity())),
            System::Lps(model) => Some(model.traffic.flow(&model.size.mean(bits), model.capacity())),
            System::Threshold(model) => {
                let capacity = &model.speed * Rational::from(model.servers);
                Some(model.traffic.flow(&mean_work(&model.classes, |_| 1), &capacity))
            }
            System::MultiserverJob(model) => {
                Some(model.traffic.flow(&mean_work(&model.classes, |class| class.width), &model.servers.into()))
            }
            System::CycleStealing(model) => {
                let mut stations = [&model.donor].into_iter().chain(&model.beneficiaries);
                stations.nth(station).map(|at| at.traffic.flow(&at.size.mean(bits), &1.into()))
            }
            System::Cluster(model) => Some(cluster::flow(model, &context)?),
            System::Ctmc(_) | System::Qbd(_) => None,
        })
    }
}
