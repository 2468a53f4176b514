//! The gate between the parsers and the receiver of the batches.
//!
//! It applies the policy for bad rows, and keeps one type for each property across all the files
//! of a load. Integers and floats go together, as the engine widens them. Any other mixture of
//! scalars makes the property text, which voids the pass if it has already gone out as numbers.

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::ControlFlow,
};

use hubline_model::{Batch, Column, Name, ValueType, VertexBatch};

use super::{
    FileReport, ReadOptions, Report,
    blocks::{Block, Blocks},
    decode::Decoder,
    error::{Fault, shown},
    placement::{Census, Placement, value_of},
    rows::{BAD_ROWS_SHOWN, Element, Parsed, Rows, edit_values},
};
use crate::json::text_of;

type Property = (Element, Name);
type TypeSets = BTreeMap<Property, BTreeSet<ValueType>>;

/// What one pass leaves for the next.
#[derive(Default)]
pub(super) struct Types {
    text: BTreeSet<Property>,
    surveyed: bool,
}

pub(super) struct Emitter<'a> {
    pub(super) options: &'a ReadOptions,
    /// Whether the graph is directed.
    pub(super) directed: bool,
    /// Whether this file's edges are undirected ones on their way into a directed graph.
    pub(super) both_ways: bool,
    pub(super) label_endpoints: bool,
    pub(super) file: FileReport,
    /// Whether the receiver takes the keys of every batch, even in a pass that is void.
    pub(super) wants_keys_only: bool,
    placement: Placement,
    census: Census,
    sink: &'a mut dyn FnMut(Batch) -> ControlFlow<()>,
    types: &'a mut Types,
    in_file: TypeSets,
    in_earlier_files: TypeSets,
    void: bool,
    report: Report,
}

impl<'a> Emitter<'a> {
    pub(super) fn new(
        options: &'a ReadOptions,
        types: &'a mut Types,
        sink: &'a mut dyn FnMut(Batch) -> ControlFlow<()>,
        directed: bool,
    ) -> Self {
        Self {
            options,
            directed,
            both_ways: false,
            label_endpoints: false,
            file: FileReport::default(),
            wants_keys_only: false,
            placement: Placement::default(),
            census: Census::default(),
            sink,
            types,
            in_file: TypeSets::new(),
            in_earlier_files: TypeSets::new(),
            void: false,
            report: Report::default(),
        }
    }

    pub(super) fn begin_file(&mut self, name: &str, declares: Option<bool>, placement: &Placement) {
        self.placement.clone_from(placement);
        name.clone_into(&mut self.file.name);
        self.both_ways =
            self.directed && declares == Some(false) && self.options.directed.is_none();
        if self.both_ways {
            self.note("the file is undirected and the graph is not, so each edge goes both ways");
        } else if !self.directed && declares == Some(true) && self.options.directed.is_none() {
            self.note("the file is directed and the graph is not, so directions are dropped");
        }
    }

    pub(super) fn detected(&mut self, phrase: impl ToString) {
        self.file.detected.push(phrase.to_string());
    }

    pub(super) fn decoded_by(&mut self, decoder: &Decoder) {
        self.file.detected.extend(decoder.detected());
        if decoder.is_guessing() {
            self.note(
                "the text is not UTF-8 and is read as Windows-1252; --encoding names another",
            );
        }
    }

    pub(super) fn note(&mut self, note: impl Into<String>) {
        self.file.notes.push(note.into());
    }

    /// Whether a column of this name must be read as text, whatever it looks like.
    pub(super) fn is_text(&self, element: Element, name: &Name) -> bool {
        self.types.text.contains(&(element, name.clone()))
            || self.options.type_in_graph(element, name) == Some(ValueType::String)
    }

    /// Says that batches which have gone out were wrong. The rest of the pass is only a survey.
    pub(super) fn void_pass(&mut self) -> Result<(), Fault> {
        self.void = !self.wants_keys_only;
        match self.types.surveyed {
            true => Err(Fault::file("the file changed while it was being read")),
            false => Ok(()),
        }
    }

