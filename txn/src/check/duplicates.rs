//! What becomes of several rows, and of existing edges, between one pair of vertices.
//!
//! The rule is a pure function of the pair's edges and rows, so the two ends of an edge, which are
//! built independently, always agree.

use std::collections::BTreeMap;

use foldhash::HashSet;
use hubline_model::{Duplicates, Value};
use hubline_storage::{Props, property, set_property};

/// Why the rows of a pair cannot be loaded.
pub(crate) enum Clash {
    /// The edge of this rank is repeated against the policy.
    Repeated(u64),
    NoRankLeft,
    SumOverflows(u64),
}

struct Slot {
    /// What the graph has.
    stored: Option<Props>,
    /// What the load makes of it, if it changes it.
    loaded: Option<Props>,
}

impl Slot {
    fn props(&self) -> &Props {
        self.loaded
            .as_ref()
            .or(self.stored.as_ref())
            .expect("a slot holds an edge")
    }
}

/// The edges between one pair, by rank, as rows are added.
#[derive(Default)]
pub(crate) struct Pair {
    slots: BTreeMap<u64, Slot>,
    /// The properties of every slot, to find an equal one at once. Kept for `Merge` alone.
    seen: HashSet<Props>,
    pub merged: i64,
    pub parallel: i64,
}

impl Pair {
    pub fn add_stored(&mut self, rank: u64, props: Props, policy: Duplicates) {
        self.add_slot(
            rank,
            Slot {
                stored: Some(props),
                loaded: None,
            },
            policy,
        );
    }

    fn add_slot(&mut self, rank: u64, slot: Slot, policy: Duplicates) {
        if policy == Duplicates::Merge {
            self.seen.insert(slot.props().clone());
        }
        self.slots.insert(rank, slot);
    }

    pub fn add_row(
        &mut self,
        rank: Option<u64>,
        row: Props,
        policy: Duplicates,
    ) -> Result<(), Clash> {
        let lowest = self.slots.first_key_value().map(|(rank, _)| *rank);
        let rank = match (rank, lowest, policy) {
            (Some(rank), ..) => rank,
            (None, None, _) => 0,
            (None, Some(_), Duplicates::Merge) if self.seen.contains(&row) => {
                self.merged += 1;
                return Ok(());
            }
            (None, Some(_), Duplicates::Merge | Duplicates::Keep) => {
                self.parallel += 1;
                self.slots
                    .last_key_value()
                    .and_then(|(rank, _)| rank.checked_add(1))
                    .ok_or(Clash::NoRankLeft)?
            }
            (None, Some(lowest), _) => lowest,
        };
        let Some(slot) = self.slots.get_mut(&rank) else {
            self.add_slot(
                rank,
                Slot {
                    stored: None,
                    loaded: Some(row),
                },
                policy,
            );
            return Ok(());
        };
        self.merged += 1;
        let mut props = match policy {
            Duplicates::Merge | Duplicates::Keep if *slot.props() == row => return Ok(()),
            // Properties that the graph had and the file lacks stay.
            Duplicates::Last => slot.stored.clone().unwrap_or_default(),
            Duplicates::Sum | Duplicates::Min => slot.props().clone(),
            _ => return Err(Clash::Repeated(rank)),
        };
        for (id, value) in row {
            let combined = match (policy, property(&props, id), value) {
                (Duplicates::Sum, Some(Value::Int(a)), Value::Int(b)) => {
                    Value::Int(a.checked_add(b).ok_or(Clash::SumOverflows(rank))?)
                }
                (Duplicates::Sum, Some(a), b) if let Some((a, b)) = a.as_f64().zip(b.as_f64()) => {
                    Value::Float(a + b)
                }
                // In a property of any type the two may be an integer and a float, which do not sort as numbers.
                (Duplicates::Min, Some(old), value) if old.value_type() != value.value_type() => {
                    match old.as_f64().zip(value.as_f64()) {
                        Some((a, b)) if a < b => old.clone(),
                        _ => value,
                    }
                }
                (Duplicates::Min, Some(old), value) if value.as_f64().is_some() => {
                    value.min(old.clone())
                }
                (.., value) => value,
            };
            set_property(&mut props, id, Some(combined));
        }
        slot.loaded = Some(props);
        Ok(())
    }

    /// The edges that the load writes, by ascending rank, each with the properties it had.
    pub fn written(&self) -> impl Iterator<Item = (u64, Option<&Props>, &Props)> {
        self.slots
            .iter()
            .filter_map(|(&rank, slot)| Some((rank, slot.stored.as_ref(), slot.loaded.as_ref()?)))
    }
}
