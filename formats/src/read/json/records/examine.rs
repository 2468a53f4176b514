//! What the first objects of a file show: which fields hold the keys, and how the others are spelled.

use super::{Records, field};
use crate::read::json::{
    Object,
    fields::{self, Sample, holds_properties},
};
use crate::read::{
    ColumnRef, ReadOptions, amounts,
    ends::{self, Meaning},
    error::Fault,
    header::{Heading, Role},
    input::Source,
    layout::Layout,
    rows::Element,
    time_columns,
};
use serde_json::Value as Json;

impl Records {
    pub(in crate::read) fn new(
        sample: &Sample,
        element: Option<Element>,
        source: &Source,
        options: &ReadOptions,
    ) -> Result<Self, Fault> {
        let all: Vec<_> = sample.objects.iter().collect();
        let is_own = |(name, json): (&String, &Json)| {
            !holds_properties(name, json) && !matches!(&**name, "id" | "labels" | "type")
        };
        let mut records = Self {
            element,
            chosen: options.for_fields(source, |name| {
                all.iter()
                    .any(|(_, it)| field(it, &Some(ColumnRef::Name(name.into())), &[]).is_some())
            }),
            keeps_key: false,
            layouts: Vec::new(),
            rules: Default::default(),
            notes: Vec::new(),
        };
        let has_own_fields = |objects: &[&(u64, Object)]| {
            objects.iter().any(|(_, object)| object.iter().any(is_own))
        };
        let is_told =
            records.chosen.names_keys() || all.iter().any(|(_, it)| records.ends(it).is_some());
        if !is_told && has_own_fields(&all) {
            records.find_keys(sample, &all, source)?;
        }
        let (edges, vertices): (Vec<_>, Vec<_>) = all
            .into_iter()
            .partition(|(_, it)| records.ends(it).is_some());
        records.keeps_key = has_own_fields(&vertices);
        for (element, objects) in [(Element::Vertex, vertices), (Element::Edge, edges)] {
            if !objects.is_empty() {
                records.examine(sample, element, &objects)?;
            }
        }
        Ok(records)
    }

    /// Finds the ends or the key among fields with other names than the usual ones.
    fn find_keys(
        &mut self,
        sample: &Sample,
        objects: &[&(u64, Object)],
        source: &Source,
    ) -> Result<(), Fault> {
        let (headings, preview) = sample.table(objects, &self.chosen);
        let name = |at: usize| Some(ColumnRef::Name(headings[at].title.clone()));
        if self.element == Some(Element::Vertex) {
            if source.vertices {
                self.chosen.id_column = crate::read::header::key(&headings, true)
                    .or((!headings.is_empty()).then_some(0))
                    .and_then(name);
            }
            return Ok(());
        }
        let mut source = source.clone();
        source.given.edges = self.element.is_some();
        let decided = ends::Table::new(&headings, &preview).decide(&source);
        let Some(decision) = decided.map_err(|fault| fault.or_line(objects[0].0))? else {
            return Ok(());
        };
        self.notes.extend(decision.note(&headings));
        match decision.meaning {
            Meaning::Vertices { key } => self.chosen.id_column = name(key),
            Meaning::Edges {
                source,
                target,
                types,
            } => {
                (self.chosen.source_column, self.chosen.target_column) =
                    (name(source), name(target));
                self.chosen.type_column = self.chosen.type_column.take().or(types.and_then(name));
            }
        }
        Ok(())
    }

    /// Decides how to read the fields of one kind of object.
    fn examine(
        &mut self,
        sample: &Sample,
        element: Element,
        objects: &[&(u64, Object)],
    ) -> Result<(), Fault> {
        let (first, options) = (&objects[0].1, &self.chosen);
        let (source, target) = self.ends(first).unzip();
        let roles = match element {
            Element::Vertex => vec![
                (self.key_field(first), Role::Key),
                (
                    field(first, &options.label_column, &["labels"]),
                    Role::Labels,
                ),
            ],
            Element::Edge => vec![
                (source, Role::Source),
                (target, Role::Target),
                (self.type_field(first), Role::Type),
            ],
        };
        let (mut columns, preview) = sample.table(objects, options);
        for column in &mut columns {
            if let Some((_, role)) = roles
                .iter()
                .find(|(name, _)| name.as_ref() == Some(&column.title))
            {
                *column = Heading {
                    role: *role,
                    name: None,
                    ..column.clone()
                };
            }
            column.declared = options.chosen_type(&column.title);
        }
        let mut layout = Layout::of_fields(
            element,
            columns,
            element == Element::Vertex && !self.keeps_key,
        );
        self.notes
            .extend(time_columns::settle(&mut layout, &preview, options)?);
        self.notes.extend(fields::settle_quoted_numbers(
            &mut layout,
            &preview,
            objects,
            options,
        ));
        self.notes
            .extend(amounts::settle(&mut layout, &preview, options)?);
        let rules = layout
            .columns
            .iter()
            .filter_map(|it| Some((it.name.clone()?, (it.declared?, it.style.clone()))));
        self.rules[element as usize] = rules.collect();
        self.layouts.push(layout);
        Ok(())
    }
}