    /// Gives the final type of an inferred column, in place of those that it had on the way.
    pub(super) fn settle(&mut self, element: Element, name: &Name, value_type: ValueType) {
        (self.in_file).insert((element, name.clone()), [value_type].into());
    }

    pub(super) fn accept(&mut self, parsed: Parsed) -> Result<(), Fault> {
        for (line, cause) in parsed.bad_rows {
            let fault = Fault::Row(line, cause);
            if !self.options.skip_bad_rows {
                return Err(fault);
            } else if self.report.bad_rows.len() < BAD_ROWS_SHOWN {
                self.report.bad_rows.push(fault.in_file(&self.file.name));
            }
        }
        self.report.skipped_rows += parsed.bad_count;
        self.file.vertex_rows += parsed.vertex_rows;
        self.file.edge_rows += parsed.edge_rows;
        for mut batch in parsed.batches {
            for ends in self.placement.apply(&mut batch, &mut self.census) {
                self.emit(Batch::Vertices(ends))?;
            }
            self.emit(batch)?;
        }
        Ok(())
    }

    /// Reads a format whose lines stand alone, in parallel. Returns how many rows there were.
    pub(super) fn accept_lines(
        &mut self,
        mut blocks: Blocks,
        parse: impl Fn(&str, &mut Rows) -> Result<(), String> + Sync,
    ) -> Result<u64, Fault> {
        let parse = |block: &Block| {
            let mut rows = Rows::default();
            for line in block.lines().filter(|line| !line.text.is_empty()) {
                if let Err(cause) = parse(line.text, &mut rows) {
                    rows.reject(|| line.number, cause);
                }
            }
            rows.finish()
        };
        let mut count = 0;
        loop {
            let wave = blocks.parse_wave(parse)?;
            if wave.is_empty() {
                self.decoded_by(&blocks.decoder);
                return Ok(count);
            }
            for (_, parsed) in wave {
                count += parsed.vertex_rows + parsed.edge_rows + parsed.bad_count;
                self.accept(parsed)?;
            }
        }
    }

    /// Ends one row of a format that is read in sequence.
    pub(super) fn end_row(
        &mut self,
        rows: &mut Rows,
        line: u64,
        outcome: Result<(), String>,
    ) -> Result<(), Fault> {
        if let Err(cause) = outcome {
            rows.reject(|| line, cause);
        }
        rows.take_ready().map_or(Ok(()), |ready| self.accept(ready))
    }

    fn emit(&mut self, mut batch: Batch) -> Result<(), Fault> {
        let labels = &self.options.labels;
        match &mut batch {
            Batch::Vertices(vertices) => {
                vertices.labels.extend_from_slice(labels);
                vertices.labels.sort_unstable();
                vertices.labels.dedup();
                self.check_types(Element::Vertex, &mut vertices.columns)?;
                vertices
                    .columns
                    .iter_mut()
                    .for_each(|(name, column)| self.drop_unfit_keys(name, column));
            }
            Batch::Edges(edges) => {
                edges.edge_type = edges.edge_type.take().or(self.options.edge_type.clone());
                self.check_types(Element::Edge, &mut edges.columns)?;
                if self.label_endpoints && !labels.is_empty() {
                    for ends in [&edges.src, &edges.dst] {
                        self.emit(Batch::Vertices(VertexBatch::new(ends.clone())))?;
                    }
                }
            }
        }
        match self.void || (self.sink)(batch).is_continue() {
            true => Ok(()),
            false => Err(Fault::Stopped),
        }
    }

