#!/usr/bin/env bash
# usage: fetch-server.sh MAJOR
# Fetches a server with its headers into the target directory, unless that is already done, and
# prints the path of its pg_config. Prints nothing if there is no way to get that version.
#
# conda-forge's build comes with PostGIS, but takes micromamba. Without it, PyPI's has to do.
source "$(dirname "$0")/common.sh"

read -r _ postgis package directory < <(grep "^$1 " pgrx-config/versions) || true
servers=$(realpath -m "$CARGO_TARGET_DIR/servers")

if [[ -n ${postgis:-} ]] && command -v micromamba >/dev/null; then
    home=$servers/conda-forge-$1-$postgis
    # The programs have their directory's name built in, so it cannot be renamed once complete.
    if [[ ! -f $home/complete ]]; then
        echo "Fetching PostgreSQL $1 and PostGIS $postgis into $home, once" >&2
        rm -rf "$home"
        micromamba create --quiet --yes --prefix "$home" --override-channels --channel conda-forge \
            "postgresql=$1" "postgis=$postgis" >&2
        touch "$home/complete"
    fi
    echo "$home/bin/pg_config"
elif [[ -n ${package:-} ]]; then
    home=$servers/${package/==/-}
    if [[ ! -d $home ]]; then
        echo "Fetching $package into $home, once" >&2
        rm -rf "$home.partial"
        pip_install --no-deps --only-binary :all: --target "$home.partial" "$package"
        mv "$home.partial" "$home"
    fi
    echo "$home/$directory/bin/pg_config"
fi
