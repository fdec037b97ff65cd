#!/usr/bin/env bash
# After `make stage`, installs the tools of docs/tools.md, and runs each recipe on a throwaway cluster.
source "$(dirname "$0")/common.sh"

scripts/apt-install.sh gdal-bin postgis osm2pgsql
VENV=$(realpath -m "$CARGO_TARGET_DIR/venv-tools")
pip_install --only-binary :all: geopandas geoalchemy2 alembic django 'psycopg[binary]'

NIRTREE_STAGE=$(realpath "$CARGO_TARGET_DIR/stage/debug") PATH=$VENV/bin:$("$PG_CONFIG" --bindir):$PATH \
    scripts/cargo.sh test --workspace --test server -- --ignored tools::
