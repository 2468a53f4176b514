//! What the analyses of one snapshot share. It goes when the snapshot does.

use std::{sync::Arc, time::Duration};

use parking_lot::Mutex;

use super::{
    Members, Packed,
    scope::{EdgeChoice, VertexChoice},
};
use crate::{Control, Error};

/// Entries of each kind. A client that varies a condition must not pile up copies of the graph.
const ENTRIES: usize = 4;

#[derive(Default)]
pub(crate) struct Cache {
    pub(crate) members: Shelf<VertexChoice, Members>,
    pub(crate) views: Shelf<(VertexChoice, EdgeChoice), Packed>,
}

/// Locked while its value is being built.
type Slot<V> = Arc<Mutex<Option<Arc<V>>>>;

/// The values that were used last, the latest at the end.
pub(crate) struct Shelf<K, V>(Mutex<Vec<(K, Slot<V>)>>);

impl<K, V> Default for Shelf<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: PartialEq + Clone, V> Shelf<K, V> {
    /// The value, if it is ready.
    pub(crate) fn get(&self, key: &K) -> Option<Arc<V>> {
        let entries = self.0.lock();
        let (_, slot) = entries.iter().find(|entry| entry.0 == *key)?;
        slot.try_lock()?.clone()
    }

    /// The value, built by this caller or by one that came first. If that one fails or is
    /// cancelled, this one takes over.
    pub(crate) fn get_or_build(
        &self,
        key: &K,
        control: &Control,
        build: impl FnOnce() -> Result<V, Error>,
    ) -> Result<Arc<V>, Error> {
        let slot = self.slot(key);
        let mut value = loop {
            if let Some(value) = slot.try_lock_for(Duration::from_millis(10)) {
                break value;
            }
            if control.is_cancelled() {
                return Err(Error::Cancelled);
            }
            // A rayon worker steals while it waits, so the builder may be lower on this very stack.
            if rayon::current_thread_index().is_some() {
                return build().map(Arc::new);
            }
        };
        match &*value {
            Some(value) => Ok(value.clone()),
            None => Ok(value.insert(Arc::new(build()?)).clone()),
        }
    }

    fn slot(&self, key: &K) -> Slot<V> {
        let mut entries = self.0.lock();
        let slot = match entries.iter().position(|entry| entry.0 == *key) {
            Some(at) => entries.remove(at).1,
            None => Slot::default(),
        };
        if entries.len() == ENTRIES {
            entries.remove(0);
        }
        entries.push((key.clone(), slot.clone()));
        slot
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_built_once_and_the_least_recently_used_goes() {
        let (shelf, control) = (Shelf::<usize, usize>::default(), Control::default());
        let get = |key, value| *shelf.get_or_build(&key, &control, || Ok(value)).unwrap();
        (0..ENTRIES).for_each(|key| assert_eq!(get(key, key), key));
        assert_eq!(get(0, 99), 0);
        get(ENTRIES, 0);
        assert!(shelf.get(&0).is_some() && shelf.get(&1).is_none());
    }

    #[test]
    fn a_waiter_can_be_cancelled_and_a_failed_build_is_not_kept() {
        let (shelf, waiter) = (Shelf::<u8, u8>::default(), Control::default());
        waiter.cancel();
        let failed = shelf.get_or_build(&0, &Control::default(), || {
            let waited = shelf.get_or_build(&0, &waiter, || Ok(1));
            assert_eq!(waited, Err(Error::Cancelled));
            Err(Error::WeightOverflow)
        });
        assert_eq!(failed, Err(Error::WeightOverflow));
        assert_eq!(shelf.get_or_build(&0, &waiter, || Ok(2)), Ok(Arc::new(2)));
    }
}
