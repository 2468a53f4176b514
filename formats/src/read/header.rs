//! What the title of a column says about it: plain names, neo4j-admin's `name:TYPE(Space)`, and
//! Gremlin's `~from`.

use super::{ColumnRef, ColumnType, error::shown, style::Style};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Key,
    Labels,
    Source,
    Target,
    Type,
    Rank,
    /// Gephi's `Type`: `Directed` or `Undirected`.
    Direction,
    Property,
    Skip,
}

#[derive(Clone, Debug)]
pub(super) struct Heading {
    /// The title as written.
    pub(super) title: String,
    pub(super) role: Role,
    /// The property that the column fills. A key can fill one too.
    pub(super) name: Option<String>,
    /// The id space, which prefixes the keys.
    pub(super) space: Option<String>,
    pub(super) declared: Option<ColumnType>,
    /// Whether a cell is a list of the declared type, parted by `;`.
    pub(super) array: bool,
    /// Whether the file has said that this is a property of exactly this name.
    pub(super) exact: bool,
    /// Whether the file's format has said that the cells are times, but not of which type.
    pub(super) holds_times: bool,
    pub(super) style: Style,
    /// The label that a key's `{label:Person}` gives every row.
    pub(super) label: Option<String>,
}

impl Heading {
    pub(super) fn plain(title: &str) -> Self {
        Self {
            title: title.trim().to_owned(),
            role: Role::Property,
            name: Some(title.trim().to_owned()).filter(|name| !name.is_empty()),
            space: None,
            declared: None,
            array: false,
            exact: false,
            holds_times: false,
            style: Style::default(),
            label: None,
        }
    }

    pub(super) fn parse(title: &str) -> Self {
        let mut heading = Self::plain(title);
        let gremlin = match title.trim().to_ascii_lowercase().as_str() {
            "~id" => Some(Role::Key),
            "~from" => Some(Role::Source),
            "~to" => Some(Role::Target),
            "~label" => Some(Role::Labels),
            _ => None,
        };
        if let Some(role) = gremlin {
            return heading.with_role(role);
        }
        let (rest, settings) = strip_brackets(title.trim_end(), '{', '}');
        let setting = |name| setting(settings?, name);
        heading.style.zone = setting("timezone").and_then(|zone| zone.parse().ok());
        let (rest, array) = rest
            .strip_suffix("[]")
            .map_or((rest, false), |rest| (rest, true));
        let (rest, space) = strip_brackets(rest, '(', ')');
        let Some((name, kind)) = rest.rsplit_once(':') else {
            return heading;
        };
        let named = Some(name.to_owned()).filter(|name| !name.is_empty());
        let role = match kind.to_ascii_uppercase().as_str() {
            "ID" => Role::Key,
            "START_ID" => Role::Source,
            "END_ID" => Role::Target,
            // `rdf:type` and `rdfs:label` are ordinary names.
            "LABEL" if named.is_none() || kind == "LABEL" => Role::Labels,
            "TYPE" if named.is_none() || kind == "TYPE" => Role::Type,
            "RANK" if named.is_none() => Role::Rank,
            _ => match kind.parse() {
                Ok(ColumnType::Skip) => Role::Skip,
                Ok(declared) => {
                    (heading.name, heading.declared, heading.array) =
                        (named, Some(declared), array);
                    return heading;
                }
                Err(_) => return heading,
            },
        };
        heading = heading.with_role(role);
        heading.space = space.filter(|space| !space.is_empty()).map(Into::into);
        if role == Role::Key {
            heading.label = setting("label").map(Into::into);
            heading.name = named.or(heading.space.as_ref().map(|_| "id".into()));
        }
        heading
    }

    pub(super) fn with_role(mut self, role: Role) -> Self {
        (self.role, self.name) = (role, None);
        self
    }

    /// The title for a message or, if there is none, the position of the column `at`.
    pub(super) fn shown(&self, at: usize) -> String {
        match self.title.is_empty() {
            true => (at + 1).to_string(),
            false => shown(&self.title),
        }
    }

    /// Whether the title is a bare name, from which a role may be guessed.
    pub(super) fn is_plain(&self) -> bool {
        self.role == Role::Property && self.declared.is_none() && !self.exact
    }

    /// The letters and digits of a bare name, in lower case.
    fn word(&self) -> String {
        let letters = self
            .title
            .chars()
            .filter(|it| self.is_plain() && it.is_alphanumeric());
        letters.flat_map(char::to_lowercase).collect()
    }
}

/// One of neo4j-admin's settings in braces, such as `{label:Person}`.
fn setting<'a>(settings: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = settings.split(',').filter_map(|it| it.split_once(':'));
    let found = pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(name));
    found.map(|(_, value)| value.trim().trim_matches(['\'', '"']))
}

fn strip_brackets(text: &str, open: char, close: char) -> (&str, Option<&str>) {
    let parts = text
        .strip_suffix(close)
        .and_then(|rest| rest.rsplit_once(open));
    parts.map_or((text, None), |(rest, inside)| (rest, Some(inside)))
}

pub(super) fn with_role(headings: &[Heading], role: Role) -> Option<usize> {
    headings.iter().position(|heading| heading.role == role)
}

pub(super) fn find(headings: &[Heading], column: &ColumnRef) -> Option<usize> {
    match column {
        ColumnRef::Position(position) => position.checked_sub(1).filter(|&at| at < headings.len()),
        ColumnRef::Name(wanted) => {
            let by = |same: &dyn Fn(&str) -> bool| {
                (headings.iter())
                    .position(|it| same(&it.title) || it.name.as_deref().is_some_and(same))
            };
            by(&|name| name == wanted)
                .or_else(|| by(&|name| name.to_lowercase() == wanted.to_lowercase()))
        }
    }
}

