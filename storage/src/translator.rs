//! Maps keys to dense ids and back, and hands out and takes back the ids.
//!
//! Keys live in open-addressed tables of eight-byte slots, (hash, id), that are read without a lock:
//! a look-up is one cache miss that can be prefetched, and writes nothing. The key itself is checked
//! in the dense-to-key vectors, one for integers and one for strings.
//!
//! A look-up can race with [`unbind`](Translator::unbind), so an id is only a hint until its
//! vertex is latched and [`is_bound_to`](Translator::is_bound_to) agrees. Unbinding happens under
//! that latch.

use std::{
    borrow::Borrow,
    hash::BuildHasher,
    sync::atomic::{
        AtomicU32, AtomicU64,
        Ordering::{Acquire, Relaxed, Release},
    },
};

use foldhash::quality::RandomState;
use hubline_model::{VertexKey, limits::MAX_VERTICES};

use crate::{
    DenseId, Epoch, Published, pin, prefetch,
    sync::{self, Mutex},
    two_level::TwoLevel,
};

const SHARD_BITS: u32 = 4;
const FIRST_SLOTS: usize = 16;
/// Keys that are looked up together.
pub const FIND_GROUP: usize = 64;

/// Every dense id is in use.
#[derive(Debug)]
pub struct Full;

/// One part of the table.
#[derive(Default)]
struct Shard {
    slots: Published<Box<[AtomicU64]>>,
    /// The number of keys; held by whoever changes the slots.
    len: OwnLine<Mutex<usize>>,
}

/// Keeps what new keys write apart from what every look-up reads.
#[derive(Default)]
#[repr(align(64))]
struct OwnLine<T>(T);

fn slot_of(hash: u32, id: DenseId) -> u64 {
    u64::from(hash) << 32 | u64::from(id + 1)
}

fn home(slot: u64, mask: usize) -> usize {
    (slot >> 32) as usize & mask
}

/// The first position from the slot's home that holds `content`.
fn seek(slots: &[AtomicU64], slot: u64, content: u64) -> usize {
    let mask = slots.len() - 1;
    let mut probes = (home(slot, mask)..).map(|at| at & mask);
    probes
        .find(|&at| slots[at].load(Relaxed) == content)
        .expect("the probe is endless")
}

#[inline(always)]
fn find(slots: &[AtomicU64], hash: u32, is_match: impl Fn(DenseId) -> bool) -> Option<DenseId> {
    let mask = slots.len().wrapping_sub(1);
    let mut at = hash as usize;
    loop {
        let slot = slots.get(at & mask)?.load(Acquire);
        let id = (slot as u32).checked_sub(1)?;
        if (slot >> 32) as u32 == hash && is_match(id) {
            return Some(id);
        }
        at += 1;
    }
}

impl Shard {
    /// Grows until `len` keys fill at most three quarters. The lock is held.
    fn reserve(&self, len: usize, epoch: &Epoch) {
        let old = self.slots.get(epoch);
        if len * 4 <= old.len() * 3 {
            return;
        }
        let size = (len * 4).div_ceil(3).next_power_of_two().max(FIRST_SLOTS);
        let new: Box<[_]> = (0..size).map(|_| AtomicU64::new(0)).collect();
        for slot in old
            .iter()
            .map(|slot| slot.load(Relaxed))
            .filter(|&slot| slot != 0)
        {
            new[seek(&new, slot, 0)].store(slot, Relaxed);
        }
        self.slots.set(new);
    }

    /// Closes the gap by shifting later slots back, which can hide one from a concurrent `find`.
    fn remove(&self, slot: u64, epoch: &Epoch) {
        let slots = self.slots.get(epoch);
        let mask = slots.len() - 1;
        let mut gap = seek(slots, slot, slot);
        for at in (gap + 1..).map(|at| at & mask) {
            let later = slots[at].load(Relaxed);
            if later == 0 {
                break;
            }
            if at.wrapping_sub(home(later, mask)) & mask >= at.wrapping_sub(gap) & mask {
                slots[gap].store(later, Release);
                gap = at;
            }
        }
        slots[gap].store(0, Release);
    }
}

