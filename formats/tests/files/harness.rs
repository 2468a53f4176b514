//! Loads files into plain lists, and shows them as text that a test can compare.

use std::ops::ControlFlow;

use hubline_formats::read::{Input, Pass, ReadError, ReadOptions, Reader, Report};
use hubline_model::{Batch, Column, Edge, EdgeId, Name, Properties, Vertex};

#[derive(Debug, Default)]
pub struct Loaded {
    pub vertices: Vec<Vertex>,
    pub edges: Vec<Edge>,
    pub directed: bool,
    pub passes: usize,
    pub report: Report,
}

pub fn load(
    inputs: impl IntoIterator<Item = Input>,
    options: ReadOptions,
) -> Result<Loaded, ReadError> {
    let mut reader = Reader::open(inputs, options)?;
    for passes in 1..=2 {
        let mut loaded = Loaded {
            directed: reader.directed(),
            passes,
            ..Loaded::default()
        };
        let pass = reader.read(|batch| {
            loaded.add(batch);
            ControlFlow::Continue(())
        })?;
        if let Pass::Done(report) = pass {
            loaded.vertices.sort();
            loaded.edges.sort();
            return Ok(Loaded { report, ..loaded });
        }
    }
    panic!("the second pass was not final");
}

pub fn options(change: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    change(&mut options);
    options
}

/// Options as flags without their dashes, such as `header null=NA`.
pub fn flags(told: &str) -> ReadOptions {
    options(|options| {
        for flag in told.split_whitespace() {
            let (name, value) = flag.split_once('=').unwrap_or((flag, ""));
            options.set(name, value).unwrap();
        }
    })
}

pub fn inputs(files: &[(&str, &str)]) -> Vec<Input> {
    files
        .iter()
        .map(|(name, text)| Input::bytes(name, *text))
        .collect()
}

/// Checks that files are refused as unclear, and loads them in each way that the refusal offers.
#[track_caller]
pub fn readings(files: &[(&str, &str)]) -> Vec<Loaded> {
    let outcome = load(inputs(files), ReadOptions::default());
    let Err(ReadError::Unsure { choices, .. }) = outcome else {
        panic!("{files:?} gave {outcome:?}");
    };
    let follow = |choice: &hubline_formats::read::Choice| {
        let told = options(|it| {
            choice
                .options
                .iter()
                .for_each(|(flag, value)| it.set(flag, value).unwrap())
        });
        load(inputs(files), told).unwrap_or_else(|error| panic!("{choice}: {error}"))
    };
    choices.iter().map(follow).collect()
}

/// Loads one file, and checks that tiny blocks give the same as large ones.
#[track_caller]
pub fn read_with(
    name: &str,
    content: impl AsRef<[u8]>,
    change: impl FnOnce(&mut ReadOptions),
) -> Loaded {
    let (input, mut options) = (Input::bytes(name, content.as_ref()), options(change));
    let whole = load([input.clone()], options.clone()).unwrap_or_else(|error| panic!("{error}"));
    options.block_bytes = Some(7);
    let cut = load([input], options).unwrap_or_else(|error| panic!("in small blocks: {error}"));
    assert_eq!(
        (whole.as_floats(), whole.notes()),
        (cut.as_floats(), cut.notes())
    );
    whole
}

#[track_caller]
pub fn read(name: &str, content: impl AsRef<[u8]>) -> Loaded {
    read_with(name, content, |_| {})
}

/// Checks that a file is refused with a message that has all these parts.
#[track_caller]
pub fn refused(name: &str, content: impl AsRef<[u8]>, parts: &[&str]) {
    match load(
        [Input::bytes(name, content.as_ref())],
        ReadOptions::default(),
    ) {
        Ok(loaded) => panic!("loaded as {} with {:?}", loaded.text(), loaded.report),
        Err(error) => contains(&error.to_string(), &[&[name], parts].concat()),
    }
}

#[track_caller]
pub fn contains(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}

fn row(columns: &[(Name, Column)], row: usize) -> Properties {
    let cells = columns
        .iter()
        .map(|(name, column)| Some((name.clone(), column.get(row)?)));
    cells.flatten().collect()
}

impl Loaded {
    fn add(&mut self, batch: Batch) {
        match batch {
            Batch::Vertices(it) => {
                assert!(
                    it.columns
                        .iter()
                        .all(|(_, column)| column.len() == it.keys.len())
                );
                let vertex = |(at, key)| Vertex::new(key, it.labels.clone(), row(&it.columns, at));
                self.vertices.extend(it.keys.iter().enumerate().map(vertex));
            }
            Batch::Edges(it) => {
                assert!(
                    it.columns
                        .iter()
                        .all(|(_, column)| column.len() == it.src.len())
                );
                self.edges.extend((0..it.src.len()).map(|at| {
                    let id = EdgeId::new(it.src.get(at), it.dst.get(at))
                        .of_type(it.edge_type.clone().unwrap_or_default())
                        .ranked(it.ranks.as_ref().map_or(0, |ranks| ranks[at]));
                    Edge::new(id, row(&it.columns, at))
                }));
            }
        }
    }

    /// Such as `(1:Person age=41) 1>2:KNOWS@1 weight=0.5`, with `; ` between the rows.
    pub fn text(&self) -> String {
        let show = |properties: &Properties| -> String {
            properties
                .iter()
                .map(|(name, value)| format!(" {name}={value}"))
                .collect()
        };
        let vertices = self.vertices.iter().map(|it| {
            let labels: String = it.labels.iter().map(|label| format!(":{label}")).collect();
            format!("({}{labels}{})", it.key, show(&it.properties))
        });
        let edges = self.edges.iter().map(|Edge { id, properties, .. }| {
            let edge_type: String = id.edge_type.iter().map(|name| format!(":{name}")).collect();
            let rank = if id.rank > 0 {
                format!("@{}", id.rank)
            } else {
                String::new()
            };
            format!("{}>{}{edge_type}{rank}{}", id.src, id.dst, show(properties))
        });
        vertices.chain(edges).collect::<Vec<_>>().join("; ")
    }

    /// Like [`text`](Self::text), with nothing but the keys.
    pub fn keys(&self) -> String {
        let vertices = self.vertices.iter().map(|it| format!("({})", it.key));
        let edges = self
            .edges
            .iter()
            .map(|it| format!("{}>{}", it.id.src, it.id.dst));
        vertices.chain(edges).collect::<Vec<_>>().join("; ")
    }

    /// Early blocks may send as integers what the engine later widens.
    fn as_floats(&self) -> String {
        self.text().replace(".0", "")
    }

    pub fn notes(&self) -> String {
        let notes = self.report.files.iter().flat_map(|file| file.notes.clone());
        notes.collect::<Vec<_>>().join("\n")
    }
}
