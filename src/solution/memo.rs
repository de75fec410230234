//! Work that solves with the same options can share, such as a state space.

use std::any::Any;
use std::sync::{Arc, Mutex, PoisonError};

/// Enough for a sweep that cycles through a few policies.
const MAX_ENTRIES: usize = 4;

type Entry = Box<dyn Any + Send>;

/// The most recent values, each under a key. Clones share them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Memo(Arc<Mutex<Vec<Entry>>>);

impl Memo {
    pub fn recall<K: PartialEq + 'static, V: Clone + 'static>(&self, key: &K) -> Option<V> {
        let entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut pairs = entries.iter().filter_map(|entry| entry.downcast_ref::<(K, V)>());
        pairs.find(|(known, _)| known == key).map(|(_, value)| value.clone())
    }

    pub fn remember<K: Send + 'static, V: Send + 'static>(&self, key: K, value: V) {
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        entries.truncate(MAX_ENTRIES - 1);
        entries.insert(0, Box::new((key, value)));
    }
}
