//! The entries of one shard, in a B+ tree with wide nodes.
//!
//! Removing an old value's entry is a search that misses the cache at each level. The standard
//! `BTreeMap` has many levels, and reads each node line by line. Here there are few, and the lines of a
//! node are asked for together.
//!
//! Invariants: no node but the root is empty; all leaves are equally deep; a child holds the keys from
//! its fence up to the next one, and the first child also those below its fence.

use std::ops::{
    Bound::{self, Excluded, Included, Unbounded},
    RangeBounds,
};

use hubline_storage::DenseId;

use super::{Element, Key};

/// The most entries in a leaf, and the most children of any other node.
const WIDTH: usize = if cfg!(test) { 4 } else { 32 };

type Entry<E> = (Key<E>, <E as Element>::Status);

type Items<E, T> = Vec<(Key<E>, T)>;

enum Node<E: Element> {
    Leaf(Vec<Entry<E>>),
    Inner(Vec<(Key<E>, Node<E>)>),
}

/// Each entry, and its status.
pub(crate) struct Entries<E: Element = DenseId>(Node<E>);

impl<E: Element> Default for Entries<E> {
    fn default() -> Self {
        Self(Node::Leaf(Vec::new()))
    }
}

/// How many of the items have a key that is at most `key`. It goes in long strides and then in short
/// ones, whose loads overlap. Each load of a binary search would wait for the one before it.
#[inline(always)]
fn count_up_to<E: Element, T>(items: &[(Key<E>, T)], key: &Key<E>) -> usize {
    const STRIDE: usize = WIDTH.isqrt() + 1;

    let mut count = 0;
    for stride in [STRIDE, 1] {
        while items
            .get(count + stride - 1)
            .is_some_and(|item| item.0.is_at_most(key))
        {
            count += stride;
        }
    }
    count
}

#[inline]
fn child_for<E: Element>(children: &[(Key<E>, Node<E>)], key: &Key<E>) -> usize {
    count_up_to(&children[1..], key)
}

#[inline]
fn search<E: Element>(entries: &[Entry<E>], key: &Key<E>) -> Result<usize, usize> {
    let count = count_up_to(entries, key);
    match entries[..count].last() {
        Some((last, _)) if last == key => Ok(count - 1),
        _ => Err(count),
    }
}

/// Inserts an item. A full node is split, and its upper part is returned with the fence for it.
fn insert_at<E: Element, T>(
    items: &mut Vec<(Key<E>, T)>,
    at: usize,
    item: (Key<E>, T),
) -> Option<(Key<E>, Items<E, T>)> {
    if items.len() < WIDTH {
        if items.len() == items.capacity() {
            items.reserve_exact(items.len().max(4).min(WIDTH - items.len()));
        }
        items.insert(at, item);
        return None;
    }
    // Rising keys leave nodes behind that are all but full. The last key goes along as the fence, or
    // each of a run of falling keys above it would come here and split off a node of its own.
    let middle = if at == WIDTH { WIDTH - 1 } else { WIDTH / 2 };
    let mut upper = Vec::with_capacity(WIDTH);
    upper.extend(items.drain(middle..));
    match at.checked_sub(middle) {
        Some(at) => upper.insert(at, item),
        None => items.insert(at, item),
    }
    Some((upper[0].0.clone(), upper))
}

impl<E: Element> Node<E> {
    fn len(&self) -> usize {
        match self {
            Self::Leaf(entries) => entries.len(),
            Self::Inner(children) => children.len(),
        }
    }

    /// Returns a new right neighbour with its fence, if this node was split.
    fn insert(&mut self, key: Key<E>, status: E::Status) -> Option<(Key<E>, Self)> {
        match self {
            Self::Leaf(entries) => match search(entries, &key) {
                Ok(at) => {
                    entries[at].1 = status;
                    None
                }
                Err(at) => insert_at(entries, at, (key, status))
                    .map(|(fence, upper)| (fence, Self::Leaf(upper))),
            },
            Self::Inner(children) => {
                let at = child_for(children, &key);
                let split = children[at].1.insert(key, status)?;
                insert_at(children, at + 1, split).map(|(fence, upper)| (fence, Self::Inner(upper)))
            }
        }
    }

