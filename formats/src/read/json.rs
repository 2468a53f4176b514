//! JSON: one object a line, or one document. An object is an edge if it has both ends, and
//! otherwise a vertex.
//!
//! ```json
//! {"graph":{"directed":false}}
//! {"id":"ann","labels":["Person"],"props":{"age":41}}
//! {"src":"ann","dst":7,"type":"PAID","rank":1,"amount":9.5}
//! ```

mod document;
mod fields;
mod records;
mod scan;

use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Map, Value as Json};

use super::{
    MAX_DEPTH, Parser, ReadOptions,
    blocks::{Blocks, Head, lines},
    emit::Emitter,
    error::{Fault, shown},
    input::Source,
    layout::Layout,
    preview::PREVIEW_ROWS,
};
use crate::{Format, json::relaxed};
use document::Document;
use fields::Sample;
use records::Records;

type Object = Map<String, Json>;

pub(super) fn open(
    head: &Head,
    source: &Source,
    options: &ReadOptions,
) -> Result<Box<dyn Parser>, Fault> {
    Ok(match document::is_one(head) {
        true => Box::new(Document::open(source, options)?),
        false => Box::new(JsonLines::open(head, source, options)?),
    })
}

struct JsonLines {
    declares: Option<bool>,
    start: usize,
    records: Records,
}

impl JsonLines {
    fn open(head: &Head, source: &Source, options: &ReadOptions) -> Result<Self, Fault> {
        let (mut declares, mut start, mut sample) = (None, 0, Sample::default());
        let filled = lines(&head.text, 1).filter(|line| !line.text.is_empty());
        for (at, line) in filled.take(PREVIEW_ROWS).enumerate() {
            let Ok(object) = Lenient::default().object(line.text) else {
                continue;
            };
            match object.get("graph") {
                Some(graph @ Json::Object(_)) if at == 0 && object.len() == 1 => {
                    (declares, start) = (graph["directed"].as_bool(), line.next);
                }
                _ => sample.add(line.number, line.text, object),
            }
        }
        let records = Records::new(&sample, source.element(), source, options)?;
        Ok(Self {
            declares,
            start,
            records,
        })
    }
}

impl Parser for JsonLines {
    fn declares(&self) -> Option<bool> {
        self.declares
    }

    fn has_vertices(&self) -> bool {
        self.records.has_vertices()
    }

    fn layout(&self) -> Option<&Layout> {
        self.records.layout()
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(Format::JsonLines);
        self.records.describe(out);
        let (options, both_ways, lenient) = (out.options, out.both_ways, Lenient::default());
        let blocks = Blocks::open(source, options, self.start)?;
        out.accept_lines(blocks, |line, rows| {
            self.records
                .row(lenient.object(line)?, rows, options, both_ways)
        })?;
        lenient.report(out);
        Ok(())
    }
}

/// Parses JSON, with the `NaN` and `Infinity` that Python writes, and without rounding an integer.
#[derive(Default)]
pub(super) struct Lenient {
    had_nan: AtomicBool,
}

impl Lenient {
    fn value(&self, text: &str) -> Result<Json, String> {
        if !relaxed::may_have_wide_integer(text.as_bytes())
            && let Ok(json) = serde_json::from_str(text)
        {
            return Ok(json);
        }
        self.rewritten(text, false)
    }

    fn object(&self, text: &str) -> Result<Object, String> {
        match self.value(text)? {
            Json::Object(object) => Ok(object),
            _ => Err(format!("{} is not a JSON object", shown(text))),
        }
    }

    /// With `python`, the text is a Python literal.
    pub(super) fn rewritten(&self, text: &str, python: bool) -> Result<Json, String> {
        let rewritten = relaxed::rewrite(text, python);
        if rewritten.had_nan {
            self.had_nan.store(true, Ordering::Relaxed);
        }
        serde_json::from_str(&rewritten.json).map_err(|error| {
            let cause = error.to_string();
            let cause = cause.split(" at line ").next().unwrap_or_default();
            // serde_json has no other way to tell this error from the rest.
            match cause.starts_with("recursion") {
                true => format!("the JSON is nested deeper than the limit of {MAX_DEPTH}"),
                false if error.line() > 1 => {
                    format!("bad JSON {} line(s) further on: {cause}", error.line() - 1)
                }
                false => format!("bad JSON at column {}: {cause}", error.column()),
            }
        })
    }

    pub(super) fn report(&self, out: &mut Emitter<'_>) {
        if self.had_nan.load(Ordering::Relaxed) {
            out.note("NaN, which Python writes for a missing value, is read as no value");
        }
    }
}
