//! Writes a generated graph.

use std::path::Path;

use hubline_model::{Datum, Edge, Properties, PropertyCount, Schema, ValueType, Vertex};
use rayon::slice::ParallelSliceMut;

use super::{
    Exported, GraphSource, Scan, WriteError, WriteOptions, csv::CsvWriter, export, output::Output,
    tables,
};
use crate::{Format, generate::EdgeList};

struct Generated<'a> {
    list: &'a EdgeList,
    schema: Schema,
}

/// Like [`export`], but CSV takes no table of vertices, as they are all ends of edges. It also
/// writes plain edge lists, in the style of SNAP.
pub fn export_generated(
    list: &EdgeList,
    path: &Path,
    options: &WriteOptions,
) -> Result<Exported, WriteError> {
    let mut schema = Schema::default();
    let weight =
        |weights: &Vec<f64>| PropertyCount::new("weight", ValueType::Float, weights.len() as u64);
    schema
        .edge_properties
        .extend(list.weights.as_ref().map(weight));
    let graph = Generated { list, schema };
    match options.format_for(path)? {
        format @ (Format::Csv | Format::Tsv) => {
            tables::export(&graph, path, format, options, false)
        }
        Format::EdgeList => edge_list(list, path),
        _ => export(&graph, path, options),
    }
}

fn edge_list(list: &EdgeList, path: &Path) -> Result<Exported, WriteError> {
    let mut out = Output::create(path)?;
    out.put(if list.directed {
        "# Directed graph\n"
    } else {
        "# Undirected graph\n"
    })?;
    let mut writer = CsvWriter::new(out, Format::Tsv, &[], false)?;
    for (at, &(src, dst)) in list.edges.iter().enumerate() {
        let weight = list
            .weights
            .as_ref()
            .map(|weights| Datum::Float(weights[at]));
        writer.row([src.into(), dst.into()].iter().chain(&weight))?;
    }
    writer.out.commit()?;
    Ok(Exported {
        files: vec![path.to_owned()],
        vertices: None,
        edges: list.edges.len() as u64,
    })
}

impl GraphSource for Generated<'_> {
    fn is_directed(&self) -> bool {
        self.list.directed
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn vertices(&self) -> Scan<'_, Vertex> {
        let mut keys: Vec<u64> = self
            .list
            .edges
            .iter()
            .flat_map(|&(src, dst)| [src, dst])
            .collect();
        keys.par_sort_unstable();
        keys.dedup();
        Box::new(
            keys.into_iter()
                .map(|key| Ok(Vertex::new(key, Vec::new(), Properties::new()))),
        )
    }

    fn edges(&self) -> Scan<'_, Edge> {
        Box::new(self.list.edges.iter().enumerate().map(|(at, &ends)| {
            let weight = self.list.weights.iter().zip(&self.schema.edge_properties);
            let properties =
                weight.map(|(weights, known)| (known.name.clone(), weights[at].into()));
            Ok(Edge::new(ends, properties.collect()))
        }))
    }
}