/// What the dense-to-key vector holds for an id that is free or has a string key. The one integer
/// key with this value is kept with the strings.
const NOT_AN_INT: u64 = 0x8F31_C4A7_5D02_E96B;

/// Stored XORed, so that a new entry is not an integer key.
#[derive(Default)]
struct IntKey(AtomicU64);

impl IntKey {
    #[inline]
    fn get(&self) -> u64 {
        self.0.load(Acquire) ^ NOT_AN_INT
    }
}

/// The keys of one graph.
#[derive(Default)]
pub struct Translator {
    hasher: RandomState,
    shards: Box<[Shard; 1 << SHARD_BITS]>,
    ints: TwoLevel<IntKey>,
    other_keys: TwoLevel<parking_lot::Mutex<Option<VertexKey>>>,
    freed: OwnLine<Mutex<Vec<DenseId>>>,
    /// One more than the highest id so far. It changes under the lock of `freed`.
    bound: OwnLine<AtomicU32>,
    /// Counts each unbinding once it is complete.
    unbound: sync::atomic::AtomicU64,
}

#[inline]
fn as_int(key: &VertexKey) -> Option<u64> {
    match *key {
        VertexKey::Int(key) if key != NOT_AN_INT => Some(key),
        _ => None,
    }
}

impl Translator {
    #[inline(always)]
    fn shard(&self, key: &VertexKey) -> (&Shard, u32) {
        let hash = match key {
            VertexKey::Int(key) => self.hasher.hash_one(key),
            VertexKey::Text(text) => self.hash_text(text),
        };
        (
            &self.shards[(hash >> (64 - SHARD_BITS)) as usize],
            hash as u32,
        )
    }

    #[inline(never)]
    fn hash_text(&self, text: &str) -> u64 {
        self.hasher.hash_one(text)
    }

    #[inline(always)]
    fn int(&self, id: DenseId) -> u64 {
        self.ints.get(id).map_or(NOT_AN_INT, IntKey::get)
    }

    /// A handle for many look-ups within one epoch.
    #[inline(always)]
    pub fn lookup<'a>(&'a self, epoch: &'a Epoch) -> Lookup<'a> {
        Lookup { keys: self, epoch }
    }

    /// Starts loading the key of `id`, which is thought to be `key`.
    #[inline(always)]
    pub fn prefetch_key(&self, id: DenseId, key: &VertexKey) {
        match key {
            VertexKey::Int(_) => _ = self.ints.get(id).inspect(|stored| prefetch(*stored)),
            VertexKey::Text(_) => _ = self.other_keys.get(id).inspect(|stored| prefetch(*stored)),
        }
    }

    /// The step after [`prefetch_key`](Self::prefetch_key), which only a string needs.
    #[inline(always)]
    pub fn prefetch_text(&self, id: DenseId, key: &VertexKey) {
        if let VertexKey::Text(_) = key
            && let Some(stored) = self.other_keys.get(id).and_then(|stored| stored.try_lock())
            && let Some(VertexKey::Text(text)) = &*stored
        {
            prefetch(text.as_ptr());
        }
    }

    /// The id of `key`, if it has one.
    #[inline]
    pub fn find(&self, key: &VertexKey) -> Option<DenseId> {
        let ((shard, hash), epoch) = (self.shard(key), pin());
        let look = || {
            find(shard.slots.get(&epoch), hash, |id| {
                self.is_bound_to(id, key)
            })
        };
        look().or_else(|| {
            let _no_shifting = shard.len.0.lock();
            look()
        })
    }

    /// The id of `key`, which gets one if it has none.
    #[inline]
    pub fn bind(&self, key: &VertexKey) -> Result<DenseId, Full> {
        match self.lookup(&pin()).guess(key) {
            Some(id) if self.is_bound_to(id, key) => Ok(id),
            _ => self.bind_locked(key, || self.allocate()),
        }
    }

    /// A translator whose first `count` ids are for [`assign`](Self::assign) to give out.
    pub fn with_assigned_ids(count: DenseId) -> Self {
        let translator = Self::default();
        translator.bound.0.store(count, Release);
        translator.reserve(count as usize);
        translator
    }

