//! The outcomes of the latest commits that had an idempotency key, so that a repeat is not committed again.
//!
//! A commit claims its key before it latches, and keeps the claim until its receipt is stored. So two commits
//! with one key take turns, and the second finds the receipt of the first.

use std::collections::{HashMap, HashSet, VecDeque};

use hubline_model::{Commit, Name, Revision, limits::IDEMPOTENCY_KEYS};
use parking_lot::{Condvar, Mutex, RwLock, RwLockReadGuard};

#[derive(Default)]
pub(crate) struct Receipts {
    kept: Mutex<Kept>,
    released: Condvar,
    /// Shared by all claims, so that a listing can wait for them.
    claims: RwLock<()>,
}

#[derive(Default)]
struct Kept {
    commits: HashMap<Name, Commit>,
    /// The keys with the revisions of their commits, ascending.
    order: VecDeque<(Revision, Name)>,
    /// The sum of the weights of `commits`.
    weight: usize,
    claimed: HashSet<Name>,
}

/// A receipt with many ranks counts as several, so that their memory is bounded too.
fn weight(commit: &Commit) -> usize {
    1 + commit.ranks.len() / 16
}

/// The sole right to commit with one key.
pub(crate) struct Claim<'a> {
    receipts: &'a Receipts,
    key: Name,
    _shared: RwLockReadGuard<'a, ()>,
}

impl Receipts {
    /// Waits until no other commit has the key.
    pub fn claim(&self, key: Name) -> Claim<'_> {
        let shared = self.claims.read();
        let mut kept = self.kept.lock();
        self.released
            .wait_while(&mut kept, |kept| kept.claimed.contains(&key));
        kept.claimed.insert(key.clone());
        Claim {
            receipts: self,
            key,
            _shared: shared,
        }
    }

    /// The receipts of the commits up to `revision`, all of which have drawn, oldest first.
    pub fn until(&self, revision: Revision) -> Vec<(Name, Commit)> {
        drop(self.claims.write());
        let kept = self.kept.lock();
        let keys = kept
            .order
            .iter()
            .take_while(|(drawn, _)| *drawn <= revision);
        keys.filter_map(|(drawn, key)| {
            let commit = kept.commits.get(key).filter(|it| it.revision == *drawn)?;
            Some((key.clone(), commit.clone()))
        })
        .collect()
    }
}

impl Claim<'_> {
    /// The outcome of an earlier commit with this key.
    pub fn receipt(&self) -> Option<Commit> {
        self.receipts.kept.lock().commits.get(&self.key).cloned()
    }

    pub fn store(self, commit: Commit) {
        let kept = &mut *self.receipts.kept.lock();
        let later = kept
            .order
            .iter()
            .rev()
            .take_while(|(drawn, _)| *drawn > commit.revision);
        let position = kept.order.len() - later.count();
        kept.order
            .insert(position, (commit.revision, self.key.clone()));
        kept.weight += weight(&commit);
        kept.weight -= kept
            .commits
            .insert(self.key.clone(), commit)
            .as_ref()
            .map_or(0, weight);
        while kept.weight > IDEMPOTENCY_KEYS
            && let Some((drawn, oldest)) = kept.order.pop_front()
        {
            if kept
                .commits
                .get(&oldest)
                .is_some_and(|it| it.revision == drawn)
            {
                kept.weight -= kept.commits.remove(&oldest).as_ref().map_or(0, weight);
            }
        }
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.receipts.kept.lock().claimed.remove(&self.key);
        self.receipts.released.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_receipt_makes_room() {
        let receipts = Receipts::default();
        let claim = |number: u64| receipts.claim(number.to_string().into());
        for number in [2, 1].into_iter().chain(3..=IDEMPOTENCY_KEYS as u64 + 1) {
            claim(number).store(Commit::new(Revision(number), vec![number]));
        }
        assert_eq!(claim(1).receipt(), None);
        let second = Commit::new(Revision(2), vec![2]);
        assert_eq!(claim(2).receipt().as_ref(), Some(&second));
        assert_eq!(receipts.until(Revision(2)), [("2".into(), second)]);
        claim(0).store(Commit::new(Revision(u64::MAX), vec![0; 32]));
        assert_eq!(
            [4, 5].map(|number| claim(number).receipt().is_some()),
            [false, true]
        );
    }
}
