#!/usr/bin/env bash
# Tries each way of getting Hubline as a user would, outside the checkout. Commit first.
# Usage: scripts/check-packages.sh [archive] [install] [crates] [wheel]    (default: all)
set -euo pipefail
cd "$(dirname "$0")/.."
root=$PWD
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
fail() { echo "FAILED: $*" >&2; exit 1; }

check_archive() {
  local archive
  archive=$(scripts/release-archive.sh)
  (cd "$(dirname "$archive")" && shasum --check "$archive.sha256")
  tar --extract --file "$archive" --directory "$work"
  (cd "$work/$(basename "$archive" .tar.gz)" && ./hubline demo)
}

check_install() {
  cd "$work"
  cargo install --locked --git "file://$root" --rev "$(git -C "$root" rev-parse HEAD)" \
    --root installed hubline
  installed/bin/hubline demo
  cd "$root"
}

check_crates() {
  rm -f "$CARGO_TARGET_DIR"/package/*.crate
  cargo package --locked --workspace --exclude hubline-bench
  local crate file
  for crate in "$CARGO_TARGET_DIR"/package/*.crate; do
    tar -xOf "$crate" "$(basename "$crate" .crate)/LICENSE" | cmp - LICENSE ||
      fail "$crate lacks the licence"
  done
  for file in proto/hubline/v1/*.proto; do
    crate=$(echo "$CARGO_TARGET_DIR"/package/hubline-proto-*.crate)
    tar -xOf "$crate" "$(basename "$crate" .crate)/${file#proto/}" | cmp - "$file" ||
      fail "$crate lacks $file"
  done
}

check_wheel() {
  python3 -m venv "$work/builder"
  "$work/builder/bin/pip" install --quiet build maturin
  rm -f "$CARGO_TARGET_DIR"/dist/*.whl
  PATH=$work/builder/bin:$PATH scripts/release-wheels.sh >/dev/null
  python3 -m venv "$work/user"
  "$work/user/bin/pip" install --quiet "$CARGO_TARGET_DIR"/dist/*.whl
  find "$work/user" -name THIRD-PARTY-LICENSES | grep -q . || fail "the wheel lacks the licences"

  # shellcheck disable=SC2016
  sed -n '/^```python$/,/^```$/{/^```$/q;/^```/!p;}' README.md >"$work/example.py"
  [[ -s $work/example.py ]] || fail "README.md has no Python example"
  (cd "$work" && env -i user/bin/python example.py && env -i user/bin/python example.py)
}

(($#)) || set -- archive install crates wheel
for way in "$@"; do
  declare -F "check_$way" >/dev/null || fail "$way is not archive, install, crates or wheel"
done
for way in "$@"; do
  printf '\n== %s\n' "$way"
  "check_$way"
done
printf '\nAll of these work: %s\n' "$*"
