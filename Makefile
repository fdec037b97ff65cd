# make            build in release mode, for the server of PG_CONFIG
# make install    build, and install into that server, under DESTDIR if set
# make install-companions    install only nirtree_cube and nirtree_postgis, after cargo pgrx install
# make package    build, and write a tarball and a .deb into dist/
# make test       unit and server tests; T=filter runs only the server tests that match
# make test-all   the same, then test-package, test-tools, updates from old libraries, other versions, pg_upgrade
# make test-package    run the manual's SQL on each package, under a private root; update the .deb of each release
# make test-tools      run the recipes of docs/tools.md with the real tools
# make fixtures   add the stored values and pages that tests/fixtures lacks
# make soak       the load, crash and standby tests for long; see docs/operations.md
# make lint       formatting and linters
# make demo       index real places with both trees and GiST, and compare them; then a PostGIS join
# make bench      the benchmark; ARGS=--help lists its options
# make bench-scale     builds, lookups and writes by rows, memory and processes
# make bench-shapes    whole PostGIS queries on real polygons, beside GiST and SedonaDB
# make bench-sparse    ertree beside rrstar on sparse clusters in five dimensions
# make bench-kernels   node scans alone, and the trees in memory
# make reproduce  the papers' experiments, in memory; ARGS=--help lists them
# make setup      install missing system packages; test, lint, demo and bench do so themselves
# make clean      remove what was built
#
# The targets that this list leaves out are internal, and may change.

PG_CONFIG ?= pg_config
CARGO ?= cargo
CARGO_TARGET_DIR ?= target
export PG_CONFIG CARGO CARGO_TARGET_DIR

# Throwaway clusters take the extension from a staged install, never from the system's directories.
STAGE = $(CARGO_TARGET_DIR)/stage
stage_dir = $$(realpath "$(STAGE)/$(1)")
stage = rm -rf "$(STAGE)/$(1)" && \
	scripts/install-files.sh "$(CARGO_TARGET_DIR)/$(1)/libnirtree.so" "$(STAGE)/$(1)"

.PHONY: all install install-companions package fixtures setup stage stage-release
.PHONY: test test-all test-package test-tools soak lint
.PHONY: demo bench bench-scale bench-shapes bench-sparse bench-kernels reproduce clean
.NOTPARALLEL:

all:
	@scripts/build-release.sh

install: all
	scripts/install-files.sh "$(CARGO_TARGET_DIR)/release/libnirtree.so" "$(DESTDIR)"

install-companions:
	scripts/install-files.sh --companions "$(DESTDIR)"

package: all
	@scripts/package.sh "$(CARGO_TARGET_DIR)/release/libnirtree.so" dist

setup:
	@scripts/setup.sh

# Selecting the whole workspace and a test resolves the same features as `test` and `lint` do,
# so the three share one build of the dependencies.
stage: setup
	@scripts/cargo.sh build --workspace --lib --test server
	@$(call stage,debug)

stage-release: setup all
	@$(call stage,release)

test: stage
	@NIRTREE_STAGE="$(call stage_dir,debug)" \
		scripts/cargo.sh test --workspace $(if $(T),--test server -- $(T),--no-fail-fast)

test-all: test test-package test-tools
	@scripts/test-all.sh $(T)

test-package: setup all
	@scripts/test-package.sh "$(CARGO_TARGET_DIR)/release/libnirtree.so"
	@scripts/test-package-update.sh "$(CARGO_TARGET_DIR)/release/libnirtree.so"

test-tools: stage
	@scripts/test-tools.sh

fixtures: stage
	@NIRTREE_STAGE="$(call stage_dir,debug)" \
		scripts/cargo.sh test --workspace --test server -- --ignored add_missing_fixtures

SOAK_SECONDS ?= 1200
SOAK_CRASHES ?= 200

soak: stage
	@scripts/soak.sh "$(SOAK_SECONDS)" "$(SOAK_CRASHES)" "$(SEED)" "$(ASSERT_PG_CONFIG)"

lint: setup
	@scripts/lint.sh

demo bench: stage-release
	@NIRTREE_STAGE="$(call stage_dir,release)" \
		$(CARGO) run --package nirtree-bench --bin $@ -- $(ARGS)

bench-scale bench-shapes bench-sparse: stage-release
	@NIRTREE_STAGE="$(call stage_dir,release)" \
		$(CARGO) run --package nirtree-bench --bin $(@:bench-%=%) -- $(ARGS)

bench-kernels:
	@$(CARGO) run --release --package nirtree-microbench

reproduce:
	@$(CARGO) run --release --package nirtree-reproduce -- $(ARGS)

clean:
	$(CARGO) clean
