PYTHON ?= python3
BIN := .venv/bin
# Libraries are compiled on first use; without a cache, every process would do it again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint pytest soak train native package.json system-packages

demo: .venv/all.installed
	mkdir -p build
	$(BIN)/unblink demo -o build/demo.png --force

test: lint pytest

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" npm exec --yes -- @biomejs/biome@2.6.11 ci --error-on-warnings
	$(BIN)/mypy

# Collecting first compiles the libraries once, not in every worker.
# There are more workers than cores, as tests of a board often wait for its samples.
pytest: .venv/dev.installed system-packages
	$(BIN)/pytest --collect-only --quiet | tail -n 1
	$(BIN)/pytest -n 4 --dist loadfile --no-loadscope-reorder

soak: .venv/dev.installed
	$(BIN)/pytest -n auto -m fuzz --hypothesis-profile soak --timeout 0
	$(BIN)/python benchmarks/soak.py

native: .venv/dev.installed system-packages
	cd core && ../$(BIN)/python -m native.build

package.json: .venv/dev.installed
	$(BIN)/python -m unblink.deployment.mip > $@

RECORDINGS ?= ../shared/recordings
train: .venv/weights.installed
	PYTHONPATH=core OMP_NUM_THREADS=1 $(BIN)/python -m training $(RECORDINGS)

# uv takes a quarter of the time, but does not read pip's settings, such as a mirror.
.venv/%.installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --editable '.[$*]' \
		|| $(BIN)/python -m pip install --quiet --no-compile --editable '.[$*]'
	touch $@

# The browser's tests need Chromium, and the native kernels' need the rest. Only root can install
# them. For others those tests skip, except in CI.
BROWSER := $(shell command -v chromium || command -v chromium-browser || command -v google-chrome)
unless_found = $(if $(shell command -v $(1)),,$(2))
MISSING := $(strip $(if $(BROWSER),,chromium fonts-dejavu-core) \
	$(call unless_found,x86_64-linux-gnu-gcc,gcc) \
	$(call unless_found,arm-none-eabi-gcc,gcc-arm-none-eabi) \
	$(call unless_found,clang-22,clang-22) $(call unless_found,qemu-xtensa,qemu-user))

system-packages:
	@if [ -z "$(MISSING)" ]; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq \
		-o Dpkg::Options::=--force-unsafe-io --no-install-recommends $(MISSING) >/dev/null; \
	else echo "To run every test, install: $(MISSING)"; fi
