//! The table of scalar functions.

use std::f64::consts;

use super::{
    conversions, elements,
    numbers::{self, float},
    rounding,
    sequences::{self, items, list_of, text},
    statistics, time, value_types,
};
use crate::{
    error::{Error, Result},
    program::{Function, function},
    syntax::TYPE_TEST,
    value::{Types as T, Val, equals},
    view::Cx,
};

pub(crate) fn all_functions() -> impl Iterator<Item = &'static Function> {
    FUNCTIONS
        .iter()
        .chain(time::FUNCTIONS.iter().copied().flatten())
}

pub(crate) fn function_named(name: &str) -> Option<&'static Function> {
    all_functions().find(|function| function.name.eq_ignore_ascii_case(name))
}

macro_rules! math {
    ($name:literal, $method:expr) => {
        function($name, &[T::NUMBER], T::FLOAT, |args, _| {
            Ok(Val::Float($method(float(&args[0]))))
        })
    };
}

macro_rules! trim {
    ($name:literal, $method:ident) => {
        function($name, &[T::STRING, T::STRING], T::STRING, |args, cx| {
            let given = args
                .get(1)
                .map(|it| foldhash::HashSet::from_iter(text(it).chars()));
            let is_trimmed = |c: char| {
                given
                    .as_ref()
                    .map_or(c.is_whitespace(), |it| it.contains(&c))
            };
            Val::string(text(&args[0]).$method(is_trimmed), cx.budget())
        })
        .with_optional(1)
    };
}

macro_rules! or_null {
    ($name:literal, $conversion:path) => {
        function($name, &[T::ANY], $conversion.returns, |args, cx| {
            conversions::or_null(&$conversion, &args[0], cx)
        })
    };
}

macro_rules! each_or_null {
    ($name:literal, $conversion:path) => {
        function($name, &[T::LIST], T::LIST, |args, cx| {
            conversions::each_or_null(&$conversion, &args[0], cx)
        })
    };
}

// The checker puts these in; no query can name them.
pub(crate) static AS_KEY: Function = function("a key", &[T::ANY], T::ANY, |args, _| {
    Ok(elements::as_key(&args[0]))
});
pub(crate) static AS_KEYS: Function =
    function("the operator IN", &[T::LIST], T::LIST, elements::as_keys);
pub(crate) static HAS_SOME_LABEL: Function = function(
    "a label test",
    &[T::ELEMENT],
    T::BOOL,
    elements::has_some_label,
);
pub(crate) static HAS_NAMED_LABELS: Function = function(
    "a label test",
    &[T::ELEMENT, T::ANY],
    T::BOOL,
    elements::has_named_labels,
);
pub(crate) static IS_VERTEX: Function = function("the pattern", &[T::VERTEX], T::BOOL, |_, _| {
    Ok(Val::Bool(true))
});
pub(crate) static IS_EDGE: Function = function("the pattern", &[T::EDGE], T::BOOL, |_, _| {
    Ok(Val::Bool(true))
});

const SEQUENCE: T = T::LIST.or(T::STRING);
const SCALAR: T = T::NUMBER.or(T::STRING).or(T::BOOL);

const TO_INTEGER: Function = function("toInteger", &[SCALAR], T::INT, |args, _| {
    conversions::to_integer(&args[0])
});
const TO_FLOAT: Function = function(
    "toFloat",
    &[T::NUMBER.or(T::STRING)],
    T::FLOAT,
    |args, _| Ok(conversions::to_float(&args[0])),
);
const TO_BOOLEAN: Function = function(
    "toBoolean",
    &[T::BOOL.or(T::STRING).or(T::INT)],
    T::BOOL,
    |args, _| Ok(conversions::to_boolean(&args[0])),
);
const TO_STRING: Function = function(
    "toString",
    &[SCALAR.or(T::TEMPORAL)],
    T::STRING,
    |args, cx| Val::string(&conversions::text_of(&args[0]), cx.budget()),
);

