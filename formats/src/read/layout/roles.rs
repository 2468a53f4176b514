//! Gives each column its role and its name, once it is known what the rows are.

use crate::read::{
    ColumnRef, ReadOptions,
    error::shown,
    header::{self, Heading, Role},
    rows::{Element, check_name},
};
use std::collections::HashSet;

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

pub(super) fn assign_vertex_roles(
    columns: &mut [Heading],
    known: bool,
    marked: bool,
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
    let at = key.unwrap_or(0);
    let own_name = columns[at].name.clone();
    assign(columns, at, Role::Key);
    // The key stays readable under the name of its column.
    if !marked && columns.iter().all(|column| column.name != own_name) {
        columns[at].name = own_name;
    }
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

pub(super) fn assign_edge_roles(
    columns: &mut [Heading],
    options: &ReadOptions,
) -> Result<(), String> {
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
    Ok(())
}

pub(super) fn name_properties(columns: &mut [Heading], element: Element) -> Result<(), String> {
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
