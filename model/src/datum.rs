//! The values that queries take as parameters and return in rows.

use std::{collections::BTreeMap, fmt, sync::Arc};

use crate::{Edge, Name, Properties, Temporal, Value, Vertex, VertexKey};

/// One cell of a query's result, or one parameter. Vertices, edges and paths are results only.
///
/// `Display` writes the notation of openCypher, with strings quoted and control characters escaped:
///
/// ```
/// use hubline_model::Datum;
///
/// let list = Datum::from(vec![Datum::from(1), Datum::from("it's"), Datum::Null]);
/// assert_eq!(list.to_string(), r"[1, 'it\'s', null]");
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Datum {
    /// No value.
    #[default]
    Null,
    /// A boolean.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// An integer above `i64::MAX`. Only a vertex key can be that large.
    Unsigned(u64),
    /// A float.
    Float(f64),
    /// Text.
    String(Arc<str>),
    /// Raw bytes.
    Bytes(Arc<[u8]>),
    /// A list of anything.
    List(Vec<Datum>),
    /// Named values.
    Map(BTreeMap<Name, Datum>),
    /// A vertex with its labels and properties.
    Vertex(Box<Vertex>),
    /// An edge with its properties.
    Edge(Box<Edge>),
    /// A path.
    Path(Box<Path>),
    /// A date, a time or a duration.
    Temporal(Box<Temporal>),
}

/// A walk through a graph. Edge `i` joins vertices `i` and `i + 1`, and may point either way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Path {
    /// The vertices in order: one more than the edges.
    pub vertices: Vec<Vertex>,
    /// The edges in order.
    pub edges: Vec<Edge>,
}

impl Path {
    /// Puts a path together.
    pub fn new(vertices: Vec<Vertex>, edges: Vec<Edge>) -> Self {
        Self { vertices, edges }
    }
}

impl Datum {
    /// The integer, if this is one that fits.
    pub fn as_i64(&self) -> Option<i64> {
        match *self {
            Self::Int(number) => Some(number),
            _ => None,
        }
    }

    /// The value as a float, if it is a number.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Int(number) => Some(number as f64),
            Self::Unsigned(number) => Some(number as f64),
            Self::Float(number) => Some(number),
            _ => None,
        }
    }

    /// The text, if this is a string.
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::String(text) => Some(text),
            _ => None,
        }
    }
}

macro_rules! datum_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Datum {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

datum_from!(bool => Bool, i32 => Int, i64 => Int, f64 => Float, &str => String, String => String);
datum_from!(Vertex => Vertex, Edge => Edge, Path => Path, Temporal => Temporal);

impl From<u64> for Datum {
    fn from(number: u64) -> Self {
        i64::try_from(number).map_or(Self::Unsigned(number), Self::Int)
    }
}

impl From<VertexKey> for Datum {
    fn from(key: VertexKey) -> Self {
        match key {
            VertexKey::Int(number) => number.into(),
            VertexKey::Text(text) => Self::from(&*text),
        }
    }
}

impl From<Value> for Datum {
    fn from(value: Value) -> Self {
        match value {
            Value::Bool(flag) => Self::Bool(flag),
            Value::Int(number) => Self::Int(number),
            Value::Float(number) => Self::Float(number),
            Value::String(text) => Self::String(text),
            Value::Bytes(bytes) => Self::Bytes(bytes),
            Value::Temporal(time) => Arc::unwrap_or_clone(time).into(),
            Value::List(items) => Self::List(items.iter().cloned().map(Self::from).collect()),
        }
    }
}

impl<T: Into<Datum>> From<Option<T>> for Datum {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl<T: Into<Datum>> From<Vec<T>> for Datum {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(flag) => write!(f, "{flag}"),
            Self::Int(number) => write!(f, "{number}"),
            Self::Unsigned(number) => write!(f, "{number}"),
            Self::Float(number) => write!(f, "{number:?}"),
            Self::String(text) => write_quoted(f, text, '\''),
            Self::Bytes(bytes) => write!(f, "{}", Value::Bytes(bytes.clone())),
            Self::List(items) => {
                f.write_str("[")?;
                for (index, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", if index == 0 { "" } else { ", " })?;
                }
                f.write_str("]")
            }
            Self::Temporal(time) => write!(f, "{}('{time}')", time.value_type()),
            Self::Map(entries) => write_map(f, entries.iter()),
            Self::Vertex(vertex) => write_vertex(f, vertex),
            Self::Edge(edge) => {
                write!(f, "({})-", Datum::from(edge.id.src.clone()))?;
                write_edge(f, edge)?;
                write!(f, "->({})", Datum::from(edge.id.dst.clone()))
            }
            Self::Path(path) => {
                for (index, vertex) in path.vertices.iter().enumerate() {
                    write_vertex(f, vertex)?;
                    if let Some(edge) = path.edges.get(index) {
                        let forward = edge.id.src == vertex.key;
                        f.write_str(if forward { "-" } else { "<-" })?;
                        write_edge(f, edge)?;
                        f.write_str(if forward { "->" } else { "-" })?;
                    }
                }
                Ok(())
            }
        }
    }
}