    fn remove(&mut self, key: &Key<E>) {
        match self {
            Self::Leaf(entries) => {
                if let Ok(at) = search(entries, key) {
                    entries.remove(at);
                }
            }
            Self::Inner(children) => {
                let at = child_for(children, key);
                children[at].1.remove(key);
                match children[at].1.len() {
                    0 => drop(children.remove(at)),
                    len if len <= WIDTH / 2 => merge_with_neighbour(children, at),
                    _ => {}
                }
            }
        }
    }

    /// The entries of one leaf that start with the least key at or above a bound.
    fn from(&self, low: Bound<&Key<E>>) -> Option<&[Entry<E>]> {
        match (self, low) {
            (Self::Leaf(entries), _) => {
                let start = match low {
                    Included(key) => search(entries, key).unwrap_or_else(|at| at),
                    Excluded(key) => search(entries, key).map_or_else(|at| at, |at| at + 1),
                    Unbounded => 0,
                };
                Some(&entries[start..]).filter(|rest| !rest.is_empty())
            }
            (Self::Inner(children), Unbounded) => children[0].1.from(Unbounded),
            (Self::Inner(children), Included(key) | Excluded(key)) => {
                let at = child_for(children, key);
                (children[at].1.from(low)).or_else(|| children.get(at + 1)?.1.from(Unbounded))
            }
        }
    }

    /// The entries of one leaf that end with the greatest key at or below a bound.
    fn up_to(&self, high: Bound<&Key<E>>) -> Option<&[Entry<E>]> {
        match (self, high) {
            (Self::Leaf(entries), _) => {
                let end = match high {
                    Included(key) => search(entries, key).map_or_else(|at| at, |at| at + 1),
                    Excluded(key) => search(entries, key).unwrap_or_else(|at| at),
                    Unbounded => entries.len(),
                };
                Some(&entries[..end]).filter(|rest| !rest.is_empty())
            }
            (Self::Inner(children), Unbounded) => children.last()?.1.up_to(Unbounded),
            (Self::Inner(children), Included(key) | Excluded(key)) => {
                let at = child_for(children, key);
                (children[at].1.up_to(high)).or_else(|| children[..at].last()?.1.up_to(Unbounded))
            }
        }
    }
}

/// Merges the child at `at` with one beside it, if the two leave some room in one node.
fn merge_with_neighbour<E: Element>(children: &mut Vec<(Key<E>, Node<E>)>, at: usize) {
    let fits = |right: &usize| {
        (1..children.len()).contains(right)
            && children[right - 1].1.len() + children[*right].1.len() <= WIDTH * 3 / 4
    };
    let Some(right) = [at, at + 1].into_iter().find(fits) else {
        return;
    };
    let (fence, node) = children.remove(right);
    match (&mut children[right - 1].1, node) {
        (Node::Leaf(entries), Node::Leaf(more)) => {
            entries.reserve_exact(more.len());
            entries.extend(more);
        }
        (Node::Inner(own), Node::Inner(mut more)) => {
            more[0].0 = fence;
            own.reserve_exact(more.len());
            own.extend(more);
        }
        _ => unreachable!("all leaves are equally deep"),
    }
}

impl<E: Element> Entries<E> {
    /// Adds an entry, or changes its status.
    pub fn insert(&mut self, key: Key<E>, status: E::Status) {
        if let Some(upper) = self.0.insert(key, status) {
            let lower = std::mem::take(self).0;
            self.0 = Node::Inner(vec![(upper.0.clone(), lower), upper]);
        }
    }

    pub fn get_mut(&mut self, key: &Key<E>) -> Option<&mut E::Status> {
        let mut node = &mut self.0;
        loop {
            match node {
                Node::Leaf(entries) => {
                    return search(entries, key).ok().map(|at| &mut entries[at].1);
                }
                Node::Inner(children) => {
                    let at = child_for(children, key);
                    node = &mut children[at].1;
                }
            }
        }
    }

    pub fn remove(&mut self, key: &Key<E>) {
        self.0.remove(key);
        while let Node::Inner(children) = &mut self.0
            && children.len() <= 1
        {
            self.0 = children.pop().map_or(Node::Leaf(Vec::new()), |only| only.1);
        }
    }

