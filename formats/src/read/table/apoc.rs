//! The CSV that APOC exports from Neo4j, which has vertices and edges in one table:
//! `_id,_labels,name,_start,_end,_type,since`. It is read twice, as one table of each.

use super::{Table, sniff::Sniffed};
use crate::read::{
    Parser, ReadOptions,
    blocks::Head,
    emit::Emitter,
    error::Fault,
    header::{Heading, Role},
    input::Source,
};

pub(super) struct Apoc([Table; 2]);

/// The rows of one kind in a table of both.
#[derive(Clone, Copy)]
pub(super) struct Half {
    /// The column of the sources, which is empty in the row of a vertex.
    pub(super) start: usize,
    pub(super) is_of_edges: bool,
}

/// With `useTypes`, APOC writes `_id:id`.
fn position(headings: &[Heading], name: &str) -> Option<usize> {
    headings
        .iter()
        .position(|it| it.title.split(':').next() == Some(name))
}

impl Apoc {
    pub(super) fn open(
        sniffed: &Sniffed,
        head: &Head,
        source: &Source,
        options: &ReadOptions,
    ) -> Result<Option<Self>, Fault> {
        let headings = sniffed.header.as_deref().unwrap_or_default();
        let [Some(0), Some(1), Some(start), Some(end), Some(types)] =
            ["_id", "_labels", "_start", "_end", "_type"].map(|name| position(headings, name))
        else {
            return Ok(None);
        };
        let half = |is_of_edges: bool| {
            let mut own = sniffed.clone();
            for (at, heading) in own.header.iter_mut().flatten().enumerate() {
                let role = match at {
                    _ if (at >= start) != is_of_edges => Role::Skip,
                    0 => Role::Key,
                    1 => Role::Labels,
                    _ if at == start => Role::Source,
                    _ if at == end => Role::Target,
                    _ if at == types => Role::Type,
                    _ => continue,
                };
                *heading = heading.clone().with_role(role);
            }
            let mut table = Table::new(own, head, source, options)?;
            table.half = Some(Half { start, is_of_edges });
            table.detected.drain(..if is_of_edges { 2 } else { 0 });
            Ok::<_, Fault>(table)
        };
        Ok(Some(Self([half(false)?, half(true)?])))
    }
}

impl Parser for Apoc {
    fn declares(&self) -> Option<bool> {
        None
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected("APOC export");
        self.0
            .iter_mut()
            .try_for_each(|table| table.read(source, out))
    }
}
