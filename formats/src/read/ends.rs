//! Decides whether a table's rows are edges or vertices, and which columns hold their keys, where
//! neither an option nor a marked header says so.
//!
//! The evidence is tried from the strongest down: the usual names, other names that come in pairs,
//! a column named as the key, columns that refer to vertices, and last the values alone. The first
//! two columns are the ends only if nothing speaks against them. Where the evidence points two
//! ways, the table is refused with both readings.

mod pairs;
mod references;
mod values;

use super::{
    error::{Choice, Fault},
    header::{self, Heading},
    input::Source,
    names,
    preview::{Content, Preview, Profile},
};
use pairs::{Pair, Strength};

/// Keys are looked for among this many columns.
const COLUMNS_EXAMINED: usize = 64;

/// What the rows of a table are, and the columns of their keys.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Meaning {
    Edges {
        source: usize,
        target: usize,
        types: Option<usize>,
    },
    Vertices {
        key: usize,
    },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Decision {
    pub(super) meaning: Meaning,
    /// What it rests on, if that is less than the names of the columns.
    pub(super) reason: Option<&'static str>,
}

pub(super) struct Table<'a> {
    columns: &'a [Heading],
    preview: &'a Preview,
    profiles: Vec<Profile<'a>>,
    /// The first column, not counting the row index that pandas and R write.
    first: usize,
    titled: bool,
}

fn edges(source: usize, target: usize) -> Meaning {
    Meaning::Edges {
        source,
        target,
        types: None,
    }
}

impl Meaning {
    fn by_names(self) -> Decision {
        Decision {
            meaning: self,
            reason: None,
        }
    }

    fn because(self, reason: &'static str) -> Decision {
        Decision {
            meaning: self,
            reason: Some(reason),
        }
    }
}

impl Decision {
    /// What to tell the user, if it rests on less than the names of the columns.
    pub(super) fn note(self, columns: &[Heading]) -> Option<String> {
        let (reason, meaning) = (self.reason?, self.meaning.describe(columns));
        Some(format!(
            "{reason}, so these are {meaning}; --source-column and --target-column choose others"
        ))
    }
}

impl<'a> Table<'a> {
    pub(super) fn new(columns: &'a [Heading], preview: &'a Preview) -> Self {
        let titled = columns.iter().any(|column| !column.title.is_empty());
        let examined = 0..columns.len().min(COLUMNS_EXAMINED);
        Self {
            columns,
            preview,
            profiles: examined.map(|at| preview.profile(at)).collect(),
            first: usize::from(titled && columns.len() > 2 && columns[0].title.is_empty()),
            titled,
        }
    }

    /// `None` leaves the matter to the checks of a layout, which name what is missing.
    pub(super) fn decide(&self, source: &Source) -> Result<Option<Decision>, Fault> {
        let holds_edges = source.given.edges;
        let key = header::key(self.columns, false).filter(|_| !holds_edges);
        let are_times = |at: usize| {
            self.profiles
                .get(at)
                .is_some_and(|it| it.content == Content::Times)
        };
        let usual = header::usual_ends(self.columns);
        if let Some((source, target)) =
            usual.filter(|ends| !(are_times(ends.0) && are_times(ends.1)))
        {
            return Ok(Some(edges(source, target).by_names()));
        }
        // Beside other tables, orders are vertices that those may refer to. Alone, they join two.
        let event = self.event_between_two().filter(|_| {
            !source.has_company
                || holds_edges
                || !names::is_known_kind(&names::kind(self.title(self.first)).unwrap_or_default())
        });
        let own_key = self
            .own_key(&source.table_name())
            .filter(|_| !holds_edges && event.is_none());
        if let Some(pair) = self.best_pair(key.or(own_key))? {
            return Ok(Some(self.with_relation(pair).by_names()));
        }
        let references = self.references();
        if let Some(key) = key {
            return Ok(Some(match references[..] {
                [source, target] if key < source && target == key + 2 && !self.is_descriptive() => {
                    edges(source, target)
                        .because("each row has an id and then refers to two vertices")
                }
                _ => Meaning::Vertices { key }.by_names(),
            }));
        } else if let Some(event) = event {
            return Ok(Some(
                event.because("each row has an id and then refers to two vertices"),
            ));
        } else if let Some(key) = own_key {
            return Ok(Some(Meaning::Vertices { key }.by_names()));
        } else if let Some((source, target)) = usual {
            return Ok(Some(edges(source, target).by_names()));
        } else if self.profiles.len() < 2 || header::endpoints(self.columns) != (None, None) {
            return Ok(None);
        }
        match self.by_references(&references)? {
            Some(decision) => Ok(Some(decision)),
            None => self.by_values(holds_edges).map(Some),
        }
    }