    /// Gives `key` an id that has no key yet. False if the key has another.
    pub fn assign(&self, key: &VertexKey, id: DenseId) -> bool {
        self.bind_locked(key, || Ok(id))
            .is_ok_and(|bound| bound == id)
    }

    #[inline(never)]
    fn bind_locked(
        &self,
        key: &VertexKey,
        allocate: impl FnOnce() -> Result<DenseId, Full>,
    ) -> Result<DenseId, Full> {
        let (shard, hash) = self.shard(key);
        let (mut len, epoch) = (shard.len.0.lock(), pin());
        if let Some(id) = find(shard.slots.get(&epoch), hash, |id| {
            self.is_bound_to(id, key)
        }) {
            return Ok(id);
        }
        let id = allocate()?;
        match as_int(key) {
            Some(int) => self.ints.ensure(id).0.store(int ^ NOT_AN_INT, Release),
            None => *self.other_keys.ensure(id).lock() = Some(key.clone()),
        }
        *len += 1;
        shard.reserve(*len, &epoch);
        let (slots, slot) = (shard.slots.get(&epoch), slot_of(hash, id));
        slots[seek(slots, slot, 0)].store(slot, Release);
        Ok(id)
    }

    /// Makes room for about `keys` keys in all, which spares the steps in between.
    pub fn reserve(&self, keys: usize) {
        for shard in self.shards.iter() {
            let _len = shard.len.0.lock();
            shard.reserve(keys >> SHARD_BITS, &pin());
        }
    }

    fn allocate(&self) -> Result<DenseId, Full> {
        let mut freed = self.freed.0.lock();
        if let Some(id) = freed.pop() {
            return Ok(id);
        }
        let id = self.id_bound();
        if id == MAX_VERTICES {
            return Err(Full);
        }
        self.bound.0.store(id + 1, Release);
        Ok(id)
    }

    /// Frees `id`, if it has a key. The caller holds the vertex's write latch.
    pub fn unbind(&self, id: DenseId) {
        let Some(key) = self.key(id) else { return };
        let (shard, hash) = self.shard(&key);
        let mut len = shard.len.0.lock();
        shard.remove(slot_of(hash, id), &pin());
        *len -= 1;
        match as_int(&key) {
            Some(_) => self.ints.ensure(id).0.store(0, Release),
            None => *self.other_keys.ensure(id).lock() = None,
        }
        drop(len);
        self.unbound.fetch_add(1, Release);
        self.freed.0.lock().push(id);
    }

    /// How many ids have lost their keys. If it is the same before some keys are bound and after
    /// their vertices are latched, the ids still stand for them.
    pub fn unbindings(&self) -> u64 {
        self.unbound.load(Acquire)
    }

    /// The key of `id`, unless the id is free.
    #[inline]
    pub fn key(&self, id: DenseId) -> Option<VertexKey> {
        match self.int(id) {
            NOT_AN_INT => self.other_keys.get(id)?.lock().clone(),
            key => Some(VertexKey::Int(key)),
        }
    }

    /// Fills `keys` with those of the ids from `first` on. False if one of them is free or has a string.
    pub fn copy_ints(&self, mut first: DenseId, mut keys: &mut [u64]) -> bool {
        let mut are_ints = true;
        while !keys.is_empty() {
            let Some(run) = self.ints.run(first) else {
                return false;
            };
            let own;
            (own, keys) = keys.split_at_mut(run.len().min(keys.len()));
            for (key, stored) in own.iter_mut().zip(run) {
                *key = stored.get();
                are_ints &= *key != NOT_AN_INT;
            }
            first += own.len() as DenseId;
        }
        are_ints
    }

    /// Whether `id` stands for `key`. The answer holds while the vertex is latched.
    #[inline(always)]
    pub fn is_bound_to(&self, id: DenseId, key: &VertexKey) -> bool {
        match as_int(key) {
            Some(key) => self.int(id) == key,
            None => self.is_other(id, key),
        }
    }

    #[inline(never)]
    fn is_other(&self, id: DenseId, key: &VertexKey) -> bool {
        (self.other_keys.get(id)).is_some_and(|other| other.lock().as_ref() == Some(key))
    }

    /// One more than the highest id handed out so far.
    #[inline]
    pub fn id_bound(&self) -> DenseId {
        self.bound.0.load(Acquire)
    }
}

