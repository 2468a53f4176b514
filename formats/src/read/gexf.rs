//! GEXF, the format of Gephi. Attributes become typed properties, with their defaults; `label`,
//! `weight`, `start` and `end` become properties too; drawing data is passed over.

use std::collections::HashMap;

use hubline_model::{Value, limits::MAX_NAMES};

use super::{
    ColumnType, Parser, ReadOptions,
    declared::declared_value,
    decode::Decoder,
    edge_ids::EdgeIds,
    emit::Emitter,
    error::{Fault, shown},
    input::Source,
    rows::{EdgeRow, Rows},
    style::Style,
    xml::{Tag, Tags},
};
use crate::Format;

pub(super) struct Gexf {
    declares: Option<bool>,
    edge_ids: EdgeIds,
}

struct Attribute {
    name: String,
    declared: ColumnType,
    is_list: bool,
    default: Option<String>,
}

/// The values of one element: the id of an attribute, and text.
type Values = Vec<(String, String)>;

struct Document<'a> {
    tags: Tags,
    file: &'a mut Gexf,
    /// For nodes and for edges, by id.
    attributes: [HashMap<String, Attribute>; 2],
    default_type: String,
    rows: Rows,
    has_history: bool,
}

/// Reads up to the opening tag of the graph, and gives its default type of edge.
fn start(source: &Source, options: &ReadOptions) -> Result<(Tags, String), Fault> {
    let mut tags = Tags::new(Decoder::open(source, options.encoding)?);
    if tags.child()?.is_none_or(|root| root.name != "gexf") {
        return Err(Fault::file("the root element is not <gexf>"));
    }
    while let Some(tag) = tags.child()? {
        if tag.name == "graph" {
            let default_type = tag
                .get("defaultedgetype")
                .unwrap_or("undirected")
                .to_owned();
            return Ok((tags, default_type));
        }
        tags.content()?;
    }
    Err(Fault::file("the file has no <graph>"))
}

impl Gexf {
    pub(super) fn open(source: &Source, options: &ReadOptions) -> Result<Self, Fault> {
        let (mut tags, default_type) = start(source, options)?;
        // One directed edge makes the graph directed, whatever the default.
        let (mut directed, mut depth) = (default_type != "undirected", 1);
        while !directed && depth > 0 {
            let tag = tags.child()?;
            depth += if tag.is_some() { 1 } else { -1 };
            directed =
                tag.is_some_and(|tag| tag.name == "edge" && tag.get("type") == Some("directed"));
        }
        Ok(Self {
            declares: Some(directed),
            edge_ids: EdgeIds::default(),
        })
    }
}

impl Parser for Gexf {
    fn declares(&self) -> Option<bool> {
        self.declares
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(Format::Gexf);
        let (tags, default_type) = start(source, out.options)?;
        let mut document = Document {
            tags,
            file: self,
            attributes: Default::default(),
            default_type,
            rows: Rows::default(),
            has_history: false,
        };
        document.children(out)?;
        document.tags.content()?;
        if document.has_history {
            out.note("values or elements change over time; each attribute has its last value, and spells are passed over");
        }
        out.decoded_by(document.tags.decoder());
        out.accept(document.rows.finish())?;
        self.edge_ids.end_pass(out)
    }
}

