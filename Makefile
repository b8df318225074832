PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PROGRAMS := chromium mosquitto postgresql

.PHONY: demo test lint bench wheel-check browser

demo: .venv/installed
	$(BIN)/pretreat demo

test: lint browser
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --quiet

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-for-tests browser
	$(BIN)/python -m tests.benchmarks $(ONLY)

wheel-check: .venv/installed-for-tests
	$(BIN)/python -m tests.install_check

# Chromium, Mosquitto and PostgreSQL come from the system. Without them their tests are skipped, except in CI.
browser:
	@command -v chromium >/dev/null && PATH="$$PATH:/usr/sbin" command -v mosquitto >/dev/null \
		&& { command -v initdb || ls /usr/lib/postgresql/*/bin/initdb; } >/dev/null 2>&1 \
		|| { [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null && apt-get update -qq && apt-get install -y -qq $(PROGRAMS); } \
		|| echo "For the tests that need them, run: sudo apt-get install $(PROGRAMS)"

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q pretreat ingest dashboards
	touch $@

.venv/installed-for-tests: .venv/installed
	$(INSTALL) --editable ".[test]"
	touch $@
