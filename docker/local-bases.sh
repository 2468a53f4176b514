#!/usr/bin/env bash
# Makes stand-ins for the Dockerfile's base images where none can be pulled: hubline-runtime-base,
# a minimal Debian, and hubline-build-base, which adds gcc and this machine's Rust toolchain.
# An image that exists is kept. Needs root, buildah and mmdebstrap.
set -euo pipefail

work=$(mktemp -d)
container=
trap '[[ -z $container ]] || buildah rm "$container" >/dev/null; rm -rf "$work"' EXIT

exists() { buildah inspect --type image "localhost/$1" >/dev/null 2>&1; }

# Starts a container from Debian's essential packages, with more options for mmdebstrap.
debian() {
  mmdebstrap --quiet --variant=essential "$@" bookworm "$work/root.tar"
  container=$(buildah from scratch)
  buildah add --quiet "$container" "$work/root.tar" /
  buildah config --env PATH=/usr/local/bin:/usr/bin:/bin "$container"
}

commit() {
  buildah commit --quiet --rm "$container" "localhost/$1"
  container=
}

if ! exists hubline-runtime-base; then
  debian
  commit hubline-runtime-base
fi

if ! exists hubline-build-base; then
  debian --include=gcc,libc6-dev,ca-certificates
  for folder in bin lib; do
    buildah copy --quiet "$container" "$(rustc --print sysroot)/$folder" "/usr/local/$folder"
  done
  # The container has no crates of its own: this machine's are mounted at the same path.
  buildah config --env CARGO_HOME="${CARGO_HOME:-$HOME/.cargo}" --env CARGO_NET_OFFLINE=true \
    "$container"
  commit hubline-build-base
fi
