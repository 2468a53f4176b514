//! Adjacency matrices in delimited text, with or without names. A cell that is neither empty nor
//! zero is an edge from its row to its column, and its number is the weight unless all are 1.

mod recognise;

use std::collections::HashMap;

use hubline_model::{Value, VertexKey};

use super::split::{self, Dialect, Field, Record, Records};
use crate::{
    Format,
    read::{
        DecimalMark, Parser, ReadOptions,
        blocks::Blocks,
        emit::Emitter,
        error::{Fault, shown},
        input::Source,
        number::{Look, float},
        rows::{EdgeRow, Rows},
    },
};

pub(in crate::read) struct Matrix {
    dialect: Dialect,
    start: usize,
    /// Without a header, the columns are numbered from 0.
    columns: Vec<VertexKey>,
    rows_are_named: bool,
    /// Whether rows and columns are the same vertices.
    is_square: bool,
    is_weighted: bool,
}

/// `Some(None)` for a cell that holds no edge.
fn weight(cell: &str, options: &ReadOptions) -> Option<Option<Value>> {
    let value = match Look::of(cell, options.decimal) {
        _ if matches!(cell, "" | "NA" | "NaN" | "nan" | "-") || options.is_null(cell) => {
            return Some(None);
        }
        Look::Int | Look::WideInt => Value::Int(cell.parse().ok()?),
        Look::Comma | Look::CommaOrThousands => Value::Float(float(cell, DecimalMark::Comma)?),
        look if look.is_number() => {
            Value::Float(float(cell, options.decimal.unwrap_or(DecimalMark::Point))?)
        }
        _ => return None,
    };
    Some(Some(value).filter(|it| it.as_f64() != Some(0.0)))
}

impl Matrix {
    fn key(&self, side: &str, name: &VertexKey) -> VertexKey {
        match self.is_square {
            true => name.clone(),
            false => format!("{side}:{name}").into(),
        }
    }

    /// The vertex of a row, and the column and weight of each of its edges.
    fn row(
        &self,
        number: usize,
        fields: &[Field<'_>],
        options: &ReadOptions,
    ) -> Result<(VertexKey, Vec<(usize, Value)>), String> {
        let (name, cells) = fields.split_at(usize::from(self.rows_are_named));
        let width = self.columns.len();
        if cells.len() < width || cells[width..].iter().any(|it| !it.text.is_empty()) {
            return Err(format!(
                "the row has {} numbers where the matrix has {width} columns",
                cells.len()
            ));
        }
        let name = match (
            name.first(),
            self.columns.get(number).filter(|_| self.is_square),
        ) {
            (Some(name), _) => name.text.trim().into(),
            (_, Some(name)) => name.clone(),
            _ => (number as u64).into(),
        };
        let edge = |(at, cell): (usize, &Field<'_>)| match weight(cell.text.trim(), options) {
            Some(weight) => weight.map(|weight| Ok((at, weight))),
            None => Some(Err(format!(
                "{} in the matrix is not a number",
                shown(&cell.text)
            ))),
        };
        Ok((
            self.key("row", &name),
            cells
                .iter()
                .enumerate()
                .filter_map(edge)
                .collect::<Result<_, _>>()?,
        ))
    }
}

impl Parser for Matrix {
    fn declares(&self) -> Option<bool> {
        None
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(Format::Matrix);
        out.detected(match self.is_square {
            true => format!(
                "edges from each row to the columns {} to {}",
                shown(&self.columns[0].to_string()),
                shown(&self.columns[self.columns.len() - 1].to_string())
            ),
            false => {
                "its rows are not its columns, so the keys are row:NAME and column:NAME".into()
            }
        });
        let dialect = self.dialect;
        let mut blocks = Blocks::open(source, out.options, self.start)?
            .cut_at(move |text| split::whole_records(text, dialect));
        let columns: Vec<VertexKey> = self
            .columns
            .iter()
            .map(|name| self.key("column", name))
            .collect();
        let (mut rows, mut count, mut has_weights) = (Rows::default(), 0, false);
        // In an undirected graph, the two halves of a symmetric matrix are the same edges.
        let mut unmirrored = HashMap::new();
        for key in &columns {
            let outcome = rows.vertex(key.clone(), &[""; 0]);
            out.end_row(&mut rows, 1, outcome)?;
        }
        while let Some(block) = blocks.next()? {
            let (mut records, mut fields) = (Records::new(&block.text, dialect), Vec::new());
            while let (start, Some(record)) = (records.at, records.next(&mut fields)) {
                if matches!(record, Record::Comment { .. })
                    || (record == Record::Fields
                        && fields.len() < 2
                        && fields.iter().all(|it| it.text.is_empty()))
                {
                    continue;
                }
                count += 1;
                let parsed = record
                    .fault()
                    .map_or_else(|| self.row(count - 1, &fields, out.options), Err);
                let outcome = parsed.and_then(|(src, edges)| {
                    if !self.is_square {
                        rows.vertex(src.clone(), &[""; 0])?;
                    }
                    for (column, weight) in edges {
                        let dst = columns[column].clone();
                        has_weights |= weight.as_f64() != Some(1.0);
                        if !out.directed
                            && unmirrored.remove(&(dst.clone(), src.clone())).as_ref()
                                == Some(&weight)
                        {
                            continue;
                        } else if !out.directed {
                            unmirrored.insert((src.clone(), dst.clone()), weight.clone());
                        }
                        if self.is_weighted {
                            rows.set_named("weight", weight)?;
                        }
                        rows.edge(EdgeRow::new(src.clone(), dst, false))?;
                    }
                    Ok(())
                });
                let line = if outcome.is_err() {
                    block.line_at(start)
                } else {
                    0
                };
                out.end_row(&mut rows, line, outcome)?;
            }
        }
        if self.is_square && count != columns.len() {
            return Err(Fault::file(format!(
                "the matrix has {} columns but {count} rows; it may have been cut short",
                columns.len()
            )));
        } else if has_weights && !self.is_weighted {
            self.is_weighted = true;
            out.void_pass()?;
        }
        out.decoded_by(&blocks.decoder);
        out.accept(rows.finish())
    }
}
