//! Files that are cut, flipped, missing or foreign give a sound prefix or a refusal.

use std::path::Path;

use fastrand::Rng;
use hubline_txn::{GraphOptions, Op};

use super::{
    script::{self, Step},
    simulated::{Fault, Image, SimulatedDisk},
    state::{State, edge_count, facts, link, state},
};
use crate::{
    Error,
    format::frame::{Frame, FrameReader, HEADER_BYTES, Magic, Position, kind},
    salvage::read_sound,
};

/// One graph as a kill leaves it, with a checkpoint and two segments, and its states in order.
struct Sample {
    image: Image,
    states: Vec<State>,
    checkpoint: String,
    logs: [String; 2],
}

pub fn named(image: &Image, suffix: &str) -> Vec<String> {
    let names = image.keys().filter(|name| name.ends_with(suffix));
    names.cloned().collect()
}

fn sample() -> Sample {
    let script = script::logged(&mut Rng::with_seed(5), 40);
    let disk = SimulatedDisk::default();
    let database = disk.open().unwrap();
    script::run_all(&database, &script[..20]);
    script::run_all(&database, &[("a", Step::Checkpoint)]);
    script::run_all(&database, &script[20..28]);
    // A checkpoint that fails has already begun a new segment.
    disk.stall(Some(".checkpoint.tmp"));
    std::thread::scope(|scope| {
        scope.spawn(|| database.get("a").unwrap().checkpoint().unwrap_err());
        disk.await_stalled_sync();
        disk.inject(Fault::Once(disk.steps()));
        disk.stall(None);
    });
    script::run_all(&database, &script[28..]);
    let image = disk.image();
    Sample {
        states: script::states(&script),
        checkpoint: named(&image, ".checkpoint").remove(0),
        logs: named(&image, ".log").try_into().unwrap(),
        image,
    }
}

impl Sample {
    fn with(&self, file: &str, edit: impl FnOnce(&mut Vec<u8>)) -> Image {
        let mut image = self.image.clone();
        edit(image.entry(file.to_owned()).or_default());
        image
    }

    fn place(&self, state: &State) -> usize {
        let place = self.states.iter().rposition(|known| known == state);
        place.expect("a state that the graph never had")
    }

    /// How many steps of the history salvage gets out of `image`.
    fn salvage(&self, image: Image) -> Option<usize> {
        let (graphs, _) = read_sound(&SimulatedDisk::holding(image)).ok()?;
        let describe = |(name, graph): (_, hubline_txn::Graph)| (name, facts(&graph.snapshot()));
        Some(self.place(&graphs.0.into_iter().map(describe).collect()))
    }
}

/// Opens `image`. A refusal must name `file` and must not have touched the disk.
fn open(image: Image, file: &str) -> Result<State, Error> {
    let disk = SimulatedDisk::holding(image);
    let outcome = disk.open().map(|database| state(&database));
    if let Err(error) = &outcome {
        assert!(error.to_string().contains(file), "{file}: {error}");
        assert_eq!(disk.steps(), 0, "{error}");
    }
    outcome
}

#[test]
fn the_last_log_cut_at_any_byte_gives_a_growing_prefix() {
    let sample = sample();
    let file = &sample.logs[1];
    let places = (0..=sample.image[file].len()).map(|length| {
        let opened = open(sample.with(file, |bytes| bytes.truncate(length)), file);
        opened.ok().map(|state| sample.place(&state))
    });
    let places: Vec<_> = places.collect();
    assert!(places.is_sorted(), "only a cut in the header is refused");
    assert!(places[0].is_none() && places[150].is_some());
    assert_eq!(places.last(), Some(&Some(40)));
}

#[test]
fn any_other_file_cut_at_any_byte_is_refused() {
    let sample = sample();
    for file in ["MANIFEST", &sample.checkpoint, &sample.logs[0]] {
        let whole = sample.image[file].len();
        for length in 0..whole {
            match open(sample.with(file, |bytes| bytes.truncate(length)), file) {
                Err(error) => assert!(matches!(error, Error::Damaged { .. }), "{error}"),
                // Exactly the last mark is gone, and no commit.
                Ok(state) => assert_eq!((length + HEADER_BYTES, sample.place(&state)), (whole, 40)),
            }
        }
    }
}

#[test]
fn a_flipped_byte_never_loses_an_acknowledged_commit_in_silence() {
    let (sample, mut rng) = (sample(), Rng::with_seed(1));
    for (file, bytes) in &sample.image {
        let mut salvaged = Vec::new();
        for at in 0..bytes.len() {
            let image = sample.with(file, |bytes| bytes[at] ^= rng.u8(1..));
            match open(image.clone(), file) {
                Err(Error::Damaged { offset, .. }) => assert!(offset <= at as u64),
                Err(error) => panic!("{file} at {at}: {error}"),
                Ok(state) => {
                    assert!(*file == sample.logs[1] && at >= bytes.len() - HEADER_BYTES);
                    assert_eq!(sample.place(&state), 40);
                }
            }
            salvaged.extend((at % 7 == 0).then(|| sample.salvage(image)));
        }
        let (least, most) = (salvaged[0], salvaged[salvaged.len() - 1]);
        assert!(salvaged.is_sorted(), "{file}: {salvaged:?}");
        match file.rsplit('.').next().unwrap() {
            "MANIFEST" => assert_eq!(least, Some(40)),
            "checkpoint" => assert_eq!(most, None),
            _ => assert!(least >= Some(20) && most > least, "{file}: {salvaged:?}"),
        }
    }
}

