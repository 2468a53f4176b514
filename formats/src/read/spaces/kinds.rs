//! The kind of vertex that each column of keys holds, as far as options and names tell.

use hubline_model::Name;

use crate::read::{
    File, ReadError, ReadOptions, SpaceRule,
    error::{Fault, shown},
    header::Role,
    layout::Layout,
    names::{self, Kinship},
    rows::{Element, check_name},
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Key,
    Source,
    Target,
}

/// Where a kind comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Basis {
    /// An option that names an id space.
    Flag,
    /// The first label that was given for a table.
    Label,
    /// The name of a key column, or a name that matches a table.
    Name,
    /// Only the name of a table's file.
    File,
    /// The name of an end that no table matches.
    Unmatched,
    /// The table that has all the ids of an end.
    Values,
}

/// The source and the target of a file are next to each other in any list of these.
pub(super) struct KeyColumn {
    pub(super) file: usize,
    pub(super) side: Side,
    /// For a message.
    pub(super) title: String,
    /// Empty for a table whose name says nothing, such as `nodes.csv`.
    pub(super) kind: Option<String>,
    pub(super) basis: Basis,
}

impl Side {
    pub(super) fn flag(self) -> &'static str {
        ["id-space", "source-space", "target-space"][self as usize]
    }

    fn rules(self, options: &ReadOptions) -> &[SpaceRule] {
        [
            &options.id_spaces,
            &options.source_spaces,
            &options.target_spaces,
        ][self as usize]
    }

    /// The space that an option gives this side of a file. A rule for the file outranks one for all.
    fn asked(self, file: &File, options: &ReadOptions) -> Option<String> {
        let rules = self
            .rules(options)
            .iter()
            .filter(|rule| rule.applies_to(&file.source));
        rules
            .max_by_key(|rule| rule.file.is_some())
            .map(|rule| rule.space.clone())
    }

    /// The bare title of this side's column, and its title for a message. `None` if the header
    /// gives it a space.
    fn titles(self, layout: &Layout) -> Option<(&str, String)> {
        let at = layout.position([Role::Key, Role::Source, Role::Target][self as usize])?;
        let column = &layout.columns[at];
        let bare = if layout.marked { "" } else { &column.title };
        column
            .space
            .is_none()
            .then(|| (bare, format!("column {}", column.shown(at))))
    }
}

/// The names that each kind goes by.
#[derive(Default)]
struct Aliases(Vec<(String, String)>);

impl Aliases {
    fn kind_named(&self, name: &str) -> Option<String> {
        let found = self
            .0
            .iter()
            .find(|(alias, _)| names::same_noun(alias, name));
        found.map(|(_, kind)| kind.clone())
    }

    /// The kinds with which a name such as `PersonOwnAccount` starts and ends.
    fn around(&self, name: &str) -> Option<[String; 2]> {
        let words = names::words(name);
        let words: Vec<&str> = words
            .iter()
            .map(String::as_str)
            .filter(|it| !it.starts_with(char::is_numeric))
            .collect();
        let starts = (1..words.len())
            .rev()
            .filter_map(|end| Some((end, self.kind_named(&words[..end].concat())?)));
        starts.into_iter().find_map(|(end, source)| {
            let target =
                (end..words.len()).find_map(|start| self.kind_named(&words[start..].concat()))?;
            Some([source, target])
        })
    }
}

