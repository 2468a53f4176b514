//! `GET /api/schema` and `GET /api/language`: the names that a statement can use.

use http::Request;
use hubline_analytics::{Algorithm, Setting};
use hubline_model::{NameCount, PropertyCount};
use hubline_proto::v1;
use hyper::body::Incoming;
use serde_json::{Value as Json, json};

use crate::{
    call::{Call, blocking},
    http::{failure::Failure, input, reply::Reply},
    procedures,
};

pub(super) async fn schema(call: Call, request: Request<Incoming>) -> Result<Reply, Failure> {
    let mut source = v1::Source::default();
    for (name, value) in input::options(&request) {
        if name != "graph" {
            return Err(Failure::malformed(format!(
                "{name:.60?} is no option; there is only graph"
            )));
        }
        source.graph = value;
    }
    let view = call.view(Some(source)).await?;
    let schema = blocking(move |_| Ok(view.snapshot.schema())).await?;
    let names = |names: &[NameCount]| -> Json {
        names
            .iter()
            .map(|it| json!({ "name": &*it.name, "count": it.count }))
            .collect()
    };
    let properties = |names: &[PropertyCount]| -> Json {
        let entry = |it: &PropertyCount| json!({ "name": &*it.name, "count": it.count, "type": it.value_type.to_string() });
        names.iter().map(entry).collect()
    };
    Ok(Reply::from(json!({
        "revision": schema.revision.0,
        "labels": names(&schema.labels),
        "types": names(&schema.edge_types),
        "vertex_properties": properties(&schema.vertex_properties),
        "edge_properties": properties(&schema.edge_properties),
        "indexes": Json::from_iter(schema.definitions.iter().map(|it| format!("{} on {}({})", it.kind, it.label, it.properties.join(", ")))),
    })))
}

/// The names that the settings have in the map of a procedure, such as `maxDepth`.
fn setting_names(settings: &[Setting]) -> Json {
    let name = |setting| {
        let mut name = format!("{setting:?}");
        name[..1].make_ascii_lowercase();
        name
    };
    settings.iter().map(name).collect()
}

pub(super) fn language(call: &Call) -> Reply {
    let algorithm = |it: &Algorithm| {
        json!({
            "name": it.name(),
            "about": it.about(),
            "required": setting_names(it.required()),
            "optional": setting_names(it.optional()),
        })
    };
    Reply::from(json!({
        "functions": Json::from_iter(hubline_query::function_names()),
        "procedures": Json::from_iter(procedures::of_call(call, &call.holder, false).names()),
        "algorithms": Json::from_iter(Algorithm::ALL.iter().map(algorithm)),
    }))
}
