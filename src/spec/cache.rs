//! What is kept of the files that a model names.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;

use super::system::Ctmc;
use crate::budget::Budget;
use crate::dist::Samples;
use crate::formats::{Column, Meaning};
use crate::number::Rational;

/// What has been read for a document and its clones, so that a sweep reads each file once.
#[derive(Default)]
pub(super) struct Files {
    pub samples: Columns,
    pub gaps: Columns,
    pub chains: Cache<PathBuf, (Ctmc, Meaning)>,
    /// What reading one may take, if that is not the default.
    pub memory_bytes: OnceLock<u64>,
}

impl Files {
    pub fn budget(&self) -> Budget {
        let default = Budget::default();
        Budget { memory_bytes: self.memory_bytes.get().copied().unwrap_or(default.memory_bytes), ..default }
    }
}

pub(super) type Cache<K, V> = Mutex<FxHashMap<K, Loaded<V>>>;
pub(super) type Columns = Cache<(PathBuf, Option<Column>), Arc<Samples>>;

#[derive(Clone)]
pub(super) struct Loaded<V> {
    pub content: V,
    pub notes: Vec<String>,
    pub range: Range,
}

/// How long and how extreme the numbers of a model are.
#[derive(Clone, Copy, Default)]
pub(super) struct Range {
    pub bits: usize,
    pub is_extreme: bool,
}

impl Range {
    pub fn of(value: &Rational) -> Self {
        // 2^199 is just below 1e60.
        let bits = value.bit_length();
        Self { bits, is_extreme: bits > 199 && !(1e-60..=1e60).contains(&value.to_f64().abs()) }
    }

    pub fn union(self, other: Self) -> Self {
        Self { bits: self.bits.max(other.bits), is_extreme: self.is_extreme || other.is_extreme }
    }
}
