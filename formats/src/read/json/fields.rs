//! The first objects of a file as a table, so that their fields are judged like any other columns.

use std::collections::HashSet;

use serde_json::Value as Json;

use super::Object;
use crate::read::{
    ColumnType, MAX_COLUMNS, ReadOptions,
    amounts::Amount,
    error::{Choice, shown},
    header::{Heading, Role},
    layout::Layout,
    names,
    number::Look,
    preview::{PREVIEW_ROWS, Preview},
};

/// The most fields that are examined.
const FIELDS: usize = MAX_COLUMNS / 16;

#[derive(Default)]
pub(super) struct Sample {
    /// Each with its line.
    pub(super) objects: Vec<(u64, Object)>,
    /// The names of the fields in the order written, with those under `props` or `properties`.
    names: Vec<String>,
    known: HashSet<String>,
}

pub(super) fn holds_properties(name: &str, json: &Json) -> bool {
    json.is_object() && (name == "props" || name == "properties")
}

/// The properties that an object has set apart from its other fields.
fn nested(object: &Object) -> impl Iterator<Item = &Object> {
    let holders = object
        .iter()
        .filter(|(name, json)| holds_properties(name, json));
    holders.filter_map(|(_, json)| json.as_object())
}

fn field<'a>(object: &'a Object, name: &str) -> Option<&'a Json> {
    object
        .get(name)
        .or_else(|| nested(object).find_map(|inner| inner.get(name)))
}

impl Sample {
    pub(super) fn is_empty(&self) -> bool {
        self.objects.is_empty()
    }

    pub(super) fn is_full(&self) -> bool {
        self.objects.len() == PREVIEW_ROWS
    }

    /// `text` is what the object was parsed from.
    pub(super) fn add(&mut self, line: u64, text: &str, object: Object) {
        if self.is_full() {
            return;
        }
        let fields = object.iter().chain(nested(&object).flatten());
        let fields = fields
            .filter(|(name, json)| !holds_properties(name, json) && !self.known.contains(*name));
        let mut new: Vec<String> = fields
            .take(FIELDS - self.names.len())
            .map(|(name, _)| name.clone())
            .collect();
        new.sort_by_cached_key(|name| text.find(&format!("\"{name}\"")));
        self.names.extend(
            new.into_iter()
                .filter(|name| self.known.insert(name.clone())),
        );
        self.objects.push((line, object));
    }

    /// The fields of some of the objects as columns, and their values as text.
    pub(super) fn table(
        &self,
        objects: &[&(u64, Object)],
        options: &ReadOptions,
    ) -> (Vec<Heading>, Preview) {
        let names = self
            .names
            .iter()
            .filter(|name| objects.iter().any(|(_, it)| field(it, name).is_some()));
        let heading = |name: &String| Heading {
            title: name.clone(),
            name: Some(name.clone()),
            exact: objects.iter().all(|(_, object)| !object.contains_key(name)),
            ..Heading::plain("")
        };
        let headings: Vec<Heading> = names.map(heading).collect();
        let cell = |object, name: &str| match field(object, name) {
            Some(Json::String(text)) if !options.is_null(text) => text.clone(),
            Some(plain @ (Json::Number(_) | Json::Bool(_))) => plain.to_string(),
            _ => String::new(),
        };
        let rows = objects.iter().map(|(line, object)| {
            (
                *line,
                headings.iter().map(|it| cell(object, &it.title)).collect(),
            )
        });
        let preview = Preview {
            rows: rows.collect(),
        };
        (headings, preview)
    }
}

/// Reads a field of numbers in quotes as numbers, unless they may well be codes. Returns notes.
pub(super) fn settle_quoted_numbers(
    layout: &mut Layout,
    preview: &Preview,
    objects: &[&(u64, Object)],
    options: &ReadOptions,
) -> Vec<String> {
    let (mut as_numbers, mut as_text) = (Vec::new(), Vec::new());
    for (at, column) in layout.columns.iter_mut().enumerate() {
        let values = || {
            objects
                .iter()
                .filter_map(|(_, object)| object.get(&column.title))
        };
        let looks = || preview.cells(at).map(|(_, cell)| Look::of(cell, None));
        let in_graph = options.type_in_graph(layout.element, &column.title);
        if column.role != Role::Property
            || !column.is_plain()
            || in_graph == Some(hubline_model::ValueType::String)
            || !values().any(|json| json.as_str().is_some_and(|text| !text.is_empty()))
            || looks().next().is_none()
            || !looks().all(|it| {
                matches!(
                    it,
                    Look::Int | Look::WideInt | Look::Float | Look::Point | Look::PointOrThousands
                )
            })
            || (names::is_reference(&column.title) || column.title == "id")
                && !values().any(Json::is_number)
        {
            continue;
        }
        let has_fractions = looks().any(|it| !matches!(it, Look::Int | Look::WideInt))
            && !column.title.to_lowercase().contains("version");
        if has_fractions
            || in_graph.is_some()
            || values().any(Json::is_number)
            || names::is_measure(&column.title)
        {
            as_numbers.push(column.title.clone());
            (column.declared, column.style.amount) =
                (Some(ColumnType::Float), Some(Amount::plain(has_fractions)));
        } else {
            as_text.push(column.title.clone());
        }
    }
    let note = |fields: &[String], outcome: &str, meaning: &str, wanted: &str| {
        let choice = fields.iter().fold(Choice::new(meaning), |choice, name| {
            choice.with("column-type", format!("{name}={wanted}"))
        });
        let fields: Vec<String> = fields.iter().map(|name| shown(name)).collect();
        (!fields.is_empty()).then(|| {
            format!(
                "the numbers in quotes of {} {outcome}; {choice}",
                fields.join(", ")
            )
        })
    };
    let notes = [
        note(&as_numbers, "are read as numbers", "text", "string"),
        note(&as_text, "stay text", "numbers", "int"),
    ];
    notes.into_iter().flatten().collect()
}
