//! The TCK's notation for values. It is read here, and not by the parser that is being tested.

use std::collections::BTreeMap;

use hubline_txn::{Datum, Edge, EdgeId, Name, Path, Properties, Value, Vertex};

pub fn read(text: &str) -> Datum {
    let mut reader = Reader(text);
    let value = reader.value();
    assert!(reader.0.is_empty(), "cannot read {text}");
    value
}

struct Reader<'t>(&'t str);

impl<'t> Reader<'t> {
    fn eat(&mut self, prefix: &str) -> bool {
        let rest = self.0.trim_start().strip_prefix(prefix);
        self.0 = rest.unwrap_or(self.0);
        rest.is_some()
    }

    fn word(&mut self) -> &'t str {
        let rest = self.0.trim_start();
        let word;
        (word, self.0) = rest.split_at(rest.find(|c| " ,:)]}{".contains(c)).unwrap_or(rest.len()));
        word
    }

    fn name(&mut self) -> Name {
        if !self.eat("`") {
            return self.word().into();
        }
        let name;
        (name, self.0) = self.0.split_once('`').unwrap();
        name.into()
    }

    fn until<T>(&mut self, close: &str, item: fn(&mut Self) -> T) -> Vec<T> {
        let mut items = Vec::new();
        while !self.eat(close) {
            assert!(items.is_empty() || self.eat(","), "cannot read {}", self.0);
            items.push(item(self));
        }
        items
    }

    fn value(&mut self) -> Datum {
        if self.eat("'") {
            self.string().into()
        } else if self.eat("[:") {
            self.edge(0, 1).into()
        } else if self.eat("[") {
            Datum::List(self.until("]", Self::value))
        } else if self.eat("{") {
            Datum::Map(self.entries())
        } else if self.eat("(") {
            self.vertex(0).into()
        } else if self.eat("<(") {
            self.path().into()
        } else {
            match self.word() {
                "null" => Datum::Null,
                "true" => true.into(),
                "false" => false.into(),
                number => number
                    .parse()
                    .map_or_else(|_| Datum::Float(number.parse().expect(number)), Datum::Int),
            }
        }
    }

    fn string(&mut self) -> String {
        let (mut text, mut chars) = (String::new(), self.0.chars());
        loop {
            match chars.next().unwrap() {
                '\'' => break,
                '\\' if chars.as_str().starts_with(['\'', '\\']) => text.extend(chars.next()),
                c => text.push(c),
            }
        }
        self.0 = chars.as_str();
        text
    }

    fn entries(&mut self) -> BTreeMap<Name, Datum> {
        let entries = self.until("}", |reader| {
            let name = reader.name();
            assert!(reader.eat(":"));
            (name, reader.value())
        });
        entries.into_iter().collect()
    }

    fn properties(&mut self, close: &str) -> Properties {
        let entries = if self.eat("{") {
            self.entries()
        } else {
            BTreeMap::new()
        };
        assert!(self.eat(close));
        entries
            .into_iter()
            .map(|(name, value)| (name, stored(value)))
            .collect()
    }

    fn vertex(&mut self, key: u64) -> Vertex {
        let mut labels = Vec::new();
        while self.eat(":") {
            labels.push(self.name());
        }
        Vertex::new(key, labels, self.properties(")"))
    }

    fn edge(&mut self, src: u64, dst: u64) -> Edge {
        Edge::new(
            EdgeId::new(src, dst).of_type(self.name()),
            self.properties("]"),
        )
    }

    fn path(&mut self) -> Path {
        let mut path = Path::new(vec![self.vertex(0)], Vec::new());
        while !self.eat(">") {
            let (here, backwards) = (path.edges.len() as u64, self.eat("<"));
            assert!(self.eat("-[:"));
            path.edges.push(if backwards {
                self.edge(here + 1, here)
            } else {
                self.edge(here, here + 1)
            });
            assert!(self.eat(if backwards { "-(" } else { "->(" }));
            path.vertices.push(self.vertex(here + 1));
        }
        path
    }
}

fn stored(value: Datum) -> Value {
    match value {
        Datum::Bool(flag) => flag.into(),
        Datum::Int(number) => number.into(),
        Datum::Float(number) => number.into(),
        Datum::String(text) => Value::String(text),
        Datum::List(items) => Value::List(items.into_iter().map(stored).collect()),
        other => panic!("{other} is no property"),
    }
}

/// A text that two values share exactly if the TCK takes them for the same. It knows no keys, and
/// writes a time as a string.
pub fn canonical(value: &Datum, sort_lists: bool) -> String {
    let inner = |value: &Datum| canonical(value, sort_lists);
    let properties = |properties: &Properties| {
        let entries = properties
            .iter()
            .map(|(name, value)| (name.clone(), value.clone().into()));
        inner(&Datum::Map(entries.collect()))
    };
    let vertex =
        |vertex: &Vertex| format!("({:?} {})", vertex.labels, properties(&vertex.properties));
    let edge = |edge: &Edge| {
        format!(
            "[:{} {}]",
            edge.id.type_name(),
            properties(&edge.properties)
        )
    };
    match value {
        Datum::Float(number) => format!("{:?}", number + 0.0),
        Datum::Temporal(time) => Datum::from(time.to_string()).to_string(),
        Datum::List(items) => {
            let mut items: Vec<String> = items.iter().map(inner).collect();
            if sort_lists {
                items.sort();
            }
            format!("[{}]", items.join(", "))
        }
        Datum::Map(entries) => {
            let entries = entries
                .iter()
                .map(|(name, value)| format!("{name:?}: {}", inner(value)));
            format!("{{{}}}", entries.collect::<Vec<_>>().join(", "))
        }
        Datum::Vertex(own) => vertex(own),
        Datum::Edge(own) => edge(own),
        Datum::Path(path) => {
            let hops = path
                .edges
                .iter()
                .zip(path.vertices.windows(2))
                .map(|(own, ends)| {
                    let arrow = if own.id.src == ends[0].key {
                        "->"
                    } else {
                        "<-"
                    };
                    format!("{arrow}{}{}", edge(own), vertex(&ends[1]))
                });
            format!(
                "<{}{}>",
                vertex(&path.vertices[0]),
                hops.collect::<String>()
            )
        }
        other => other.to_string(),
    }
}
