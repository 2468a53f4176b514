#!/usr/bin/env bash
# Builds the client's sdist and wheel, and the server's wheel for this machine's platform, in
# target/dist. It needs `pip install build maturin`. Arguments go to `maturin build`.
set -euo pipefail
cd "$(dirname "$0")/.."
dist=${CARGO_TARGET_DIR:-target}/dist

python3 -m build --outdir "$dist" client/python

trap 'rm -f cli/THIRD-PARTY-LICENSES' EXIT
python3 scripts/third_party_licenses.py >cli/THIRD-PARTY-LICENSES
maturin build --release --manifest-path cli/Cargo.toml --out "$dist" "$@"
