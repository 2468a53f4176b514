#!/usr/bin/env bash
# Builds the Dockerfile on local base images and runs the result, with no container engine and no
# registry: a load, a query, a clean stop, a kill, and a restart after each on the same volume.
# Arguments go to `buildah build`. Needs root, buildah, mmdebstrap and iproute2.
set -euo pipefail
cd "$(dirname "$0")/.."
export BUILDAH_ISOLATION=chroot
image=localhost/hubline-check

if [[ ${1:-} != --run-only ]]; then
  docker/local-bases.sh
  cargo fetch --locked
  crates=${CARGO_HOME:-$HOME/.cargo}/registry
  # Only Docker's format has a health check.
  buildah build --format docker --pull-never --file docker/Dockerfile --tag "$image" \
    --build-arg BUILD_IMAGE=localhost/hubline-build-base \
    --build-arg RUNTIME_IMAGE=localhost/hubline-runtime-base \
    --volume "$crates:$crates:ro" "$@" .
fi

# A chroot shares its network. In one of its own, the image can listen where it does by default.
if [[ -z ${IN_OWN_NETWORK:-} ]]; then
  IN_OWN_NETWORK=1 exec unshare --net docker/check.sh --run-only
fi
ip link set lo up

work=$(mktemp -d)
containers=()
server=
finish() {
  [[ -z $server ]] || stop KILL || true
  ((${#containers[@]} == 0)) || buildah rm "${containers[@]}" >/dev/null
  rm -rf "$work"
}
trap finish EXIT

step() { printf '\n== %s\n' "$*"; }
fail() { echo "FAILED: $*" >&2; [[ ! -f $work/log ]] || cat "$work/log" >&2; exit 1; }
expect() { echo "$2"; [[ $2 == "$1" ]] || fail "expected $1"; }
config() { buildah inspect --type image --format "{{range .Docker.Config.$1}}{{.}} {{end}}" "$image"; }
new_container() { containers+=("$(buildah from --pull-never "$image")"); }

# `buildah run` ignores these, so they are read from the image.
read -ra entrypoint <<<"$(config Entrypoint)"
read -ra command <<<"$(config Cmd)"
read -ra health <<<"$(config Healthcheck.Test)"

new_container
client=${containers[0]}
token=$(od -An -N24 -tx1 /dev/urandom | tr -d ' \n')
echo "$token" >"$work/tokens"
chmod 644 "$work/tokens"
hubline() { buildah run --env "HUBLINE_TOKEN=$token" "$client" -- "${entrypoint[@]}" "$@"; }
is_healthy() { buildah run "$client" -- "${health[@]:1}"; }

# An engine makes a new volume as a copy of the image's directory, owner and all.
cp -a "$(buildah mount "$client")/data" "$work/volume"

start() {
  new_container
  buildah run --volume "$work/volume:/data" --volume "$work/tokens:/run/tokens:ro" \
    --env HUBLINE_TOKEN_FILE=/run/tokens "${containers[-1]}" -- \
    "${entrypoint[@]}" "${command[@]}" >"$work/log" 2>&1 </dev/null &
  runner=$!
  for _ in {1..600}; do
    server=$(ss -Hltnp 'sport = :7411' | grep -oP 'pid=\K\d+') && is_healthy && return
    kill -0 "$runner" 2>/dev/null || break
    sleep 0.2
  done
  fail "the server did not become healthy"
}

stop() {
  kill "-$1" "$server"
  server=
  wait "$runner"
}

total() { hubline query 'MATCH ()-[p]->() RETURN count(p) AS payments, sum(p.amount) AS total' | tail -n 1; }

step "Without tokens, the server refuses to start"
if timeout 120 buildah run "$client" -- "${entrypoint[@]}" "${command[@]}" 2>"$work/log"; then
  fail "it ran"
fi
grep -e --token-file "$work/log" || fail "it did not say why"
if is_healthy 2>/dev/null; then fail "the health check passed with no server"; fi

step "Start, as a user that is not root"
start
expect 10001 "$(stat -c %u "/proc/$server")"

step "Load and query"
printf 'src,dst,amount\nann,bob,10\nbob,cat,20\ncat,ann,30\n' | hubline load -
expect 3,60 "$(total)"

step "Stop, and start a new container on the same volume"
stop TERM || fail "the server did not exit with 0"
start
expect 3,60 "$(total)"

step "Write, kill, and start a new container on the same volume"
echo '[{"op":"insert_edge","src":"dan","dst":"ann","props":{"amount":40}}]' | hubline apply
stop KILL || true
start
expect 4,100 "$(total)"
stop TERM || fail "the server did not exit with 0"

step "The image works"
