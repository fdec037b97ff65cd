#!/usr/bin/env bash
# Checks the format of every source file and runs the linters, with warnings denied.
source "$(dirname "$0")/common.sh"

sources() {
    find . \( -name .git -o -name target \) -prune -o -name "$1" -print
}

"$CARGO" fmt --all --check
scripts/cargo.sh clippy --workspace --all-targets -- -D warnings

command -v shellcheck >/dev/null || scripts/apt-install.sh shellcheck
mapfile -t shell < <(sources '*.sh')
shellcheck --external-sources --source-path=SCRIPTDIR .ci/run "${shell[@]}"

mapfile -t python < <(sources '*.py')
if ((${#python[@]})); then
    venv=$CARGO_TARGET_DIR/lint-venv
    if [[ ! -x $venv/bin/mypy ]]; then
        scripts/apt-install.sh python3-venv
        python3 -m venv "$venv"
        "$venv/bin/pip" install --quiet ruff mypy
    fi
    "$venv/bin/ruff" format --no-cache --check "${python[@]}"
    "$venv/bin/ruff" check --no-cache "${python[@]}"
    "$venv/bin/mypy" --strict --cache-dir "$venv/cache" "${python[@]}"
fi