impl Document<'_> {
    /// Reads the rest of the open element, and returns the values of attributes that it holds.
    fn children(&mut self, out: &mut Emitter<'_>) -> Result<Values, Fault> {
        let mut values = Values::new();
        while let Some(tag) = self.tags.child()? {
            match tag.name.as_str() {
                "attributes" => self.declare(usize::from(tag.get("class") == Some("edge")))?,
                "nodes" | "edges" | "attvalues" => values.extend(self.children(out)?),
                "node" | "edge" => {
                    let values = self.children(out)?;
                    let outcome = self.element(&tag, &values, out);
                    out.end_row(&mut self.rows, tag.line, outcome)?;
                }
                other => {
                    self.has_history |= other == "spells";
                    let value = tag.get("for").or(tag.get("id")).zip(tag.get("value"));
                    if let Some((id, text)) = value.filter(|_| other == "attvalue") {
                        let count = values.len();
                        values.retain(|(earlier, _)| earlier != id);
                        self.has_history |= values.len() < count;
                        if values.len() == MAX_NAMES {
                            return Err(Fault::at(
                                tag.line,
                                format!("there are more attributes than the limit of {MAX_NAMES}"),
                            ));
                        }
                        values.push((id.into(), text.into()));
                    }
                    self.tags.content()?;
                }
            }
        }
        Ok(values)
    }

    fn declare(&mut self, class: usize) -> Result<(), Fault> {
        while let Some(tag) = self.tags.child()? {
            let id = tag
                .require("id")
                .map_err(|cause| Fault::at(tag.line, cause))?;
            let declared = tag.get("type").unwrap_or_default();
            let mut attribute = Attribute {
                name: tag.get("title").unwrap_or(id).to_owned(),
                declared: declared
                    .trim_start_matches("list")
                    .parse()
                    .unwrap_or(ColumnType::String),
                is_list: declared.starts_with("list"),
                default: None,
            };
            while let Some(child) = self.tags.child()? {
                attribute.default = self
                    .tags
                    .content()?
                    .filter(|_| child.name == "default")
                    .or(attribute.default);
            }
            if self.attributes[class].len() == MAX_NAMES {
                return Err(Fault::at(
                    tag.line,
                    format!("there are more attributes than the limit of {MAX_NAMES}"),
                ));
            }
            self.attributes[class].insert(id.to_owned(), attribute);
        }
        Ok(())
    }

    fn element(&mut self, tag: &Tag, values: &Values, out: &Emitter<'_>) -> Result<(), String> {
        let attributes = &self.attributes[usize::from(tag.name == "edge")];
        let mut set = |name: &str, text: &str, declared: ColumnType, is_list: bool| {
            let declared = out.options.chosen_type(name).unwrap_or(declared);
            let read = |text: &str| {
                let is_blank = declared != ColumnType::String && text.trim().is_empty();
                let value = if is_blank {
                    Ok(None)
                } else {
                    declared_value(text, declared, &Style::default())
                };
                value.map_err(|what| format!("{} in {} is not {what}", shown(text), shown(name)))
            };
            let value = match is_list {
                true => Some(Value::from(
                    items(text)
                        .filter_map(|it| read(it).transpose())
                        .collect::<Result<Vec<_>, _>>()?,
                )),
                false => read(text)?,
            };
            value.map_or(Ok(()), |value| self.rows.set_named(name, value))
        };
        let own =
            ["label", "kind", "start", "end", "pid", "weight"].map(|name| (name, tag.get(name)));
        for (name, text) in own {
            let declared = if name == "weight" {
                ColumnType::Float
            } else {
                ColumnType::String
            };
            text.map_or(Ok(()), |text| set(name, text, declared, false))?;
        }
        let defaults = attributes
            .iter()
            .filter_map(|(id, it)| Some((id, it.default.as_ref()?)));
        for (id, text) in defaults.chain(values.iter().map(|(id, text)| (id, text))) {
            match attributes.get(id) {
                Some(known) => set(&known.name, text, known.declared, known.is_list)?,
                None => set(
                    id,
                    text,
                    if id == "weight" {
                        ColumnType::Float
                    } else {
                        ColumnType::String
                    },
                    false,
                )?,
            }
        }
        if tag.name == "node" {
            return self.rows.vertex(tag.require("id")?.into(), &[""; 0]);
        }
        let ends = [tag.require("source")?, tag.require("target")?];
        if let Some(id) = tag.get("id") {
            let name = if attributes.values().any(|it| it.name == "id") {
                "edge_id"
            } else {
                "id"
            };
            self.file
                .edge_ids
                .add((name, id), ends, (own, values), &mut self.rows, out)?;
        }
        let is_directed = tag.get("type").unwrap_or(&self.default_type) == "directed";
        let both_ways =
            !is_directed && out.directed && (out.both_ways || self.file.declares == Some(true));
        self.rows
            .edge(EdgeRow::new(ends[0].into(), ends[1].into(), both_ways))
    }
}

/// The items of `a|b`, or of `[a, b]` as version 1.3 writes them.
fn items(text: &str) -> impl Iterator<Item = &str> {
    let bracketed = text
        .strip_prefix('[')
        .and_then(|rest| rest.strip_suffix(']'));
    let items = bracketed
        .unwrap_or(text)
        .split(if bracketed.is_some() { ',' } else { '|' });
    items
        .map(|item| item.trim().trim_matches(['\'', '"']))
        .filter(|item| !item.is_empty())
}
