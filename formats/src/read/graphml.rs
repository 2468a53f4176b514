//! GraphML. Keys become typed properties, with their defaults; nested graphs are flattened; ports
//! and drawing data are passed over, except for the text that yEd shows, which becomes `label`.
//! Labels and types come from an export's own keys, TinkerPop's
//! `labelV` and `labelE`, or APOC's `labels` and `label` attributes.

use std::collections::HashMap;

use hubline_model::limits::MAX_NAMES;

use super::{
    ColumnType, Parser, ReadOptions,
    declared::declared_value,
    decode::Decoder,
    edge_ids::EdgeIds,
    emit::Emitter,
    error::{Fault, shown},
    header::Role,
    input::Source,
    rows::{EdgeRow, Rows},
    style::Style,
    xml::{Tag, Tags},
};
use crate::{Format, markers};

pub(super) struct GraphMl {
    declares: Option<bool>,
    edge_ids: EdgeIds,
}

struct Key {
    role: Role,
    name: String,
    declared: ColumnType,
    /// Whether it holds yEd's drawing of an element.
    is_drawing: bool,
}

/// The cells of one element: the index of a key, and text.
type Data = Vec<(usize, String)>;

struct Document {
    tags: Tags,
    keys: Vec<Key>,
    by_id: HashMap<String, usize>,
    /// For nodes and for edges.
    defaults: [Data; 2],
    rows: Rows,
    edge_ids: EdgeIds,
    /// How many keys no `<key>` declares, and the first of them.
    undeclared: Option<(usize, String)>,
    /// Whether the first graph is directed.
    declares: Option<bool>,
}

impl GraphMl {
    pub(super) fn open(source: &Source, options: &ReadOptions) -> Result<Self, Fault> {
        let first = Document::open(source, options)?.next_graph()?;
        Ok(Self {
            declares: first.as_ref().and_then(edge_default),
            edge_ids: EdgeIds::default(),
        })
    }
}

impl Parser for GraphMl {
    fn declares(&self) -> Option<bool> {
        self.declares
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(Format::GraphMl);
        let (mut document, mut graphs) = (Document::open(source, out.options)?, 0);
        document.declares = self.declares;
        document.edge_ids = std::mem::take(&mut self.edge_ids);
        while let Some(graph) = document.next_graph()? {
            document.graph(&graph, out)?;
            graphs += 1;
        }
        if let Some(tag) = document.tags.child()? {
            return Err(Fault::at(tag.line, "an element follows </graphml>"));
        }
        if graphs > 1 {
            out.note(format!(
                "the file holds {graphs} graphs, which are loaded as one"
            ));
        }
        out.decoded_by(document.tags.decoder());
        if let Some((count, first)) = document.undeclared {
            out.note(format!("no <key> declares {count} of the keys, such as {}, so they are read as text; --column-type gives a type", shown(&first)));
        }
        out.accept(document.rows.finish())?;
        self.edge_ids = document.edge_ids;
        self.edge_ids.end_pass(out)
    }
}

fn edge_default(graph: &Tag) -> Option<bool> {
    graph
        .get("edgedefault")
        .map(|default| !default.eq_ignore_ascii_case("undirected"))
}

impl Document {
    fn open(source: &Source, options: &ReadOptions) -> Result<Self, Fault> {
        let mut tags = Tags::new(Decoder::open(source, options.encoding)?);
        if tags.child()?.is_none_or(|root| root.name != "graphml") {
            return Err(Fault::file("the root element is not <graphml>"));
        }
        Ok(Self {
            tags,
            keys: Vec::new(),
            by_id: HashMap::new(),
            defaults: Default::default(),
            rows: Rows::default(),
            edge_ids: EdgeIds::default(),
            undeclared: None,
            declares: None,
        })
    }

    /// Reads up to the opening tag of the next top-level graph.
    fn next_graph(&mut self) -> Result<Option<Tag>, Fault> {
        while let Some(tag) = self.tags.child()? {
            match tag.name.as_str() {
                "graph" => return Ok(Some(tag)),
                "key" => self.key(&tag)?,
                "node" | "edge" => {
                    return Err(Fault::at(tag.line, "a node or an edge is outside <graph>"));
                }
                _ => drop(self.tags.content()?),
            }
        }
        Ok(None)
    }

