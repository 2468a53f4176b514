//! Takes the steps whose values nobody reads out of the search, so that they no longer multiply it.
//!
//! A step is *kept* if the sink needs what it fills, or a kept step does. The others fall into parts
//! that read nothing of each other. Each part becomes one step, which weighs a row by the part's
//! matches or only tests that it has one. Within a part the same is done again after its first step.
//!
//! ```text
//! (a)-[:A]->(b)-[:B]->(c), (a)-[:C]->(d) RETURN a, count(*)
//!
//! Scan a; Expand b; Expand c; Expand d    becomes    Scan a; Count b { Count c }; Count d
//! ```
//!
//! A step reads the edges that its own must differ from, so two edges that could be the same one are
//! never in different parts.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};

use super::counting;
use crate::program::{Count, Factor, Memory, Slot, Source, Step, Weight};

pub(super) struct Factoring {
    /// Whether the number of a part's matches matters.
    pub counts: bool,
    pub remembers: bool,
    pub directed: bool,
}

/// What is around a list of steps.
#[derive(Clone, Copy)]
pub(super) struct Around {
    /// Whether a vertex from outside can come again, with nothing outside that remembers it.
    pub recurs: bool,
    /// Whether the last part may stay a list of steps, which can be split among threads.
    pub may_list_last: bool,
    /// How many more levels of parts there may be.
    pub depth: usize,
}

/// Steps that nothing outside them reads.
struct Part {
    steps: Vec<Step>,
    inputs: Vec<Slot>,
}

impl Factoring {
    /// With `stops_at_first`, only the first row of the steps is taken.
    pub fn of_stage(
        &self,
        steps: Vec<Step>,
        needed: &HashSet<Slot>,
        has_input: bool,
        stops_at_first: bool,
        depth: usize,
    ) -> Vec<Step> {
        self.of(
            steps,
            needed,
            Around {
                recurs: has_input,
                may_list_last: self.counts || stops_at_first,
                depth,
            },
        )
    }

    pub fn of(&self, mut steps: Vec<Step>, needed: &HashSet<Slot>, around: Around) -> Vec<Step> {
        if around.depth == 0 {
            return steps;
        }
        let inputs: Vec<Vec<Slot>> = steps.iter_mut().map(Step::inputs).collect();
        let (kept, mut parts) = separate(steps, &inputs, needed);
        let mut done = Vec::new();
        let mut kept = kept.into_iter().peekable();
        loop {
            let next = kept.peek().map_or(usize::MAX, |(index, _)| *index);
            // A test costs little and may spare a part, so it goes first.
            let next_is_test = kept
                .peek()
                .is_some_and(|(_, step)| matches!(step, Step::Filter(_) | Step::Adjacent(_)));
            if !next_is_test
                && let Some(entry) = parts.first_entry().filter(|entry| entry.key().0 < next)
            {
                let part = entry.remove();
                let is_last = parts.is_empty() && kept.peek().is_none();
                let steps = self.weighed(
                    part,
                    &done,
                    Around {
                        may_list_last: around.may_list_last && is_last,
                        ..around
                    },
                );
                done.extend(steps);
            } else if let Some((_, mut step)) = kept.next() {
                if let Step::Optional(inner) = &mut step {
                    let read = needed
                        .iter()
                        .chain(inputs.iter().flatten())
                        .copied()
                        .collect();
                    let within = Around {
                        recurs: true,
                        may_list_last: false,
                        depth: around.depth - 1,
                    };
                    *inner = self.of(std::mem::take(inner), &read, within);
                }
                done.push(step);
            } else {
                return done;
            }
        }
    }

