//! A model's traffic, without a solve. An unstable model has it too.

use super::finite_skip::{Layout, Queue};
use super::{Context, cluster};
use crate::error::Result;
use crate::solution::Options;
use crate::spec::system::System;
use crate::spec::{Flow, Model};

impl Model {
    /// `station` counts the donor of cycle stealing and then its beneficiaries. A chain has no traffic.
    pub(crate) fn flow(&self, station: usize, options: &Options) -> Result<Option<Flow>> {
        let context = Context::new(self, options)?;
        let bits = context.law_bits();
        let of_queue = |layout| Some(Queue::new(layout, bits).flow);
        Ok(match &self.system {
            System::Mgk(model) => of_queue(Layout::Mgk(model)),
            System::Lps(_) | System::Threshold(_) | System::MultiserverJob(_) => {
                of_queue(Layout::without_policy(&self.system)?)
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
