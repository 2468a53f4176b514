//! Strongly connected components: one parallel forward-backward search, then Tarjan's algorithm.
//!
//! What a well-connected vertex both reaches and is reached from is its component, usually the
//! giant one. Tarjan's algorithm, with stacks of its own, splits the rest in linear time.

use super::{NONE, bfs, wcc};
use crate::{
    Control,
    error::Step,
    memory::Growth,
    view::{Side, View},
};

const SAMPLES: usize = 1024;

/// For each vertex, some vertex of its component.
pub(crate) fn components(view: &impl View, control: &Control) -> Step<Vec<u32>> {
    if view.is_symmetric() {
        return wcc::components(view, control);
    }
    let mut components = vec![NONE; view.bound()];
    let sampled = (0..view.bound() as u32).step_by(view.bound() / SAMPLES + 1);
    let degrees = |&id: &u32| [Side::Out, Side::In].map(|side| view.degree_estimate(id, side));
    if let Some(pivot) = sampled.max_by_key(|id| degrees(id).into_iter().min()) {
        let forward = bfs::depths(view, pivot, Side::Out, NONE, control)?;
        let backward = bfs::depths(view, pivot, Side::In, NONE, control)?;
        for (component, depths) in components.iter_mut().zip(forward.iter().zip(&backward)) {
            if *depths.0 != NONE && *depths.1 != NONE {
                *component = pivot;
            }
        }
    }
    tarjan(view, &mut components, control)?;
    Ok(components)
}

/// A vertex whose search is under way.
struct Frame {
    id: u32,
    /// The smallest index that it is known to reach among vertices without a component.
    low: u32,
    /// Where its links start on the stack of links to follow.
    links: usize,
}

/// Gives a component to every vertex that has none.
fn tarjan(view: &impl View, components: &mut [u32], control: &Control) -> Step {
    control.begin("splitting components", view.bound());
    let mut indexes = vec![NONE; view.bound()];
    let (mut frames, mut links, mut open) = (Vec::<Frame>::new(), Vec::new(), Vec::new());
    let (mut roots, mut count) = (0..view.bound() as u32, 0);
    let mut growth = Growth::default();
    loop {
        if let Some(frame) = frames.pop_if(|frame| frame.links == links.len()) {
            if frame.low == indexes[frame.id as usize] {
                while let Some(member) = open.pop_if(|&mut id| indexes[id as usize] >= frame.low) {
                    components[member as usize] = frame.id;
                }
            } else if let Some(parent) = frames.last_mut() {
                parent.low = parent.low.min(frame.low);
            }
            continue;
        }
        let Some(id) = links.pop().or_else(|| roots.next()) else {
            return Ok(());
        };
        if components[id as usize] != NONE {
            continue;
        }
        if let Some(frame) = frames.last_mut().filter(|_| indexes[id as usize] != NONE) {
            frame.low = frame.low.min(indexes[id as usize]);
            continue;
        }
        control.check()?;
        control.reach(count as usize);
        indexes[id as usize] = count;
        open.push(id);
        frames.push(Frame {
            id,
            low: count,
            links: links.len(),
        });
        count += 1;
        view.scan(id, Side::Out, |run| {
            links.extend(run.iter().filter(|&&to| components[to as usize] == NONE));
        });
        growth.cover(size_of_val(&links[..]), control)?;
    }
}
