//! Expiry: deleting the vertices and edges whose time is long enough ago.
//!
//! A rule is stored in the graph's catalog, and comes with an index on its property, whose oldest entries
//! are the rows that are due. They are found in a snapshot and deleted by ordinary small transactions. A guard
//! on each row's time lets one that was refreshed since the snapshot stay.

pub(crate) mod due;

use std::time::{Duration, SystemTime};

use hubline_txn::{
    Definition, DefinitionChange, DefinitionKind, ExpiryRule, ExpiryTarget, Op, Revision, Snapshot,
    Subject,
};

use self::due::{Range, TIME_TYPES};
use crate::{
    error::{Error, Result},
    graph::StoredGraph,
};

/// The rows that are looked up in one snapshot.
const FOUND_ROWS: usize = if cfg!(test) { 32 } else { 8192 };
/// The rows that one commit deletes.
const COMMIT_ROWS: usize = if cfg!(test) { 8 } else { 256 };
/// The rules of one graph. Each needs an index, of which there are no more either.
const MAX_RULES: usize = hubline_txn::limits::MAX_INDEXES;
/// The least and the most that a rule's time can be.
const TIMES: [Duration; 2] = [
    Duration::from_millis(1),
    Duration::from_hours(1000 * 366 * 24),
];

/// The index that a rule makes if there is none, and by its name knows as its own.
fn own_index(rule: &ExpiryRule) -> Definition {
    let (subject, word) = match rule.target {
        ExpiryTarget::Label(_) => (Subject::Vertices, "label"),
        ExpiryTarget::Type(_) => (Subject::Edges, "type"),
    };
    let (target, property) = (rule.target.name(), &rule.property);
    let index = Definition::new(
        DefinitionKind::Index,
        subject,
        target.clone(),
        [property.clone()],
    );
    // The checksum keeps long names apart, and those that have the separator.
    let checksum = crc32fast::hash(format!("{word}{target:?}{property:?}").as_bytes());
    index.named(format!("expiry_{target:.40}_{property:.40}_{checksum:08x}"))
}

fn invalid(cause: String) -> Error {
    hubline_txn::Error::InvalidArgument(cause).into()
}

fn check(rule: &ExpiryRule, after: Duration, snapshot: &Snapshot) -> Result<()> {
    let rules = snapshot.dense().catalog().expiry_rules();
    if !(TIMES[0]..=TIMES[1]).contains(&after) {
        return Err(invalid(
            "the time after which rows expire must be from 1 ms to 1000 years".into(),
        ));
    } else if rules.len() >= MAX_RULES && !rules.iter().any(|old| old.replaces(rule)) {
        return Err(hubline_txn::Error::LimitExceeded {
            what: "rules of expiry in a graph",
            limit: MAX_RULES as u64,
        }
        .into());
    }
    match due::type_of(rule, snapshot) {
        Some(found) if !TIME_TYPES.contains(&found) => Err(invalid(format!(
            "property {:?} has type {found}, and expiry needs a datetime, a localdatetime, a date, or a number that counts from 1970",
            rule.property
        ))),
        _ => Ok(()),
    }
}

impl StoredGraph {
    /// Sets a rule of expiry, or replaces or removes the one on its target and property. A rule makes an index
    /// on its property if there is none, which goes with the rule. [`expire`](Self::expire) enforces it.
    pub fn set_expiry(&self, rule: &ExpiryRule) -> Result<Revision> {
        let _alone = self.slot.expiry.lock();
        let (snapshot, own) = (self.engine().snapshot(), own_index(rule));
        let Some(after) = rule.after else {
            if !snapshot
                .dense()
                .catalog()
                .expiry_rules()
                .iter()
                .any(|old| old.replaces(rule))
            {
                return Err(Error::NoExpiryRule(
                    rule.target.name().to_string(),
                    rule.property.to_string(),
                ));
            }
            let revision = self.change(|graph| graph.store_expiry_rule(rule))?;
            let has_own_index = snapshot.dense().definitions().any(|index| *index == own);
            return if has_own_index {
                self.change_definitions(&[DefinitionChange::Drop(own.name)])
                    .map_err(Error::after_a_commit)
            } else {
                Ok(revision)
            };
        };
        check(rule, after, &snapshot)?;
        drop(snapshot);
        self.ensure_index(rule)?;
        // The files hold whole microseconds.
        let rule = ExpiryRule::new(
            rule.target.clone(),
            rule.property.clone(),
            Some(Duration::from_micros(after.as_micros() as u64)),
        );
        self.change(|graph| graph.store_expiry_rule(&rule))
    }

    /// The rules of expiry, sorted.
    pub fn expiry_rules(&self) -> Result<Vec<ExpiryRule>> {
        Ok(self.snapshot()?.dense().catalog().expiry_rules().to_vec())
    }

    /// The index that setting a rule would build, if any.
    #[doc(hidden)]
    pub fn index_needed_by(&self, rule: &ExpiryRule) -> Option<Definition> {
        let (snapshot, own) = (self.engine().snapshot(), own_index(rule));
        let is_served = snapshot
            .dense()
            .definitions()
            .any(|index| index.kind.has_index() && index.has_target_of(&own));
        (rule.after.is_some() && !is_served).then_some(own)
    }

    fn ensure_index(&self, rule: &ExpiryRule) -> Result<()> {
        if let Some(index) = self.index_needed_by(rule) {
            self.change_definitions(&[DefinitionChange::Create(index)])?;
        }
        Ok(())
    }

    /// Deletes what is due at the moment `now`, up to about `most` rows for each rule, and returns how many it has.
    /// A server calls this several times a second. A rule whose index has been dropped builds it again.
    pub fn expire(&self, now: SystemTime, most: u64) -> Result<u64> {
        if self.engine().catalog().expiry_rules().is_empty() {
            return Ok(0);
        }
        // Once a rule has been removed or made longer, nothing more is deleted by it. A change that is under way goes first.
        let Some(_alone) = self.slot.expiry.try_lock() else {
            return Ok(0);
        };
        let mut deleted = 0;
        for rule in self.engine().catalog().expiry_rules() {
            self.ensure_index(rule)?;
            let ranges = Range::all_due(rule, now, &self.engine().snapshot());
            let enough = most.saturating_add(deleted);
            for mut range in ranges {
                while deleted < enough {
                    let rows = range.take(rule, &self.engine().snapshot(), FOUND_ROWS);
                    let count = self.delete(&rows)?;
                    deleted += count;
                    if rows.len() < FOUND_ROWS || count == 0 {
                        break;
                    }
                }
            }
        }
        Ok(deleted)
    }

    /// Commits guarded deletions, many together. Those of a commit that a guard has refused are tried one by one.
    pub(crate) fn delete(&self, rows: &[[Op; 2]]) -> Result<u64> {
        if rows.is_empty() {
            return Ok(0);
        }
        let commits = Vec::from_iter(rows.chunks(COMMIT_ROWS).map(<[[Op; 2]]>::as_flattened));
        let (mut deleted, mut refused) = (0, Vec::new());
        for (outcome, rows) in self
            .write_each(&commits)
            .into_iter()
            .zip(rows.chunks(COMMIT_ROWS))
        {
            match outcome {
                Ok(_) => deleted += rows.len(),
                Err(Error::Engine(_)) => refused.extend(rows),
                Err(failure) => return Err(failure),
            }
        }
        for outcome in self.write_each(&refused) {
            match outcome {
                Ok(_) => deleted += 1,
                Err(Error::Engine(_)) => {}
                Err(failure) => return Err(failure),
            }
        }
        Ok(deleted as u64)
    }
}
