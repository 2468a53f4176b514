//! Columns that refer to vertices, such as `user_id`, and what their number and order say.

use super::{Decision, Meaning, Table, edges};
use crate::read::{error::Fault, names};

impl Table<'_> {
    pub(super) fn references(&self) -> Vec<usize> {
        let refers =
            |at: &usize| names::is_reference(self.title(*at)) && self.profiles[*at].could_be_keys();
        (0..self.profiles.len()).filter(refers).collect()
    }

    /// A key that is named for its table, as `personId` is in `Person.csv`, or the only id of a
    /// table that describes things.
    pub(super) fn own_key(&self, name: &str) -> Option<usize> {
        let references = self.references();
        let is_own = |at: &usize| {
            let kinds = names::kind(self.title(*at)).zip(names::kind(name));
            kinds.is_some_and(|(own, table)| names::same_noun(&own, &table))
        };
        let key = match references[..] {
            // `friends.csv` with `user_id,friend_id` holds edges.
            [one, other]
                if !self.is_descriptive() && other == one + 1 && self.profiles.len() < 4 =>
            {
                return None;
            }
            [key, ..]
                if key == self.first
                    && key + 1 < self.profiles.len()
                    && names::is_description(self.title(key + 1)) =>
            {
                key
            }
            [only] if self.is_descriptive() || self.has_no_other_keys(only) => only,
            _ => references.into_iter().find(is_own)?,
        };
        let is_role = names::kind(self.title(key)).is_none_or(|kind| names::is_role(&kind));
        (self.profiles[key].is_unique() && !is_role).then_some(key)
    }

    /// Whether a column is like `transaction_id`, and has a different value in each row.
    fn numbers_events(&self, at: usize) -> bool {
        names::is_event(self.title(at))
            && names::is_reference(self.title(at))
            && self.profiles[at].is_unique()
    }

    /// The ends in a table that starts like `transaction_id,card_id,shop_id`.
    pub(super) fn event_between_two(&self) -> Option<Meaning> {
        let (source, target) = (self.first + 1, self.first + 2);
        let refers = |at: usize| !self.is_attribute(at) && names::is_identifier(self.title(at));
        (target < self.profiles.len()
            && self.numbers_events(self.first)
            && refers(source)
            && refers(target))
        .then(|| edges(source, target))
    }

    fn has_no_other_keys(&self, key: usize) -> bool {
        let describes =
            |at: usize| self.is_attribute(at) || names::is_grouping(&names::words(self.title(at)));
        key == self.first && (key + 1..self.profiles.len()).take(1).all(describes)
    }

    pub(super) fn by_references(&self, references: &[usize]) -> Result<Option<Decision>, Fault> {
        let share =
            |one: usize, other: usize| self.profiles[one].shares_ids_with(&self.profiles[other]);
        let is_kin = |one: usize, other: usize| {
            let kinds = names::kind(self.title(one)).zip(names::kind(self.title(other)));
            kinds.is_some_and(|(one, other)| names::kinship(&one, &other) == names::Kinship::Same)
        };
        let leads = references.starts_with(&[self.first, self.first + 1]);
        Ok(Some(match *references {
            [source, target] if leads => edges(source, target).by_names(),
            [source, target]
                if self.is_attribute(self.first + 1)
                    || source == self.first + 1
                    || self.is_attribute(self.first) =>
            {
                edges(source, target).because("only two columns refer to vertices")
            }
            [own, source, target] if self.numbers_events(own) => {
                edges(source, target).because("each row has an id and then refers to two vertices")
            }
            [own, source, target, ..]
                if self.profiles[own].is_unique()
                    && !is_kin(own, source)
                    && (self.numbers_events(own)
                        || is_kin(source, target)
                        || (share(source, target) && !share(own, source))) =>
            {
                let readings = [
                    edges(source, target),
                    edges(own, source),
                    Meaning::Vertices { key: own },
                ];
                return Err(self.unsure(
                    "several columns refer to vertices, and the first is unique",
                    readings,
                ));
            }
            _ => return Ok(None),
        }))
    }
}
