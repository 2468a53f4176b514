//! GML: `graph [ directed 1 node [ id 0 label "a" ] edge [ source 0 target 1 ] ]`.
//!
//! A node's `id` is its key and all else is a property. A nested list gives `outer.inner`, and a
//! repeated name gives a list.

use std::collections::BTreeMap;

use hubline_model::{Value, VertexKey};
use quick_xml::escape::unescape;

use super::{
    MAX_COLUMNS, MAX_DEPTH, Parser, ReadOptions,
    cursor::Cursor,
    declared::retyped,
    emit::Emitter,
    error::{Fault, shown},
    input::Source,
    number::whole_float,
    rows::{EdgeRow, Rows, check_name},
    style::Style,
};
use crate::Format;

/// The most values in one node or edge.
const MAX_VALUES: usize = 16 * MAX_COLUMNS;

pub(super) struct Gml {
    directed: bool,
}

enum Entry {
    Plain(Value),
    /// A list has been opened.
    List,
}

struct Entries {
    cursor: Cursor,
    depth: usize,
}

type Attributes = BTreeMap<String, Vec<Value>>;

impl Entries {
    /// Reads up to the first entry of the graph.
    fn of_graph(source: &Source, options: &ReadOptions) -> Result<Self, Fault> {
        let mut entries = Self {
            cursor: Cursor::open(source, options)?,
            depth: 0,
        };
        match entries.enter_graph()? {
            true => Ok(entries),
            false => Err(Fault::file(
                "a GML file has `graph [`; for another format, use --format",
            )),
        }
    }

    fn enter_graph(&mut self) -> Result<bool, Fault> {
        while let Some((name, entry)) = self.next()? {
            match entry {
                Entry::List if name.eq_ignore_ascii_case("graph") => return Ok(true),
                Entry::List => self.skip_list()?,
                Entry::Plain(_) => {}
            }
        }
        Ok(false)
    }

    fn skip_blanks(&mut self) -> Result<Option<u8>, Fault> {
        while self.cursor.skip_blanks()? == Some(b'#') {
            self.cursor
                .take_while(|byte| byte != b'\n' && byte != b'\r')?;
        }
        self.cursor.peek()
    }

    fn word(&mut self) -> Result<String, Fault> {
        self.cursor
            .take_while(|byte| !byte.is_ascii_whitespace() && !b"[]\"".contains(&byte))
    }

    /// The next entry of the open list, or `None` where that closes.
    fn next(&mut self) -> Result<Option<(String, Entry)>, Fault> {
        let (first, line) = (self.skip_blanks()?, self.cursor.line);
        let broken = |cause: &str| Err(Fault::at(line, format!("bad GML: {cause}")));
        match first {
            None if self.depth == 0 => return Ok(None),
            None => return broken("a list is never closed; the file may have been cut short"),
            Some(b']') if self.depth > 0 => {
                self.cursor.advance();
                self.depth -= 1;
                return Ok(None);
            }
            Some(b'[' | b']' | b'"') => return broken("a name is expected"),
            Some(_) => {}
        }
        let name = self.word()?;
        let entry = match self.skip_blanks()? {
            Some(b'[') if self.depth == MAX_DEPTH => {
                return broken(&format!(
                    "lists are nested deeper than the limit of {MAX_DEPTH}"
                ));
            }
            Some(b'[') => {
                self.cursor.advance();
                self.depth += 1;
                Entry::List
            }
            Some(b'"') => {
                self.cursor.advance();
                let text = self.cursor.take_while(|byte| byte != b'"')?;
                if self.cursor.peek()?.is_none() {
                    return broken("a quote is never closed");
                }
                self.cursor.advance();
                Entry::Plain(unescape(&text).as_deref().unwrap_or(&text).into())
            }
            None | Some(b']') => return broken(&format!("{} has no value", shown(&name))),
            Some(_) => Entry::Plain(bare_value(&self.word()?)),
        };
        Ok(Some((name, entry)))
    }

    fn skip_list(&mut self) -> Result<(), Fault> {
        let depth = self.depth;
        while self.depth >= depth {
            self.next()?;
        }
        Ok(())
    }

