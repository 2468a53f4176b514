//! Depth-first search with a stack of its own, taking neighbours in key order.
//!
//! A visit pushes all unvisited neighbours, the smallest key on top. A vertex can be on the stack
//! more than once, and is visited when it first comes off: the order that recursion would give.

use super::NONE;
use crate::{
    Control,
    error::Step,
    memory::Growth,
    view::{Members, Side, View, key_order::positions},
};

/// The index of each vertex's visit; [`NONE`] where unreached. With no source, the search starts
/// again at the smallest unvisited key until all are visited.
pub(crate) fn visits(
    view: &impl View,
    members: &Members,
    source: Option<u32>,
    control: &Control,
) -> Step<Vec<u32>> {
    control.begin("visiting", members.count());
    let order = members.in_key_order();
    // A visited vertex loses its position, so that one look-up both filters and orders.
    let mut waiting = positions(&order, view.bound());
    let mut stack: Vec<u32> = match source {
        Some(id) => vec![waiting[id as usize]],
        None => (0..order.len() as u32).rev().collect(),
    };
    let mut visited = vec![false; order.len()];
    let (mut visits, mut count) = (vec![NONE; view.bound()], 0);
    let mut growth = Growth::default();
    while let Some(position) = stack.pop() {
        if std::mem::replace(&mut visited[position as usize], true) {
            continue;
        }
        control.check()?;
        let id = order[position as usize];
        (visits[id as usize], waiting[id as usize]) = (count, NONE);
        count += 1;
        control.reach(count as usize);
        let start = stack.len();
        view.scan(id, Side::Out, |links| {
            let mut end = stack.len();
            stack.resize(end + links.len(), 0);
            for &link in links {
                stack[end] = waiting[link as usize];
                end += usize::from(stack[end] != NONE);
            }
            stack.truncate(end);
        });
        stack[start..].sort_unstable_by(|a, b| b.cmp(a));
        growth.cover(size_of_val(&stack[..]), control)?;
    }
    Ok(visits)
}
