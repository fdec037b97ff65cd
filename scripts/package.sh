#!/usr/bin/env bash
# usage: package.sh LIBRARY DIRECTORY
# Writes a tarball into DIRECTORY and, if PG_CONFIG is from a Debian package, a .deb.
source "$(dirname "$0")/common.sh"

library=$1 dist=$2
major=$(server_major) version=$(crate_version)
libdir=$("$PG_CONFIG" --pkglibdir) extdir=$("$PG_CONFIG" --sharedir)/extension

umask 022
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
docs=$root/usr/share/doc/postgresql-$major-nirtree

gather() {
    scripts/install-files.sh "$library" "$root"
    strip --strip-unneeded "$root$libdir/nirtree.so"
    chmod 644 "$root$libdir/nirtree.so"
    mkdir -p "$docs"
    cp -R --no-preserve=mode README.md ARCHITECTURE.md CHANGELOG.md LICENSE-* docs examples "$docs"
    {
        echo "nirtree is under the licence in LICENSE-MIT or that in LICENSE-APACHE, at your choice."
        printf '\nIts library is built from these Rust crates:\n\n'
        scripts/cargo.sh tree --package nirtree --edges normal,no-proc-macro --prefix none \
            --format '{p}: {l}' | sed -E '/^nirtree/d; s/ \(\*\)$//' | sort -u
    } >"$docs/copyright"
}

write_tarball() {
    local name
    name=nirtree-$version-pg$major-linux-$(uname -m)
    cp -R "$docs" "$work/$name"
    cp -R "$root$extdir" "$work/$name/extension"
    install -D "$root$libdir/nirtree.so" "$work/$name/lib/nirtree.so"
    sed "s/@MAJOR@/$major/g" packaging/install.sh >"$work/$name/install.sh"
    chmod +x "$work/$name/install.sh"
    tar --create --gzip --sort=name --owner=0 --group=0 --numeric-owner \
        --file "$dist/$name.tar.gz" --directory "$work" "$name"
    echo "$dist/$name.tar.gz"
}

write_deb() {
    local architecture glibc control file
    architecture=$(dpkg --print-architecture)
    glibc=$(objdump -p "$library" | grep -oP 'GLIBC_\K[0-9.]+' | sort -V | tail -n 1)
    control=$(sed "s/@MAJOR@/$major/; s/@VERSION@/$version/; s/@ARCHITECTURE@/$architecture/
        s/@GLIBC@/$glibc/; s/@KILOBYTES@/$(du -sk "$root" | cut -f 1)/" packaging/deb-control)
    mkdir "$root/DEBIAN"
    echo "${control/@MAINTAINER@/"${MAINTAINER:-The nirtree authors}"}" >"$root/DEBIAN/control"
    (cd "$root" && find usr -type f -print0 | sort -z | xargs -0 md5sum) >"$root/DEBIAN/md5sums"
    file=$dist/postgresql-$major-nirtree_${version}_$architecture.deb
    dpkg-deb --root-owner-group --build "$root" "$file" >/dev/null
    echo "$file"
}

mkdir -p "$dist"
gather
write_tarball
if [[ $libdir == /usr/lib/postgresql/$major/lib ]] && command -v dpkg-deb >/dev/null; then
    write_deb
else
    echo "note: no .deb, since $PG_CONFIG is not from a Debian package" >&2
fi
