PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo audits test test-audits lint

demo: .venv/.runtime
	$(BIN)/statderive check --paper giwd-records

audits: .venv/.runtime
	for paper in verify/papers/*.toml; do $(BIN)/statderive check "$$paper" || exit; done

test: .venv/.test
	$(BIN)/python -m pytest -q -n auto -m "not whole_audit"

test-audits: .venv/.test
	$(BIN)/python -m pytest -q -m whole_audit

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/mypy

.venv/.runtime: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.test: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@ .venv/.runtime
