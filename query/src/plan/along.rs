//! Finds the conditions that a walk can test as it goes: on each edge, on each vertex, and on
//! neighbouring ones.
//!
//! `all(i IN range(0, size(r) - 2) WHERE r[i].ts < r[i + 1].ts)` speaks of every stretch of two
//! edges, so a walk can turn back at the first stretch that fails it.

use super::conditions::Condition;
use crate::{
    error::{Error, Result},
    program::{EachFilter, Expr, NamedPath, Opcode, Pattern, Slot, Stretch},
    syntax::ast::{Arithmetic, Iteration, Operator},
    value::Val,
};

/// A condition on all of a path is copied to each of its segments, up to this many.
const MAX_COPIES: usize = 8;

#[derive(Clone)]
pub(super) struct Along {
    /// The walks that are yet to test it, by the slots of their lists.
    pub walks: Vec<Slot>,
    pub test: Test,
    /// What the test reads besides the parts of the walk.
    pub reads: Vec<Slot>,
    /// Whether the condition needs no other test once all those walks have it.
    pub is_whole: bool,
}

#[derive(Clone)]
pub(super) enum Test {
    Each(EachFilter),
    /// Its positions are in the order of the written pattern.
    Stretch(Stretch),
}

impl Along {
    pub fn new(walks: Vec<Slot>, test: Test, is_whole: bool) -> Self {
        let (mut reads, own) = match &test {
            Test::Each(filter) => (filter.condition.reads(), vec![filter.item]),
            Test::Stretch(stretch) => (
                stretch.condition.reads(),
                stretch.places.iter().map(|(_, slot)| *slot).collect(),
            ),
        };
        reads.retain(|slot| !own.contains(slot));
        Self {
            walks,
            test,
            reads,
            is_whole,
        }
    }
}

/// The item of `all()` or `none()`, and what its condition has to be.
fn quantifier(expr: &Expr) -> Option<(Slot, bool)> {
    match expr.op {
        Opcode::Iterate(Iteration::All, item) => Some((item, true)),
        Opcode::Iterate(Iteration::None, item) => Some((item, false)),
        _ => None,
    }
}

fn path_in<'p>(list: &Expr, function: &str, pattern: &'p Pattern) -> Option<&'p NamedPath> {
    let slot = list
        .args
        .first()
        .filter(|_| list.calls(function))?
        .as_slot()?;
    (pattern.paths.iter()).find(|path| path.slot == slot && path.segments.len() <= MAX_COPIES)
}

fn is_walk(slot: Slot, pattern: &Pattern) -> bool {
    (pattern.edges.iter()).any(|edge| edge.slot == slot && edge.length.is_some())
}

/// Whether a slot holds the edges of a walk, or the values of a variable of a quantified path.
fn is_list_of_walk(slot: Slot, pattern: &Pattern) -> bool {
    let mut lists = pattern
        .edges
        .iter()
        .flat_map(|edge| &edge.repeated)
        .flat_map(|repeated| &repeated.lists);
    is_walk(slot, pattern) || lists.any(|(_, list)| *list == slot)
}

/// What a filter says of the one vertex or edge in a slot.
pub(super) fn said_of(filter: &EachFilter, slot: Slot) -> Expr {
    let (condition, span) = (&filter.condition, filter.condition.span);
    if condition.has_subquery() {
        let list = Expr::operator(Operator::List, vec![Expr::slot(slot, span)], span);
        let iteration = if filter.wanted {
            Iteration::All
        } else {
            Iteration::None
        };
        return Expr::new(
            Opcode::Iterate(iteration, filter.item),
            vec![list, condition.clone()],
            span,
        );
    }
    let said = condition.replacing(filter.item, &Expr::slot(slot, span));
    if filter.wanted {
        said
    } else {
        Expr::operator(Operator::Not, vec![said], span)
    }
}

fn filter_of(expr: &Expr, on_vertex: bool) -> Option<EachFilter> {
    let (item, wanted) = quantifier(expr)?;
    Some(EachFilter {
        item,
        on_vertex,
        condition: expr.args[1].clone(),
        wanted,
    })
}