    /// Reads the rest of the open list.
    fn attributes(&mut self) -> Result<Attributes, Fault> {
        let (mut attributes, mut path, line) = (Attributes::new(), Vec::new(), self.cursor.line);
        for _ in 0..MAX_VALUES {
            let Some((name, entry)) = self.next()? else {
                if path.pop().is_none() {
                    return Ok(attributes);
                }
                continue;
            };
            let name = path
                .last()
                .map_or(name.clone(), |outer| format!("{outer}.{name}"));
            check_name(&name).map_err(|cause| Fault::at(line, cause))?;
            match entry {
                Entry::List => path.push(name),
                Entry::Plain(value) => attributes.entry(name).or_default().push(value),
            }
        }
        Err(Fault::at(
            line,
            format!("a node or an edge has more values than the limit of {MAX_VALUES}"),
        ))
    }
}

/// A number, or else text. An integer beyond 64 bits stays text, since a float would round it.
fn bare_value(word: &str) -> Value {
    let is_integer = word
        .trim_start_matches(['-', '+'])
        .bytes()
        .all(|byte| byte.is_ascii_digit());
    let float = || word.parse().ok().filter(|_| !is_integer).map(Value::Float);
    word.parse()
        .ok()
        .map(Value::Int)
        .or_else(float)
        .unwrap_or_else(|| word.into())
}

fn take_key(attributes: &mut Attributes, name: &str) -> Result<VertexKey, String> {
    let key = match attributes.remove(name).as_deref() {
        Some([Value::Int(key)]) => Some(key.to_string()),
        Some([Value::Float(key)]) => whole_float(*key).map(|key| key.to_string()),
        Some([Value::String(key)]) => Some(key.to_string()),
        _ => None,
    };
    key.map(Into::into)
        .ok_or_else(|| format!("there must be one `{name}`, an integer or a string"))
}

fn element(
    is_edge: bool,
    mut attributes: Attributes,
    rows: &mut Rows,
    out: &Emitter<'_>,
) -> Result<(), String> {
    let key = take_key(&mut attributes, if is_edge { "source" } else { "id" })?;
    let target = is_edge
        .then(|| take_key(&mut attributes, "target"))
        .transpose()?;
    for (name, mut values) in attributes {
        // NetworkX marks a list of one item in this way.
        let is_list = values.len() > 1;
        values.retain(|value| *value != Value::from("_networkx_list_start"));
        let value = if is_list {
            Some(values.into())
        } else {
            values.pop()
        };
        if let Some(value) = retyped(
            &name,
            value,
            out.options.chosen_type(&name),
            &Style::default(),
        )? {
            rows.set_named(&name, value)?;
        }
    }
    match target {
        Some(target) => rows.edge(EdgeRow::new(key, target, out.both_ways)),
        None => rows.vertex(key, &[""; 0]),
    }
}

impl Gml {
    pub(super) fn open(source: &Source, options: &ReadOptions) -> Result<Self, Fault> {
        let mut entries = Entries::of_graph(source, options)?;
        while let Some((name, entry)) = entries.next()? {
            match entry {
                Entry::Plain(value) if name == "directed" => {
                    return Ok(Self {
                        directed: value != Value::Int(0),
                    });
                }
                Entry::Plain(_) => {}
                Entry::List => entries.skip_list()?,
            }
        }
        Ok(Self { directed: false })
    }
}

impl Parser for Gml {
    fn declares(&self) -> Option<bool> {
        Some(self.directed)
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected(Format::Gml);
        let (mut entries, mut rows) = (Entries::of_graph(source, out.options)?, Rows::default());
        while let Some((name, entry)) = entries.next()? {
            let line = entries.cursor.line;
            match (name.to_ascii_lowercase().as_str(), entry) {
                (name @ ("node" | "edge"), Entry::List) => {
                    let outcome = element(name == "edge", entries.attributes()?, &mut rows, out);
                    out.end_row(&mut rows, line, outcome)?;
                }
                (_, Entry::List) => entries.skip_list()?,
                (_, Entry::Plain(_)) => {}
            }
        }
        if entries.enter_graph()? {
            return Err(Fault::at(
                entries.cursor.line,
                "a second graph starts here; give each a file of its own",
            ));
        }
        out.decoded_by(&entries.cursor.decoder);
        out.accept(rows.finish())
    }
}
