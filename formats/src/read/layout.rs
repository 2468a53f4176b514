//! Decides what each column of a table is for, from its headings, the options and the file's name.

use std::{collections::HashSet, path::Path};

use super::{
    ColumnRef, ColumnType, ReadOptions,
    error::shown,
    header::{self, Heading, Role},
    input::Source,
    rows::{Element, check_name},
};
use crate::format::name_parts;

#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub(super) element: Element,
    pub(super) columns: Vec<Heading>,
    /// The label or the type that the file's name gives.
    pub(super) implied: Option<String>,
    /// Whether the key columns were taken by position, for want of a name that says so.
    pub(super) guessed: bool,
}

/// What a table with these headings holds, if their names tell.
pub(super) fn recognise(
    headings: &[Heading],
    vertices: bool,
    options: &ReadOptions,
) -> Option<Element> {
    let named = |column: &Option<ColumnRef>| match column {
        Some(name @ ColumnRef::Name(_)) => header::find(headings, name),
        _ => None,
    };
    let (source, target) = header::endpoints(headings);
    let chosen = named(&options.source_column).or(named(&options.target_column));
    if !vertices && (chosen.is_some() || source.and(target).is_some()) {
        return Some(Element::Edge);
    }
    let key = named(&options.id_column).or(header::key(headings, vertices));
    key.map(|_| Element::Vertex)
}

impl Layout {
    pub(super) fn new(
        mut columns: Vec<Heading>,
        source: &Source,
        options: &ReadOptions,
    ) -> Result<Self, String> {
        let chosen_ends = options.source_column.is_some() || options.target_column.is_some();
        let marked_key = header::with_role(&columns, Role::Key).is_some();
        let element = match recognise(&columns, source.vertices, options) {
            _ if source.vertices => Element::Vertex,
            Some(Element::Vertex) if chosen_ends && !marked_key => Element::Edge,
            None if options.id_column.is_some() && !chosen_ends => Element::Vertex,
            found => found.unwrap_or(Element::Edge),
        };
        let guessed = match element {
            Element::Vertex => assign_vertex_roles(&mut columns, source.vertices, options)?,
            Element::Edge => assign_edge_roles(&mut columns, options)?,
        };
        for (column, wanted) in &options.column_types {
            let found = header::find(&columns, column).map(|at| &mut columns[at]);
            match found.filter(|heading| heading.name.is_some() || heading.role == Role::Property) {
                Some(heading) if *wanted != ColumnType::Skip => heading.declared = Some(*wanted),
                Some(heading) if heading.role == Role::Key => heading.name = None,
                Some(heading) => *heading = heading.clone().with_role(Role::Skip),
                None => {}
            }
        }
        name_properties(&mut columns, element)?;
        let mut layout = Self {
            element,
            columns,
            implied: None,
            guessed,
        };
        layout.implied = layout.implied_name(&source.path, options);
        Ok(layout)
    }

    pub(super) fn position(&self, role: Role) -> Option<usize> {
        header::with_role(&self.columns, role)
    }

    /// Such as `edges from "payer" to "payee"`.
    pub(super) fn describe(&self) -> String {
        let column = |role| match self.position(role).map(|at| (at, &self.columns[at].title)) {
            Some((_, title)) if !title.is_empty() => shown(title),
            found => format!("column {}", found.map_or(0, |(at, _)| at + 1)),
        };
        match self.element {
            Element::Vertex => format!("vertices keyed by {}", column(Role::Key)),
            Element::Edge => format!(
                "edges from {} to {}",
                column(Role::Source),
                column(Role::Target)
            ),
        }
    }

    /// What to tell the user if the key columns were a guess.
    pub(super) fn doubt(&self) -> Option<String> {
        let flags = match self.element {
            Element::Vertex => "--id-column chooses another",
            Element::Edge => "--source-column and --target-column choose others",
        };
        let note = || {
            format!(
                "no column is named as a key, so these are {}; {flags}",
                self.describe()
            )
        };
        self.guessed.then(note)
    }

    /// `Person.csv` gives `Person`, and `Person_knows_Person_0_0.csv` gives `knows`.
    fn implied_name(&self, path: &Path, options: &ReadOptions) -> Option<String> {
        let space = |role| self.columns[self.position(role)?].space.as_deref();
        let (mut stem, ..) = name_parts(path);
        if stem.starts_with("part-") {
            stem = name_parts(path.parent()?).0;
        }
        let numbered = |(_, last): &(&str, &str)| last.bytes().all(|byte| byte.is_ascii_digit());
        let mut stem = stem.as_str();
        while let Some((rest, _)) = stem.rsplit_once('_').filter(numbered) {
            stem = rest;
        }
        let unnamed = matches!(stem, "" | "-");
        if self.element == Element::Vertex {
            let space = space(Role::Key)?;
            let wanted = self.position(Role::Labels).is_none() && options.labels.is_empty();
            return wanted.then(|| if unnamed { space } else { stem }.to_owned());
        }
        let (from, to) = (space(Role::Source), space(Role::Target));
        from.or(to)?;
        if unnamed || self.position(Role::Type).is_some() || options.edge_type.is_some() {
            return None;
        }
        let parts: Vec<&str> = stem.split('_').collect();
        let length = |space: Option<&str>| space.map_or(1, |space| space.split('_').count());
        let is = |parts: &[&str], space: Option<&str>| {
            space.is_some_and(|space| parts.join("_").eq_ignore_ascii_case(space))
        };
        let (start, end) = (length(from), parts.len().saturating_sub(length(to)));
        Some(
            match start < end && (is(&parts[..start], from) || is(&parts[end..], to)) {
                true => parts[start..end].join("_"),
                false => stem.to_owned(),
            },
        )
    }
}

