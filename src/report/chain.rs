//! The states and the times of a `ctmc`'s result, in words.

use super::words;
use crate::solution::{Field, Owner, Path, Side, Solution};

/// A chain may have millions of states, and as many closed classes.
const MAX_LISTED: usize = 50;
/// Of one closed class.
const MAX_MEMBERS: usize = 8;

/// Its name, or else its number.
pub(super) fn state(solution: &Solution, state: usize) -> String {
    let name = &solution.model["states"][state];
    name.as_str().map_or_else(|| if name.is_null() { state.to_string() } else { name.to_string() }, String::from)
}

/// Whether a table leaves this entry out. A class's first member stands for all.
pub(super) fn is_hidden(field: Field) -> bool {
    match field {
        Field::Distribution(index) | Field::ClosedClass(index) | Field::Member(index, 0) => index >= MAX_LISTED,
        Field::Member(..) => true,
        _ => false,
    }
}

/// The first states of a closed class.
pub(super) fn members(solution: &Solution, class: usize) -> String {
    let mut members = (0..).map_while(|place| solution.count(Field::Member(class, place)));
    let listed: Vec<String> = members.by_ref().take(MAX_MEMBERS).map(|member| state(solution, member)).collect();
    match members.count() {
        0 => listed.join(", "),
        more => format!("{} and {more} more", listed.join(", ")),
    }
}

/// The time that was asked for in this place.
pub(super) fn time(solution: &Solution, place: usize) -> Option<String> {
    let given = |side| solution.given(Owner::Time(place).path(Field::TIME).on(side));
    Some(given(Side::Solved).or_else(|| given(Side::Simulated))?.to_brief())
}

/// The heading of a field of a time, a passage or a closed class.
pub(super) fn label(solution: &Solution, field: &str) -> String {
    let by = field.strip_prefix("by.").and_then(|place| time(solution, place.parse().ok()?));
    match (Path::parse(field).field, by) {
        (Field::Distribution(index), _) => format!("state {}", state(solution, index)),
        (_, Some(time)) => format!("P(by t = {time})"),
        (Field::Other("states.0"), _) => "states".into(),
        _ => words::label(field),
    }
}
