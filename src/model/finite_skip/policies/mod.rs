//! The policies of the model file.

mod builtin;
mod census;
mod divisor_filling;
mod in_order;
mod server_filling;
mod servers;
mod sharing;

use builtin::demand;
pub(super) use builtin::{BoundTerms, Builtin};
pub(super) use census::Census;

use super::queue::{Filling, Layout};
use crate::number::{Rational, Scalar};
use crate::spec::system::{Assignment, ParallelClass};

pub(super) fn choose(layout: Layout, orders: &[usize]) -> Box<dyn Builtin> {
    let widths = |classes: &[ParallelClass]| classes.iter().map(|class| class.width).collect::<Vec<_>>();
    let in_order = |servers, speed, widths| {
        Box::new(in_order::InOrder { servers, speed, widths, is_elastic: !layout.can_block() })
    };
    match layout {
        Layout::Mgk(model) => match model.assignment {
            Assignment::PreemptiveFastest | Assignment::PreemptiveSlowest if model.groups.len() > 1 => {
                Box::new(servers::Ranked::new(model, orders[0]))
            }
            _ => Box::new(servers::Pinned::new(model)),
        },
        Layout::Lps(model) => Box::new(sharing::Sharing { limit: model.limit, speeds: model.speeds.clone() }),
        Layout::Threshold(model) => in_order(model.servers, model.speed.clone(), widths(&model.classes)),
        Layout::MultiserverJob(model, filling) => {
            let (servers, needs) = (model.servers, widths(&model.classes));
            match filling {
                Filling::Servers => server_filling::choose(servers, needs, orders),
                Filling::Divisors => Box::new(divisor_filling::DivisorFilling { servers, needs }),
                Filling::InOrder => in_order(servers, Rational::one(), needs),
            }
        }
    }
}
