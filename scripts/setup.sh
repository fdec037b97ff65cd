#!/usr/bin/env bash
# Installs the system packages that building the extension and running a server need.
source "$(dirname "$0")/common.sh"

has_server() {
    local bindir headers
    bindir=$("$PG_CONFIG" --bindir) && headers=$("$PG_CONFIG" --includedir-server) &&
        [[ -x $bindir/postgres && -f $headers/postgres.h ]]
} 2>/dev/null

packages=(gcc libc6-dev libclang-dev pkgconf)
# A server that PG_CONFIG names is the user's own.
if [[ $PG_CONFIG == pg_config ]] && ! has_server; then
    major=$(supported_versions | sed -n 1p)
    packages+=("postgresql-$major" "postgresql-server-dev-$major")
fi
scripts/apt-install.sh "${packages[@]}"

# The tests and the benchmark of nirtree_postgis need PostGIS, which Debian has for its own servers.
if [[ $PG_CONFIG == pg_config && $(pg_config --bindir) =~ ^/usr/lib/postgresql/([0-9]+)/bin$ ]]; then
    scripts/apt-install.sh "postgresql-${BASH_REMATCH[1]}-postgis-3" ||
        echo "note: going on without PostGIS, whose tests will be skipped" >&2
    scripts/apt-install.sh "postgresql-${BASH_REMATCH[1]}-hypopg" ||
        echo "note: going on without HypoPG, whose test will be skipped" >&2
fi