    /// A bare title, from which a role may be guessed.
    fn title(&self, at: usize) -> &str {
        let column = &self.columns[at];
        if column.is_plain() { &column.title } else { "" }
    }

    fn is_descriptive(&self) -> bool {
        (0..self.profiles.len()).any(|at| names::is_description(self.title(at)))
    }

    fn is_attribute(&self, at: usize) -> bool {
        let title = self.title(at);
        !self.profiles[at].could_be_keys() || names::is_time(title) || names::is_measure(title)
    }

    /// The pair of columns whose names speak most for the ends. `key` would make the rows vertices.
    fn best_pair(&self, key: Option<usize>) -> Result<Option<Pair>, Fault> {
        let mut pairs = self.named_pairs();
        let starts_with_references = self.references().starts_with(&[self.first, self.first + 1]);
        let is_usual =
            |pair: &Pair| header::endpoints(self.columns) == (Some(pair.source), Some(pair.target));
        let describes_vertices = key.is_some() && self.is_descriptive();
        pairs.retain(|pair| {
            let is_weak = pair.strength <= Strength::Grouping && pair.source != self.first;
            is_usual(pair)
                || !((is_weak && starts_with_references)
                    || (describes_vertices && pair.strength != Strength::DirectedParty))
        });
        let Some(strength) = pairs.iter().map(|pair| pair.strength).max() else {
            return Ok(None);
        };
        let strongest: Vec<Pair> = pairs
            .iter()
            .filter(|it| it.strength == strength)
            .copied()
            .collect();
        // Of an airport's code and its number, the earlier serves; of a city and its country, the city.
        let settles_all = |pair: &&Pair| {
            let settles = |other: &Pair| {
                self.preview.determines(pair.source, other.source)
                    && self.preview.determines(pair.target, other.target)
            };
            let leads = (pair.source.min(pair.target), pair.source.max(pair.target))
                == (self.first, self.first + 1);
            pair.strength >= strength.min(Strength::Directed)
                && (leads || strongest.iter().all(settles))
        };
        match (pairs.iter().find(settles_all), key) {
            (Some(pair), Some(key)) if strength == Strength::Numbered => Err(self.unsure(
                "the rows have an id, and also two columns that share their values",
                [edges(pair.source, pair.target), Meaning::Vertices { key }],
            )),
            (Some(pair), _) => Ok(Some(*pair)),
            (None, _) => Err(self.unsure(
                "several pairs of columns are named like the ends of an edge",
                strongest.iter().map(|pair| edges(pair.source, pair.target)),
            )),
        }
    }

    /// `head,relation,tail` has its types between its ends.
    fn with_relation(&self, Pair { source, target, .. }: Pair) -> Meaning {
        let is_triple = names::words(self.title(source))
            .iter()
            .any(|it| it == "head" || it == "subject");
        let types =
            (source + 1..target).find(|&at| is_triple && names::is_relation(self.title(at)));
        Meaning::Edges {
            source,
            target,
            types,
        }
    }

    fn unsure(&self, saw: impl Into<String>, readings: impl IntoIterator<Item = Meaning>) -> Fault {
        let mut choices: Vec<Choice> = readings
            .into_iter()
            .take(6)
            .map(|it| it.choice(self.columns))
            .collect();
        choices.dedup();
        Fault::unsure(saw, choices)
    }
}

impl Meaning {
    /// Such as `edges from "payer" to "payee"`.
    pub(super) fn describe(self, columns: &[Heading]) -> String {
        let column = |at: usize| match columns[at].title.is_empty() {
            true => format!("column {}", at + 1),
            false => columns[at].shown(at),
        };
        match self {
            Self::Vertices { key } => format!("vertices keyed by {}", column(key)),
            Self::Edges {
                source,
                target,
                types,
            } => {
                let types = types.map(|at| format!(" with their types in {}", column(at)));
                format!(
                    "edges from {} to {}{}",
                    column(source),
                    column(target),
                    types.unwrap_or_default()
                )
            }
        }
    }

    pub(super) fn choice(self, columns: &[Heading]) -> Choice {
        let column = |at| header::reference(columns, at);
        let choice = Choice::new(self.describe(columns));
        match self {
            Self::Vertices { key } => choice.with("id-column", column(key)),
            Self::Edges {
                source,
                target,
                types,
            } => {
                let choice = choice
                    .with("source-column", column(source))
                    .with("target-column", column(target));
                types
                    .into_iter()
                    .fold(choice, |choice, at| choice.with("type-column", column(at)))
            }
        }
    }
}
