//! Grosof, Harchol-Balter and Scheller-Wolf, "The Finite-Skip Method for Multiserver Analysis", and its talk.

mod bounds;
mod limits;
mod policies;

use super::{Claim, Paper};

pub(super) const PAPER: Paper = Paper {
    folder: "finite-skip",
    title: "Grosof, Harchol-Balter and Scheller-Wolf: The Finite-Skip Method for Multiserver Analysis",
    figures: figures! { "finite-skip":
        "figure-2", "figure-3", "figure-4a", "figure-4b", "figure-6", "figure-7",
        "appendix-b", "talk-mgk", "talk-threshold",
    },
    claims: &[
        Claim::agrees("Figure 2: the heterogeneous M/G/4 keeps to the bounds of Section 4.4.", bounds::heterogeneous),
        Claim::agrees("Figure 3: limited processor sharing keeps to those of Section 5.4.", bounds::limited_sharing),
        Claim::agrees("Figure 3: Zhang and Zwart's approximation is close at every load.", bounds::zhang_zwart),
        Claim::agrees("Figure 4: threshold FCFS keeps to the bounds of Section 6.4.", bounds::threshold),
        Claim::agrees(
            "Figure 4: at high load the bounds of FCFS lie between the two priority policies, which change places.",
            policies::fcfs_in_the_middle,
        ),
        Claim::agrees("Figures 6 and 7: ServerFilling keeps to the bounds of Section 7.4.", bounds::server_filling),
        Claim::agrees(
            "Figures 6 and 7: FCFS and least-servers-first are unstable below load 1.",
            policies::unstable_early,
        ),
        Claim::agrees(
            "Figure 6: at high load MaxWeight is best, and most-servers-first is behind ServerFilling and first-fit.",
            policies::order_in_figure_6,
        ),
        Claim::agrees(
            "Figure 7: at high load most-servers-first is best, and MaxWeight is behind ServerFilling and first-fit.",
            policies::order_in_figure_7,
        ),
        Claim::agrees("Figure 6: first-fit is within ServerFilling's bounds.", policies::first_fit_within_bounds),
        Claim::agrees(
            "Appendix B and the talk: with a full front, ServerFilling and DivisorFilling leave no server idle.",
            limits::no_server_idles,
        ),
        Claim::agrees("Appendix B.2: ServerFilling keeps to its bounds in the divisible setting.", bounds::divisible),
        Claim::agrees(
            "The talk: in every work-conserving finite-skip model, E[T](1 − ρ) tends to E[S²] / 2E[S].",
            limits::convergent,
        ),
        Claim::agrees(
            "The talk: it does not under SRPT, processor sharing, most servers first, or multiserver-job FCFS.",
            limits::divergent,
        ),
        Claim::differs(
            "Section 6.5 says that elastic-first outperforms inelastic-first in Figure 4b. It does so at high load, and not at moderate load.",
            "exactq sweep validation/finite-skip/figure-4b.toml --over load=0.5,0.9 --over policy=inelastic-first,elastic-first",
            policies::reversed_at_half_load,
        ),
        Claim::differs(
            "Section 4.2 orders the speeds upwards, and Section 4.4 calls v_k the slowest. The upper bound holds with the slowest speed, and not with the last in that order.",
            "exactq solve validation/finite-skip/figure-2.toml assignment=slowest load=0",
            bounds::slowest_speed,
        ),
        Claim::differs(
            "Appendix B.1.1 sketches a better bound on the time in the front. As written its terms add up to kE[S], the bound of Theorem 3.7. The exact time is shorter.",
            "exactq solve validation/finite-skip/figure-6.toml load=0.999",
            bounds::front_time,
        ),
        Claim::differs(
            "The talk writes 2ρE[S] in the rate at which W² grows. The rates balance with 2ρE[W], as in the paper.",
            "exactq solve validation/finite-skip/talk-mgk.toml",
            limits::drift_of_squared_work,
        ),
    ],
};
