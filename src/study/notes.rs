//! The notes of many solves, each told once.

const MAX_NOTES: usize = 12;

#[derive(Default)]
pub(crate) struct Notes {
    kept: Vec<String>,
    has_more: bool,
}

impl Notes {
    /// A note that differs from an earlier one only in its numbers says nothing new.
    pub fn add(&mut self, note: &str) {
        fn gist(note: &str) -> impl Iterator<Item = u8> {
            note.bytes().filter(|byte| !byte.is_ascii_digit() && !b".-/".contains(byte))
        }
        if self.kept.iter().any(|known| known == note || gist(known).eq(gist(note))) {
            return;
        }
        self.has_more = self.kept.len() == MAX_NOTES;
        if !self.has_more {
            self.kept.push(note.into());
        }
    }

    pub fn told(&self) -> impl Iterator<Item = String> {
        self.kept.iter().cloned().chain(self.has_more.then(|| "Further notes are left out.".into()))
    }
}
