//! Grosof, Harchol-Balter and Scheller-Wolf, "The Finite-Skip Method for Multiserver Analysis", and its talk.

use super::Paper;

pub(super) const PAPER: Paper = Paper {
    folder: "finite-skip",
    title: "Grosof, Harchol-Balter and Scheller-Wolf: The Finite-Skip Method for Multiserver Analysis",
    figures: &[figure!("finite-skip", "figure-2")],
    claims: &[],
};