#[rustfmt::skip]
static FUNCTIONS: &[Function] = &[
    function("key", &[T::VERTEX], T::INT.or(T::STRING), elements::key),
    function("id", &[T::ELEMENT], T::INT, elements::id),
    function("elementId", &[T::ELEMENT], T::STRING, elements::element_id),
    function("labels", &[T::VERTEX], T::LIST, elements::labels),
    function("type", &[T::EDGE], T::STRING, elements::edge_type),
    function("rank", &[T::EDGE], T::INT, elements::rank),
    function("startNode", &[T::EDGE], T::VERTEX, |args, cx| elements::end(&args[0], 0, cx)),
    function("endNode", &[T::EDGE], T::VERTEX, |args, cx| elements::end(&args[0], 1, cx)),
    function("properties", &[T::RECORD], T::MAP, elements::properties),
    function("keys", &[T::RECORD], T::LIST, elements::keys),

    function("length", &[T::PATH], T::INT, |args, _| Ok(Val::Int(sequences::count_of(&args[0]) as i64 / 2))),
    function("nodes", &[T::PATH], T::LIST, |args, cx| every_other(items(&args[0]), cx)),
    function("relationships", &[T::PATH], T::LIST, |args, cx| every_other(rest(&args[0]), cx)),

    function("size", &[SEQUENCE], T::INT, |args, _| Ok(sequences::size(&args[0]))),
    function("isEmpty", &[SEQUENCE.or(T::MAP)], T::BOOL, |args, _| Ok(sequences::is_empty(&args[0]))),
    function("reverse", &[SEQUENCE], SEQUENCE, |args, cx| sequences::reverse(&args[0], cx)),
    function("head", &[T::LIST], T::ANY, |args, _| Ok(or_null(items(&args[0]).first()))),
    function("last", &[T::LIST], T::ANY, |args, _| Ok(or_null(sequences::last(&args[0])))),
    function("tail", &[T::LIST], T::LIST, |args, cx| list_of(rest(&args[0]).iter().cloned(), cx)),
    function("range", &[T::ANY, T::ANY, T::ANY], T::LIST, sequences::range).with_optional(1),

    TO_INTEGER, or_null!("toIntegerOrNull", TO_INTEGER), each_or_null!("toIntegerList", TO_INTEGER),
    TO_FLOAT, or_null!("toFloatOrNull", TO_FLOAT), each_or_null!("toFloatList", TO_FLOAT),
    TO_BOOLEAN, or_null!("toBooleanOrNull", TO_BOOLEAN), each_or_null!("toBooleanList", TO_BOOLEAN),
    TO_STRING, or_null!("toStringOrNull", TO_STRING), each_or_null!("toStringList", TO_STRING),
    function("nullIf", &[T::ANY, T::ANY], T::ANY, |args, _| {
        Ok(if equals(&args[0], &args[1]) == Some(true) { Val::Null } else { args[0].clone() })
    }).taking_null(),

    function("valueType", &[T::ANY], T::STRING, value_types::value_type).taking_null(),
    function(TYPE_TEST, &[T::ANY, T::LIST], T::BOOL, |args, cx| {
        value_types::is_of_type(&args[0], &args[1], cx).map(Val::Bool)
    }).taking_null(),

    function("lower", &[T::STRING], T::STRING, sequences::lower),
    function("upper", &[T::STRING], T::STRING, sequences::upper),
    function("char_length", &[T::STRING], T::INT, |args, _| Ok(sequences::size(&args[0]))),
    function("character_length", &[T::STRING], T::INT, |args, _| Ok(sequences::size(&args[0]))),
    function("toLower", &[T::STRING], T::STRING, sequences::lower),
    function("toUpper", &[T::STRING], T::STRING, sequences::upper),
    trim!("trim", trim_matches),
    trim!("bTrim", trim_matches),
    trim!("lTrim", trim_start_matches),
    trim!("rTrim", trim_end_matches),
    function("left", &[T::STRING, T::INT], T::STRING, sequences::left),
    function("right", &[T::STRING, T::INT], T::STRING, sequences::right),
    function("substring", &[T::STRING, T::INT, T::INT], T::STRING, sequences::substring).with_optional(1),
    function("replace", &[T::STRING, T::STRING, T::STRING], T::STRING, sequences::replace),
    function("split", &[T::STRING, T::STRING], T::LIST, sequences::split),

    function("abs", &[T::NUMBER], T::NUMBER, |args, _| numbers::abs(&args[0])),
    function("sign", &[T::NUMBER], T::INT, |args, _| {
        Ok(Val::Int(float(&args[0]).partial_cmp(&0.0).map_or(0, |sign| sign as i64)))
    }),
    math!("ceil", f64::ceil),
    math!("floor", f64::floor),
    function("round", &[T::NUMBER, T::INT, T::STRING], T::FLOAT, rounding::round).with_optional(2),
    function("isNaN", &[T::NUMBER], T::BOOL, |args, _| Ok(Val::Bool(float(&args[0]).is_nan()))),
    math!("sqrt", f64::sqrt),
    math!("exp", f64::exp),
    math!("log", f64::ln),
    math!("log10", f64::log10),
    math!("sin", f64::sin),
    math!("cos", f64::cos),
    math!("tan", f64::tan),
    math!("cot", |angle: f64| 1.0 / angle.tan()),
    math!("haversin", |angle: f64| (angle / 2.0).sin().powi(2)),
    math!("asin", f64::asin),
    math!("acos", f64::acos),
    math!("atan", f64::atan),
    math!("degrees", f64::to_degrees),
    math!("radians", f64::to_radians),
    function("atan2", &[T::NUMBER, T::NUMBER], T::FLOAT, |args, _| {
        Ok(Val::Float(float(&args[0]).atan2(float(&args[1]))))
    }),
    function("pi", &[], T::FLOAT, |_, _| Ok(Val::Float(consts::PI))),
    function("e", &[], T::FLOAT, |_, _| Ok(Val::Float(consts::E))),
    function("rand", &[], T::FLOAT, |_, _| Ok(Val::Float(fastrand::f64()))).volatile(),
    function("randomUUID", &[], T::STRING, random_uuid).volatile(),

    // What the checker makes of the aggregates of these names.
    function("stDev", &[T::LIST], T::FLOAT, |args, cx| statistics::deviation(&args[0], 1, cx)),
    function("stDevP", &[T::LIST], T::FLOAT, |args, cx| statistics::deviation(&args[0], 0, cx)),
    function("percentileCont", &[T::LIST, T::NUMBER], T::FLOAT, |args, cx| statistics::percentile(args, true, cx)),
    function("percentileDisc", &[T::LIST, T::NUMBER], T::NUMBER, |args, cx| statistics::percentile(args, false, cx)),
];

fn or_null(value: Option<&Val>) -> Val {
    value.cloned().unwrap_or_default()
}

fn rest(value: &Val) -> &[Val] {
    items(value).get(1..).unwrap_or_default()
}

fn every_other(items: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    list_of(items.iter().step_by(2).cloned(), cx)
}

/// A version 4 UUID, from the randomness of the operating system.
fn random_uuid(_: &[Val], cx: &mut Cx<'_>) -> Result<Val> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|cause| Error::evaluation(format!("no randomness is to be had: {cause}")))?;
    (bytes[6], bytes[8]) = (bytes[6] & 0x0f | 0x40, bytes[8] & 0x3f | 0x80);
    let hex = format!("{:032x}", u128::from_be_bytes(bytes));
    cx.tick(64)?;
    Val::string(
        &[
            &hex[..8],
            &hex[8..12],
            &hex[12..16],
            &hex[16..20],
            &hex[20..],
        ]
        .join("-"),
        cx.budget(),
    )
}
