//! The values that a running query holds. Vertices and edges are references into the snapshot.
//!
//! Values share their parts, so one of a few bytes can stand for an enormous tree
//! (`WITH [x, x] AS x`, repeated). Each therefore knows its *weight*, the bytes it would take
//! unshared. No value may weigh more than the memory limit or nest deeper than
//! [`MAX_VALUE_DEPTH`], which bounds the time and the stack of comparing, hashing or returning it.

mod compare;
mod parameter;
mod property;
mod regex;
mod shared_prefixes;
mod types;

use std::{ops::Deref, sync::Arc};

use hubline_model::{Name, Temporal, VertexKey};
use hubline_txn::dense::{DenseId, TypeId};

use crate::{
    error::{Error, Result},
    limits::MAX_VALUE_DEPTH,
    memory::{Budget, Hold},
};

pub(crate) use compare::{compare, equals, order};
pub(crate) use parameter::{ParameterValue, from_datum};
pub(crate) use regex::Regex;
pub(crate) use shared_prefixes::{SHARED_FROM, SharedPrefixes, path_items};
pub(crate) use types::Types;

/// The bytes of one value, apart from what it points to.
pub(crate) const CELL: usize = size_of::<Val>();

/// A value of this many bytes holds its own share of the budget; a smaller one is left to its owner.
const LARGE: usize = 1024;

/// `Eq` and `Hash` are the *equivalence* of DISTINCT and grouping: null is null, and 1 is 1.0.
#[derive(Clone, Debug, Default)]
pub(crate) enum Val {
    #[default]
    Null,
    Bool(bool),
    Int(i64),
    /// A key above `i64::MAX`.
    Unsigned(u64),
    Float(f64),
    String(Text),
    Bytes(Arc<[u8]>),
    List(Arc<Items>),
    /// Keys and values by turns, sorted by key.
    Map(Arc<Items>),
    /// Vertices and edges by turns.
    Path(Arc<Items>),
    Vertex(DenseId),
    Edge(EdgeRef),
    Temporal(Arc<Temporal>),
}

/// The identity of an edge. In an undirected graph `src` is not above `dst`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct EdgeRef {
    pub src: DenseId,
    pub dst: DenseId,
    pub edge_type: TypeId,
    pub rank: u64,
}

