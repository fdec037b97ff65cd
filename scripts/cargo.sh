#!/usr/bin/env bash
# usage: cargo.sh SUBCOMMAND [ARGUMENT...]
# Runs cargo with the features and headers of the server of PG_CONFIG.
source "$(dirname "$0")/common.sh"

feature=$(scripts/pg-feature.sh)
command -v "$CARGO" >/dev/null || die "$CARGO was not found: install Rust, or set CARGO"
PGRX_PG_CONFIG_PATH=$PG_CONFIG exec "$CARGO" "$1" --no-default-features --features "$feature" "${@:2}"
