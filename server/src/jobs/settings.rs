//! The request for an analysis, from the map that a statement gives to its procedure.

use hubline_analytics::{Algorithm, Condition, Request};
use hubline_model::{Datum, Direction, Name, VertexKey};

use super::order::compile_condition;

/// Returns the request and how many of the best rows are wanted, or what is wrong with the map.
pub(super) fn read(
    algorithm: Algorithm,
    settings: &Datum,
) -> Result<(Request, Option<usize>), String> {
    let (mut request, mut top) = (Request::new(algorithm), None);
    let Datum::Map(settings) = settings else {
        return Ok((request, top));
    };
    for (name, value) in settings {
        let set = match &**name {
            "top" => count(value).map(|count| top = Some(count)),
            name => set(&mut request, name, value),
        };
        set.map_err(|cause| format!("the setting {name:.60?} {cause}"))?;
    }
    Ok((request, top))
}

/// Why a value does not fit its setting, as the end of a sentence.
type Read<T> = Result<T, String>;

fn set(request: &mut Request, name: &str, value: &Datum) -> Read<()> {
    let selection = &mut request.selection;
    match name {
        "labels" => selection.labels = each(value, text)?,
        "types" => selection.types = each(value, text)?,
        "direction" => selection.direction = direction(value)?,
        "where" => selection.condition = Some(test(value)?),
        "nodeWhere" => selection.vertex_condition = Some(test(value)?),
        "source" => request.sources = each(value, key)?,
        "target" => request.target = Some(key(value)?),
        "weight" => request.weight = Some(text(value)?),
        "hops" => request.hops = flag(value)?,
        "maxDepth" => request.max_depth = Some(count(value)?),
        "parents" => request.parents = flag(value)?,
        "iterations" => request.iterations = Some(count(value)?),
        "damping" => request.damping = Some(number(value)?),
        "tolerance" => request.tolerance = Some(number(value)?),
        "samples" => request.samples = Some(count(value)?),
        "seed" => request.seed = Some(count(value)?),
        "resolution" => request.resolution = Some(number(value)?),
        _ => return Err("does not exist".into()),
    }
    Ok(())
}

/// A list, or one item in place of a list.
fn each<T>(value: &Datum, item: fn(&Datum) -> Read<T>) -> Read<Vec<T>> {
    match value {
        Datum::List(items) => items.iter().map(item).collect(),
        single => Ok(vec![item(single)?]),
    }
}

fn text(value: &Datum) -> Read<Name> {
    Ok(value.as_str().ok_or("needs a string")?.into())
}

fn test(value: &Datum) -> Read<Condition> {
    compile_condition(&text(value)?).map_err(|error| format!("is not a valid condition: {error}"))
}

fn number(value: &Datum) -> Read<f64> {
    Ok(value.as_f64().ok_or("needs a number")?)
}

fn count<T: TryFrom<i64>>(value: &Datum) -> Read<T> {
    let count = value.as_i64().and_then(|count| count.try_into().ok());
    Ok(count.ok_or("needs an integer that is neither negative nor too large")?)
}

fn flag(value: &Datum) -> Read<bool> {
    match value {
        Datum::Bool(flag) => Ok(*flag),
        _ => Err("needs a boolean".into()),
    }
}

fn key(value: &Datum) -> Read<VertexKey> {
    match value {
        Datum::Vertex(vertex) => Ok(vertex.key.clone()),
        Datum::String(text) => Ok((&**text).into()),
        &Datum::Unsigned(number) => Ok(number.into()),
        &Datum::Int(number @ 0..) => Ok((number as u64).into()),
        _ => Err("needs a vertex or its key".into()),
    }
}

fn direction(value: &Datum) -> Read<Direction> {
    match &*text(value)?.to_ascii_lowercase() {
        "out" => Ok(Direction::Out),
        "in" => Ok(Direction::In),
        "both" => Ok(Direction::Both),
        _ => Err("needs 'out', 'in' or 'both'".into()),
    }
}
