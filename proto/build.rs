//! Generates the code for every file in `hubline/v1`, with no need for `protoc`.

use std::{env, error::Error, fs, path::PathBuf};

use prost::Message;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed=hubline/v1");
    let mut files = Vec::new();
    for entry in fs::read_dir("hubline/v1")? {
        files.push(entry?.path());
    }
    files.retain(|file| file.extension().is_some_and(|ending| ending == "proto"));
    files.sort();

    let descriptors = protox::compile(&files, ["."]).map_err(|error| format!("{error:?}"))?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    tonic_prost_build::configure()
        .build_transport(false)
        .extern_path(".hubline.v1.Transaction", "crate::Transaction")
        .extern_path(".hubline.v1.TransactionList", "crate::TransactionList")
        .boxed(".hubline.v1.Datum.kind.vertex")
        .boxed(".hubline.v1.Datum.kind.edge")
        .boxed(".hubline.v1.Datum.kind.path")
        .boxed(".hubline.v1.Datum.kind.temporal_value")
        .boxed(".hubline.v1.Value.kind.temporal_value")
        .compile_fds(descriptors)?;
    Ok(())
}
