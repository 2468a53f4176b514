//! Finds the ends by the values of the columns, where their names say nothing.

use super::{Decision, Meaning, Table, edges};
use crate::read::{error::Fault, names, preview::Content};

impl Table<'_> {
    pub(super) fn by_values(&self, holds_edges: bool) -> Result<Decision, Fault> {
        let (first, second) = (self.first, self.first + 1);
        let (one, other) = (&self.profiles[first], &self.profiles[second]);
        let leading = edges(first, second);
        let by_position = leading.because("no column is named as a key");
        let is_barred = |at: usize| {
            let is_fraction = self.profiles[at].content == Content::Fractions;
            // Without a header, two columns of times or flags may yet be what is meant.
            self.is_attribute(at) && (self.titled || is_fraction || one.content != other.content)
        };
        let barred = [first, second].into_iter().find(|&at| is_barred(at));
        if (barred.is_none() || !self.titled) && one.common(other) > 0 {
            return Ok(if self.titled {
                by_position
            } else {
                leading.by_names()
            });
        }
        if let Some(triples) = self.triples()? {
            return Ok(triples);
        }
        let sharing = self.sharing_pair();
        let are_words =
            |(source, _): &(usize, usize)| self.profiles[*source].content == Content::Words;
        let by_sharing =
            |(source, target)| edges(source, target).because("two columns share their ids");
        let key = (!holds_edges && one.could_be_keys() && one.is_unique())
            .then_some(Meaning::Vertices { key: first });
        let is_long = self.preview.rows.len() >= 20;
        // Ratings from 1 to 5 are among the ids of the films too, but they are far fewer.
        let follows_row_ids = |(source, target): (usize, usize)| {
            let [sources, targets] = [source, target].map(|at| self.profiles[at].distinct.len());
            let are_alike = is_long && sources.max(targets) <= 2 * sources.min(targets);
            one.is_unique() && source == second && (self.titled || are_alike)
        };
        let describes_things = names::is_description(self.title(first))
            != names::is_description(self.title(second))
            || (self.titled && is_long && self.profiles.len() > first + 3);
        match (barred, sharing) {
            (Some(_), Some(pair)) if are_words(&pair) => Ok(by_sharing(pair)),
            (Some(at), _) => {
                let what = match self.profiles[at].content {
                    Content::Fractions => "holds fractions",
                    Content::Times => "holds times",
                    Content::Flags => "holds true and false",
                    _ => "is named like a time or an amount",
                };
                let saw = format!(
                    "no column is named as the source, the target or the key, and column {} {what}",
                    self.columns[at].shown(at)
                );
                let mut others = (first..self.profiles.len())
                    .filter(|&at| !self.is_attribute(at) && self.profiles[at].filled > 0);
                let pair = sharing.or_else(|| others.next().zip(others.next()));
                let pair = pair.map(|(source, target)| edges(source, target));
                Err(self.unsure(saw, pair.into_iter().chain(key).chain([leading])))
            }
            (None, Some(pair)) if are_words(&pair) && one.content != other.content => {
                Ok(by_sharing(pair))
            }
            (None, Some(pair)) if are_words(&pair) || follows_row_ids(pair) => {
                let saw = "no column is named as a key, and two columns share their ids while the first two do not";
                Err(self.unsure(saw, [edges(pair.0, pair.1), leading]))
            }
            _ if key.is_some() && describes_things => {
                let saw =
                    "no column is named as a key, and the first has a different value in each row";
                Err(self.unsure(saw, key.into_iter().chain([leading])))
            }
            _ => Ok(if self.titled {
                by_position
            } else {
                leading.by_names()
            }),
        }
    }

    /// `ann knows bob`: a few words between two columns of ids.
    fn triples(&self) -> Result<Option<Decision>, Fault> {
        let first = self.first;
        let [subject, relation, object, ..] = &self.profiles[first..] else {
            return Ok(None);
        };
        let title = self.title(first + 1);
        let names_types = names::is_relation(title)
            || names::words(title)
                .iter()
                .any(|it| names::is_among(it, "type label kind"));
        if relation.content != Content::Words
            || (self.titled && !names_types)
            || subject.content != object.content
            || self.is_attribute(first)
            || self.is_attribute(first + 2)
            || relation.common(object) > 0
        {
            return Ok(None);
        }
        let triples = Meaning::Edges {
            source: first,
            target: first + 2,
            types: Some(first + 1),
        };
        let (subjects, objects) = (subject.distinct.len(), object.distinct.len());
        let (common, types) = (subject.common(object), relation.distinct.len());
        // Small numbers after a word are as likely ratings, which a user's id may equal by chance.
        let is_plain = subject.content == Content::Words || 2 * objects >= subjects;
        let are_few = 2 * types <= subjects + objects - common + 1;
        let is_dense = self.profiles.len() == first + 3 && 2 * common >= subjects.max(objects);
        if names::is_relation(title) || (is_plain && common > 0 && (are_few || is_dense)) {
            return Ok(Some(
                triples.because("a few words stand between two columns of ids"),
            ));
        }
        match self.profiles.len() == first + 3 && 2 * types <= subjects.min(objects) {
            true => Err(self.unsure(
                "the second of three columns repeats a few words, as the middle of a triple does",
                [triples, edges(first, first + 1)],
            )),
            false => Ok(None),
        }
    }

    /// The two columns that share the most ids. Words count for more than numbers.
    fn sharing_pair(&self) -> Option<(usize, usize)> {
        let usable: Vec<usize> = (self.first..self.profiles.len())
            .filter(|&at| !self.is_attribute(at))
            .collect();
        let pairs = usable
            .iter()
            .enumerate()
            .flat_map(|(at, &one)| usable[at + 1..].iter().map(move |&other| (one, other)));
        let is_copy = |one, other| {
            (0..self.preview.rows.len())
                .all(|row| self.preview.cell(row, one) == self.preview.cell(row, other))
        };
        let sharing = pairs.filter(|&(one, other)| {
            self.profiles[one].shares_ids_with(&self.profiles[other]) && !is_copy(one, other)
        });
        sharing.min_by_key(|&(one, other)| {
            let (one, other) = (&self.profiles[one], &self.profiles[other]);
            (
                one.content != Content::Words,
                std::cmp::Reverse(one.common(other)),
            )
        })
    }
}