impl EdgeRef {
    /// The end that is not `end`.
    pub fn opposite(&self, end: DenseId) -> DenseId {
        if self.src == end { self.dst } else { self.src }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Text {
    text: Arc<str>,
    hold: Option<Arc<Hold>>,
}

impl Deref for Text {
    type Target = Arc<str>;

    fn deref(&self) -> &Arc<str> {
        &self.text
    }
}

#[derive(Debug)]
pub(crate) struct Items {
    items: Vec<Val>,
    /// Set in a long path or list of a walk, whose items are listed only if somebody reads them.
    unlisted: Option<Box<shared_prefixes::Unlisted>>,
    depth: usize,
    weight: usize,
    /// The bytes that no hold within covers.
    loose: usize,
    _hold: Option<Hold>,
}

impl Deref for Items {
    type Target = [Val];

    #[inline]
    fn deref(&self) -> &[Val] {
        match &self.unlisted {
            None => &self.items,
            Some(unlisted) => unlisted.items(),
        }
    }
}

impl Items {
    pub fn new(items: Vec<Val>, budget: &Arc<Budget>) -> Result<Arc<Self>> {
        let own = size_of::<Self>() + items.capacity() * CELL;
        let (mut depth, mut weight, mut loose) = (1, own, own);
        for item in &items {
            if let Val::List(inner) | Val::Map(inner) = item {
                depth = depth.max(inner.depth + 1);
            }
            weight = weight.saturating_add(item.weight());
            loose += item.loose_bytes();
        }
        if depth > MAX_VALUE_DEPTH {
            return Err(too_deep());
        }
        budget.admit(weight)?;
        let mut hold = None;
        if loose >= LARGE {
            hold.insert(budget.hold()).set(std::mem::take(&mut loose))?;
        }
        Ok(Arc::new(Self {
            items,
            unlisted: None,
            depth,
            weight,
            loose,
            _hold: hold,
        }))
    }

    /// The entries of a map.
    pub fn entries(&self) -> impl Iterator<Item = (&Name, &Val)> {
        self.chunks_exact(2).filter_map(|entry| match &entry[0] {
            Val::String(key) => Some((&**key, &entry[1])),
            _ => None,
        })
    }

    /// The value of a map's key.
    pub fn lookup(&self, key: &str) -> Val {
        let (entries, _) = self.as_chunks::<2>();
        let found = entries.binary_search_by(|[name, _]| name.as_str().cmp(&Some(key)));
        found.map_or(Val::Null, |index| entries[index][1].clone())
    }
}

fn too_deep() -> Error {
    Error::limit(format!(
        "a list or map is nested deeper than the limit of {MAX_VALUE_DEPTH} levels"
    ))
}

impl Val {
    /// Text that the graph or the query already holds.
    pub fn shared(text: Arc<str>) -> Self {
        Self::String(Text { text, hold: None })
    }

    /// Text that the query made.
    pub fn string(text: &str, budget: &Arc<Budget>) -> Result<Self> {
        let mut hold = None;
        if text.len() >= LARGE {
            hold.insert(budget.hold()).set(text.len())?;
        }
        let (text, hold) = (text.into(), hold.map(Arc::new));
        Ok(Self::String(Text { text, hold }))
    }

    pub fn list(items: Vec<Val>, budget: &Arc<Budget>) -> Result<Self> {
        Items::new(items, budget).map(Self::List)
    }

    /// Of two entries with one key, the later stays.
    pub fn map(mut entries: Vec<(Name, Val)>, budget: &Arc<Budget>) -> Result<Self> {
        entries.reverse();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        entries.dedup_by(|a, b| a.0 == b.0);
        let entries = entries.into_iter();
        let items = entries.flat_map(|(key, value)| [Self::shared(key), value]);
        Items::new(items.collect(), budget).map(Self::Map)
    }

    #[inline]
    pub fn from_key(key: VertexKey) -> Self {
        match key {
            VertexKey::Int(number) => {
                i64::try_from(number).map_or(Self::Unsigned(number), Self::Int)
            }
            VertexKey::Text(text) => Self::shared(Arc::from(&*text)),
        }
    }

    /// The key that equals this value, if one could.
    pub fn as_key(&self) -> Option<VertexKey> {
        match self {
            Self::String(text) => Some(VertexKey::from(&***text)),
            _ => u64::try_from(self.whole_number()?).ok().map(VertexKey::Int),
        }
    }

    /// The value as an integer, if it equals one that a query can hold.
    pub fn whole_number(&self) -> Option<i128> {
        match *self {
            Self::Int(number) => Some(number.into()),
            Self::Unsigned(number) => Some(number.into()),
            Self::Float(number) if number.fract() == 0.0 && number.abs() < 2e19 => {
                Some(number as i128)
            }
            _ => None,
        }
    }

    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Int(number) => Some(number as f64),
            Self::Unsigned(number) => Some(number as f64),
            Self::Float(number) => Some(number),
            _ => None,
        }
    }

    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::String(text) => Some(text),
            _ => None,
        }
    }

    pub fn as_temporal(&self) -> Option<&Temporal> {
        match self {
            Self::Temporal(time) => Some(time),
            _ => None,
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The bytes behind this value if nothing were shared.
    #[inline]
    pub fn weight(&self) -> usize {
        match self {
            Self::String(text) => text.len(),
            Self::Bytes(bytes) => bytes.len(),
            Self::List(items) | Self::Map(items) | Self::Path(items) => items.weight,
            _ => 0,
        }
    }

    /// The bytes behind this value that whoever keeps it must account for.
    #[inline]
    pub fn loose_bytes(&self) -> usize {
        match self {
            Self::String(text) if text.hold.is_none() => text.len() + 16,
            Self::Temporal(_) => size_of::<Temporal>() + 16,
            Self::List(items) | Self::Map(items) | Self::Path(items) => items.loose,
            _ => 0,
        }
    }

    /// The error for finding this value where `user` needs something else.
    #[cold]
    pub fn mismatch(&self, user: &str, needed: Types) -> Error {
        Error::wrong_type(format!("{user} needs {needed}, not {}", Types::of(self)))
    }
}

/// A number that fits two registers, where a [`Val`] has to pass through memory.
#[derive(Clone, Copy)]
pub(crate) enum Number {
    Int(i64),
    Float(f64),
}

impl From<Temporal> for Val {
    fn from(time: Temporal) -> Self {
        Self::Temporal(Arc::new(time))
    }
}

impl From<Option<bool>> for Val {
    fn from(truth: Option<bool>) -> Self {
        truth.map_or(Self::Null, Self::Bool)
    }
}

/// The bytes to account for when these values are kept.
pub(crate) fn kept_bytes(values: &[Val]) -> usize {
    values.iter().map(|value| CELL + value.loose_bytes()).sum()
}
