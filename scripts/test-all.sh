#!/usr/bin/env bash
# usage: test-all.sh [FILTER...]
# After `make stage`, updates a cluster from each release of the extension. Then runs the server tests
# on each other version that fetch-server.sh can get, and upgrades a cluster of PG_CONFIG to each later one.
#
# Cargo keeps each version's build of pgrx, so a change of version compiles only the extension.
source "$(dirname "$0")/common.sh"

old_major=$(server_major)
OLD_PG_CONFIG=$PG_CONFIG OLD_NIRTREE_STAGE=$(realpath "$CARGO_TARGET_DIR/stage/debug")
export OLD_PG_CONFIG OLD_NIRTREE_STAGE PG_CONFIG NIRTREE_STAGE

server_tests() {
    scripts/cargo.sh test --workspace --test server -- "$@"
}

failed=()
while read -r release commit; do
    stage=$(scripts/stage-released.sh "$release" "$commit" </dev/null)
    if [[ -z $stage ]]; then
        echo "SKIPPED: the update from $release, for want of the git history"
        continue
    fi
    RELEASED_PG_CONFIG=$PG_CONFIG RELEASED_NIRTREE_STAGE=$stage NIRTREE_STAGE=$OLD_NIRTREE_STAGE \
        server_tests --ignored upgrades::old_library </dev/null || failed+=("the update from $release")
done < <(grep -v '^#' pgrx-config/releases)

for major in ${VERSIONS:-$(supported_versions)}; do
    [[ $major != "$old_major" ]] || continue
    PG_CONFIG=$(scripts/fetch-server.sh "$major")
    if [[ -z $PG_CONFIG ]]; then
        echo "SKIPPED: PostgreSQL $major, for want of a server; see docs/building.md"
        continue
    fi
    NIRTREE_STAGE=$(realpath -m "$CARGO_TARGET_DIR/stage/pg$major")
    echo "== $("$PG_CONFIG" --version)"
    scripts/cargo.sh build --workspace --lib --test server
    rm -rf "$NIRTREE_STAGE"
    scripts/install-files.sh "$CARGO_TARGET_DIR/debug/libnirtree.so" "$NIRTREE_STAGE"
    # A copy of conda-forge's server still reads the original's directories, which are ours too.
    scripts/install-files.sh "$CARGO_TARGET_DIR/debug/libnirtree.so"
    server_tests "$@" || failed+=("the tests on $major")
    if ((major > old_major)); then
        server_tests --ignored upgrades::pg_upgrade || failed+=("the upgrade to $major")
    fi
done
((${#failed[@]} == 0)) || die "these failed:$(printf '\n    %s' "${failed[@]}")"