    /// Where a column only repeats the keys, leaves out those that the graph's type for its name
    /// cannot hold. The load is better off without them than refused.
    fn drop_unfit_keys(&mut self, name: &str, column: &mut Column) {
        let known = self.options.type_in_graph(Element::Vertex, name);
        let Some(known) = known.filter(|_| self.placement.repeats_keys(name)) else {
            return;
        };
        let mut has_dropped = false;
        edit_values(column, |values| {
            for value in values {
                let Some(given) = value.take() else { continue };
                *value = (given.coerced(known))
                    .or_else(|| value_of(&text_of(&given).into()).coerced(known));
                has_dropped |= value.is_none();
            }
        });
        let note = format!(
            "the graph has {} as {known}, so other keys are not kept as that property too",
            shown(name)
        );
        if has_dropped && !self.file.notes.contains(&note) {
            self.note(note);
        }
    }

    fn check_types(
        &mut self,
        element: Element,
        columns: &mut [(Name, Column)],
    ) -> Result<(), Fault> {
        for (name, column) in columns {
            let property = (element, name.clone());
            let is_key = element == Element::Vertex && self.placement.repeats_keys(name);
            let as_text =
                self.types.text.contains(&property) || (is_key && self.is_text(element, name));
            if as_text {
                edit_values(column, |values| {
                    let others = values.iter_mut().flatten();
                    let others = others.filter(|value| value.value_type() != ValueType::String);
                    others.for_each(|value| *value = text_of(value).into());
                });
            }
            let earlier = self.in_earlier_files.get(&property);
            let seen = self.in_file.entry(property).or_default();
            match column {
                Column::Int(_) => seen.extend([ValueType::Int]),
                Column::Float(_) => seen.extend([ValueType::Float]),
                Column::Values(values) => {
                    seen.extend(values.iter().flatten().map(|value| value.value_type()));
                }
                _ => {}
            }
            if conflict(seen.iter().chain(earlier.into_iter().flatten())).is_some() {
                self.void_pass()?;
            }
        }
        Ok(())
    }

    pub(super) fn end_file(&mut self, may_be_empty: bool) -> Result<(), Fault> {
        self.file
            .detected
            .extend_from_slice(&self.placement.detected);
        self.file.notes.extend_from_slice(&self.placement.notes);
        let notes = self.census.end_file(&self.file.name, &self.placement);
        self.file.notes.extend(notes);
        for (property, types) in std::mem::take(&mut self.in_file) {
            let name = shown(&property.1);
            if self.types.text.contains(&property) {
                self.note(format!(
                    "{name} is read as text, as its values have several types"
                ));
            }
            let all = self.in_earlier_files.entry(property).or_default();
            all.extend(types);
            let has_no_text_form =
                all.contains(&ValueType::List) || all.contains(&ValueType::Bytes);
            if let Some((one, other)) = conflict(all.iter().rev()).filter(|_| has_no_text_form) {
                return Err(Fault::file(format!(
                    "the property {name} has both {one} and {other} values; a property has one type"
                )));
            }
        }
        if self.file.vertex_rows + self.file.edge_rows == 0 && !may_be_empty {
            self.note("the file has no rows");
        }
        self.report.files.push(std::mem::take(&mut self.file));
        Ok(())
    }

    /// The report, or `None` if the pass was void.
    pub(super) fn finish(self) -> Option<Report> {
        let mixed = self.in_earlier_files.into_iter();
        let mixed = mixed.filter(|(_, types)| conflict(types.iter()).is_some());
        let known = self.types.text.len();
        self.types.text.extend(mixed.map(|(property, _)| property));
        self.types.surveyed = true;
        (!self.void && self.types.text.len() == known).then_some(self.report)
    }
}

/// Two of the types that one property cannot hold together.
fn conflict<'t>(mut types: impl Iterator<Item = &'t ValueType>) -> Option<(ValueType, ValueType)> {
    let is_number = |it: ValueType| matches!(it, ValueType::Int | ValueType::Float);
    let first = *types.next()?;
    let other = types.find(|&&other| other != first && !(is_number(first) && is_number(other)))?;
    Some((first, *other))
}
