//! The names of graphs, and of the files that hold them.

use crate::error::{Error, Result};

/// Bytes in the name of a graph.
pub const MAX_GRAPH_NAME_BYTES: usize = 128;
/// Graphs in one database.
pub const MAX_GRAPHS: usize = 4096;

pub(crate) const MANIFEST: &str = "MANIFEST";
pub(crate) const TEMPORARY: &str = ".tmp";

/// Checks that `name` can name a graph. A valid name is safe as part of a file name.
pub fn validate_name(name: &str) -> Result<()> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte);
    let valid = (1..=MAX_GRAPH_NAME_BYTES).contains(&name.len())
        && name.bytes().all(allowed)
        && !name.starts_with(['.', '-']);
    if valid {
        return Ok(());
    }
    let shown = name.chars().take(MAX_GRAPH_NAME_BYTES + 1).collect();
    Err(Error::InvalidName(shown))
}

/// What a file of a graph holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Log,
    Checkpoint,
}

impl Role {
    /// The number alone makes the name unique, also where the file system ignores case.
    pub fn file_name(self, graph: &str, number: u64) -> String {
        let extension = match self {
            Self::Log => "log",
            Self::Checkpoint => "checkpoint",
        };
        format!("{graph}.{number:08}.{extension}")
    }

    /// The role, graph and number in a name that [`file_name`](Self::file_name) made.
    pub fn parse(file: &str) -> Option<(Self, &str, u64)> {
        let (graph, number) = file.rsplit_once('.')?.0.rsplit_once('.')?;
        let number = number.parse().ok()?;
        validate_name(graph).ok()?;
        [Self::Log, Self::Checkpoint]
            .into_iter()
            .find(|role| role.file_name(graph, number) == file)
            .map(|role| (role, graph, number))
    }
}

/// A file that a node of a cluster has for all its graphs together.
#[derive(Clone, Copy)]
pub(crate) enum ClusterFile {
    Log,
    State,
}

impl ClusterFile {
    pub fn name(self, number: u64) -> String {
        match self {
            Self::Log => format!("cluster.{number:08}.raft"),
            Self::State => format!("cluster.{number:08}.state"),
        }
    }

    pub fn is_name(file: &str) -> bool {
        let number = file.split('.').nth(1).and_then(|it| it.parse().ok());
        number.is_some_and(|number| {
            [Self::Log, Self::State]
                .iter()
                .any(|it| it.name(number) == file)
        })
    }
}

/// Whether `file` is one of ours that was never finished.
pub(crate) fn is_temporary(file: &str) -> bool {
    file.strip_suffix(TEMPORARY).is_some_and(|file| {
        file == MANIFEST || Role::parse(file).is_some() || ClusterFile::is_name(file)
    })
}
