#!/usr/bin/env bash
# usage: install-files.sh LIBRARY|--companions [DESTDIR]
# Installs the built library, and each extension's control file and scripts, for PG_CONFIG.
# With --companions, it installs only what `cargo pgrx install` leaves out.
#
# The script of nirtree is sql/NN_*.sql in order; a companion has its files in sql/NAME/.
# Beside those lie the scripts of released versions, which never change, and the updates from them.
source "$(dirname "$0")/common.sh"
shopt -s nullglob

library=$1
libdir=${2:-}$("$PG_CONFIG" --pkglibdir)
extdir=${2:-}$("$PG_CONFIG" --sharedir)/extension
version=$(crate_version)

script_of() {
    local part
    printf '\\echo Use "CREATE EXTENSION %s" to load this file. \\quit\n' "$1"
    for part in "$2"/[0-9][0-9]_*.sql; do
        echo
        cat "$part"
    done
}

umask 022
mkdir -p "$extdir"
controls=(sql/*/*.control)
if [[ $library != --companions ]]; then
    controls+=(nirtree.control)
    # install replaces the file rather than rewriting it, so running backends keep their old copy.
    install -D -m 755 "$library" "$libdir/nirtree.so"
fi
for control in "${controls[@]}"; do
    name=$(basename "$control" .control)
    sed "s/@CARGO_VERSION@/$version/g" "$control" >"$extdir/$name.control"
    dir=sql/$name
    [[ $name != nirtree ]] || dir=sql
    script_of "$name" "$dir" >"$extdir/$name--$version.sql"
    install -m 644 "$dir/$name"--*.sql "$extdir"
done
