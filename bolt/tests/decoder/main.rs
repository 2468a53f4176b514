//! The decoder on random values and on damaged messages. `HUBLINE_SEEDS` makes it run longer.

mod any_bytes;

use std::collections::BTreeMap;

use any_bytes::{check, encoded, messages};
use fastrand::Rng;
use hubline_bolt::{Arrival, Error, Inbox, MAX_NESTING, Outbox, Request, Run, Settings, Version};
use hubline_model::{
    Datum, Temporal,
    time::{
        DAY, Date, DateTime, Duration, LocalDateTime, LocalTime, SECOND, Time, UtcOffset, Zone,
    },
};

const NEWEST: Version = Version::NEWEST[0];

fn seeds() -> impl Iterator<Item = Rng> {
    let count = std::env::var("HUBLINE_SEEDS").map_or(300, |count| count.parse().unwrap());
    (0..count)
        .inspect(|seed| println!("seed {seed}"))
        .map(Rng::with_seed)
}

fn random_time(random: &mut Rng) -> Temporal {
    let nanoseconds = random.i128(-(1 << 67)..1 << 67);
    let offset = UtcOffset::from_seconds(random.i64(-64_800..=64_800)).unwrap();
    let local = LocalTime::after_midnight(random.i64(0..DAY).into());
    let moment =
        |zone| Temporal::DateTime(DateTime::from_epoch_nanoseconds(nanoseconds, zone).unwrap());
    match random.u8(..7) {
        0 => Temporal::Date(Date::from_epoch_days(random.i64(-900_000..900_000)).unwrap()),
        1 => Temporal::LocalTime(local),
        2 => Temporal::Time(Time { local, offset }),
        3 => Temporal::LocalDateTime(LocalDateTime::from_epoch_nanoseconds(nanoseconds).unwrap()),
        4 => moment(Zone::fixed(offset)),
        5 => moment(Zone::named("America/St_Johns").unwrap()),
        _ => {
            let (months, days) = (random.i64(-999..999), random.i64(-999..999));
            let rest = nanoseconds % i128::from(999 * SECOND);
            Temporal::Duration(Duration::new(months, days, rest).unwrap())
        }
    }
}

fn random_datum(random: &mut Rng, depth: u32) -> Datum {
    let length: usize = [0, 1, 3, 15, 16, 17][random.usize(..6)];
    match random.u8(..if depth < 3 { 9 } else { 7 }) {
        0 => Datum::Null,
        1 => random.bool().into(),
        2 => (random.i64(..) >> random.u32(..64)).into(),
        3 => (random.f64() * 1e9).into(),
        4 => (0..length * length)
            .map(|_| random.char(..))
            .collect::<String>()
            .into(),
        5 => Datum::Bytes(
            vec![random.u8(..); length.pow(random.u32(1..3 + u32::from(depth == 0) * 2))].into(),
        ),
        6 => random_time(random).into(),
        7 => Datum::List(
            (0..length)
                .map(|_| random_datum(random, depth + 1))
                .collect(),
        ),
        _ => Datum::Map(random_map(random, length, depth + 1)),
    }
}

fn random_map(random: &mut Rng, length: usize, depth: u32) -> BTreeMap<hubline_model::Name, Datum> {
    let entry = |_| {
        (
            random.u8(..40).to_string().into(),
            random_datum(random, depth),
        )
    };
    (0..length).map(entry).collect()
}

fn random_run(random: &mut Rng, depth: u32) -> Run {
    Run {
        text: "RETURN $1".into(),
        parameters: random_map(random, 5, depth),
        settings: Settings::default(),
    }
}

fn decode(message: &[u8]) -> Result<Request, Error> {
    Request::decode(message, NEWEST.into(), &mut |_| true)
}

#[test]
fn values_come_back_wherever_the_bytes_are_cut() {
    for mut random in seeds() {
        let runs = [(); 2].map(|()| random_run(&mut random, 0));
        let [first, second] = runs.each_ref().map(|run| encoded(run, NEWEST.into()));
        let bytes = [first, vec![0, 0], second].concat();
        let arrived = messages(bytes.chunks(random.usize(1..200)));
        let decoded: Vec<_> = arrived.iter().map(|it| decode(it).unwrap()).collect();
        assert!(decoded == runs.map(Request::Run));
    }
}

#[test]
fn a_damaged_message_is_refused_or_is_another_sound_one() {
    for mut random in seeds() {
        let bytes = encoded(&random_run(&mut random, 3), NEWEST.into());
        let whole = messages([&bytes[..]].into_iter()).remove(0);
        for _ in 0..10 {
            let (mut damaged, place) = (whole.clone(), random.usize(..whole.len()));
            assert!(matches!(decode(&whole[..place]), Err(Error::Malformed(_))));
            match random.u8(..3) {
                0 => damaged[place] = random.u8(..),
                1 => damaged.insert(place, random.u8(0x80..0xE0)),
                _ => drop(damaged.remove(place)),
            }
            check(&damaged);
        }
    }
}

fn run_with(value: &[u8]) -> Vec<u8> {
    [b"\xB3\x10\x80\xA1\x81x", value, b"\xA0"].concat()
}

#[test]
fn a_declared_length_asks_for_no_room() {
    for marker in [0xCE, 0xD2, 0xD6, 0xDA] {
        let message = run_with(&[marker, 0x7F, 0xFF, 0xFF, 0xFF]);
        let decoded = Request::decode(&message, NEWEST.into(), &mut |bytes| bytes < 1000);
        assert!(matches!(decoded, Err(Error::Malformed(_))), "{decoded:?}");
    }
    let nulls = run_with(&[&[0xD4, 100][..], &[0xC0; 100]].concat());
    let decoded = Request::decode(&nulls, NEWEST.into(), &mut |bytes| bytes < 1000);
    assert_eq!(decoded, Err(Error::NoRoom));
}

#[test]
fn nesting_has_a_limit() {
    let nested = |levels| decode(&run_with(&[vec![0x91; levels], vec![1]].concat()));
    assert!(nested(MAX_NESTING).is_ok());
    for levels in [MAX_NESTING + 1, 1_000_000] {
        assert!(matches!(nested(levels), Err(Error::Unsupported(_))));
    }
}

#[test]
fn a_skipped_message_is_not_kept_and_spares_its_neighbours() {
    let (mut inbox, mut outbox) = (Inbox::default(), Outbox::default());
    let opening = [&b"\x60\x60\xB0\x17\0\0\x04\x04"[..], &[0; 12]].concat();
    for piece in [&opening[..], b"\0\x01a\0\0\0\x04bb"] {
        inbox.push(piece, &mut outbox).unwrap();
    }
    inbox.skip_partial();
    inbox.push(b"bb\0\x01b", &mut outbox).unwrap();
    assert_eq!(inbox.partial_len(), 0);
    inbox.push(b"\0\0\0\x01c\0\0", &mut outbox).unwrap();
    for expected in [
        Arrival::Whole(b"a"),
        Arrival::Skipped(5),
        Arrival::Whole(b"c"),
    ] {
        assert_eq!(inbox.front(), Some(expected));
        inbox.pop();
    }
}
