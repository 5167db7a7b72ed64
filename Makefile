PYTHON ?= python3
BIN := .venv/bin
# Libraries are compiled on first use; without a cache, every process would do it again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test soak chromium

demo: .venv/all.installed
	mkdir -p build
	$(BIN)/unblink demo -o build/demo.png --force

test: .venv/dev.installed chromium
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n 3 --dist loadfile

soak: .venv/dev.installed
	$(BIN)/pytest -n auto -m fuzz --hypothesis-profile soak --timeout 0
	$(BIN)/python benchmarks/soak.py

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
