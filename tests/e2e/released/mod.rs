//! What release 0.1.0 wrote or promised still holds. See `tests/released/README.md`.

mod api;
mod data;
mod protocol;

use std::path::{Path, PathBuf};

fn fixture(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/released/data");
    folder.join(name)
}
