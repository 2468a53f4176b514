//! Decides what each column of a table is for, from its headings, its first rows, the options and
//! the file's name.

mod roles;

use super::{
    ColumnRef, ColumnType, ReadOptions, amounts,
    ends::{self, Meaning},
    error::Fault,
    header::{self, Heading, Role},
    input::Source,
    key_columns,
    preview::Preview,
    rows::Element,
    time_columns,
};
use crate::format::name_parts;
use roles::{assign_edge_roles, assign_vertex_roles, name_properties};

#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub(super) element: Element,
    pub(super) columns: Vec<Heading>,
    /// The label or the type that the file's name gives.
    pub(super) implied: Option<String>,
    /// Whether the header marks the keys, as neo4j-admin, Gremlin and exports do.
    pub(super) marked: bool,
    /// What was decided on slight evidence, or deserves a second look.
    pub(super) notes: Vec<String>,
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

/// Whether these are the columns of an export's table of vertices, whose key is no property.
fn is_exported(columns: &[Heading], source: &Source) -> bool {
    let (stem, ..) = name_parts(&source.path);
    (stem == "vertices" || stem.ends_with(".vertices"))
        && columns.first().is_some_and(|first| first.title == "id")
        && !columns[1..].iter().any(Heading::is_plain)
}

impl Layout {
    pub(super) fn new(
        columns: Vec<Heading>,
        preview: &Preview,
        source: &Source,
        options: &ReadOptions,
    ) -> Result<Self, Fault> {
        let has = |name: &str| header::find(&columns, &ColumnRef::Name(name.into())).is_some();
        let mut options = options.for_fields(source, has);
        let is_marked =
            |column: &Heading| matches!(column.role, Role::Key | Role::Source | Role::Target);
        let marked = columns.iter().any(is_marked) || is_exported(&columns, source);
        let mut notes = Vec::new();
        if !(marked || source.vertices || options.names_keys() || columns.is_empty())
            && let Some(decision) = ends::Table::new(&columns, preview).decide(source)?
        {
            notes.extend(decision.note(&columns));
            let column = |at: usize| Some(ColumnRef::Position(at + 1));
            match decision.meaning {
                Meaning::Vertices { key } => options.id_column = column(key),
                Meaning::Edges {
                    source,
                    target,
                    types,
                } => {
                    (options.source_column, options.target_column) =
                        (column(source), column(target));
                    options.type_column = options.type_column.or(types.and_then(column));
                }
            }
        }
        let mut layout = Self {
            notes,
            ..Self::of_fields(Element::Edge, columns, marked)
        };
        layout.assign_roles(source, &options).map_err(Fault::file)?;
        layout.implied = layout.implied_name(source, &options);
        Ok(layout)
    }

    /// A layout whose columns have their roles already.
    pub(super) fn of_fields(element: Element, columns: Vec<Heading>, marked: bool) -> Self {
        Self {
            element,
            columns,
            implied: None,
            marked,
            notes: Vec::new(),
        }
    }

    /// Decides how the cells of each column are spelled: keys as floats, times, amounts.
    pub(super) fn settle_styles(
        &mut self,
        preview: &Preview,
        options: &ReadOptions,
    ) -> Result<(), Fault> {
        for settle in [key_columns::settle, time_columns::settle, amounts::settle] {
            let notes = settle(self, preview, options)?;
            self.notes.extend(notes);
        }
        Ok(())
    }

    fn assign_roles(&mut self, source: &Source, options: &ReadOptions) -> Result<(), String> {
        let columns = &mut self.columns[..];
        let chosen_ends = options.source_column.is_some() || options.target_column.is_some();
        let marked_key = header::with_role(columns, Role::Key).is_some();
        let has_usual_ends = header::usual_ends(columns).is_some() && source.has_company;
        let element = match (
            source.element(),
            recognise(columns, source.vertices, options),
        ) {
            (Some(element), _) => element,
            (_, Some(Element::Vertex)) if chosen_ends && !marked_key => Element::Edge,
            // In a load of several files, `--id-column` is meant for those without ends.
            _ if options.id_column.is_some() && !chosen_ends && !has_usual_ends && !self.marked => {
                Element::Vertex
            }
            (_, found) => found.unwrap_or(Element::Edge),
        };
        self.element = element;
        match element {
            Element::Vertex => {
                let is_guessed =
                    assign_vertex_roles(columns, source.vertices, self.marked, options)?;
                if is_guessed {
                    let meaning = Meaning::Vertices { key: 0 }.describe(columns);
                    self.notes.push(format!("no column is named as a key, so these are {meaning}; --id-column chooses another"));
                }
            }
            Element::Edge => assign_edge_roles(columns, options)?,
        }
        for (column, wanted) in &options.column_types {
            let found = header::find(columns, column).map(|at| &mut columns[at]);
            match found.filter(|heading| heading.name.is_some() || heading.role == Role::Property) {
                Some(heading) if *wanted != ColumnType::Skip => heading.declared = Some(*wanted),
                Some(heading) if heading.role == Role::Key => heading.name = None,
                Some(heading) => *heading = heading.clone().with_role(Role::Skip),
                None => {}
            }
        }
        name_properties(columns, element)
    }

    pub(super) fn position(&self, role: Role) -> Option<usize> {
        header::with_role(&self.columns, role)
    }

    /// What the rows are, if the columns of their keys are known.
    pub(super) fn meaning(&self) -> Option<Meaning> {
        Some(match self.element {
            Element::Vertex => Meaning::Vertices {
                key: self.position(Role::Key)?,
            },
            Element::Edge => Meaning::Edges {
                source: self.position(Role::Source)?,
                target: self.position(Role::Target)?,
                types: self.position(Role::Type),
            },
        })
    }

    /// Such as `edges from "payer" to "payee"`.
    pub(super) fn describe(&self) -> String {
        self.meaning()
            .map(|it| it.describe(&self.columns))
            .unwrap_or_default()
    }

    /// `Person.csv` gives `Person`, and `Person_knows_Person_0_0.csv` gives `knows`.
    fn implied_name(&self, source: &Source, options: &ReadOptions) -> Option<String> {
        if let Some(label) = self
            .position(Role::Key)
            .and_then(|at| self.columns[at].label.clone())
        {
            return Some(label);
        } else if !source.given.labels.is_empty() || source.given.edge_type.is_some() {
            return None;
        }
        let space = |role| self.columns[self.position(role)?].space.as_deref();
        let mut stem = source.table_name();
        if source.header.is_some() {
            stem = stem
                .replace("header", "")
                .trim_matches(['-', '_', '.'])
                .to_owned();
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
