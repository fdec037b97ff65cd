#!/usr/bin/env bash
# usage: stage-released.sh VERSION COMMIT
# Builds a release from the git history into the target directory, unless that is already done, and
# prints the directory in which it is installed. Prints nothing if the history lacks the commit.
source "$(dirname "$0")/common.sh"

home=$(realpath -m "$CARGO_TARGET_DIR/releases/$1-pg$(server_major)")

if [[ ! -d $home/stage ]]; then
    git cat-file -e "$2^{commit}" 2>/dev/null || exit 0
    echo "Building release $1 into $home, once" >&2
    rm -rf "$home"
    mkdir -p "$home/source"
    git archive "$2" | tar --extract --directory "$home/source"
    CARGO_TARGET_DIR=$home/target "$home/source/scripts/cargo.sh" build --package nirtree >&2
    "$home/source/scripts/install-files.sh" "$home/target/debug/libnirtree.so" "$home/partial"
    rm -rf "$home/source" "$home/target"
    mv "$home/partial" "$home/stage"
fi
echo "$home/stage"