/// Conditions that are all true exactly when `expr` is, each of one segment of a path or with no AND.
pub(super) fn parts_of(expr: &Expr, pattern: &Pattern) -> Option<Vec<Expr>> {
    let filter = filter_of(expr, false)?;
    let over = |list: &Expr, test: &Expr| {
        Expr::new(expr.op.clone(), vec![list.clone(), test.clone()], expr.span)
    };
    let list = &expr.args[0];
    if let Some(path) = path_in(list, "relationships", pattern) {
        let of_segment = |&segment: &Slot| match is_walk(segment, pattern) {
            true => over(&Expr::slot(segment, expr.span), &filter.condition),
            false => said_of(&filter, segment),
        };
        return Some(path.segments.iter().map(of_segment).collect());
    }
    let parts = filter.condition.operands_of(&Operator::And)?;
    let is_split = filter.wanted && is_walk(list.as_slot()?, pattern);
    is_split.then(|| parts.iter().map(|part| over(list, part)).collect())
}

/// What a condition on all the vertices of a path says of those that are written in the pattern.
pub(super) fn on_fixed_vertices(expr: &Expr, pattern: &Pattern) -> Vec<Expr> {
    let Some((filter, path)) = filter_of(expr, true)
        .and_then(|filter| Some((filter, path_in(&expr.args[0], "nodes", pattern)?)))
    else {
        return Vec::new();
    };
    let edges = pattern
        .edges
        .iter()
        .filter(|edge| path.segments.contains(&edge.slot));
    edges
        .map(|edge| edge.to)
        .chain([path.start])
        .map(|vertex| said_of(&filter, vertex))
        .collect()
}

/// Whether a walk of the pattern can test a condition, or a part of it, as it goes.
pub(super) fn prunes_a_walk(expr: &Expr, pattern: &Pattern) -> bool {
    parts_of(expr, pattern).is_some() || of(expr, pattern, &mut |_| Slot::MAX).is_some()
}

pub(super) fn of(
    expr: &Expr,
    pattern: &Pattern,
    new_slot: &mut dyn FnMut(&str) -> Slot,
) -> Option<Along> {
    let list = expr.args.first()?;
    let walks_of = |segments: &[Slot]| {
        segments
            .iter()
            .copied()
            .filter(|slot| is_walk(*slot, pattern))
            .collect()
    };
    if expr.is_volatile() {
        None
    } else if let Some(path) = path_in(list, "nodes", pattern) {
        Some(Along::new(
            walks_of(&path.segments),
            Test::Each(filter_of(expr, true)?),
            true,
        ))
    } else if let Some(slot) = list
        .as_slot()
        .filter(|slot| is_list_of_walk(*slot, pattern))
    {
        Some(Along::new(
            vec![slot],
            Test::Each(filter_of(expr, false)?),
            true,
        ))
    } else {
        let (segments, stretch) = stretch_of(expr, pattern, new_slot)?;
        let walks: Vec<Slot> = walks_of(&segments);
        (!walks.is_empty()).then(|| Along::new(walks, Test::Stretch(stretch), segments.len() == 1))
    }
}

/// A list with an item for each edge, or for each vertex, of a path.
struct Sequence<'e> {
    segments: Vec<Slot>,
    of_vertices: bool,
    /// The variable and the value of a comprehension over that list.
    mapping: Option<(Slot, &'e Expr)>,
}

fn sequence<'e>(list: &'e Expr, pattern: &Pattern) -> Option<Sequence<'e>> {
    if let (Opcode::Iterate(Iteration::Collect, item), [inner, test, value]) =
        (&list.op, &list.args[..])
    {
        let keeps_all = matches!(test.as_const(), Some(Val::Bool(true))) && !value.has_subquery();
        let inner =
            sequence(inner, pattern).filter(|inner| keeps_all && inner.mapping.is_none())?;
        return Some(Sequence {
            mapping: Some((*item, value)),
            ..inner
        });
    }
    let segments =
        match path_in(list, "relationships", pattern).or_else(|| path_in(list, "nodes", pattern)) {
            Some(path) => path.segments.clone(),
            None => vec![list.as_slot().filter(|slot| is_walk(*slot, pattern))?],
        };
    Some(Sequence {
        segments,
        of_vertices: list.calls("nodes"),
        mapping: None,
    })
}

fn small_constant(expr: &Expr) -> Option<i64> {
    match expr.as_const()? {
        Val::Int(number @ -4..=4) => Some(*number),
        _ => None,
    }
}

