//! The size laws of any system.

use super::system::System;
use crate::dist::Law;

impl System {
    pub fn sizes_mut(&mut self) -> Vec<&mut Law> {
        match self {
            Self::Mgk(model) => match model.policy.is_by_class() {
                true => model.classes.iter_mut().map(|class| &mut class.law).collect(),
                false => vec![&mut model.size],
            },
            Self::Lps(model) => vec![&mut model.size],
            Self::Threshold(model) => model.classes.iter_mut().map(|class| &mut class.law).collect(),
            Self::MultiserverJob(model) => model.classes.iter_mut().map(|class| &mut class.law).collect(),
            Self::CycleStealing(model) => {
                model.beneficiaries.iter_mut().chain([&mut model.donor]).map(|station| &mut station.size).collect()
            }
            Self::Cluster(model) => model.classes.iter_mut().map(|class| &mut class.size).collect(),
            Self::Ctmc(_) | Self::Qbd(_) => Vec::new(),
        }
    }
}
