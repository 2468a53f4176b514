//! `POST /api/load`: the body is a file, which is read as `hubline load` would read it.

use std::{
    ops::ControlFlow,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use http::Request;
use hubline_formats::read::{Input, Pass, ReadError, ReadOptions, Reader, Report};
use hubline_model::{Duplicates, GraphOptions, LoadSummary};
use hyper::body::Incoming;
use serde_json::{Value as Json, json};
use tonic::Code;

use super::preview::Preview;
use crate::{
    call::{Call, blocking, graph_name},
    http::{failure::Failure, input, reply::Reply},
    refusal::call_over,
    staged::Staged,
};

const MAX_FILE_BYTES: usize = 1 << 30;

/// What reading takes beside the file: the blocks that are being parsed, and their batches.
const READING_BYTES: u64 = 32 << 20;

#[derive(Default)]
struct Options {
    graph: String,
    /// The name of the file, whose ending helps to tell its format.
    name: String,
    is_dry_run: bool,
    has_vertices: bool,
    duplicates: Option<Duplicates>,
    read: ReadOptions,
}

impl Options {
    fn of(given: Vec<(String, String)>) -> Result<Self, Failure> {
        let mut options = Self {
            name: "the file".into(),
            ..Self::default()
        };
        for (name, value) in given {
            let invalid = |cause: &dyn std::fmt::Display| {
                Failure::malformed(format!("--{name:.60}: {cause}"))
            };
            let switch = || match &*value {
                "" | "true" => Ok(true),
                "false" => Ok(false),
                _ => Err(invalid(&"this takes no value, or true or false")),
            };
            match &*name {
                "graph" => options.graph = value,
                // Only the last part, so that the name is never taken for a path on the server.
                "name" => {
                    options.name = value.rsplit(['/', '\\']).next().unwrap_or_default().into()
                }
                "dry-run" => options.is_dry_run = switch()?,
                "vertices" => options.has_vertices = switch()?,
                "duplicates" => {
                    options.duplicates = Some(duplicates(&value).ok_or_else(|| {
                        invalid(&"this takes merge, keep, last, sum, min or error")
                    })?)
                }
                _ => options
                    .read
                    .set(&name, &value)
                    .map_err(|cause| invalid(&cause))?,
            }
        }
        Ok(options)
    }
}

fn duplicates(name: &str) -> Option<Duplicates> {
    use Duplicates::*;
    let is_named = |policy: &Duplicates| format!("{policy:?}").eq_ignore_ascii_case(name);
    [Merge, Keep, Last, Sum, Min, Error]
        .into_iter()
        .find(is_named)
}

impl From<ReadError> for Failure {
    fn from(error: ReadError) -> Self {
        let refusal = |message| Self::new(Code::InvalidArgument, "BAD_FILE", message);
        match &error {
            ReadError::Unsure { choices, .. } => {
                let readings = choices
                    .iter()
                    .map(|it| json!({ "description": it.meaning, "options": it.options }));
                refusal(error.to_string()).with("readings", Json::from_iter(readings))
            }
            ReadError::BadRow { .. } => refusal(format!(
                "{error} (nothing was loaded; --skip-bad-rows loads the other rows)"
            )),
            _ => refusal(error.to_string()),
        }
    }
}

pub(super) async fn answer(call: Call, request: Request<Incoming>) -> Result<Reply, Failure> {
    let options = Options::of(input::options(&request))?;
    hubline_durability::validate_name(graph_name(&options.graph))?;
    let (file, mut share) = input::bytes(
        &call,
        request.into_body(),
        "a file over HTTP",
        MAX_FILE_BYTES,
    )
    .await?;
    share
        .grow(READING_BYTES.min(16 * file.len() as u64))
        .await?;
    blocking(move |cancel| {
        let _share = share;
        Ok(load(&call, options, file, cancel))
    })
    .await?
}

fn load(
    call: &Call,
    mut options: Options,
    file: Vec<u8>,
    cancel: &AtomicBool,
) -> Result<Reply, Failure> {
    let name = graph_name(&options.graph);
    let existing = call.graph(name).ok();
    if let Some(graph) = &existing {
        let directed = graph.options().directed;
        if options.read.directed == Some(!directed) {
            let kind = if directed { "directed" } else { "undirected" };
            return Err(Failure::malformed(format!(
                "the graph {name:?} is {kind}, and a load cannot change that"
            )));
        }
        options
            .read
            .join_graph(directed, graph.snapshot()?.schema());
    }
    let input = Input::bytes(&options.name, file);
    let input = if options.has_vertices {
        input.of_vertices()
    } else {
        input
    };
    let mut reader = Reader::open([input], options.read)?;

    let (staged, preview, report) = loop {
        let mut staged = Staged::new(call, options.duplicates.unwrap_or_default());
        let (mut preview, mut refusal) = (Preview::default(), None);
        let pass = reader.read(|batch| {
            preview.add(&batch);
            refusal = match cancel.load(Relaxed) {
                true => Some(call_over()),
                false if options.is_dry_run => None,
                false => staged.push(batch).err(),
            };
            refusal
                .as_ref()
                .map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
        });
        if let Some(refusal) = refusal {
            return Err(refusal.into());
        }
        if let Pass::Done(report) = pass? {
            break (staged, preview, report);
        }
    };
    let create = existing
        .is_none()
        .then(|| GraphOptions::new(reader.directed()));
    let summary = match options.is_dry_run {
        true => None,
        false => Some(staged.commit(name, create)?),
    };
    Ok(describe(&report, preview, reader.directed(), summary).into())
}

fn describe(
    report: &Report,
    preview: Preview,
    directed: bool,
    summary: Option<LoadSummary>,
) -> Json {
    let files = || report.files.iter();
    let mut decided: Vec<_> = files().flat_map(|file| file.detected.clone()).collect();
    decided.push(if directed { "directed" } else { "undirected" }.into());
    let mut notes: Vec<_> = files().flat_map(|file| file.notes.clone()).collect();
    notes.extend(
        report
            .bad_rows
            .iter()
            .map(|error| format!("skipped: {error}")),
    );
    if report.skipped_rows > 0 {
        notes.push(format!("bad rows skipped in all: {}", report.skipped_rows));
    }
    if let Some(merged @ 1..) = summary.as_ref().map(|it| it.rows_merged) {
        notes.push(format!(
            "repeated rows merged: {merged}; --duplicates keep makes an edge of each"
        ));
    }
    let added = summary.map(|it| json!({ "vertices": it.vertices_added, "edges": it.edges_added, "revision": it.revision.0 }));
    json!({
        "decided": decided,
        "notes": notes,
        "vertex_rows": files().map(|file| file.vertex_rows).sum::<u64>(),
        "edge_rows": files().map(|file| file.edge_rows).sum::<u64>(),
        "preview": preview.into_json(),
        "added": added,
    })
}
