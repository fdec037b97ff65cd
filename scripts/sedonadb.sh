#!/usr/bin/env bash
# Runs sedonadb_peer.py, with SedonaDB in a Python environment of its own.
source "$(dirname "$0")/common.sh"

VENV=$CARGO_TARGET_DIR/venv-sedonadb
pip_install --retries 1 --only-binary :all: 'sedonadb==0.5.*' geoarrow-pyarrow </dev/null
# It warns if PROJ or GDAL is missing, and no query needs either.
exec "$VENV/bin/python" -W "ignore:Failed to configure" scripts/sedonadb_peer.py
