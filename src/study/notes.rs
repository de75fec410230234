//! The notes of many solves, each told once.

use rustc_hash::FxHashSet;

use super::Setting;
use crate::solution::{self, Remark};

/// More would push the results off the screen.
const MAX_NOTES: usize = 12;

#[derive(Default)]
pub(crate) struct Notes {
    kept: Vec<String>,
    /// Each with the words of its point.
    made: FxHashSet<(Remark, Vec<Setting>)>,
    has_more: bool,
}

impl Notes {
    /// Adds the notes of the point `at`. Where only numbers differ from an earlier point, a remark says nothing new.
    pub fn add(&mut self, notes: &solution::Notes, at: &[Setting]) {
        let is_word = |setting: &&Setting| matches!(setting, Setting::Text(text) if !text.starts_with('['));
        for (remark, note) in notes.remarks().zip(notes.iter()) {
            let words = at.iter().filter(is_word).cloned().collect();
            if !self.has_more && self.made.insert((remark, words)) && !self.kept.contains(note) {
                self.has_more = self.kept.len() == MAX_NOTES;
                self.kept.extend((!self.has_more).then(|| note.clone()));
            }
        }
    }

    pub fn told(&self) -> impl Iterator<Item = String> {
        self.kept.iter().cloned().chain(self.has_more.then(|| "Further notes are left out.".into()))
    }
}
