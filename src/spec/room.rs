//! The keys by which a queue loses jobs: `waiting_room` and `patience`.

use super::field::Field;
use super::laws;
use super::system::Room;
use crate::error::{Error, Result};

/// The keys that only `mgk` under `fcfs` and `lps` take, each with what it needs of a model.
const ONE_QUEUE_KEYS: [(&str, &str); 4] = [
    ("waiting_room", "a finite room"),
    ("patience", "impatience"),
    ("population", "a finite population"),
    ("think_time", "a finite population"),
];

pub(super) fn read(model: Field) -> Result<Room> {
    let places = model.get("waiting_room").map(places).transpose()?;
    let mut patience = model.get("patience").map(patience).transpose()?;
    if let (Some(0), Some(unused)) = (places, model.get("patience")) {
        unused.note(|path| format!("{path} has no effect, since no job waits in a waiting_room of 0."));
        patience = None;
    }
    Ok(Room { places, patience })
}

fn places(field: Field) -> Result<usize> {
    let is_endless = |text: &str| ["inf", "infinite", "infinity", "unlimited", "∞"].contains(&&text.to_lowercase()[..]);
    if field.node.text().is_some_and(is_endless) {
        return Err(field.mismatch("a whole number", "leave waiting_room out for a room without a limit"));
    }
    field.index()
}

fn patience(field: Field) -> Result<crate::dist::Law> {
    if let Ok(time) = field.positive() {
        let time = time.to_brief();
        let cure = format!(
            "write {{ dist = \"deterministic\", value = {time} }} for a fixed timeout, or {{ dist = \"exp\", mean = \
             {time} }} for Erlang A"
        );
        return Err(field.mismatch("a law", cure));
    }
    laws::read(field)
}

/// Refuses those keys in any other `table`. `subject` reads like "the policy srpt".
pub(super) fn refuse(table: Field, subject: &str) -> Result<()> {
    let Some((field, what)) = ONE_QUEUE_KEYS.iter().find_map(|(key, what)| Some((table.get(key)?, what))) else {
        return Ok(());
    };
    let path = field.path();
    let cause = format!(
        "{subject} does not take `{path}`: {what} is modelled only where jobs of one kind wait in one queue, and start \
         in order of arrival"
    );
    Err(field.locate(Error::no_method(cause).with_cure(format!("remove {path}, or use mgk under fcfs, or lps"))))
}