fn write_quoted(f: &mut fmt::Formatter<'_>, text: &str, quote: char) -> fmt::Result {
    write!(f, "{quote}")?;
    for c in text.chars() {
        match c {
            '\n' => f.write_str("\\n")?,
            '\t' => f.write_str("\\t")?,
            c if c == quote || c == '\\' => write!(f, "\\{c}")?,
            c if c.is_control() => write!(f, "\\u{:04x}", u32::from(c))?,
            c => write!(f, "{c}")?,
        }
    }
    write!(f, "{quote}")
}

fn write_name(f: &mut fmt::Formatter<'_>, name: &str) -> fmt::Result {
    if !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        f.write_str(name)
    } else {
        write_quoted(f, name, '`')
    }
}

fn write_map<'a>(
    f: &mut fmt::Formatter<'_>,
    entries: impl Iterator<Item = (&'a Name, impl fmt::Display)>,
) -> fmt::Result {
    f.write_str("{")?;
    for (index, (name, value)) in entries.enumerate() {
        f.write_str(if index == 0 { "" } else { ", " })?;
        write_name(f, name)?;
        write!(f, ": {value}")?;
    }
    f.write_str("}")
}

fn write_properties(f: &mut fmt::Formatter<'_>, properties: &Properties) -> fmt::Result {
    if properties.is_empty() {
        return Ok(());
    }
    f.write_str(" ")?;
    let entries = properties.iter();
    write_map(
        f,
        entries.map(|(name, value)| (name, Datum::from(value.clone()))),
    )
}

fn write_vertex(f: &mut fmt::Formatter<'_>, vertex: &Vertex) -> fmt::Result {
    write!(f, "({}", Datum::from(vertex.key.clone()))?;
    for label in &vertex.labels {
        f.write_str(":")?;
        write_name(f, label)?;
    }
    write_properties(f, &vertex.properties)?;
    f.write_str(")")
}

fn write_edge(f: &mut fmt::Formatter<'_>, edge: &Edge) -> fmt::Result {
    f.write_str("[:")?;
    write_name(f, edge.id.type_name())?;
    if edge.id.rank != 0 {
        write!(f, "@{}", edge.id.rank)?;
    }
    write_properties(f, &edge.properties)?;
    f.write_str("]")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::EdgeId;

    #[test]
    fn a_path_shows_which_way_each_edge_points() {
        let properties = Properties::from([("a b".into(), Value::from("\x1b[0m"))]);
        let vertices = vec![
            Vertex::new(u64::MAX, vec!["Account".into()], Properties::new()),
            Vertex::new("bob", Vec::new(), properties),
        ];
        let id = EdgeId::new("bob", u64::MAX).of_type("PAID").ranked(2);
        let path = Path::new(vertices, vec![Edge::new(id, Properties::new())]);
        assert_eq!(
            Datum::from(path).to_string(),
            r"(18446744073709551615:Account)<-[:PAID@2]-('bob' {`a b`: '\u001b[0m'})"
        );
    }
}
