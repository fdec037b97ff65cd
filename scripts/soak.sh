#!/usr/bin/env bash
# usage: soak.sh SECONDS CRASHES [SEED] [ASSERT_PG_CONFIG]
# Runs the tests of an index's life for long, after `make stage`. The server of PG_CONFIG and one
# with assertions each get half of the time and of the crashes. Tests in memory follow.
source "$(dirname "$0")/common.sh"

seconds=$1 crashes=$2 seed=${3:-$SRANDOM}
[[ "$seconds $crashes $seed" =~ ^[1-9][0-9]*\ [1-9][0-9]*\ [0-9]+$ ]] ||
    die "SOAK_SECONDS, SOAK_CRASHES and SEED must be positive whole numbers"
assert_config=${4:-$(scripts/assert-server.sh)}
[[ $("$assert_config" --configure) == *--enable-cassert* ]] ||
    die "$assert_config is not from a server built with --enable-cassert"
[[ $(PG_CONFIG=$assert_config scripts/pg-feature.sh) == "$(scripts/pg-feature.sh)" ]] ||
    die "$assert_config and $PG_CONFIG are of different major versions"

log=$CARGO_TARGET_DIR/soak.log
: >"$log"
outcome=FAILED

summarize() {
    echo
    grep -oE '^== .*|totals of .*' "$log" || true
    echo "The soak $outcome after $SECONDS seconds and" \
        "$(grep -oE '[0-9]+ crashes, ' "$log" | awk '{ sum += $1 } END { print sum + 0 }')" \
        "crashes, with SEED=$seed. Its output is in $log."
}
trap summarize EXIT

# One library serves both servers. Only the test program is told which one to start.
soak_server() {
    local config stage=$CARGO_TARGET_DIR/stage/soak
    config=$(realpath "$(command -v "$1")")
    echo "== $("$config" --version) in $("$config" --bindir)"
    rm -rf "$stage"
    PG_CONFIG=$config scripts/install-files.sh "$CARGO_TARGET_DIR/debug/libnirtree.so" "$stage"
    # Four threads let the three long tests run side by side.
    NIRTREE_STAGE=$(realpath "$stage") NIRTREE_SOAK_SECONDS=$(((seconds + 1) / 2)) \
        NIRTREE_SOAK_CRASHES=$(((crashes + 1) / 2)) NIRTREE_SEED=$seed \
        scripts/cargo.sh test --workspace --test server \
        --config "target.'cfg(all())'.runner = ['env', 'PG_CONFIG=$config']" \
        -- life:: --nocapture --test-threads 4
}

{
    echo "Soaking with SEED=$seed"
    soak_server "$assert_config"
    soak_server "$PG_CONFIG"
    echo "== simulation and page fuzzer, in memory"
    NIRTREE_SOAK_SECONDS=$(((seconds + 3) / 4)) \
        scripts/cargo.sh test --workspace --test simulation --test damage -- --nocapture
} 2>&1 | tee "$log"
outcome=passed