    /// The steps that stand for a part, which comes after the steps `before`.
    fn weighed(
        &self,
        Part { mut steps, inputs }: Part,
        before: &[Step],
        around: Around,
    ) -> Vec<Step> {
        let mut finders = before.iter().filter(|step| step.finds_vertices());
        let (first, second) = (finders.next(), finders.next());
        // The vertex of a first scan comes once for as long as no other step has multiplied its rows.
        let recurs = |slot: Slot| {
            let is_scanned =
                matches!((first, second), (Some(Step::Scan(scan)), None) if scan.slot == slot);
            self.remembers && (around.recurs || (first.is_some() && !is_scanned))
        };
        let memory = match inputs[..] {
            [] if self.remembers && (first.is_some() || !around.may_list_last || around.recurs) => {
                Memory::Always
            }
            [slot] if recurs(slot) => Memory::ByVertex(slot),
            _ => Memory::None,
        };
        let within = Around {
            recurs: false,
            may_list_last: true,
            depth: around.depth - 1,
        };
        let is_listed = around.may_list_last && memory == Memory::None;
        if let [Step::Optional(inner)] = &mut steps[..] {
            // What is counted within is remembered there.
            let steps = self.of(
                std::mem::take(inner),
                &HashSet::default(),
                Around {
                    recurs: memory != Memory::None,
                    ..within
                },
            );
            let memory = if matches!(
                steps[..],
                [Step::Count(Count {
                    remembered: true,
                    ..
                })]
            ) {
                Memory::None
            } else {
                memory
            };
            let factor = Step::Factor(Factor {
                steps,
                weight: Weight::RowsOrOne,
                memory,
            });
            return Vec::from_iter(self.counts.then_some(factor));
        }
        if self.counts {
            // After a few starts, the first hop of a deep part is the only thing that threads can share.
            let has_few_starts = matches!((first, second), (Some(Step::Scan(scan)), None) if !matches!(scan.source, Source::All(_)));
            let must_be_flat = is_listed && has_few_starts;
            if let Some(count) =
                counting::count_of(self, &mut steps, &recurs, must_be_flat, around.depth)
            {
                return vec![count];
            }
        }
        let first_writes = steps[0].writes().into_iter().collect();
        let recurs = is_listed && (around.recurs || first.is_some());
        let steps = self.of(steps, &first_writes, Around { recurs, ..within });
        if is_listed {
            return steps;
        }
        let weight = if self.counts {
            Weight::Rows
        } else {
            Weight::Exists
        };
        vec![Step::Factor(Factor {
            steps,
            weight,
            memory,
        })]
    }
}

type Parts = BTreeMap<(usize, usize), Part>;

/// The kept steps with their indexes, and the parts by the index that each must come after and its
/// first step's own.
fn separate(
    steps: Vec<Step>,
    inputs: &[Vec<Slot>],
    needed: &HashSet<Slot>,
) -> (Vec<(usize, Step)>, Parts) {
    let (mut writers, mut sources) = (HashMap::<Slot, usize>::default(), Vec::<Vec<usize>>::new());
    for (index, step) in steps.iter().enumerate() {
        sources.push(
            inputs[index]
                .iter()
                .filter_map(|slot| writers.get(slot).copied())
                .collect(),
        );
        // The search that narrows down the end of a shortest path names the same list as the path.
        sources[index].extend(
            step.writes()
                .into_iter()
                .filter_map(|slot| writers.insert(slot, index)),
        );
    }
    let mut is_kept = vec![false; steps.len()];
    for (index, step) in steps.iter().enumerate().rev() {
        if is_kept[index] || step.writes().iter().any(|slot| needed.contains(slot)) {
            is_kept[index] = true;
            sources[index]
                .iter()
                .for_each(|source| is_kept[*source] = true);
        }
    }
    // Each step that is not kept points to an earlier one of its part, and the first to itself.
    let mut leaders: Vec<usize> = (0..steps.len()).collect();
    let leader_of = |leaders: &[usize], mut index: usize| {
        while leaders[index] != index {
            index = leaders[index];
        }
        index
    };
    for (index, step) in steps.iter().enumerate() {
        is_kept[index] |=
            !step.finds_vertices() && sources[index].iter().all(|source| is_kept[*source]);
        for &source in sources[index].iter().filter(|source| !is_kept[**source]) {
            let (a, b) = (leader_of(&leaders, index), leader_of(&leaders, source));
            leaders[a.max(b)] = a.min(b);
        }
    }
    let (mut kept, mut parts) = (Vec::new(), BTreeMap::<usize, (usize, Part)>::new());
    for (index, step) in steps.into_iter().enumerate() {
        if is_kept[index] {
            kept.push((index, step));
            continue;
        }
        let leader = leader_of(&leaders, index);
        let (after, part) = parts.entry(leader).or_insert((
            leader,
            Part {
                steps: Vec::new(),
                inputs: Vec::new(),
            },
        ));
        *after = sources[index]
            .iter()
            .copied()
            .filter(|source| is_kept[*source])
            .fold(*after, usize::max);
        part.inputs.extend(
            inputs[index]
                .iter()
                .filter(|slot| writers.get(slot).is_none_or(|writer| is_kept[*writer])),
        );
        part.steps.push(step);
    }
    let placed = parts.into_iter().map(|(leader, (after, mut part))| {
        part.inputs.sort_unstable();
        part.inputs.dedup();
        ((after, leader), part)
    });
    (kept, placed.collect())
}
