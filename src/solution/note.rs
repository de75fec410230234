//! What a reader should know about an answer. Logic looks at a note's topic, and never at its text.

use std::ops::Deref;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Topic {
    /// Nothing depends on it.
    General,
    /// Why a number has no fraction, though fractions were asked for.
    NoFraction,
    /// That a request has no exact answer.
    Unanswered,
    /// Why a simulation is too short for its intervals to hold.
    ShortRun,
    /// That a simulated queue may be growing, where no solver says whether it is stable.
    MayGrow,
}

/// The texts in order, each once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    texts: Vec<String>,
    topics: Vec<Topic>,
}

impl Notes {
    pub fn add(&mut self, topic: Topic, text: impl Into<String>) {
        let text = text.into();
        if !self.texts.contains(&text) {
            self.texts.push(text);
            self.topics.push(topic);
        }
    }

    pub fn append(&mut self, others: Self) {
        others.topics.into_iter().zip(others.texts).for_each(|(topic, text)| self.add(topic, text));
    }

    /// Whether a simulation's intervals cannot be trusted.
    pub fn doubt_the_run(&self) -> bool {
        self.has(Topic::ShortRun) || self.has(Topic::MayGrow)
    }

    pub fn has(&self, topic: Topic) -> bool {
        self.topics.contains(&topic)
    }

    pub fn remove(&mut self, topic: Topic) {
        let mut topics = self.topics.iter();
        self.texts.retain(|_| topics.next() != Some(&topic));
        self.topics.retain(|&own| own != topic);
    }
}

impl Deref for Notes {
    type Target = [String];

    fn deref(&self) -> &[String] {
        &self.texts
    }
}

impl From<Vec<String>> for Notes {
    fn from(texts: Vec<String>) -> Self {
        Self { topics: vec![Topic::General; texts.len()], texts }
    }
}

impl Extend<String> for Notes {
    fn extend<I: IntoIterator<Item = String>>(&mut self, texts: I) {
        texts.into_iter().for_each(|text| self.add(Topic::General, text));
    }
}