    /// The entries between two bounds, in order. There are none if the bounds cross.
    pub fn range(&self, bounds: impl RangeBounds<Key<E>>) -> Range<'_, E> {
        let front = self.0.from(bounds.start_bound()).unwrap_or_default();
        // Most ranges end in the leaf in which they start.
        let within = front.partition_point(|(key, _)| bounds.contains(key));
        let back = match within {
            0 => &[],
            _ if within < front.len() => &front[..within],
            _ => self.0.up_to(bounds.end_bound()).unwrap_or_default(),
        };
        Range {
            root: &self.0,
            ends: Some([front, back]).filter(|_| within > 0),
        }
    }

    pub fn iter(&self) -> Range<'_, E> {
        self.range(..)
    }
}

/// Entries in order, from either end.
pub(crate) struct Range<'a, E: Element> {
    root: &'a Node<E>,
    /// The part of a leaf that starts with the first entry that is left, and the part that ends with the last.
    ends: Option<[&'a [Entry<E>]; 2]>,
}

impl<'a, E: Element> Iterator for Range<'a, E> {
    type Item = (&'a Key<E>, &'a E::Status);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let [front, back] = self.ends?;
        let (first, rest) = front.split_first()?;
        self.ends = match rest {
            _ if std::ptr::eq(first, back.last()?) => None,
            [] => (self.root.from(Excluded(&first.0))).map(|front| [front, back]),
            _ => Some([rest, back]),
        };
        Some((&first.0, &first.1))
    }
}

impl<E: Element> DoubleEndedIterator for Range<'_, E> {
    #[inline]
    fn next_back(&mut self) -> Option<Self::Item> {
        let [front, back] = self.ends?;
        let (last, rest) = back.split_last()?;
        self.ends = match rest {
            _ if std::ptr::eq(last, front.first()?) => None,
            [] => (self.root.up_to(Excluded(&last.0))).map(|back| [front, back]),
            _ => Some([front, rest]),
        };
        Some((&last.0, &last.1))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use hubline_model::Value;

    use super::*;

    fn nodes(node: &Node<DenseId>) -> usize {
        match node {
            Node::Leaf(_) => 1,
            Node::Inner(children) => 1 + children.iter().map(|it| nodes(&it.1)).sum::<usize>(),
        }
    }

    fn leaves(node: &Node<DenseId>) -> usize {
        match node {
            Node::Leaf(_) => 1,
            Node::Inner(children) => children.iter().map(|it| leaves(&it.1)).sum(),
        }
    }

    #[test]
    fn falling_keys_above_a_full_leaf_do_not_get_a_leaf_each() {
        let mut entries = Entries::default();
        for number in (0..WIDTH as i64).chain((1000..1200).rev()) {
            entries.insert(Key::new(&Value::Int(number), 0), true);
        }
        let (count, leaves) = (entries.iter().count(), leaves(&entries.0));
        assert!(leaves <= count / (WIDTH / 2), "{leaves} for {count}");
    }

    #[test]
    fn it_acts_as_a_btree_map_and_shrinks_with_its_entries() {
        for seed in 0..20 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (mut entries, mut model) = (Entries::default(), BTreeMap::new());
            let key = |number: i64| Key::new(&Value::Int(number / 2), number as u32 % 2);
            for step in 0..1500 {
                let number = if seed % 2 == 0 && step < 500 {
                    step
                } else {
                    random.i64(0..500)
                };
                if random.i64(0..1500) >= step {
                    let live = random.bool();
                    entries.insert(key(number), live);
                    model.insert(key(number), live);
                } else {
                    entries.remove(&key(number));
                    model.remove(&key(number));
                }
                assert_eq!(
                    entries.get_mut(&key(step % 500)),
                    model.get_mut(&key(step % 500))
                );
                let bounds = [0, 1].map(|_| match random.u8(0..5) {
                    0 => Unbounded,
                    1 | 2 => Included(key(random.i64(0..500))),
                    _ => Excluded(key(random.i64(0..500))),
                });
                let bounds = (bounds[0].as_ref(), bounds[1].as_ref());
                let mut found = entries.range(bounds);
                let mut expected = model.iter().filter(|(key, _)| bounds.contains(*key));
                loop {
                    let pair = match random.bool() {
                        true => [found.next(), expected.next()],
                        false => [found.next_back(), expected.next_back()],
                    };
                    assert!(pair[0] == pair[1], "seed {seed}, step {step}");
                    if pair[0].is_none() {
                        break;
                    }
                }
            }
            model.keys().for_each(|key| entries.remove(key));
            assert_eq!((entries.iter().count(), nodes(&entries.0)), (0, 1));
        }
    }
}
