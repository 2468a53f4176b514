//! One line of `apply`: a JSON array of operations.

use hubline_client::{EdgeAction, EdgeId, Op, Value, VertexAction, VertexKey};
use serde::Deserialize;
use serde_json::{Map, Value as Json};

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Verb {
    InsertEdge,
    PutEdge,
    DeleteEdge,
    RequireEdge,
    PutVertex,
    UpdateVertex,
    DeleteVertex,
    RequireVertex,
}

/// Every field that any operation has. Each takes its own, and one that is left over is an error:
/// a guard with a misplaced field would otherwise pass when it should not.
#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "an operation, which is a JSON object"
)]
struct Fields {
    op: Verb,
    src: Option<Json>,
    dst: Option<Json>,
    #[serde(rename = "type")]
    edge_type: Option<String>,
    rank: Option<Json>,
    key: Option<Json>,
    labels: Option<Json>,
    props: Option<Map<String, Json>>,
    exists: Option<bool>,
}

/// The error continues the words "line N".
pub(super) fn parse(line: &[u8]) -> Result<Vec<Op>, String> {
    if !line.trim_ascii_start().starts_with(b"[") {
        return Err(": expected a JSON array of operations, such as [{\"op\":...}]".into());
    }
    if let Some(digits) = hubline_formats::json::wide_integer(line) {
        return Err(format!(
            ": {digits:.60} does not fit 64 bits, and a float would round it; put it in quotes"
        ));
    }
    let operations: Vec<Fields> = serde_json::from_slice(line).map_err(|error| {
        let (text, column) = (error.to_string(), error.column());
        let cause = text
            .rsplit_once(" at line ")
            .map_or(&*text, |(cause, _)| cause);
        format!(", column {column}: {cause}")
    })?;
    let op = |(number, fields): (usize, Fields)| {
        fields
            .into_op()
            .map_err(|cause| format!(", operation {number}: {cause}"))
    };
    (1..).zip(operations).map(op).collect()
}

impl Fields {
    fn into_op(mut self) -> Result<Op, String> {
        let is_guard = matches!(self.op, Verb::RequireEdge | Verb::RequireVertex);
        let is_absence = is_guard && self.exists.take() == Some(false);
        let mut op = match self.op {
            Verb::InsertEdge if self.rank.take_if(|rank| rank == "next").is_some() => {
                self.edge(EdgeAction::Append)
            }
            Verb::InsertEdge => self.edge(EdgeAction::Insert),
            Verb::PutEdge => self.edge(EdgeAction::Put),
            Verb::DeleteEdge => self.edge(EdgeAction::Delete),
            Verb::RequireEdge if is_absence => self.edge(EdgeAction::RequireAbsent),
            Verb::RequireEdge => self.edge(EdgeAction::Require),
            Verb::PutVertex => self.vertex(VertexAction::Put),
            Verb::UpdateVertex => self.vertex(VertexAction::Update),
            Verb::DeleteVertex => self.vertex(VertexAction::Delete),
            Verb::RequireVertex if is_absence => self.vertex(VertexAction::RequireAbsent),
            Verb::RequireVertex => self.vertex(VertexAction::Require),
        }?;
        if !is_absence && !matches!(self.op, Verb::DeleteEdge | Verb::DeleteVertex) {
            for (name, json) in self.props.take().unwrap_or_default() {
                let value =
                    value(&json).map_err(|cause| format!("the property {name:?} {cause}"))?;
                op.properties_mut().push((name.into(), value));
            }
            if let Some(json) = self.labels.take_if(|_| matches!(op, Op::Vertex(_))) {
                op = with_labels(op, &json)?;
            }
        }
        match self.left_over() {
            Some(field) => Err(format!("`{field}` has no meaning in this operation")),
            None => Ok(op),
        }
    }

    fn edge(&mut self, action: EdgeAction) -> Result<Op, String> {
        let mut id = EdgeId::new(key("src", self.src.take())?, key("dst", self.dst.take())?);
        if let Some(name) = self.edge_type.take() {
            id = id.of_type(name);
        }
        if let Some(rank) = self.rank.take() {
            let cause = "`rank` must be an integer from 0 or, in insert_edge, \"next\"";
            id = id.ranked(rank.as_u64().ok_or(cause)?);
        }
        Ok(Op::edge(action, id))
    }

    fn vertex(&mut self, action: VertexAction) -> Result<Op, String> {
        Ok(Op::vertex(action, key("key", self.key.take())?))
    }

    fn left_over(&self) -> Option<&'static str> {
        let fields = [
            ("src", self.src.is_some()),
            ("dst", self.dst.is_some()),
            ("type", self.edge_type.is_some()),
            ("rank", self.rank.is_some()),
            ("key", self.key.is_some()),
            ("labels", self.labels.is_some()),
            (
                "props",
                self.props.as_ref().is_some_and(|props| !props.is_empty()),
            ),
            ("exists", self.exists.is_some()),
        ];
        fields
            .into_iter()
            .find_map(|(name, is_set)| is_set.then_some(name))
    }
}

