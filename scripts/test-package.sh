#!/usr/bin/env bash
# usage: test-package.sh LIBRARY
# Makes the packages, unpacks each under a private root, and runs the manual's SQL and the updates on
# a throwaway cluster that has no other files of the extension.
source "$(dirname "$0")/common.sh"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
scripts/package.sh "$1" "$work/dist" >/dev/null

for package in "$work"/dist/*; do
    echo "== ${package##*/}"
    root=$(mktemp -d "$work/root.XXXXXX")
    if [[ $package == *.deb ]]; then
        dpkg-deb --extract "$package" "$root"
    else
        tar --extract --file "$package" --directory "$work"
        DESTDIR=$root "$work/$(basename "$package" .tar.gz)/install.sh"
    fi
    NIRTREE_STAGE=$root scripts/cargo.sh test --workspace --test server -- manual:: catalog::every upgrades::update
done