/// The column that a flag chooses.
fn chosen(
    columns: &[Heading],
    column: &Option<ColumnRef>,
    flag: &str,
) -> Result<Option<usize>, String> {
    let missing = |column: &ColumnRef| {
        let titles = columns.iter().filter(|it| !it.title.is_empty()).take(20);
        let titles: Vec<String> = titles.map(|it| shown(&it.title)).collect();
        match titles.is_empty() {
            true => format!("{flag} {column}: there is no such column, and no header was found"),
            false => format!("{flag} {column}: the columns are {}", titles.join(", ")),
        }
    };
    let find = |column| header::find(columns, column).ok_or_else(|| missing(column));
    column.as_ref().map(find).transpose()
}

/// Gives `role` to one column. Any other that was marked for it becomes a property.
fn assign(columns: &mut [Heading], at: usize, role: Role) {
    for (index, column) in columns.iter_mut().enumerate() {
        if index == at && column.role != role {
            *column = column.clone().with_role(role);
        } else if index != at && column.role == role {
            *column = Heading::plain(&column.title);
        }
    }
}

fn assign_vertex_roles(
    columns: &mut [Heading],
    known: bool,
    options: &ReadOptions,
) -> Result<bool, String> {
    let chosen_key = chosen(columns, &options.id_column, "--id-column")?;
    if chosen_key.is_none() && columns.iter().filter(|it| it.role == Role::Key).count() > 1 {
        return Err("there are several id columns; choose one with --id-column".into());
    }
    let key = chosen_key.or(header::key(columns, known));
    if let Some(labels) = chosen(columns, &options.label_column, "--label-column")? {
        assign(columns, labels, Role::Labels);
    }
    assign(columns, key.unwrap_or(0), Role::Key);
    for column in columns.iter_mut() {
        if matches!(
            column.role,
            Role::Source | Role::Target | Role::Type | Role::Rank
        ) {
            *column = Heading::plain(&column.title);
        }
    }
    Ok(key.is_none() && columns.len() > 1 && !columns[0].title.is_empty())
}

fn assign_edge_roles(columns: &mut [Heading], options: &ReadOptions) -> Result<bool, String> {
    const FLAGS: &str = "choose them with --source-column and --target-column";
    let named = header::endpoints(columns);
    let source = chosen(columns, &options.source_column, "--source-column")?.or(named.0);
    let target = chosen(columns, &options.target_column, "--target-column")?.or(named.1);
    let titled = columns.iter().any(|column| !column.title.is_empty());
    // An unnamed first column is the row index that pandas and R write.
    let first = usize::from(titled && columns.len() > 2 && columns[0].title.is_empty());
    let ends = match (source, target) {
        _ if columns.len() < 2 => {
            return Err(
                "the rows have one field; name the separator with --separator, or load a \
                        list of vertices with --vertices"
                    .into(),
            );
        }
        (Some(source), Some(target)) => (source, target),
        (None, None) => (first, first + 1),
        (Some(0), None) | (None, Some(1)) if !titled || columns.len() == 2 => (0, 1),
        _ => return Err(format!("only one end of the edges is named; {FLAGS}")),
    };
    if ends.0 == ends.1 {
        return Err(format!("source and target are the same column; {FLAGS}"));
    }
    let has_id = columns
        .iter()
        .any(|column| column.name.as_deref() == Some("id") && column.role != Role::Key);
    for column in columns.iter_mut() {
        match column.role {
            Role::Labels => column.role = Role::Type,
            Role::Key => {
                let fallback = if has_id {
                    column.title.clone()
                } else {
                    "id".into()
                };
                (column.role, column.name) =
                    (Role::Property, column.name.take().or(Some(fallback)));
            }
            _ => {}
        }
    }
    let types = chosen(columns, &options.type_column, "--type-column")?;
    if let Some(at) = types.or(header::with_role(columns, Role::Type)) {
        assign(columns, at, Role::Type);
    }
    assign(columns, ends.0, Role::Source);
    assign(columns, ends.1, Role::Target);
    Ok(titled && source.and(target).is_none())
}

fn name_properties(columns: &mut [Heading], element: Element) -> Result<(), String> {
    let mut has_weight = columns
        .iter()
        .any(|it| it.name.as_deref() == Some("weight"));
    let mut names = HashSet::new();
    for (at, column) in columns.iter_mut().enumerate() {
        if column.role == Role::Property && column.name.is_none() {
            column.name = Some(format!("column{}", at + 1));
        }
        // Gephi writes `Weight`, and the kernels look for `weight`.
        let is_weight = column.is_plain() && column.title.eq_ignore_ascii_case("weight");
        if is_weight && element == Element::Edge && !has_weight {
            (column.name, has_weight) = (Some("weight".into()), true);
        }
        let Some(name) = &column.name else { continue };
        check_name(name)?;
        if !names.insert(name.clone()) {
            return Err(format!(
                "two columns are named {}; rename one, or drop one with --column-type {}=skip",
                shown(name),
                at + 1
            ));
        }
    }
    Ok(())
}
