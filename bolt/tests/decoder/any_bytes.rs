//! What must hold for any bytes that a client sends. The fuzz target includes this file too.

use hubline_bolt::{Arrival, Dialect, Inbox, Outbox, Request, Run, Version};

/// A map of one entry is the most that three bytes can ask for.
const MOST_ROOM_FOR_A_BYTE: usize = 800;

/// RUN with these parameters, in chunks.
pub fn encoded(run: &Run, dialect: Dialect) -> Vec<u8> {
    let mut outbox = Outbox::new(dialect);
    outbox.message(|writer| {
        writer.structure(0x10, 3);
        writer.string(&run.text);
        writer.datum(&hubline_model::Datum::Map(run.parameters.clone()));
        writer.fields(|_| {});
    });
    outbox.bytes().to_vec()
}

/// The messages of a connection that has agreed on a version, whose bytes arrive in `pieces`.
pub fn messages<'a>(pieces: impl Iterator<Item = &'a [u8]>) -> Vec<Vec<u8>> {
    let (mut inbox, mut outbox, mut found) = (Inbox::default(), Outbox::default(), Vec::new());
    let mut opening = [0; 20];
    opening[..8].copy_from_slice(b"\x60\x60\xB0\x17\0\0\x08\x05");
    inbox.push(&opening, &mut outbox).unwrap();
    for piece in pieces {
        inbox.push(piece, &mut outbox).unwrap();
        let (has_reset, first) = (inbox.has_reset(), found.len());
        while let Some(Arrival::Whole(message)) = inbox.front() {
            found.push(message.to_vec());
            inbox.pop();
        }
        assert_eq!(has_reset, found[first..].contains(&vec![0xB0, 0x0F]));
    }
    found
}

/// Takes `bytes` as a handshake, as chunks, and as one message.
pub fn check(bytes: &[u8]) {
    let (mut inbox, mut outbox) = (Inbox::default(), Outbox::default());
    let _ = inbox.push(&[b"\x60\x60\xB0\x17", bytes].concat(), &mut outbox);
    assert!(outbox.bytes().len() <= 14 && inbox.partial_len() <= bytes.len());
    assert_eq!(messages(bytes.chunks(3)), messages([bytes].into_iter()));
    for version in Version::NEWEST {
        check_message(bytes, version.into());
    }
}

fn check_message(message: &[u8], dialect: Dialect) {
    let mut asked = 0;
    let decoded = Request::decode(message, dialect, &mut |bytes| {
        asked += bytes;
        true
    });
    assert!(asked <= 2 * MOST_ROOM_FOR_A_BYTE * message.len());
    let Ok(Request::Run(run)) = decoded else {
        return;
    };
    // Bytes are compared, since NaN differs from itself.
    let once = encoded(&run, dialect);
    let again = Request::decode(&messages([&once[..]].into_iter())[0], dialect, &mut |_| {
        true
    });
    match again {
        Ok(Request::Run(again)) => assert_eq!(encoded(&again, dialect), once),
        other => panic!("{run:?} came back as {other:?}"),
    }
}
