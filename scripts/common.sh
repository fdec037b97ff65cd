# shellcheck shell=bash
# Sourced by the other scripts, which then run in the root of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

: "${PG_CONFIG:=pg_config}" "${CARGO:=cargo}" "${CARGO_TARGET_DIR:=target}"

die() {
    echo "error: $*" >&2
    exit 1
}

supported_versions() {
    grep -v '^#' pgrx-config/versions
}
