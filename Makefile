PYTHON ?= python3
BIN := .venv/bin
# Libraries are compiled on first use; without a cache, every process would do it again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test soak train native package.json chromium compilers

demo: .venv/all.installed
	mkdir -p build
	$(BIN)/unblink demo -o build/demo.png --force

test: .venv/dev.installed compilers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(CURDIR)/$(BIN):$$PATH" npm exec --yes -- @biomejs/biome@2.6.11 ci --error-on-warnings
	$(BIN)/mypy
	$(BIN)/pytest -n 3 --dist loadfile

soak: .venv/dev.installed
	$(BIN)/pytest -n auto -m fuzz --hypothesis-profile soak --timeout 0
	$(BIN)/python benchmarks/soak.py

native: .venv/dev.installed compilers
	cd core && ../$(BIN)/python -m native.build

package.json: .venv/dev.installed
	$(BIN)/python -m unblink.deployment.mip > $@

RECORDINGS ?= ../shared/recordings
train: .venv/weights.installed
	PYTHONPATH=core OMP_NUM_THREADS=1 $(BIN)/python -m training $(RECORDINGS)

.venv/%.installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[$*]'
	touch $@

# Only root can install a system package. For others the browser tests skip, except in CI.
chromium:
	@if command -v chromium || command -v chromium-browser || command -v google-chrome; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive \
		apt-get install -y -qq --no-install-recommends chromium fonts-dejavu-core >/dev/null; \
	else echo "Install Chromium to run the app's tests."; fi

# For the native kernels, whose tests skip in the same way. After chromium, as both may run apt.
compilers: chromium
	@if command -v x86_64-linux-gnu-gcc && command -v arm-none-eabi-gcc && command -v clang-22 \
		&& command -v qemu-xtensa; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq \
		--no-install-recommends gcc gcc-arm-none-eabi clang-22 qemu-user >/dev/null; \
	else echo "Install gcc-arm-none-eabi, clang-22 and qemu-user to test the native kernels."; fi