fn key(field: &str, json: Option<Json>) -> Result<VertexKey, String> {
    match json {
        None => Err(format!("`{field}` is missing")),
        Some(Json::String(text)) => Ok(text.into()),
        Some(other) => (other.as_u64().map(VertexKey::from)).ok_or_else(|| {
            format!(
                "`{field}` must be a string or an integer from 0 to {}",
                u64::MAX
            )
        }),
    }
}

fn with_labels(op: Op, json: &Json) -> Result<Op, &'static str> {
    let labeled = match json {
        Json::Array(labels) => labels
            .iter()
            .try_fold(op, |op, label| Some(op.with_label(label.as_str()?))),
        Json::Object(labels) => labels
            .iter()
            .try_fold(op, |op, (label, wanted)| match wanted {
                Json::Bool(true) => Some(op.with_label(label.as_str())),
                Json::Bool(false) | Json::Null => Some(op.without_label(label.as_str())),
                _ => None,
            }),
        _ => None,
    };
    labeled.ok_or("`labels` must be an array of names, or an object that maps each to true or null")
}

fn value(json: &Json) -> Result<Option<Value>, &'static str> {
    let scalar = |json: &Json| {
        hubline_formats::json::scalar(json).ok_or(match json {
            Json::Number(_) => "has an integer that does not fit 64 signed bits",
            _ => "must be null, a boolean, a number, a string, {\"$bytes\":BASE64}, {\"$temporal\":[TYPE,ISO_8601]}, or a list of the last five",
        })
    };
    Ok(Some(match json {
        Json::Null => return Ok(None),
        Json::Array(items) => Value::List(items.iter().map(scalar).collect::<Result<_, _>>()?),
        _ => scalar(json)?,
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_operation_is_read() {
        let line = br#"[
            {"op":"insert_edge","src":"alice","dst":"7","type":"PAID","rank":1,"props":{"w":9.5}},
            {"op":"insert_edge","src":1,"dst":18446744073709551615,"rank":"next"},
            {"op":"put_edge","src":1,"dst":2,"props":{"a":null,"b":[1,"x"],"c":{"$bytes":"AQI="}}},
            {"op":"delete_edge","src":1,"dst":2},
            {"op":"require_edge","src":1,"dst":2,"exists":false},
            {"op":"put_vertex","key":"007","labels":{"A":true,"B":null}},
            {"op":"update_vertex","key":2,"labels":["A"],"props":{"n":1}},
            {"op":"require_vertex","key":1,"labels":["A"],"props":{"frozen":false},"exists":true},
            {"op":"require_vertex","key":1,"exists":false},
            {"op":"delete_vertex","key":1}]"#;
        let list = vec![Value::Int(1), "x".into()];
        let expected = [
            Op::insert_edge(EdgeId::new("alice", 7).of_type("PAID").ranked(1)).with("w", 9.5),
            Op::append_edge((1, u64::MAX)),
            Op::put_edge((1, 2))
                .without("a")
                .with("b", list)
                .with("c", vec![1u8, 2]),
            Op::delete_edge((1, 2)),
            Op::require_no_edge((1, 2)),
            Op::put_vertex("007").with_label("A").without_label("B"),
            Op::update_vertex(2).with_label("A").with("n", 1),
            Op::require_vertex(1).with_label("A").with("frozen", false),
            Op::require_no_vertex(1),
            Op::delete_vertex(1),
        ];
        assert_eq!(parse(line).unwrap(), expected);
    }

    #[test]
    fn a_fault_is_named() {
        let deep = format!(r#"[{{"op":"put_vertex","key":{}"#, "[".repeat(100_000));
        for (line, cause) in [
            (r#"{"op":"put_vertex","key":1}"#, "JSON array"),
            (r#"[{"op":"put_vertex","key":1}"#, "column 28: EOF"),
            (r#"[{"op":"add_edge"}]"#, "unknown variant `add_edge`"),
            (
                r#"[{"op":"put_vertex","key":1,"prop":{}}]"#,
                "unknown field `prop`",
            ),
            (
                r#"[{"op":"put_edge","src":1}]"#,
                "operation 1: `dst` is missing",
            ),
            (
                r#"[{"op":"put_edge","src":1,"dst":2,"labels":["A"]}]"#,
                "`labels` has no meaning",
            ),
            (
                r#"[{"op":"put_edge","src":1,"dst":2,"rank":"next"}]"#,
                "`rank` must be",
            ),
            (
                r#"[{"op":"put_vertex","key":1,"exists":false}]"#,
                "`exists` has no meaning",
            ),
            (
                r#"[{"op":"delete_vertex","key":1,"props":{"a":1}}]"#,
                "`props` has no meaning",
            ),
            (r#"[{"op":"put_vertex","key":-1}]"#, "`key` must be"),
            (r#"[{"op":"put_vertex","key":1.5}]"#, "`key` must be"),
            (
                r#"[{"op":"put_vertex","key":1,"props":{"a":9223372036854775808}}]"#,
                "64 signed bits",
            ),
            (
                r#"[{"op":"put_vertex","key":1,"props":{"a":[[1]]}}]"#,
                "\"a\" must be",
            ),
            (&deep, "recursion limit"),
        ] {
            let fault = parse(line.as_bytes()).unwrap_err();
            assert!(fault.contains(cause), "{fault}");
        }
    }
}