pub(super) fn key_columns(
    files: &[File],
    options: &ReadOptions,
) -> Result<Vec<KeyColumn>, ReadError> {
    let mut aliases = Aliases::default();
    for side in [Side::Key, Side::Source, Side::Target] {
        for rule in side.rules(options) {
            let refuse = |cause: String| {
                Fault::file(cause).in_file(
                    rule.file
                        .as_deref()
                        .unwrap_or(&format!("--{}", side.flag())),
                )
            };
            check_name(&rule.space).map_err(refuse)?;
            if options.one_id_space {
                return Err(refuse(format!(
                    "--one-id-space leaves no room for the id space {}",
                    shown(&rule.space)
                )));
            } else if rule.file.is_some() && !files.iter().any(|file| rule.applies_to(&file.source))
            {
                return Err(refuse(format!(
                    "--{} names this file, which is not among those of the load",
                    side.flag()
                )));
            }
            aliases.0.push((rule.space.clone(), rule.space.clone()));
        }
    }
    let layout_of = |element| {
        move |(at, file)| {
            Some((
                at,
                file,
                File::layout(file).filter(|it| it.element == element)?,
            ))
        }
    };
    let mut columns = Vec::new();
    for (at, file, layout) in files
        .iter()
        .enumerate()
        .filter_map(layout_of(Element::Vertex))
    {
        columns.extend(of_table(at, file, layout, options, &mut aliases));
    }
    let has_tables = files.iter().any(|file| file.parser.has_vertices());
    for (at, file, layout) in files
        .iter()
        .enumerate()
        .filter_map(layout_of(Element::Edge))
    {
        columns.extend(
            of_ends(at, file, layout, options, &aliases, has_tables)
                .into_iter()
                .flatten(),
        );
    }
    for (at, file) in files
        .iter()
        .enumerate()
        .filter(|(_, file)| file.layout().is_none())
    {
        // A file that holds a whole graph has all its vertices in one space.
        let own = Side::Key
            .asked(file, options)
            .filter(|_| file.parser.has_vertices());
        let kinds = [
            own.clone(),
            Side::Source.asked(file, options).or(own.clone()),
            Side::Target.asked(file, options).or(own),
        ];
        if file.parser.has_vertices() && (kinds[1] != kinds[0] || kinds[2] != kinds[0]) {
            let cause = "the file has vertices of its own, which its edges refer to; --id-space puts both in a space";
            return Err(Fault::file(cause).in_file(&file.source.name()));
        }
        let sides = [Side::Key, Side::Source, Side::Target]
            .into_iter()
            .zip(kinds.clone());
        columns.extend(
            sides
                .filter(|(side, kind)| {
                    kind.is_some() || (*side != Side::Key && kinds[1..] != [None, None])
                })
                .map(|(side, kind)| KeyColumn {
                    file: at,
                    side,
                    title: "the file".into(),
                    kind,
                    basis: Basis::Flag,
                }),
        );
    }
    // `users.csv` is better labelled as its readers name it, in `user_id`.
    for (_, _, layout) in files
        .iter()
        .enumerate()
        .filter_map(layout_of(Element::Edge))
    {
        for singular in [Side::Source, Side::Target]
            .into_iter()
            .filter_map(|side| names::kind(side.titles(layout)?.0))
        {
            let is_plural = |it: &&KeyColumn| {
                it.basis == Basis::File
                    && it
                        .kind
                        .as_ref()
                        .is_some_and(|kind| names::same_noun(kind, &singular))
            };
            let Some(plural) = columns.iter().find(is_plural).map(|it| it.kind.clone()) else {
                continue;
            };
            if columns
                .iter()
                .all(|it| it.kind != plural || !matches!(it.basis, Basis::Flag | Basis::Label))
            {
                columns
                    .iter_mut()
                    .filter(|it| it.kind == plural)
                    .for_each(|it| it.kind = Some(singular.clone()));
            }
        }
    }
    Ok(columns)
}

fn of_table(
    at: usize,
    file: &File,
    layout: &Layout,
    options: &ReadOptions,
    aliases: &mut Aliases,
) -> Option<KeyColumn> {
    let (bare, title) = Side::Key.titles(layout)?;
    let by_column = names::kind(bare).filter(|_| names::is_reference(bare));
    let by_file = names::kind(&file.source.table_name());
    let known = |name: &String| aliases.kind_named(name).unwrap_or(name.clone());
    let (kind, basis) = match (
        Side::Key.asked(file, options),
        file.source.given.labels.first(),
    ) {
        (Some(space), _) => (space, Basis::Flag),
        // neo4j-admin, Gremlin and exports have one space for all ids that name no other.
        _ if layout.marked => return None,
        (_, Some(label)) => (label.to_string(), Basis::Label),
        _ => match &by_column {
            Some(kind) => (known(kind), Basis::Name),
            None => (by_file.as_ref().map(known).unwrap_or_default(), Basis::File),
        },
    };
    let names = [Some(kind.clone()), by_column, by_file]
        .into_iter()
        .flatten();
    aliases.0.extend(
        names
            .filter(|name| !name.is_empty())
            .map(|name| (name, kind.clone())),
    );
    Some(KeyColumn {
        file: at,
        side: Side::Key,
        title,
        kind: Some(kind),
        basis,
    })
}

