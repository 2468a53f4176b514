//! Parquet. Random bytes never get past the footer, so the input is a list of changes to a file.
#![no_main]

use std::{fs, panic, sync::LazyLock};

use hubline_formats::{
    read::{Input, ReadOptions},
    write::{ResultWriter, WriteOptions},
};
use hubline_formats_fuzz::rows;
use hubline_model::Datum;

static SOUND: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("g.parquet");
    let columns = ["src", "dst", ":TYPE", "weight", "tags", "ok"];
    let mut writer = ResultWriter::create(&path, &columns, &WriteOptions::default()).unwrap();
    for at in 0..4 {
        let (tags, ok) = (vec![at; at as usize], (at > 1).then_some(true));
        let row: [Datum; 6] = [
            at.into(),
            u64::MAX.into(),
            "T".into(),
            0.5.into(),
            tags.into(),
            ok.into(),
        ];
        writer.row(&row).unwrap();
    }
    writer.finish().unwrap();
    // The reader turns the library's panics into errors. Its own are still findings.
    let abort = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !panic
            .location()
            .is_some_and(|at| at.file().contains("registry"))
        {
            abort(panic);
        }
    }));
    fs::read(path).unwrap()
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut file = SOUND.clone();
    for &[high, low, byte] in data.as_chunks().0 {
        file[usize::from(u16::from_be_bytes([high, low])) % SOUND.len()] = byte;
    }
    rows(Input::bytes("g.parquet", file), ReadOptions::default());
});
