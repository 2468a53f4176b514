//! The values of `--nodes` and `--relationships`: names, and the files of one table.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use hubline_formats::read::Input;

#[derive(Clone, PartialEq)]
pub(super) struct Group {
    /// The labels or the type, as typed. It may be empty.
    names: String,
    files: Vec<PathBuf>,
}

impl Group {
    /// Reads `NAMES=FILE,FILE`, or the files alone.
    pub(super) fn parse(text: &str) -> Result<Self> {
        // A path may have `=` in it, as that of a partition does.
        let parts = text
            .split_once('=')
            .filter(|(names, _)| !names.contains(std::path::is_separator));
        let (names, files) = parts.unwrap_or(("", text));
        let files: Vec<PathBuf> = match std::path::Path::new(files).exists() {
            true => vec![files.into()],
            false => files.split(',').map(Into::into).collect(),
        };
        ensure!(
            files.iter().all(|file| !file.as_os_str().is_empty()),
            "write it as NAME=FILE or NAME=FILE,FILE"
        );
        Ok(Self {
            names: names.to_owned(),
            files,
        })
    }

    fn inputs(&self) -> impl Iterator<Item = Input> {
        let input = |(at, file): (usize, &PathBuf)| match at {
            0 => Input::path(file),
            _ => Input::path(file).continuing(),
        };
        self.files.iter().enumerate().map(input)
    }

    pub(super) fn of_vertices(&self) -> impl Iterator<Item = Input> {
        let labels = || {
            self.names
                .split(':')
                .filter(|label| !label.is_empty())
                .map(Into::into)
        };
        self.inputs().map(move |input| input.labelled(labels()))
    }

    pub(super) fn of_edges(&self) -> impl Iterator<Item = Input> {
        let edge_type = Some(self.names.as_str()).filter(|name| !name.is_empty());
        self.inputs()
            .map(move |input| input.of_edges(edge_type.map(Into::into)))
    }
}