    fn key(&mut self, tag: &Tag) -> Result<(), Fault> {
        if self.keys.len() == 3 * MAX_NAMES {
            let cause =
                format!("there are more keys than the limit of {MAX_NAMES} properties allows");
            return Err(Fault::at(tag.line, cause));
        }
        let id = tag
            .require("id")
            .map_err(|cause| Fault::at(tag.line, cause))?;
        let is_drawing = matches!(
            tag.get("yfiles.type"),
            Some("nodegraphics" | "edgegraphics")
        );
        let name = if is_drawing {
            "label"
        } else {
            tag.get("attr.name").unwrap_or(id)
        };
        let role = match id {
            markers::GRAPHML_LABELS | "labelV" => Role::Labels,
            markers::GRAPHML_TYPE | "labelE" => Role::Type,
            markers::GRAPHML_RANK => Role::Rank,
            _ if tag.get("yfiles.type").is_some() && !is_drawing => Role::Skip,
            _ => Role::Property,
        };
        let marked = id.rsplit_once(markers::GRAPHML_TIME).map(|(_, name)| name);
        let declared = match marked.or(tag.get("attr.type")).map(str::parse) {
            _ if id.ends_with(markers::GRAPHML_JSON) || tag.get("attr.list").is_some() => {
                ColumnType::Json
            }
            _ if id.ends_with(markers::GRAPHML_BYTES) => ColumnType::Bytes,
            Some(Ok(declared)) => declared,
            _ => ColumnType::String,
        };
        let at = self.keys.len();
        self.by_id.insert(id.to_owned(), at);
        self.keys.push(Key {
            role,
            name: name.to_owned(),
            declared,
            is_drawing,
        });
        while let Some(child) = self.tags.child()? {
            if let Some(text) = self.tags.content()?.filter(|_| child.name == "default") {
                for (defaults, element) in self.defaults.iter_mut().zip(["node", "edge"]) {
                    let applies = tag.get("for").is_none_or(|it| it == "all" || it == element);
                    defaults.retain(|(key, _)| *key != at);
                    defaults.extend(applies.then(|| (at, text.clone())));
                }
            }
        }
        Ok(())
    }

    fn graph(&mut self, graph: &Tag, out: &mut Emitter<'_>) -> Result<(), Fault> {
        while let Some(tag) = self.tags.child()? {
            let outcome = match tag.name.as_str() {
                "node" | "edge" => {
                    let data = self.data(&tag, out)?;
                    data.and_then(|data| self.element(&tag, &data, edge_default(graph), out))
                }
                other => self.tags.content().map(|_| match other {
                    "hyperedge" => Err("a hyperedge cannot be loaded".into()),
                    _ => Ok(()),
                })?,
            };
            out.end_row(&mut self.rows, tag.line, outcome)?;
        }
        Ok(())
    }

    /// Reads the children of a node or an edge. The inner error makes it a bad row.
    fn data(&mut self, parent: &Tag, out: &mut Emitter<'_>) -> Result<Result<Data, String>, Fault> {
        let (mut data, mut fault) = (Data::new(), None);
        while let Some(tag) = self.tags.child()? {
            if tag.name == "graph" {
                self.graph(&tag, out)?;
                continue;
            }
            let id = tag.get("key").filter(|_| tag.name == "data");
            let known = id.and_then(|id| self.by_id.get(id).copied());
            if let Some(key) = known.filter(|key| self.keys[*key].is_drawing) {
                // It comes first, so that a property that is declared as `label` replaces it.
                let label = self.tags.text_within(&["NodeLabel", "EdgeLabel"])?;
                data.splice(..0, label.map(|text| (key, text)));
                continue;
            }
            let Some(text) = self.tags.content()?.filter(|_| tag.name == "data") else {
                continue;
            };
            let key = match (known, id) {
                (Some(key), _) => key,
                // APOC repeats an element's attribute as data, and does not always declare it.
                (_, Some(id @ ("label" | "labels"))) if parent.get(id).is_some() => continue,
                (_, Some(id)) if self.keys.len() < 3 * MAX_NAMES => self.add_undeclared(id),
                _ => {
                    fault = Some(
                        "<data> has no `key`, or there are more keys than the limit".to_owned(),
                    );
                    continue;
                }
            };
            data.retain(|(earlier, _)| *earlier != key);
            data.push((key, text));
        }
        let given = data.len();
        for default in &self.defaults[usize::from(parent.name == "edge")] {
            if data[..given].iter().all(|(key, _)| *key != default.0) {
                data.push(default.clone());
            }
        }
        Ok(fault.map_or(Ok(data), Err))
    }

