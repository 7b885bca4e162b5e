PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test slow-tests setups lint types bench

demo: .venv/product
	$(BIN)/stackmst run examples/

test: .venv/test
	$(BIN)/pytest --numprocesses 2 -m "not slow and not extra_setup"

# Faults, stalls and odd servers, with real workers, and the how-to pages. They mostly wait.
slow-tests: .venv/test
	$(BIN)/pytest --numprocesses 2 -m "slow and not extra_setup"

# Other platforms, older versions and further servers. These take longer, and fetch programs.
setups: .venv/test
	.ci/platforms
	.ci/setups

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy takes a package's name from its folder, so it sees the checkout through a link.
types: .venv/lint
	links=$$(mktemp -d) && trap 'rm -r "$$links"' EXIT && ln -s "$(CURDIR)" "$$links/stackmst" \
	&& cd "$$links" && MYPYPATH=. "$(CURDIR)/$(BIN)/mypy" \
	--config-file "$(CURDIR)/pyproject.toml" --cache-dir "$(CURDIR)/.mypy_cache"

bench: .venv/test
	$(BIN)/python benchmarks/solvers.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/product: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

# The tests start the machine's own PostgreSQL, and a wheel's only where it has none.
POSTGRES := $(shell command -v initdb)$(wildcard /usr/lib/postgresql/*/bin/initdb)
MORE_test := $(if $(POSTGRES),,,test-postgres)

.venv/test .venv/lint: .venv/%: .venv/product
	$(INSTALL) --editable '.[$*$(MORE_$*)]'
	touch $@