/// Looks keys up with no lock and no write. Its answers are hints: `None` does not prove a key's absence.
#[derive(Clone, Copy)]
pub struct Lookup<'a> {
    keys: &'a Translator,
    epoch: &'a Epoch,
}

impl<'a> Lookup<'a> {
    /// The slots among which `key` is, and its hash. Its own slot is on its way to the cache.
    #[inline(always)]
    fn probe(self, key: &VertexKey) -> (&'a [AtomicU64], u32) {
        let (shard, hash) = self.keys.shard(key);
        let slots = shard.slots.get(self.epoch);
        let home = hash as usize & slots.len().wrapping_sub(1);
        prefetch(slots.as_ptr().wrapping_add(home));
        (slots, hash)
    }

    /// Starts loading the slot of `key`.
    #[inline(always)]
    pub fn prefetch(self, key: &VertexKey) {
        self.probe(key);
    }

    /// Very probably the id of `key`, in a single cache miss.
    #[inline(always)]
    pub fn guess(self, key: &VertexKey) -> Option<DenseId> {
        let (shard, hash) = self.keys.shard(key);
        find(shard.slots.get(self.epoch), hash, |_| true)
    }

    /// The ids of the first [`FIND_GROUP`] keys, with their misses overlapped.
    #[inline]
    pub fn find_group(self, keys: &[impl Borrow<VertexKey>]) -> [Option<DenseId>; FIND_GROUP] {
        let (translator, keys) = (self.keys, || keys.iter().map(Borrow::borrow));
        let mut probes = [(&[][..], 0); FIND_GROUP];
        for (probe, key) in probes.iter_mut().zip(keys()) {
            *probe = self.probe(key);
        }
        let mut ids = [None; FIND_GROUP];
        for ((id, &(slots, hash)), key) in ids.iter_mut().zip(&probes).zip(keys()) {
            *id = find(slots, hash, |_| true).inspect(|&id| translator.prefetch_key(id, key));
        }
        for (id, key) in ids.iter().zip(keys()) {
            id.inspect(|&id| translator.prefetch_text(id, key));
        }
        for (id, key) in ids.iter_mut().zip(keys()) {
            *id = id.filter(|&id| translator.is_bound_to(id, key));
        }
        ids
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn keys_come_and_go_and_ids_are_reused() {
        let (translator, mut model) = (Translator::default(), BTreeMap::new());
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let key = match rng.u64(..2000) {
                0..20 => VertexKey::Int(NOT_AN_INT),
                number @ 20..200 => VertexKey::from(format!("k{number}")),
                number => VertexKey::Int(number - 200),
            };
            assert_eq!(translator.find(&key), model.get(&key).copied());
            let id = translator.bind(&key).unwrap();
            assert_eq!(translator.key(id).as_ref(), Some(&key));
            if model.insert(key.clone(), id).is_some() && rng.bool() {
                translator.unbind(id);
                assert!(!translator.is_bound_to(id, &key));
                model.remove(&key);
            }
        }
        assert!(translator.id_bound() < 2000);
    }

    /// Among this many, about a dozen absent keys share all the bits of a present key's hash.
    #[test]
    fn a_group_finds_its_own_keys_and_no_others() {
        let key = |number: u64| match number % 5 {
            0 => VertexKey::from(format!("k{number}")),
            _ => VertexKey::Int(number),
        };
        let (translator, keys) = (
            Translator::default(),
            Vec::from_iter((0..2_000_000).map(key)),
        );
        let bind_even =
            |(at, key): (usize, _)| at.is_multiple_of(2).then(|| translator.bind(key).unwrap());
        let ids = Vec::from_iter(keys.iter().enumerate().map(bind_even));
        for (keys, ids) in keys.chunks(FIND_GROUP).zip(ids.chunks(FIND_GROUP)) {
            for ((key, id), found) in keys
                .iter()
                .zip(ids)
                .zip(translator.lookup(&pin()).find_group(keys))
            {
                let is_hidden = found.is_none() && translator.lookup(&pin()).guess(key) != *id;
                assert!(found == *id || is_hidden, "{key}");
            }
        }
    }
}
