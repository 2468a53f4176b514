#!/usr/bin/env bash
# Builds target/dist/hubline-VERSION-TARGET.tar.gz for this machine's platform, with a checksum
# beside it, and prints its path.
set -euo pipefail
cd "$(dirname "$0")/.."

cargo build --release --locked --package hubline

target=$(cargo metadata --no-deps --format-version 1 |
  python3 -c 'import json, sys; print(json.load(sys.stdin)["target_directory"])')
binary=$target/release/hubline
read -r _ version < <("$binary" --version)
name=hubline-$version-$(rustc --print host-tuple)
folder=$target/dist/$name

rm -rf "$folder"
mkdir -p "$folder/proto"
cp "$binary" LICENSE README.md "$folder"
cp -R docs "$folder"
cp -R proto/hubline "$folder/proto"
python3 scripts/third_party_licenses.py >"$folder/THIRD-PARTY-LICENSES"

cd "$target/dist"
tar --create --gzip --numeric-owner --owner 0 --group 0 --file "$name.tar.gz" "$name"
rm -r "$name"
shasum -a 256 "$name.tar.gz" >"$name.tar.gz.sha256"
echo "$PWD/$name.tar.gz"
