//! Copies what is sound in a damaged directory into a new one.
//!
//! Each graph is read as in recovery, but the first damage ends that graph's history in place of
//! refusing to start. Where the manifest is lost, the identity frames of the files stand in for it.

use std::{collections::BTreeMap, path::Path, sync::Arc};

use hubline_txn::Graph;

use crate::{
    backup::{Backup, GraphSummary},
    disk::{Disk, RealDisk},
    error::{During, Error, Result},
    format::{
        cluster::NodeRecord,
        identity::{DatabaseId, Identity},
        manifest::{Files, Manifest},
    },
    log::replay::Extent,
    name::Role,
    recovery::{Reading, is_data, open_file, read_manifest},
    replica,
};

/// What [`salvage`] made of one graph.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Salvaged {
    /// The graph's name.
    pub name: String,
    /// The graph in the new directory; `None` if no state of it could be read.
    pub graph: Option<GraphSummary>,
    /// Why commits are, or may be, missing; `None` if the graph is whole.
    pub damage: Option<Error>,
}

/// Writes the sound prefix of each graph in `from` to the new directory `to`. It only reads `from`.
pub fn salvage(from: impl AsRef<Path>, to: impl AsRef<Path>) -> Result<Vec<Salvaged>> {
    let source = Arc::new(RealDisk::open(from.as_ref())?);
    let (graphs, report) = match read_manifest(&*source).map(|(it, _)| (it.node.clone(), it)) {
        Ok((Some(node), manifest)) => read_node(source.clone(), manifest, &node)?,
        _ => read_sound(&*source)?,
    };
    match RealDisk::open_or_create(to.as_ref()) {
        Ok(target) => graphs.write_to(Arc::new(target)).map(|_| report),
        // This is also what naming one directory twice comes to.
        Err(Error::Locked(path)) => Err(Error::NotEmpty(path)),
        Err(error) => Err(error),
    }
}

/// The graphs of a node, with the entries that it has stored but not yet seen committed.
fn read_node(
    disk: Arc<dyn Disk>,
    manifest: Manifest,
    node: &NodeRecord,
) -> Result<(Backup, Vec<Salvaged>)> {
    let graphs = Backup(replica::read_all(disk, manifest, node)?);
    let whole = |summary: GraphSummary| Salvaged {
        name: summary.name.clone(),
        graph: Some(summary),
        damage: None,
    };
    let report = graphs.graphs().into_iter().map(whole).collect();
    Ok((graphs, report))
}

pub(crate) fn read_sound(disk: &dyn Disk) -> Result<(Backup, Vec<Salvaged>)> {
    let mut present = disk.list().during("list", disk.path())?;
    present.retain(|name| is_data(name));
    if present.is_empty() {
        return Err(Error::NoDatabase(disk.path().to_owned()));
    }
    let (manifest, manifest_damage) = match read_manifest(disk) {
        Ok((manifest, _)) => (Some(manifest), None),
        Err(error @ Error::NewerFormat { .. }) => return Err(error),
        Err(error) => (None, Some(error)),
    };
    let mut found = survey(disk, &present, manifest.as_ref().map(|it| it.database));
    if let Some(manifest) = manifest {
        // Files that the manifest has outlived, and does not list, are those of dropped graphs.
        found.retain(|_, it| it.files.segments.last() >= Some(&manifest.next_file));
        // What is left is newer than the manifest, which may be an old copy.
        for (name, files) in manifest.graphs {
            found.entry(name).or_insert(Found {
                database: manifest.database,
                files,
                damage: None,
            });
        }
    }

    let (mut graphs, mut report) = (Vec::new(), Vec::new());
    for (name, found) in found {
        let (graph, damage) = read_prefix(disk, &name, &found);
        report.push(Salvaged {
            graph: (graph.as_ref()).map(|graph| GraphSummary::of(&name, &graph.snapshot())),
            // Without the manifest, nothing tells whether a last segment has gone missing.
            damage: damage.or(found.damage).or(manifest_damage.clone()),
            name: name.clone(),
        });
        graphs.extend(graph.map(|graph| (name, graph)));
    }
    let mut damages = report.iter().filter_map(|it| it.damage.clone());
    match damages.next().or(manifest_damage) {
        Some(damage) if graphs.is_empty() => Err(damage),
        _ => Ok((Backup(graphs), report)),
    }
}

fn read_prefix(disk: &dyn Disk, name: &str, found: &Found) -> (Option<Graph>, Option<Error>) {
    let read = |files: &Files| {
        let (mut extent, mut singly_after, mut damage) = (Extent::Sound, None, None);
        loop {
            let mut reading = Reading::new(disk, found.database, name, files);
            reading.singly_after = singly_after;
            damage = reading.read(extent).err().or(damage);
            // Frames are applied many at a time, so a second reading finds which one does not fit,
            // and a third ends before that.
            match reading.sound_until {
                Some(revision) if singly_after.is_none() => singly_after = Some(revision),
                Some(revision) => extent = Extent::Until(revision),
                None => return (reading.graph, damage),
            }
        }
    };
    let (graph, damage) = read(&found.files);
    if graph.is_some() || found.files.checkpoint.is_none() {
        return (graph, damage);
    }
    // The checkpoint is unreadable, but the log may still reach back to the empty graph.
    let (graph, log_damage) = read(&Files {
        checkpoint: None,
        ..found.files.clone()
    });
    (graph, damage.or(log_damage))
}

#[derive(Clone, Default)]
struct Found {
    database: DatabaseId,
    files: Files,
    /// A file under the graph's name that does not say whose it is.
    damage: Option<Error>,
}

/// Works out the files of each graph from the files themselves. Of several graphs that had one
/// name, the last is taken.
fn survey(
    disk: &dyn Disk,
    present: &[String],
    database: Option<DatabaseId>,
) -> BTreeMap<String, Found> {
    let mut graphs: BTreeMap<String, (Found, Vec<(Role, Identity)>)> = BTreeMap::new();
    for file @ (role, name, _) in present.iter().filter_map(|name| Role::parse(name)) {
        let (found, files) = graphs.entry(name.to_owned()).or_default();
        match open_file(disk, database, file) {
            Ok((_, identity)) => files.push((role, identity)),
            Err(error) => found.damage = Some(error),
        }
    }
    let arrange = |(name, (mut found, mut files)): (String, (Found, Vec<(Role, Identity)>))| {
        files.sort_by_key(|(_, identity)| (identity.graph, identity.file));
        if let Some((_, last)) = files.last() {
            (found.database, found.files.graph) = (last.database, last.graph);
        }
        files.retain(|(_, it)| (it.database, it.graph) == (found.database, found.files.graph));
        let of = |role| files.iter().filter(move |it| it.0 == role).map(|it| &it.1);
        let checkpoint = of(Role::Checkpoint).next_back();
        let covered = checkpoint.map(|it| it.revision).unwrap_or_default();
        let needless = of(Role::Log).filter(|it| it.revision <= covered).count();
        let segments = of(Role::Log).skip(needless.saturating_sub(1));
        found.files.checkpoint = checkpoint.map(|it| it.file);
        found.files.segments = segments.map(|it| it.file).collect();
        (name, found)
    };
    graphs.into_iter().map(arrange).collect()
}
