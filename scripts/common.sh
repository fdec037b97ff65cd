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
    grep -oE '^[0-9]+' pgrx-config/versions
}

server_major() {
    "$PG_CONFIG" --version | sed -E 's/^[^0-9]*([0-9]+).*/\1/'
}

crate_version() {
    sed -n '/^\[workspace.package\]/,/^$/s/^version = "\(.*\)"/\1/p' Cargo.toml
}

VENV=$CARGO_TARGET_DIR/venv

# Runs a command of pip in a private Python environment, which is made in VENV on first use.
run_pip() {
    if [[ ! -x $VENV/bin/pip ]]; then
        python3 -c 'import ensurepip' 2>/dev/null || scripts/apt-install.sh python3-venv
        python3 -m venv "$VENV"
    fi
    "$VENV/bin/pip" --quiet --disable-pip-version-check "$@" >&2
}

pip_install() {
    run_pip install "$@"
}
