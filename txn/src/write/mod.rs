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
//! a single edge takes the same steps without the overlay.

mod apply;
mod check;
mod latched;
mod look_ahead;
mod overlay;
mod single_edge;
mod step;

use hubline_model::{Commit, Op};

pub(crate) use apply::Draw;
pub(crate) use latched::Latched;
pub(crate) use overlay::{Base, EdgeKey, Edit, Overlay};
pub(crate) use step::{Step, keys_of};

use crate::{Change, Error, graph::Core, interactive::ReadSet};

impl Core {
    /// Commits any operations; those of an interactive transaction only if its `reads` still hold.
    #[inline(never)]
    pub(crate) fn write(&self, ops: &[Op], reads: Option<&ReadSet>) -> Result<Commit, Error> {
        let record = self.record(Change::Write(ops));
        let resolved = self.resolve(|names| {
            reads.map_or(Ok(()), |reads| reads.validate_names(&names.catalog))?;
            ops.iter()
                .map(|op| Step::resolve(op, names))
                .collect::<Result<Vec<_>, _>>()
        });
        let (steps, names) = resolved?;
        let (mut latched, ids) = Latched::for_ops(self, ops, reads)?;
        let (op_ids, read_ids) =
            ids.split_at(ids.len() - reads.map_or(0, |reads| reads.keys().count()));
        if let Some(reads) = reads {
            reads.validate_vertices(self, &latched, read_ids)?;
        }

        let mut overlay = Overlay::new(self.options.directed, ops.len());
        let mut ranks = Vec::new();
        let ends = step::ends(ops, op_ids);
        let mut ahead = steps.iter().zip(ends.clone());
        for ((op, step), ends) in ops.iter().zip(&steps).zip(ends) {
            let count = if overlay.is_empty() { apply::AHEAD } else { 1 };
            ahead
                .by_ref()
                .take(count)
                .for_each(|(step, ends)| overlay.prefetch(step, ends, &latched));
            ranks.extend(overlay.check(op, step, ends, &latched)?);
        }

        let drawn = self.apply(
            &mut latched,
            overlay,
            Draw {
                record,
                names,
                reads,
            },
        )?;
        let count = latched.len();
        drop(latched);
        self.after_commit(&drawn, count);
        Ok(Commit::new(drawn.revision, ranks))
    }
}
