//! Statistics from a look at some vertices, as the graph keeps none but counts.

use foldhash::HashSet;
use hubline_txn::dense::DenseId;

use super::{
    conditions::Condition,
    estimate::{Estimate, MAX_WEIGHED, OTHER_SHARE, Restriction},
};
use crate::{
    error::{ErrorKind, Result},
    program::{Expr, Opcode},
    value::Val,
    view::{Cx, Domain, View},
};

const SAMPLE: usize = 512;

/// Draws the sample of a vertex, and measures the selectivity of its conditions on it.
pub(super) fn refine(
    estimate: &mut Estimate,
    conditions: &[Condition],
    width: usize,
    cx: &mut Cx<'_>,
) -> Result<()> {
    if estimate.selectivity == 1.0 && estimate.domain == Domain::Everything {
        return Ok(());
    }
    estimate.sample = draw(estimate.domain, cx.view())?;
    cx.tick(8 * SAMPLE + width + conditions.len())?;
    if estimate.selectivity == 1.0 || estimate.sample.is_empty() {
        return Ok(());
    }
    let local = conditions.iter().filter(|condition| {
        condition.is_local_to(estimate.slot)
            && condition.label_of(estimate.slot) != Some(estimate.domain)
    });
    let (open, local): (Vec<&Condition>, Vec<_>) = local
        .take(MAX_WEIGHED)
        .partition(|condition| condition.expr.any(&|op| matches!(op, Opcode::Parameter(_))));
    let mut row = vec![Val::Null; width];
    let mut passed = 0.0;
    'vertices: for &id in &estimate.sample {
        row[estimate.slot] = Val::Vertex(id);
        for condition in &local {
            match condition.expr.holds(cx, &mut row) {
                Ok(true) => {}
                Err(error) if error.kind() != ErrorKind::Evaluation => return Err(error),
                _ => continue 'vertices,
            }
        }
        passed += 1.0;
    }
    estimate.selectivity = f64::max(passed, 0.5) / estimate.sample.len() as f64;
    for condition in open {
        estimate.selectivity *= share_for_any_value(&condition.expr, estimate, cx, &mut row)?;
    }
    Ok(())
}

/// The share of the sample that passes a condition with a parameter, whose value a plan must not
/// depend on. An equality is taken to pick one of the values that the sample has.
#[expect(
    clippy::mutable_key_type,
    reason = "the budget that a value points to is not hashed"
)]
fn share_for_any_value(
    condition: &Expr,
    estimate: &Estimate,
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<f64> {
    let Some(restriction) =
        Restriction::of(condition, estimate.slot).filter(|restriction| restriction.is_exact())
    else {
        return Ok(OTHER_SHARE);
    };
    let mut distinct = HashSet::default();
    for &id in &estimate.sample {
        row[estimate.slot] = Val::Vertex(id);
        distinct.insert(restriction.subject.eval(cx, row)?);
    }
    Ok((restriction.values() / distinct.len() as f64).min(1.0))
}

/// A rare label is listed. A common one is found by trying ids, which costs less.
fn draw(domain: Domain, view: &View<'_>) -> Result<Vec<DenseId>> {
    let reader = view.reader;
    let bound = reader.id_bound() as usize;
    if view.size_of(domain) as usize <= (bound / 16).max(16 * SAMPLE) {
        let members = view.members(domain)?;
        return Ok(spread(members.len(), SAMPLE)
            .map(|index| members[index])
            .collect());
    }
    let is_member = |id: &DenseId| match domain {
        Domain::Label(label) => reader.has_label(*id, label),
        _ => reader.contains(*id),
    };
    Ok(spread(bound, 2 * SAMPLE)
        .map(|id| id as DenseId)
        .filter(is_member)
        .collect())
}

/// At most `count` positions below `length`. The jitter keeps them from falling in step with a
/// pattern in the data.
pub(super) fn spread(length: usize, count: usize) -> impl Iterator<Item = usize> {
    let stride = length.div_ceil(count).max(1);
    let jittered = move |start: usize| start + (start.wrapping_mul(0x9e37_79b1) >> 8) % stride;
    (0..length)
        .step_by(stride)
        .map(jittered)
        .filter(move |position| *position < length)
}