    fn add_undeclared(&mut self, id: &str) -> usize {
        self.undeclared.get_or_insert((0, id.to_owned())).0 += 1;
        self.by_id.insert(id.to_owned(), self.keys.len());
        self.keys.push(Key {
            role: match id {
                "labelV" => Role::Labels,
                "labelE" => Role::Type,
                _ => Role::Property,
            },
            name: id.to_owned(),
            declared: ColumnType::String,
            is_drawing: false,
        });
        self.keys.len() - 1
    }

    fn element(
        &mut self,
        tag: &Tag,
        data: &Data,
        by_default: Option<bool>,
        out: &Emitter<'_>,
    ) -> Result<(), String> {
        let apoc = if tag.name == "node" {
            "labels"
        } else {
            "label"
        };
        let mut labels: Vec<String> = tag
            .get("labels")
            .unwrap_or_default()
            .split(':')
            .map(Into::into)
            .collect();
        let (mut edge_type, mut rank) = (tag.get("label"), None);
        for (key, text) in data {
            let Key {
                role,
                name,
                declared,
                ..
            } = &self.keys[*key];
            let declared = &out.options.chosen_type(name).unwrap_or(*declared);
            let style = Style {
                order: out.options.date_order,
                ..Style::default()
            };
            let wrong = |what| format!("{} in {} is not {what}", shown(text), shown(name));
            let blank = *declared != ColumnType::String
                && *declared != ColumnType::Bytes
                && text.trim().is_empty();
            match role {
                Role::Labels => labels.extend(markers::split_items(text)),
                Role::Type => edge_type = Some(text),
                Role::Rank => rank = Some(text.trim().parse().map_err(|_| wrong("a rank"))?),
                Role::Property if !blank && (name != apoc || tag.get(apoc).is_none()) => {
                    if let Some(value) = declared_value(text, *declared, &style).map_err(wrong)? {
                        self.rows.set_named(name, value)?;
                    }
                }
                _ => {}
            }
        }
        if tag.name == "node" {
            labels.retain(|label| !label.is_empty());
            return self.rows.vertex(tag.require("id")?.into(), &labels);
        }
        let directed = tag
            .get("directed")
            .map(|it| it == "true" || it == "1")
            .or(by_default)
            .unwrap_or(true);
        if directed
            && !out.directed
            && self.declares == Some(false)
            && out.options.directed.is_none()
        {
            return Err(
                "a directed edge is in an undirected graph; use --directed or --undirected".into(),
            );
        }
        let ends = [tag.require("source")?, tag.require("target")?];
        // The edges of an export differ in their ranks.
        if let Some(id) = tag.get("id").filter(|_| rank.is_none()) {
            let has_id = data.iter().any(|(key, _)| self.keys[*key].name == "id");
            let name = if has_id { "edge_id" } else { "id" };
            self.edge_ids
                .add((name, id), ends, (edge_type, data), &mut self.rows, out)?;
        }
        self.rows.edge(EdgeRow {
            src: ends[0].into(),
            dst: ends[1].into(),
            edge_type,
            rank,
            both_ways: !directed && out.directed && (out.both_ways || self.declares != Some(false)),
        })
    }
}
