//! A result as messages.

use hubline_analytics::{Analysis, Score};
use hubline_model::{Keys, Value, VertexKey};
use hubline_proto::v1;

use super::order::Answer;

/// Well below the 4 MB that stock clients accept.
const BATCH_BYTES: usize = 256 << 10;

/// What making a batch takes, since a short key is far larger in memory than on the wire.
pub(super) const MAKING_BYTES: u64 = 6 * BATCH_BYTES as u64;

pub(super) fn header(
    Answer {
        analysis, written, ..
    }: &Answer,
) -> v1::ResultHeader {
    let figure = |(name, value): &(&str, Value)| v1::Property {
        name: (*name).to_owned(),
        value: Some(value.into()),
    };
    v1::ResultHeader {
        revision: analysis.revision().0,
        rows: analysis.len() as u64,
        summary: analysis.summary().iter().map(figure).collect(),
        notes: analysis.notes().to_vec(),
        written_revision: written.map(|revision| revision.0),
        has_parents: analysis.has_parents(),
    }
}

/// A batch that starts at `row`, and the row after it.
pub(super) fn from_row(analysis: &Analysis, mut row: usize) -> (v1::ScoreBatch, usize) {
    let (mut batch, mut bytes) = (v1::ScoreBatch::default(), 0);
    let [mut vertices, mut groups, mut parents] = [(); 3].map(|()| Keys::default());
    while row < analysis.len() && bytes < BATCH_BYTES {
        let mut push = |column: &mut Keys, key: VertexKey| {
            // An integer beside texts is spelled out, in up to 20 digits.
            bytes += if let VertexKey::Text(text) = &key {
                text.len() + 3
            } else {
                22
            };
            column.push(key);
        };
        let (vertex, score) = (analysis.key(row), analysis.score(row));
        batch.reached.push(score.is_some());
        match score {
            Some(Score::Count(count)) => batch.counts.push(count),
            Some(Score::Number(number)) => batch.numbers.push(number),
            Some(Score::Vertex(group)) => push(&mut groups, group),
            _ if analysis.has_costs() => batch.numbers.push(0.0),
            _ => batch.counts.push(0),
        }
        if analysis.has_parents() {
            push(
                &mut parents,
                analysis.parent(row).unwrap_or_else(|| vertex.clone()),
            );
        }
        push(&mut vertices, vertex);
        bytes += 11;
        row += 1;
    }
    if !batch.reached.contains(&false) {
        batch.reached.clear();
    }
    let column = |keys: Keys| (!keys.is_empty()).then(|| keys.into());
    (batch.vertices, batch.groups, batch.parents) =
        (column(vertices), column(groups), column(parents));
    (batch, row)
}
