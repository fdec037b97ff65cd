#!/usr/bin/env bash
# usage: test-package-update.sh LIBRARY
# Has dpkg install the .deb of each release under a private root, and the present one over it. Then
# takes a database from the files before to the files after.
source "$(dirname "$0")/common.sh"
shopt -s nullglob

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
scripts/package.sh "$1" "$work/dist" >/dev/null
new=("$work"/dist/*.deb)
if ((${#new[@]} == 0)); then
    echo "SKIPPED: the update of the .deb, for want of one"
    exit
fi
package=$(dpkg-deb --field "${new[0]}" Package)
libdir=$("$PG_CONFIG" --pkglibdir) extdir=$("$PG_CONFIG" --sharedir)/extension
dpkg-deb --extract "${new[0]}" "$work/fresh"

# The root holds no other package, so the dependencies are missing there.
install_under() {
    mkdir -p "$1/var/lib/dpkg"
    PATH=$PATH:/usr/sbin:/sbin dpkg --root="$1" --log="$work/dpkg.log" --force-not-root \
        --force-depends --refuse-downgrade --install "$2"
}

while read -r release commit; do
    stage=$(scripts/stage-released.sh "$release" "$commit" </dev/null)
    if [[ -z $stage ]]; then
        echo "SKIPPED: the update of the .deb of $release, for want of the git history"
        continue
    fi
    old=$work/$release
    mkdir -p "$old/source"
    git archive "$commit" | tar --extract --directory "$old/source"
    "$old/source/scripts/package.sh" "$stage$libdir/nirtree.so" "$old/dist" </dev/null >/dev/null

    install_under "$old/root" "$old"/dist/*.deb </dev/null
    cp -R "$old/root" "$old/before"
    install_under "$old/root" "${new[0]}" </dev/null
    installed=$(dpkg-query --admindir="$old/root/var/lib/dpkg" --show --showformat '${Version}' "$package")
    [[ $installed == "$(crate_version)" ]] || die "dpkg has left version $installed"
    for directory in "$libdir" "$extdir"; do
        diff --recursive --brief "$work/fresh$directory" "$old/root$directory"
    done

    RELEASED_PG_CONFIG=$PG_CONFIG RELEASED_NIRTREE_STAGE=$old/before NIRTREE_STAGE=$old/root \
        scripts/cargo.sh test --workspace --test server -- --ignored upgrades::old_library </dev/null
done < <(grep -v '^#' pgrx-config/releases)
