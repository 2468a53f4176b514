//! Data that format version 1 wrote, which every release must open. It is never regenerated.
//!
//! The directory is as a crash left it. `logged` has every kind of record in its log and a torn
//! tail; `checkpointed` has the same history in a checkpoint, then two segments; `loaded` is
//! undirected, was created by a load and has its own options; `again` was dropped and created anew.

use std::{fs, ops::Bound::Unbounded, path::PathBuf};

use hubline_txn::{EdgeFilter, Properties};

use super::{
    restarts::{crash, open},
    state::{link, state},
};
use crate::{Backup, Database};

pub fn data(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests", "data", name]
        .iter()
        .collect()
}

fn listing(database: &Database) -> String {
    let properties = |properties: &Properties| -> String {
        properties
            .iter()
            .map(|(name, value)| format!(" {name}={value}"))
            .collect()
    };
    let mut lines = Vec::new();
    for graph in database.list() {
        let (snapshot, options) = (graph.snapshot().unwrap(), graph.options());
        let schema = snapshot.schema();
        let mut facts = vec![format!(
            "at revision {}, directed {}, block size {}, growth factor {}",
            schema.revision, options.directed, options.block_size, options.growth_factor
        )];
        for (what, names) in [("label", &schema.labels), ("type", &schema.edge_types)] {
            facts.extend(
                names
                    .iter()
                    .map(|it| format!("{what} {} x{}", it.name, it.count)),
            );
        }
        for (of, names) in [
            ("vertices", &schema.vertex_properties),
            ("edges", &schema.edge_properties),
        ] {
            facts.extend(names.iter().map(|it| {
                format!(
                    "property of {of} {} {} x{}",
                    it.name, it.value_type, it.count
                )
            }));
        }
        for index in &schema.indexes {
            let (label, property, unique) = (&index.label, &index.property, index.unique);
            let entries = snapshot
                .index_range(label, property, Unbounded, Unbounded)
                .unwrap();
            let keys: Vec<_> = entries.map(|vertex| vertex.key.to_string()).collect();
            facts.push(format!(
                "index {label}.{property} unique {unique}: {}",
                keys.join(" ")
            ));
        }
        for vertex in snapshot.vertices(None) {
            let labels: String = vertex
                .labels
                .iter()
                .map(|label| format!(" :{label}"))
                .collect();
            facts.push(format!(
                "vertex {}{labels}{}",
                vertex.key,
                properties(&vertex.properties)
            ));
            for edge in snapshot
                .neighbors(&vertex.key, &EdgeFilter::default())
                .unwrap()
            {
                facts.push(format!("edge {}{}", edge.id, properties(&edge.properties)));
            }
        }
        facts.sort();
        lines.extend(
            facts
                .iter()
                .map(|fact| format!("{}: {fact}\n", graph.name())),
        );
    }
    lines.concat()
}

#[test]
fn the_directory_opens_and_goes_on() {
    let directory = crash(data("version-1"));
    let database = open(&directory);
    assert_eq!(
        listing(&database),
        fs::read_to_string(data("version-1.txt")).unwrap()
    );
    for graph in database.list() {
        graph.write(&link(900)).unwrap();
    }
    assert_eq!(state(&open(crash(&directory))), state(&database));
    database.close().unwrap();
    assert_eq!(state(&open(&directory)), state(&database));
}

#[test]
fn the_backup_restores() {
    let path = data("version-1.backup");
    let backup = Backup::read(fs::File::open(&path).unwrap(), path).unwrap();
    let database = Database::in_memory();
    database.restore(backup).unwrap();
    assert_eq!(
        listing(&database),
        fs::read_to_string(data("version-1.txt")).unwrap()
    );
}
