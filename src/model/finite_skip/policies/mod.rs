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
    match layout {
        Layout::Mgk(model) => match model.assignment {
            Assignment::PreemptiveFastest | Assignment::PreemptiveSlowest if model.groups.len() > 1 => {
                Box::new(servers::Ranked::new(model, orders[0]))
            }
            _ => Box::new(servers::Pinned::new(model)),
        },
        Layout::Lps(model) => Box::new(sharing::Sharing::new(model)),
        Layout::Threshold(model) => Box::new(in_order::InOrder {
            servers: model.servers,
            speed: model.speed.clone(),
            widths: widths(&model.classes),
            is_elastic: true,
        }),
        Layout::MultiserverJob(model, filling) => {
            let (servers, widths) = (model.servers, widths(&model.classes));
            match filling {
                Filling::Servers => server_filling::choose(servers, widths, orders),
                Filling::Divisors => Box::new(divisor_filling::DivisorFilling { servers, needs: widths }),
                Filling::InOrder => {
                    Box::new(in_order::InOrder { servers, speed: Rational::one(), widths, is_elastic: false })
                }
            }
        }
    }
}
