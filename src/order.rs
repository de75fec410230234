//! Stable sorting that is compiled once. The standard sorts are compiled anew for each closure, at about 7 KB a time,
//! so they are kept for hot loops and for lists of plain indices. Also sums and counts that are kept by sorted keys.

use std::cmp::Ordering;
use std::ops::AddAssign;

pub(crate) trait Order<T> {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    fn order_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.order_by(|a, b| key(a).cmp(&key(b)));
    }
}

impl<T> Order<T> for [T] {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        for (place, other) in swaps(self.len(), &|a, b| compare(&self[a], &self[b])).into_iter().enumerate() {
            self.swap(place, other);
        }
    }
}

/// For each place in turn, the place that then holds its item.
fn swaps(length: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut sources: Vec<usize> = (0..length).collect();
    sources.sort_by(|&a, &b| compare(a, b));
    for place in 0..length {
        // An item that stood at an earlier place has been swapped away.
        while sources[place] < place {
            sources[place] = sources[sources[place]];
        }
    }
    sources
}

/// Each key once and in ascending order, with the sum of its values.
pub(crate) fn summed<K: Ord, V: Clone + AddAssign>(mut pairs: Vec<(K, V)>) -> Vec<(K, V)> {
    pairs.order_by(|a, b| a.0.cmp(&b.0));
    pairs.dedup_by(|later, kept| (later.0 == kept.0).then(|| kept.1 += later.1.clone()).is_some());
    pairs
}

/// A multiset, held as ascending keys with their counts, with `key` once more.
pub(crate) fn with_one<K: Ord>(mut counts: Vec<(K, usize)>, key: K) -> Vec<(K, usize)> {
    match counts.binary_search_by(|(other, _)| other.cmp(&key)) {
        Ok(place) => counts[place].1 += 1,
        Err(place) => counts.insert(place, (key, 1)),
    }
    counts
}

/// The same with `gone` once less.
pub(crate) fn without_one<K: Copy + Eq>(counts: &[(K, usize)], gone: K) -> Vec<(K, usize)> {
    counts.iter().map(|&(key, count)| (key, count - usize::from(key == gone))).filter(|pair| pair.1 > 0).collect()
}
