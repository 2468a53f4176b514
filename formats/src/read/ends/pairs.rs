//! Pairs of columns whose names say that they belong together, such as `nameOrig` and `nameDest`.

use super::Table;
use crate::read::{
    names::{self, FLOW, is_among},
    preview::Content,
};

/// How strongly two names speak for the ends of an edge, the weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Strength {
    /// `team1` and `team2`.
    Numbered,
    /// `from_bank` and `to_bank`.
    Grouping,
    /// `account1` and `account2`.
    NumberedParty,
    /// `from_airport` and `to_airport`.
    Directed,
    /// `from_account` and `to_account`.
    DirectedParty,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    pub(super) source: usize,
    pub(super) target: usize,
    pub(super) strength: Strength,
}

/// Words that come in pairs, the source first.
const DIRECTED: [(&str, &str); 6] = [
    FLOW,
    ("caller calling", "callee called"),
    ("follower", "followee followed following"),
    ("citing", "cited"),
    ("start pickup departure dep", "end dropoff arrival arr"),
    ("head subject", "tail object"),
];
/// Pairs that go either way, so that the earlier column is the source.
const EITHER_WAY: [(&str, &str); 5] = [
    ("parent", "child"),
    ("buyer", "seller"),
    ("lender", "borrower"),
    ("winner", "loser"),
    ("home", "away"),
];

/// The other words of a name that has one of these. `srcip` counts as two words.
fn without(words: &[String], sides: &str) -> Option<Vec<String>> {
    if let Some(at) = words.iter().position(|word| is_among(word, sides)) {
        return Some([&words[..at], &words[at + 1..]].concat());
    }
    let [word] = words else { return None };
    let rest = |side: &str| word.strip_prefix(side).or(word.strip_suffix(side));
    let rests = sides.split_ascii_whitespace().filter_map(rest);
    rests
        .min_by_key(|rest| rest.len())
        .map(|rest| vec![rest.into()])
}

impl Table<'_> {
    /// Every pair, in the order of the columns.
    pub(super) fn named_pairs(&self) -> Vec<Pair> {
        let is_usable = |at: &usize| {
            let title = self.title(*at);
            self.profiles[*at].could_be_keys()
                && !names::is_time(title)
                && !names::is_measure(title)
        };
        let usable: Vec<usize> = (0..self.profiles.len()).filter(is_usable).collect();
        let words: Vec<_> = (0..self.profiles.len())
            .map(|at| names::words(self.title(at)))
            .collect();
        let mut pairs = Vec::new();
        for (at, &first) in usable.iter().enumerate() {
            for &second in &usable[at + 1..] {
                pairs.extend(
                    (self.directed(first, second, &words, &DIRECTED))
                        .or_else(|| self.directed(second, first, &words, &DIRECTED))
                        .or_else(|| self.either_way(first, second, &words))
                        .or_else(|| self.numbered(first, second)),
                );
            }
        }
        pairs
    }

    fn either_way(&self, source: usize, target: usize, words: &[Vec<String>]) -> Option<Pair> {
        let pair = (self.directed(source, target, words, &EITHER_WAY))
            .or_else(|| self.directed(target, source, words, &EITHER_WAY))?;
        Some(Pair {
            source,
            target,
            ..pair
        })
    }

    fn directed(
        &self,
        source: usize,
        target: usize,
        words: &[Vec<String>],
        sides: &[(&str, &str)],
    ) -> Option<Pair> {
        let (sides, own, other) = sides.iter().find_map(|sides| {
            Some((
                sides,
                without(&words[source], sides.0)?,
                without(&words[target], sides.1)?,
            ))
        })?;
        let is_party = names::is_party(&own) && names::is_party(&other);
        let (from, to) = (&self.profiles[source], &self.profiles[target]);
        let is_flow = *sides == FLOW;
        let share_words = from.content == Content::Words && from.shares_ids_with(to);
        let refers =
            names::is_reference(self.title(source)) && names::is_reference(self.title(target));
        // Bare `start` and `end` are as often positions in a text or a genome.
        let is_range = sides.0.starts_with("start") && own.is_empty();
        let strength = match is_party {
            true if !is_range && (is_flow || refers || own.is_empty()) => Strength::DirectedParty,
            _ if !(is_flow || refers || share_words) => return None,
            // `from_user` and `to_item` are a pair, and `from_user` and `to_country` are not.
            _ if own != other && (names::is_grouping(&own) || names::is_grouping(&other)) => {
                return None;
            }
            _ if own != other && !(refers || (source, target) == (0, 1)) => return None,
            _ if names::is_grouping(&own) => Strength::Grouping,
            _ => Strength::Directed,
        };
        Some(Pair {
            source,
            target,
            strength,
        })
    }

    /// `person1` and `person2`, `gene_a` and `gene_b`, or one name twice.
    fn numbered(&self, source: usize, target: usize) -> Option<Pair> {
        let stem = names::without_numbering(self.title(source));
        if stem.is_empty() || stem != names::without_numbering(self.title(target)) {
            return None;
        }
        let is_party = names::is_party(&stem)
            && !matches!(&*stem.concat(), "name" | "address" | "addr" | "number");
        let share = self.profiles[source].shares_ids_with(&self.profiles[target]);
        let strength = match is_party || names::is_reference(&stem.join("_")) {
            true => Strength::NumberedParty,
            false if share || (source, target) == (self.first, self.first + 1) => {
                Strength::Numbered
            }
            false => return None,
        };
        Some(Pair {
            source,
            target,
            strength,
        })
    }
}