/// The same file with its frames edited, under checksums that match.
pub fn reframe(bytes: &[u8], magic: Magic, edit: impl FnOnce(&mut Vec<(u32, Vec<u8>)>)) -> Vec<u8> {
    let mut reader = FrameReader::open(bytes, "file".into(), magic).unwrap();
    let (mut frame, mut frames, mut out) = (Frame::default(), Vec::new(), Vec::new());
    while reader.next(&mut frame).unwrap() {
        frames.push((frame.kind, frame.payload(Path::new("")).unwrap().to_vec()));
    }
    edit(&mut frames);
    let mut position = Position::start(&mut out, magic).unwrap();
    for (kind, payload) in frames {
        position.write(&mut out, kind, &[&payload]).unwrap();
    }
    out
}

/// Changes a byte of a payload, with a liking for the values that make counts huge.
pub fn garble(frames: &mut [(u32, Vec<u8>)], rng: &mut Rng) {
    let payload = &mut frames[rng.usize(..frames.len())].1;
    let at = rng.usize(..=payload.len());
    let replacement = match rng.u8(..4) {
        0 => vec![0xff, 0xff, 0xff, 0xff, rng.u8(..16)],
        1 => vec![rng.u8(..8)],
        2 => vec![],
        _ => vec![rng.u8(..)],
    };
    payload.splice(at..payload.len().min(at + 1), replacement);
}

#[test]
fn nonsense_under_a_valid_checksum_never_panics() {
    let (sample, mut rng) = (sample(), Rng::with_seed(2));
    let files = [
        (sample.checkpoint.as_str(), Magic::CHECKPOINT),
        (&sample.logs[1], Magic::LOG),
        ("MANIFEST", Magic::MANIFEST),
    ];
    for (file, magic) in files {
        let mut attempt = || {
            let garbled = reframe(&sample.image[file], magic, |it| garble(it, &mut rng));
            SimulatedDisk::holding(sample.with(file, |bytes| *bytes = garbled)).open()
        };
        assert!((0..500).filter(|_| attempt().is_err()).count() > 100);
    }
}

#[test]
fn a_frame_from_a_later_release_is_skipped_only_if_it_says_so() {
    let sample = sample();
    for (file, magic) in [
        (&sample.checkpoint, Magic::CHECKPOINT),
        (&sample.logs[1], Magic::LOG),
    ] {
        let with_frame = |kind| {
            let bytes = reframe(&sample.image[file], magic, |it| {
                it.insert(2, (kind, vec![7]))
            });
            open(sample.with(file, |old| *old = bytes), file)
        };
        assert_eq!(sample.place(&with_frame(kind::OPTIONAL | 99).unwrap()), 40);
        assert!(with_frame(99).is_err());
    }
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let sample = sample();
    for file in sample.image.keys() {
        let image = sample.with(file, |bytes| {
            bytes[8] = 3;
            let crc = crc32fast::hash(&bytes[..20]);
            bytes[20..24].copy_from_slice(&crc.to_le_bytes());
        });
        let error = open(image, file).unwrap_err();
        assert!(matches!(error, Error::NewerFormat { version: 3, .. }));
    }
}

#[test]
fn any_missing_file_is_refused_and_salvage_keeps_what_comes_before_it() {
    let sample = sample();
    let [first, last] = &sample.logs;
    let place = |steps: usize| Some(sample.place(&sample.states[steps]));
    let cases = [
        ("MANIFEST", place(40)),
        (last, place(28)),
        (first, place(20)),
        (&sample.checkpoint, None),
    ];
    for (file, salvaged) in cases {
        let mut image = sample.image.clone();
        image.remove(file);
        assert!(matches!(open(image.clone(), file), Err(Error::Missing(_))));
        assert_eq!(sample.salvage(image), salvaged, "{file}");
    }
}

#[test]
fn a_file_from_another_database_or_another_place_is_refused() {
    let (ours, theirs) = (sample(), sample());
    for file in [&ours.checkpoint, &ours.logs[0], &ours.logs[1]] {
        let image = ours.with(file, |bytes| bytes.clone_from(&theirs.image[file]));
        let message = open(image, file).unwrap_err().to_string();
        assert!(message.contains("another database"), "{message}");
    }
    for (source, log) in [(&ours, &ours.logs[0]), (&theirs, &theirs.logs[1])] {
        for file in [&ours.logs[1], "a.00000099.log"] {
            let image = ours.with(file, |bytes| bytes.clone_from(&source.image[log]));
            open(image, file).unwrap_err();
        }
    }
}

#[test]
fn an_old_manifest_does_not_get_newer_commits_removed() {
    let disk = SimulatedDisk::default();
    let database = disk.open().unwrap();
    let old = disk.image();
    let graph = database.create("g", GraphOptions::directed()).unwrap();
    graph.write(&link(0)).unwrap();
    let mut image = disk.image();
    image.extend(old);
    open(image.clone(), "g.00000002.log").unwrap_err();
    let (_, report) = read_sound(&SimulatedDisk::holding(image)).unwrap();
    assert_eq!(report[0].graph.as_ref().unwrap().edges, 1);
}

#[test]
fn a_mark_inside_a_users_value_does_not_make_a_torn_tail_damage() {
    let disk = SimulatedDisk::default();
    let graph = disk
        .open()
        .unwrap()
        .create("g", GraphOptions::directed())
        .unwrap();
    graph.write(&link(0)).unwrap();
    let log = &named(&disk.image(), ".log")[0];
    let copy = Op::insert_edge((5, 6)).with("log", disk.image()[log].clone());
    graph.write(&[copy, Op::put_vertex(9)]).unwrap();
    let mut image = disk.image();
    let bytes = image.get_mut(log).unwrap();
    bytes.truncate(bytes.len() - HEADER_BYTES - 1);
    assert_eq!(
        edge_count(&SimulatedDisk::holding(image).open().unwrap(), "g"),
        1
    );
}