/// An expression as something that a constant is added to, and that constant.
fn with_offset(expr: &Expr) -> (&Expr, i64) {
    let split = match (&expr.op, &expr.args[..]) {
        (Opcode::Operator(Operator::Arithmetic(operators)), [a, b]) => match operators[0] {
            Arithmetic::Add => small_constant(b)
                .map(|number| (a, number))
                .or_else(|| Some((b, small_constant(a)?))),
            Arithmetic::Subtract => small_constant(b).map(|number| (a, -number)),
            _ => None,
        },
        _ => None,
    };
    split.unwrap_or((expr, 0))
}

/// The segments of a path and a condition on its stretches, if `expr` tests each of them and no more.
fn stretch_of(
    expr: &Expr,
    pattern: &Pattern,
    new_slot: &mut dyn FnMut(&str) -> Slot,
) -> Option<(Vec<Slot>, Stretch)> {
    let (index, wanted) = quantifier(expr)?;
    let [first, last] = &Some(&expr.args[0]).filter(|list| list.calls("range"))?.args[..] else {
        return None;
    };
    let (size, mut beyond_edges) = with_offset(last);
    let segments = if let Some(path) = path_in(size, "length", pattern) {
        path.segments.clone()
    } else {
        let sized = sequence(size.args.first().filter(|_| size.calls("size"))?, pattern)?;
        beyond_edges += i64::from(sized.of_vertices);
        sized.segments
    };
    // A position counts vertices and edges by turns, from the vertex at the index.
    let (mut condition, mut places) = (expr.args[1].clone(), Vec::<(i64, Slot)>::new());
    condition.rewrite(&mut |part| {
        if let Some([list, at]) = part.operands_of(&Operator::Index)
            && let (base, offset) = with_offset(at)
            && base.as_slot() == Some(index)
            && let Some(list) = sequence(list, pattern).filter(|list| list.segments == segments)
        {
            let position = 2 * offset + i64::from(!list.of_vertices);
            let known = places
                .iter()
                .find(|(other, _)| *other == position)
                .map(|(_, slot)| *slot);
            let slot = known.unwrap_or_else(|| {
                new_slot(&format!(
                    "{}[{offset:+}]",
                    if list.of_vertices { "vertex" } else { "edge" }
                ))
            });
            places.extend(known.is_none().then_some((position, slot)));
            let item = Expr::slot(slot, part.span);
            *part = list.mapping.map_or(item.clone(), |(variable, value)| {
                value.replacing(variable, &item)
            });
        }
    });
    let positions = || places.iter().map(|(position, _)| *position);
    let (start, end) = (
        positions().min()?.div_euclid(2),
        (positions().max()? + 1).div_euclid(2),
    );
    let covers_all = small_constant(first)? + start == 0 && beyond_edges + end == 0;
    if !covers_all || !(1..=2).contains(&(end - start)) || condition.reads().contains(&index) {
        return None;
    }
    let places = places
        .iter()
        .map(|(position, slot)| ((position - 2 * start) as usize, *slot));
    Some((
        segments,
        Stretch {
            edges: (end - start) as usize,
            places: places.collect(),
            condition,
            wanted,
        },
    ))
}

/// A shortest path is the shortest of those that meet the conditions. A search can honour only
/// the conditions that it tests at each hop, so any other is refused rather than applied after it.
pub(super) fn check_shortest(condition: &Condition, pattern: &Pattern) -> Result<()> {
    let Some(edge) = pattern.edges.iter().find(|edge| edge.shortest.is_some()) else {
        return Ok(());
    };
    let path = pattern
        .paths
        .iter()
        .find(|path| path.segments == [edge.slot]);
    let is_result = |slot: &Slot| *slot == edge.slot || path.is_some_and(|path| path.slot == *slot);
    let reads = match &condition.along {
        Some(Along {
            walks,
            test: Test::Each(_),
            reads,
            ..
        }) if *walks == [edge.slot] => reads,
        _ => &condition.reads,
    };
    if reads.iter().any(is_result) {
        let feature = "a condition on a shortest path other than all() or none() over its \
                       relationships or nodes (to filter the paths found, write WITH * WHERE)";
        return Err(Error::unsupported(condition.expr.span.start, feature));
    }
    Ok(())
}
