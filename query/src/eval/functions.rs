//! The table of scalar functions.

use std::f64::consts;

use super::{
    elements,
    numbers::{self, float},
    sequences::{self, items, list_of, text},
};
use crate::{
    error::Result,
    program::{Function, function},
    value::{Types as T, Val},
    view::Cx,
};

pub(crate) fn function_named(name: &str) -> Option<&'static Function> {
    FUNCTIONS
        .iter()
        .find(|function| function.name.eq_ignore_ascii_case(name))
}

macro_rules! math {
    ($name:literal, $method:path) => {
        function($name, &[T::NUMBER], T::FLOAT, |args, _| {
            Ok(Val::Float($method(float(&args[0]))))
        })
    };
}

macro_rules! trim {
    ($name:literal, $method:path) => {
        function($name, &[T::STRING], T::STRING, |args, cx| {
            Val::string($method(text(&args[0])), cx.budget())
        })
    };
}

// The checker puts these in; no query can name them.
pub(crate) static AS_KEY: Function = function("a key", &[T::ANY], T::ANY, |args, _| {
    Ok(elements::as_key(&args[0]))
});
pub(crate) static AS_KEYS: Function =
    function("the operator IN", &[T::LIST], T::LIST, elements::as_keys);
pub(crate) static IS_VERTEX: Function = function("the pattern", &[T::VERTEX], T::BOOL, |_, _| {
    Ok(Val::Bool(true))
});
pub(crate) static IS_EDGE: Function = function("the pattern", &[T::EDGE], T::BOOL, |_, _| {
    Ok(Val::Bool(true))
});

const SEQUENCE: T = T::LIST.or(T::STRING);
const SCALAR: T = T::NUMBER.or(T::STRING).or(T::BOOL);

#[rustfmt::skip]
static FUNCTIONS: &[Function] = &[
    function("key", &[T::VERTEX], T::INT.or(T::STRING), elements::key),
    function("labels", &[T::VERTEX], T::LIST, elements::labels),
    function("type", &[T::EDGE], T::STRING, elements::edge_type),
    function("rank", &[T::EDGE], T::INT, elements::rank),
    function("startNode", &[T::EDGE], T::VERTEX, |args, cx| elements::end(&args[0], 0, cx)),
    function("endNode", &[T::EDGE], T::VERTEX, |args, cx| elements::end(&args[0], 1, cx)),
    function("properties", &[T::RECORD], T::MAP, elements::properties),
    function("keys", &[T::RECORD], T::LIST, elements::keys),

    function("length", &[T::PATH], T::INT, |args, _| Ok(Val::Int(items(&args[0]).len() as i64 / 2))),
    function("nodes", &[T::PATH], T::LIST, |args, cx| every_other(items(&args[0]), cx)),
    function("relationships", &[T::PATH], T::LIST, |args, cx| every_other(rest(&args[0]), cx)),

    function("size", &[SEQUENCE], T::INT, |args, _| Ok(sequences::size(&args[0]))),
    function("reverse", &[SEQUENCE], SEQUENCE, |args, cx| sequences::reverse(&args[0], cx)),
    function("head", &[T::LIST], T::ANY, |args, _| Ok(or_null(items(&args[0]).first()))),
    function("last", &[T::LIST], T::ANY, |args, _| Ok(or_null(items(&args[0]).last()))),
    function("tail", &[T::LIST], T::LIST, |args, cx| list_of(rest(&args[0]).iter().cloned(), cx)),
    function("range", &[T::INT, T::INT, T::INT], T::LIST, sequences::range).with_optional(),

    function("toInteger", &[SCALAR], T::INT, |args, _| numbers::to_integer(&args[0])),
    function("toFloat", &[T::NUMBER.or(T::STRING)], T::FLOAT, |args, _| Ok(numbers::to_float(&args[0]))),
    function("toBoolean", &[T::BOOL.or(T::STRING).or(T::INT)], T::BOOL, |args, _| {
        Ok(numbers::to_boolean(&args[0]))
    }),
    function("toString", &[SCALAR], T::STRING, |args, cx| {
        Val::string(&numbers::text_of(&args[0]), cx.budget())
    }),

    function("toLower", &[T::STRING], T::STRING, sequences::lower),
    function("toUpper", &[T::STRING], T::STRING, sequences::upper),
    trim!("trim", str::trim),
    trim!("lTrim", str::trim_start),
    trim!("rTrim", str::trim_end),
    function("left", &[T::STRING, T::INT], T::STRING, sequences::left),
    function("right", &[T::STRING, T::INT], T::STRING, sequences::right),
    function("substring", &[T::STRING, T::INT, T::INT], T::STRING, sequences::substring).with_optional(),
    function("replace", &[T::STRING, T::STRING, T::STRING], T::STRING, sequences::replace),
    function("split", &[T::STRING, T::STRING], T::LIST, sequences::split),

    function("abs", &[T::NUMBER], T::NUMBER, |args, _| numbers::abs(&args[0])),
    function("sign", &[T::NUMBER], T::INT, |args, _| {
        Ok(Val::Int(float(&args[0]).partial_cmp(&0.0).map_or(0, |sign| sign as i64)))
    }),
    math!("ceil", f64::ceil),
    math!("floor", f64::floor),
    math!("round", numbers::round),
    math!("sqrt", f64::sqrt),
    math!("exp", f64::exp),
    math!("log", f64::ln),
    math!("log10", f64::log10),
    math!("sin", f64::sin),
    math!("cos", f64::cos),
    math!("tan", f64::tan),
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