/// How an option names the column `at`: by its title if that is unmistakable, else by its position.
pub(super) fn reference(headings: &[Heading], at: usize) -> String {
    let title = &headings[at].title;
    let is_odd = title.is_empty()
        || title.len() > 60
        || title.starts_with('-')
        || title.contains(char::is_control);
    let is_unique = headings.iter().filter(|it| it.title == *title).count() == 1;
    match title.parse::<usize>() {
        Err(_) if is_unique && !is_odd => title.clone(),
        _ => (at + 1).to_string(),
    }
}

const SOURCES: [&str; 5] = ["source", "src", "from", "origin", "sender"];
const TARGETS: [&str; 8] = [
    "target",
    "dst",
    "to",
    "dest",
    "destination",
    "tgt",
    "receiver",
    "recipient",
];
/// Pairs that name the ends only as the first two columns: further on, `start` is likely a time.
const LEADING: [(&str, &str); 9] = [
    ("start", "end"),
    ("head", "tail"),
    ("tail", "head"),
    ("parent", "child"),
    ("caller", "callee"),
    ("follower", "followee"),
    ("follower", "followed"),
    ("citing", "cited"),
    ("subject", "object"),
];
const SUFFIXES: [&str; 7] = ["", "id", "key", "node", "nodeid", "vertex", "vertexid"];

/// The columns that have the most usual names for an edge's source and target.
pub(super) fn usual_ends(headings: &[Heading]) -> Option<(usize, usize)> {
    let (source, target) = named_ends(headings, false);
    source.zip(target)
}

/// The columns that are named as an edge's source and target, whichever of them there are.
pub(super) fn endpoints(headings: &[Heading]) -> (Option<usize>, Option<usize>) {
    named_ends(headings, true)
}

fn named_ends(headings: &[Heading], any_suffix: bool) -> (Option<usize>, Option<usize>) {
    let marked = (
        with_role(headings, Role::Source),
        with_role(headings, Role::Target),
    );
    if marked != (None, None) {
        return marked;
    }
    let words: Vec<String> = headings.iter().map(Heading::word).collect();
    let named = |stems: &[&str], suffix: &str| {
        let is = |stem: &&str| {
            words
                .iter()
                .position(|it| it.strip_prefix(*stem) == Some(suffix))
        };
        stems.iter().find_map(is)
    };
    let pair = |sources: &[&str], targets: &[&str], suffix: &str| {
        Some((named(sources, suffix)?, named(targets, suffix)?))
    };
    let usual = || {
        // `from,to,source` has a property called source.
        let exact = SOURCES.iter().zip(TARGETS).take(3);
        let mut exact = exact.map(|(source, target)| pair(&[source], &[target], ""));
        (exact.find_map(|found| found))
            .or_else(|| {
                SUFFIXES
                    .iter()
                    .find_map(|end| pair(&SOURCES, &TARGETS, end))
            })
            .or_else(|| {
                SUFFIXES[1..]
                    .iter()
                    .find_map(|end| pair(&["start"], &["end"], end))
            })
            .or_else(|| {
                SUFFIXES
                    .iter()
                    .find_map(|end| pair(&["payer"], &["payee"], end))
            })
            .or_else(|| {
                ["node", "vertex", "id"].iter().find_map(|stem| {
                    let numbered =
                        |n: &str| named(&[stem], n).or(named(&[stem], &format!("{n}id")));
                    numbered("1").zip(numbered("2"))
                })
            })
    };
    // `from_account` and `to_account`, but not `from_date` and `to_date`.
    let alike = || {
        let suffixes = words
            .iter()
            .take(64)
            .flat_map(|word| SOURCES.map(|it| word.strip_prefix(it)));
        let is_time = |suffix: &str| {
            ["date", "time", "year"]
                .iter()
                .any(|it| suffix.contains(it))
        };
        let mut suffixes = suffixes.flatten().filter(|suffix| !is_time(suffix));
        suffixes.find_map(|suffix| pair(&SOURCES, &TARGETS, suffix))
    };
    let leading = || {
        let mut pairs = LEADING
            .iter()
            .map(|(source, target)| pair(&[source], &[target], ""));
        pairs.find(|found| *found == Some((0, 1))).flatten()
    };
    match usual()
        .or_else(leading)
        .or_else(|| alike().filter(|_| any_suffix))
    {
        Some((source, target)) => (Some(source), Some(target)),
        None => (named(&SOURCES[..3], ""), named(&TARGETS[..3], "")),
    }
}

/// The column that is named as a vertex's key. In a file known to hold vertices, more names do.
pub(super) fn key(headings: &[Heading], known_vertices: bool) -> Option<usize> {
    const NAMES: [&str; 7] = ["id", "key", "nodeid", "vertexid", "node", "vertex", "name"];
    let words: Vec<String> = headings.iter().map(Heading::word).collect();
    let find = |names: &[&str]| {
        names
            .iter()
            .find_map(|name| words.iter().position(|word| word == name))
    };
    let further = || {
        let first_refers = headings
            .first()
            .is_some_and(|it| it.is_plain() && super::names::is_reference(&it.title));
        if first_refers {
            Some(0)
        } else {
            find(&NAMES[4..])
        }
    };
    (with_role(headings, Role::Key))
        .or_else(|| find(&NAMES[..4]))
        .or_else(|| further().filter(|_| known_vertices))
}
