//! One-shot writes.
//!
//! 1. *Resolve* names to ids, in a private catalog if some are new.
//! 2. *Latch* every vertex named, in dense-id order. A key with no vertex gets an id too, so that
//!    its absence is latched like anything else.
//! 3. *Check* the operations one after another against an [`Overlay`] of the latched vertices.
//! 4. *Draw* the revision and log.
//! 5. *Apply* the overlay's net changes, grouped by vertex, and release.
//!
//! Nothing visible changes before step 4 and nothing fails after it, so there is no undo. A write to
//! a single edge, a run of small transactions, and a batch of writes to distinct edges take the same
//! steps without the overlay.

mod apply;
mod batch;
mod check;
mod install;
mod latched;

mod overlay;
mod rows;
mod run;
mod sharing;
mod single_edge;
mod step;

use hubline_model::{Commit, Op};
use hubline_storage::{DenseId, SEEK_GROUP, absent_rows};

pub(crate) use apply::Draw;
pub(crate) use latched::Latched;

pub(crate) use overlay::{Base, EdgeKey, Edit, Overlay};
pub(crate) use run::Run;
pub(crate) use step::{Step, keys_of};

use crate::{Change, Error, graph::Core, interactive::ReadSet};

impl Core {
    /// Commits any operations; those of an interactive transaction only if its `reads` still hold.
    #[inline(never)]
    pub(crate) fn write(&self, ops: &[Op], reads: Option<&ReadSet>) -> Result<Commit, Error> {
        let mut record = self.record(Change::Write(ops));
        if reads.is_none()
            && let Some(outcome) = self.write_batch(ops, &mut record)
        {
            return outcome;
        }
        let resolved = self.resolve(|names| {
            reads.map_or(Ok(()), |reads| reads.validate_names(&names.catalog))?;
            ops.iter()
                .map(|op| Step::resolve(op, names))
                .collect::<Result<Vec<_>, _>>()
        });
        let (steps, names) = resolved?;
        let draw = Draw {
            record,
            names,
            reads,
        };
        let read_keys = reads.into_iter().flat_map(ReadSet::keys);
        let keys: Vec<_> = ops.iter().flat_map(keys_of).chain(read_keys).collect();
        let mut ids = self.bind_all(&keys)?;

        let latched = Latched::for_ops(self, ops, &keys, &mut ids)?;
        if let Some(reads) = reads {
            let read_ids = &ids[ids.len() - reads.keys().count()..];
            reads.validate_vertices(self, &latched, read_ids)?;
        }
        let (mut ranks, latches) = (Vec::new(), latched.len());
        let overlay = self.check(ops, &steps, &ids, &latched, &mut ranks)?;
        let drawn = self.apply(latched, overlay, draw)?;
        self.after_commit(&drawn, latches);
        Ok(Commit::new(drawn.revision, ranks))
    }

    /// Checks the operations in order, and collects the ranks of appended edges.
    fn check(
        &self,
        ops: &[Op],
        steps: &[Step],
        ids: &[DenseId],
        latched: &Latched<'_>,
        ranks: &mut Vec<u64>,
    ) -> Result<Overlay, Error> {
        let mut overlay = Overlay::new(self.options.directed, ops.len());
        let probe = |(step, [src, dst]): (&Step, [DenseId; 2])| {
            latched.smaller_end(EdgeKey {
                src,
                dst,
                edge_type: step.edge_type,
                rank: 0,
            })
        };
        let checks = steps.iter().zip(step::ends(ops, ids));
        let probed = if ops.len() < latched::GROUPED_FROM {
            0
        } else {
            ops.len()
        };
        let probes: Vec<_> = checks.clone().take(probed).map(probe).collect();
        for (at, (op, (step, ends))) in ops.iter().zip(checks).enumerate() {
            if at.is_multiple_of(SEEK_GROUP) && at + 1 < probed {
                // Only for what it brings into the cache: the overlay makes its own look-ups.
                std::hint::black_box(absent_rows(&probes[at..ops.len().min(at + SEEK_GROUP)]));
            }
            ranks.extend(overlay.check(op, step, ends, latched)?);
        }
        Ok(overlay)
    }
}
