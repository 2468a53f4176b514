//! The columns of a Parquet file, and their first values.

use super::{
    STEP_CELLS,
    column::{Cells, Meaning},
};
use crate::markers::{ParquetNote, ParquetRole};
use crate::read::{
    ColumnType, ReadOptions,
    error::{Fault, shown},
    header::{Heading, Role},
    preview::{PREVIEW_ROWS, Preview},
};
use parquet::{file::reader::FileReader, schema::types::SchemaDescriptor};

pub(super) fn preview(
    file: &dyn FileReader,
    headings: &[Heading],
    meanings: &[Meaning],
) -> Result<Preview, Fault> {
    if file.num_row_groups() == 0 {
        return Ok(Preview::default());
    }
    let group = file.get_row_group(0)?;
    let count = usize::try_from(group.metadata().num_rows()).unwrap_or(0);
    let count = count.min(PREVIEW_ROWS).min(STEP_CELLS / headings.len());
    let mut rows: Vec<_> = (1..=count as u64)
        .map(|number| (number, vec![String::new(); headings.len()]))
        .collect();
    for at in (0..headings.len()).filter(|&at| headings[at].role != Role::Skip) {
        let descriptor = group.metadata().column(at).column_descr_ptr();
        let mut cells = Cells::new(
            group.get_column_reader(at)?,
            descriptor,
            meanings[at].clone(),
        );
        // A column that cannot be read may yet be skipped, and otherwise fails when its turn comes.
        for ((_, row), cell) in rows.iter_mut().zip(cells.read(count).unwrap_or_default()) {
            row[at] = cell.into_text();
        }
    }
    Ok(Preview { rows })
}

pub(super) fn heading(
    schema: &SchemaDescriptor,
    at: usize,
    note: &ParquetNote,
    options: &ReadOptions,
) -> Result<Heading, Fault> {
    let (column, root) = (schema.column(at), schema.get_column_root_idx(at));
    let parts = column.path().parts();
    let mut neighbours = [at.wrapping_sub(1), at + 1]
        .into_iter()
        .filter(|&other| other < schema.num_columns());
    let alone = neighbours.all(|other| schema.get_column_root_idx(other) != root);
    let name = match column.max_rep_level() {
        0 => parts.join("."),
        1 if alone && parts.len() <= 3 => parts[0].clone(),
        _ => {
            let skipped = (
                crate::read::ColumnRef::Name(parts[0].clone()),
                ColumnType::Skip,
            );
            return match options.column_types.contains(&skipped) {
                true => Ok(Heading::plain(&parts[0]).with_role(Role::Skip)),
                false => Err(Fault::file(format!(
                    "the column {} is a map or a nested list, which no property can hold; leave it out with --column-type NAME=skip",
                    shown(&parts[0])
                ))),
            };
        }
    };
    let mut heading = Heading::plain(&name);
    let role = match note.columns.iter().find(|(column, _)| *column == name) {
        // The index that pandas adds.
        None if name.starts_with("__index_level_") => Role::Skip,
        None => return Ok(Heading::parse(&name)),
        Some((_, ParquetRole::Key)) => Role::Key,
        Some((_, ParquetRole::Labels)) => Role::Labels,
        Some((_, ParquetRole::Source)) => Role::Source,
        Some((_, ParquetRole::Target)) => Role::Target,
        Some((_, ParquetRole::Type)) => Role::Type,
        Some((_, ParquetRole::Rank)) => Role::Rank,
        Some((
            _,
            role @ (ParquetRole::Property(name)
            | ParquetRole::Json(name)
            | ParquetRole::Time(name, _)),
        )) => {
            heading.name = Some(name.clone());
            heading.exact = true;
            heading.declared = match role {
                ParquetRole::Json(_) => Some(ColumnType::Json),
                ParquetRole::Time(_, type_name) => type_name.parse().ok(),
                _ => None,
            };
            return Ok(heading);
        }
    };
    Ok(heading.with_role(role))
}
