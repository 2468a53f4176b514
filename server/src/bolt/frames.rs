//! The frames of a WebSocket (RFC 6455), around a stream of bytes.
//!
//! Bolt marks the ends of its own messages, so those of frames mean nothing. A frame's content is
//! passed on as it arrives, and the length that it declares is only counted down.

const FINAL: u8 = 0x80;
const RESERVED: u8 = 0x70;
const MASKED: u8 = 0x80;

const CONTINUATION: u8 = 0;
const BINARY: u8 = 2;
const CLOSE: u8 = 8;
const PING: u8 = 9;
const PONG: u8 = 10;

/// A length up to this stands in the second byte. The next two values announce longer forms.
const MAX_SHORT_LENGTH: u8 = 125;
const NORMAL_CLOSURE: u16 = 1000;

/// The frame whose content is arriving.
struct Frame {
    opcode: u8,
    left: u64,
    /// Rotated so that its first byte is for the next byte of the content.
    mask: [u8; 4],
}

/// The client has closed the WebSocket, or has broken its rules.
#[derive(Debug, PartialEq)]
pub(super) struct Ended;

#[derive(Default)]
pub(super) struct Frames {
    /// What has arrived of the next frame's header.
    header: Vec<u8>,
    frame: Option<Frame>,
    /// What has arrived of a ping's content.
    ping: Vec<u8>,
    /// The answer to the last ping, which is the only one that needs an answer.
    pong: Option<Vec<u8>>,
}

impl Frames {
    /// Takes the next bytes of the connection, and moves what they carry to their start. Returns
    /// the length of that, and whether more can follow.
    pub(super) fn unwrap(&mut self, bytes: &mut [u8]) -> (usize, Result<(), Ended>) {
        let (mut read, mut carried) = (0, 0);
        while read < bytes.len() {
            if let Some(frame) = &mut self.frame {
                let count = frame.left.min((bytes.len() - read) as u64) as usize;
                let content = &mut bytes[read..read + count];
                for (byte, mask) in content.iter_mut().zip(frame.mask.iter().cycle()) {
                    *byte ^= mask;
                }
                frame.mask.rotate_left(count % 4);
                frame.left -= count as u64;
                if frame.opcode == PING {
                    self.ping.extend_from_slice(content);
                } else if frame.opcode != PONG {
                    bytes.copy_within(read..read + count, carried);
                    carried += count;
                }
                read += count;
            } else {
                self.header.push(bytes[read]);
                read += 1;
                if let Err(ended) = self.begin_frame() {
                    return (carried, Err(ended));
                }
            }
            let whole = self.frame.take_if(|frame| frame.left == 0);
            if whole.is_some_and(|frame| frame.opcode == PING) {
                self.pong = Some(std::mem::take(&mut self.ping));
            }
        }
        (carried, Ok(()))
    }

    /// Begins a frame if its header is whole.
    fn begin_frame(&mut self) -> Result<(), Ended> {
        let [first, second, ref rest @ ..] = self.header[..] else {
            return Ok(());
        };
        let (opcode, short_length) = (first & 0x0F, second & !MASKED);
        let is_sound = match opcode {
            CONTINUATION | BINARY => true,
            PING | PONG => first & FINAL != 0 && short_length <= MAX_SHORT_LENGTH,
            _ => false,
        };
        if !is_sound || first & RESERVED != 0 || second & MASKED == 0 {
            return Err(Ended);
        }
        let length_bytes = match short_length {
            ..=MAX_SHORT_LENGTH => 0,
            126 => 2,
            _ => 8,
        };
        let whole = rest.split_last_chunk();
        let Some((digits, &mask)) = whole.filter(|(digits, _)| digits.len() == length_bytes) else {
            return Ok(());
        };
        let left = match digits {
            [] => short_length.into(),
            _ => (digits.iter()).fold(0, |length, &digit| length << 8 | u64::from(digit)),
        };
        self.frame = Some(Frame { opcode, left, mask });
        self.header.clear();
        Ok(())
    }

    /// Adds a frame with `content` to `framed`, and the answer to a ping if one is due.
    pub(super) fn wrap(&mut self, content: &[u8], framed: &mut Vec<u8>) {
        if let Some(pong) = self.pong.take() {
            write_frame(PONG, &pong, framed);
        }
        if !content.is_empty() {
            write_frame(BINARY, content, framed);
        }
    }

    /// Adds the last frame.
    pub(super) fn close(framed: &mut Vec<u8>) {
        write_frame(CLOSE, &NORMAL_CLOSURE.to_be_bytes(), framed);
    }
}

fn write_frame(opcode: u8, content: &[u8], framed: &mut Vec<u8>) {
    framed.push(FINAL | opcode);
    if content.len() <= MAX_SHORT_LENGTH.into() {
        framed.push(content.len() as u8);
    } else if let Ok(length) = u16::try_from(content.len()) {
        framed.push(126);
        framed.extend(length.to_be_bytes());
    } else {
        framed.push(127);
        framed.extend((content.len() as u64).to_be_bytes());
    }
    framed.extend_from_slice(content);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A frame as a client sends it.
    fn masked(opcode: u8, content: &[u8], mask: [u8; 4]) -> Vec<u8> {
        let mut frame = Vec::new();
        write_frame(opcode, content, &mut frame);
        frame.truncate(frame.len() - content.len());
        frame[1] |= MASKED;
        frame.extend(mask);
        frame.extend(content.iter().zip(mask.iter().cycle()).map(|(a, b)| a ^ b));
        frame
    }

    #[test]
    fn content_comes_through_wherever_the_bytes_are_cut() {
        for seed in 0..50 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (mut sent, mut wire) = (Vec::new(), Vec::new());
            for length in [0, 1, 125, 126, 65_535, 65_536, random.usize(..300)] {
                let content: Vec<u8> = (0..length).map(|_| random.u8(..)).collect();
                wire.extend(masked(BINARY, &content, random.u32(..).to_be_bytes()));
                wire.extend(masked(PING, b"there?", [1, 2, 3, 4]));
                sent.extend(content);
            }
            let (mut frames, mut received) = (Frames::default(), Vec::new());
            for piece in wire.chunks_mut(random.usize(1..40)) {
                let (count, outcome) = frames.unwrap(piece);
                assert_eq!(outcome, Ok(()), "seed {seed}");
                received.extend_from_slice(&piece[..count]);
            }
            assert!(received == sent, "seed {seed}");
            let mut answer = Vec::new();
            frames.wrap(b"hi", &mut answer);
            assert_eq!(answer, b"\x8A\x06there?\x82\x02hi");
        }
    }

    #[test]
    fn a_close_and_a_broken_rule_end_it_after_what_came_before() {
        let (unmasked, text, long_ping) = (vec![0x82, 0], vec![0x81, 0x80], vec![0x89, 0xFE]);
        for last in [masked(CLOSE, b"", [0; 4]), unmasked, text, long_ping] {
            let mut wire = [masked(BINARY, b"abc", [9; 4]), last].concat();
            assert_eq!(Frames::default().unwrap(&mut wire), (3, Err(Ended)));
        }
    }
}
