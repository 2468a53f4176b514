//! Long paths and lists of edges that share their prefixes.
//!
//! A walk of n edges reports n paths, which would take time in n² to write out. So a long one is a
//! link to the one before it, and its items are listed only if somebody reads them.

use std::{
    fmt, iter,
    sync::{Arc, OnceLock},
};

use hubline_txn::dense::DenseId;

use super::{CELL, Items, Val};
use crate::{error::Result, memory::Budget};

/// A shorter list is cheaper to write out than to share.
pub(crate) const SHARED_FROM: usize = 16;

struct Link {
    item: Val,
    before: Option<Arc<Link>>,
}

impl Drop for Link {
    /// A loop, since a chain can be far longer than the stack is deep.
    fn drop(&mut self) {
        let mut before = self.before.take();
        while let Some(mut link) = before.and_then(Arc::into_inner) {
            before = link.before.take();
        }
    }
}

enum Recipe {
    /// The last item, and whether the list is to start with it.
    Links(Arc<Link>, bool),
    /// The first vertex, and the edges and lists of edges that follow.
    Path(DenseId, Vec<Val>),
}

pub(super) struct Unlisted {
    recipe: Recipe,
    len: usize,
    listed: OnceLock<Vec<Val>>,
}

impl Unlisted {
    #[inline(never)]
    pub fn items(&self) -> &[Val] {
        self.listed.get_or_init(|| match &self.recipe {
            Recipe::Path(start, segments) => path_items(*start, segments.iter()),
            Recipe::Links(last, reversed) => {
                let mut items = Vec::with_capacity(self.len);
                let links = iter::successors(Some(last), |link| link.before.as_ref());
                items.extend(links.map(|link| link.item.clone()));
                if !reversed {
                    items.reverse();
                }
                items
            }
        })
    }
}

impl fmt::Debug for Unlisted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.items().fmt(f)
    }
}

/// The vertices and edges of a path, from values that are each an edge or a list of edges.
pub(crate) fn path_items<'v>(mut at: DenseId, segments: impl Iterator<Item = &'v Val>) -> Vec<Val> {
    let mut items = vec![Val::Vertex(at)];
    let values = segments.flat_map(|segment| match segment {
        Val::List(edges) => &edges[..],
        single => std::slice::from_ref(single),
    });
    for value in values {
        if let Val::Edge(edge) = value {
            at = edge.opposite(at);
            items.extend([Val::Edge(*edge), Val::Vertex(at)]);
        }
    }
    items
}

impl Items {
    /// Whoever keeps it accounts for all of its items, listed or not.
    fn unlisted(recipe: Recipe, len: usize, budget: &Budget) -> Result<Arc<Self>> {
        let weight = size_of::<Self>() + len * CELL;
        budget.admit(weight)?;
        Ok(Arc::new(Self {
            items: Vec::new(),
            unlisted: Some(Box::new(Unlisted {
                recipe,
                len,
                listed: OnceLock::new(),
            })),
            depth: 1,
            weight,
            loose: weight,
            _hold: None,
        }))
    }

    /// A path that shares its segments, each of which is an edge or a list of edges.
    pub fn shared_path(start: DenseId, segments: Vec<Val>, budget: &Budget) -> Result<Arc<Self>> {
        let edges = segments.iter().map(|segment| match segment {
            Val::List(edges) => edges.len(),
            _ => 1,
        });
        let len = 1 + 2 * edges.sum::<usize>();
        Self::unlisted(Recipe::Path(start, segments), len, budget)
    }

    pub fn is_shared(&self) -> bool {
        self.unlisted.is_some()
    }

    /// The number of items, without listing them.
    #[inline]
    pub fn len(&self) -> usize {
        self.unlisted
            .as_ref()
            .map_or(self.items.len(), |unlisted| unlisted.len)
    }

    /// The last item, as a rule without listing them.
    pub fn last(&self) -> Option<&Val> {
        match self.unlisted.as_ref().map(|unlisted| &unlisted.recipe) {
            Some(Recipe::Links(last, false)) => Some(&last.item),
            _ => self[..].last(),
        }
    }
}

/// A list of vertices or edges that grows and shrinks at its end, and of which a copy costs nothing.
#[derive(Default)]
pub(crate) struct SharedPrefixes(Vec<Arc<Link>>);

impl SharedPrefixes {
    /// What it holds for each item.
    pub const ITEM_BYTES: usize = size_of::<Link>() + 32;

    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// The list of `len` items. `item` is asked only for those that it does not have yet.
    pub fn list(
        &mut self,
        len: usize,
        item: impl Fn(usize) -> Val,
        reversed: bool,
        budget: &Arc<Budget>,
    ) -> Result<Val> {
        for index in self.0.len()..len {
            let (item, before) = (item(index), self.0.last().cloned());
            self.0.push(Arc::new(Link { item, before }));
        }
        match self.0[..len].last() {
            Some(last) => {
                Items::unlisted(Recipe::Links(last.clone(), reversed), len, budget).map(Val::List)
            }
            None => Val::list(Vec::new(), budget),
        }
    }
}
