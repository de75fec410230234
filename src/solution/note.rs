//! What a reader should know about an answer. Logic looks at a note's topic, and never at its text.

use std::ops::Deref;
use std::panic::Location;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

/// A note's topic, and the line of code that made it.
type Origin = (Topic, &'static Location<'static>);

/// What a note says, whatever figures it gives: its origin, and how many of the earlier notes share that.
pub(crate) type Remark = (Origin, usize);

/// The texts in order, each once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    texts: Vec<String>,
    origins: Vec<Origin>,
}

impl Notes {
    #[track_caller]
    pub fn add(&mut self, topic: Topic, text: impl Into<String>) {
        self.push((topic, Location::caller()), text.into());
    }

    fn push(&mut self, origin: Origin, text: String) {
        if !self.texts.contains(&text) {
            self.texts.push(text);
            self.origins.push(origin);
        }
    }

    pub fn append(&mut self, others: Self) {
        others.origins.into_iter().zip(others.texts).for_each(|(origin, text)| self.push(origin, text));
    }

    pub fn remarks(&self) -> impl Iterator<Item = Remark> {
        let earlier =
            |place: usize| self.origins[..place].iter().filter(|&&other| other == self.origins[place]).count();
        (0..self.origins.len()).map(move |place| (self.origins[place], earlier(place)))
    }

    /// Whether a simulation's intervals cannot be trusted.
    pub fn doubt_the_run(&self) -> bool {
        self.has(Topic::ShortRun) || self.has(Topic::MayGrow)
    }

    pub fn has(&self, topic: Topic) -> bool {
        self.origins.iter().any(|origin| origin.0 == topic)
    }

    pub fn remove(&mut self, topic: Topic) {
        let mut origins = self.origins.iter();
        self.texts.retain(|_| origins.next().is_some_and(|origin| origin.0 != topic));
        self.origins.retain(|origin| origin.0 != topic);
    }
}

impl Deref for Notes {
    type Target = [String];

    fn deref(&self) -> &[String] {
        &self.texts
    }
}

impl From<Vec<String>> for Notes {
    #[track_caller]
    fn from(texts: Vec<String>) -> Self {
        Self { origins: vec![(Topic::General, Location::caller()); texts.len()], texts }
    }
}

impl Extend<String> for Notes {
    #[track_caller]
    fn extend<I: IntoIterator<Item = String>>(&mut self, texts: I) {
        let origin = (Topic::General, Location::caller());
        texts.into_iter().for_each(|text| self.push(origin, text));
    }
}
