//! Log records: the effects of one commit, as a run of [entries](super::entry) or as several pieces.

use hubline_txn::{
    Change, DefinitionChange,
    dense::{Logged, Written},
};

use super::{
    bytes::{Cursor, Decoded, Put, ensure},
    entry::{self, CREATE_INDEX, DROP_INDEX, Decoder, Encoder, Entry, PIECE, RECEIPT},
};

const NOT_ALONE: &str = "a record changes both indexes and something else";

/// A record, as far as its first entry tells.
pub(crate) enum Record<'a> {
    /// Runs of entries, each of which can be read without the others: all of a small record, or
    /// the pieces of a large one.
    Effects(&'a [u8]),
    Pieces(Vec<&'a [u8]>),
    Definitions(Vec<DefinitionChange>),
}

#[inline]
pub(crate) fn encode(change: Change<'_>, out: &mut Vec<u8>) {
    match change {
        Change::Write(written) => put_entries(written, out),
        Change::Piece(written) => {
            out.push(PIECE);
            let start = out.len();
            out.put_u64(0);
            put_entries(written, out);
            let length = (out.len() - start - 8) as u64;
            out[start..start + 8].copy_from_slice(&length.to_le_bytes());
        }
        Change::Definitions(changes) => changes
            .iter()
            .for_each(|change| entry::put_definition_change(out, change)),
    }
}

#[inline]
fn put_entries(written: Written<'_>, out: &mut Vec<u8>) {
    if let Some((key, ranks)) = written.receipt() {
        out.push(RECEIPT);
        entry::put_receipt(out, key, ranks);
    }
    written.each_new_name(|space, name, value_type| entry::put_name(out, space, name, value_type));
    written.each_widened(|space, name| entry::put_widening(out, space, name));
    written.each_expiry_change(|rule| entry::put_expiry(out, rule));
    if let Some(limit) = written.key_limit() {
        entry::put_key_limit(out, limit);
    }
    let mut encoder = Encoder::new(out);
    written.each_vertex(|key, existed, change, kept| encoder.vertex(key, existed, change, kept));
    written.each_edge(|ends, change, properties| encoder.edge(ends, change, properties));
}

#[inline]
pub(crate) fn classify(record: &[u8]) -> Decoded<Record<'_>> {
    match record {
        [CREATE_INDEX | DROP_INDEX, ..] => {
            let mut changes = Vec::new();
            Decoder::default().each(record, |entry| {
                let Entry::Definition(change) = entry else {
                    return ensure(false, NOT_ALONE);
                };
                changes.push(change);
                Ok(())
            })?;
            Ok(Record::Definitions(changes))
        }
        [PIECE, ..] => {
            let (mut input, mut pieces) = (Cursor::new(record), Vec::new());
            while !input.is_empty() {
                ensure(input.byte()? == PIECE, "an entry follows a piece")?;
                let length = usize::try_from(input.u64()?).unwrap_or(usize::MAX);
                pieces.push(input.take(length)?);
            }
            Ok(Record::Pieces(pieces))
        }
        _ => Ok(Record::Effects(record)),
    }
}

/// The idempotency key and the ranks of a commit, which come first in its first run of entries.
#[inline]
pub(crate) fn receipt(entries: &[u8]) -> Decoded<Option<(&str, Vec<u64>)>> {
    match entries {
        [RECEIPT, rest @ ..] => entry::receipt(&mut Cursor::new(rest)).map(Some),
        _ => Ok(None),
    }
}

/// Adds a run of entries to `logged`.
pub(crate) fn decode(decoder: &mut Decoder, entries: &[u8], logged: &mut Logged) -> Decoded<()> {
    decoder.each(entries, |entry| {
        match entry {
            Entry::Name(space, name, value_type) => logged.name(space, name.into(), value_type),
            Entry::Widen(space, name) => logged.widen(space, name.into()),
            Entry::KeyLimit(limit) => logged.key_limit(limit),
            Entry::Expiry(rule) => logged.expiry(rule),
            Entry::Vertex(vertex) => {
                let flags = [vertex.existed, vertex.exists, vertex.deletes];
                logged.vertex(vertex.key, flags, vertex.labels, vertex.properties)?;
            }
            Entry::Edge(edge) => logged.edge(edge.ends, edge.change, edge.properties)?,
            Entry::Definition(_) => ensure(false, NOT_ALONE)?,
            Entry::Receipt(..) => {}
        }
        Ok(())
    })
}