fn of_ends(
    at: usize,
    file: &File,
    layout: &Layout,
    options: &ReadOptions,
    aliases: &Aliases,
    has_tables: bool,
) -> Option<[KeyColumn; 2]> {
    let titles = [Side::Source.titles(layout)?, Side::Target.titles(layout)?];
    let own = titles.each_ref().map(|(bare, _)| names::kind(bare));
    let mut matched = own.each_ref().map(|kind| {
        let kind = kind.as_ref()?;
        aliases
            .kind_named(kind)
            .or_else(|| aliases.kind_named(&names::words(kind).pop()?))
    });
    let agrees = |named: &[String; 2]| {
        (0..2).all(|end| matched[end].as_ref().is_none_or(|kind| *kind == named[end]))
    };
    if let Some(named) = aliases.around(&file.source.table_name()).filter(agrees) {
        matched = named.map(Some);
    }
    let kinship = own[0]
        .as_ref()
        .zip(own[1].as_ref())
        .map(|(one, other)| names::kinship(one, other));
    let are_apart = match kinship {
        Some(Kinship::Different) => true,
        Some(Kinship::Unknown) if has_tables => matched.iter().any(Option::is_some),
        Some(Kinship::Unknown) => {
            titles.iter().all(|(bare, _)| names::is_reference(bare))
                || own.iter().flatten().any(|kind| names::is_known_kind(kind))
        }
        _ => false,
    };
    let is_asked = [Side::Source, Side::Target]
        .iter()
        .any(|side| side.asked(file, options).is_some());
    Some([(0, Side::Source), (1, Side::Target)].map(|(end, side)| {
        let (kind, basis) = match (side.asked(file, options), &matched[end]) {
            (Some(space), _) => (Some(space), Basis::Flag),
            (_, Some(kind)) => (Some(kind.clone()), Basis::Name),
            _ if is_asked && !has_tables => (None, Basis::Name),
            _ if are_apart => (own[end].clone(), Basis::Unmatched),
            // `user_id,friend_id` has one kind, whose ids another file may have in a space.
            _ if kinship == Some(Kinship::Same) && !has_tables => (
                own.iter()
                    .flatten()
                    .find(|kind| !names::is_role(kind))
                    .cloned(),
                Basis::Unmatched,
            ),
            _ if kinship == Some(Kinship::Same) => (matched[1 - end].clone(), Basis::Name),
            _ => (None, Basis::Name),
        };
        KeyColumn {
            file: at,
            side,
            title: titles[end].1.clone(),
            kind,
            basis,
        }
    }))
}

/// The type in a file's name: `Own` in `PersonOwnAccount`, and all of `ratings`.
pub(super) fn edge_type(name: &str, [_, source, target]: &[Option<Name>; 3]) -> Option<Name> {
    names::kind(name)?;
    let name =
        name.trim_end_matches(|letter: char| letter.is_ascii_digit() || "_-".contains(letter));
    // The offsets at which one word of the name ends and the next begins.
    let cuts = || {
        name.char_indices().map(|(at, _)| at).filter(|&at| {
            let (before, after) = (name[..at].chars().next_back(), name[at..].chars().next());
            before
                .zip(after)
                .is_some_and(|(before, after)| !before.is_alphanumeric() || !after.is_lowercase())
        })
    };
    let between = || {
        let (source, target) = (source.as_deref()?, target.as_deref()?);
        let start = cuts().find(|&at| names::same_noun(&name[..at], source))?;
        let end = cuts().rfind(|&at| at > start && names::same_noun(&name[at..], target))?;
        Some(name[start..end].trim_matches(['_', '-', ' '])).filter(|middle| middle.len() > 1)
    };
    Some(between().unwrap_or(name).into())
}
