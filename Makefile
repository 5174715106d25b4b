PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint flash

demo: .venv/.tools
	$(BIN)/tinyfix demo

test: .venv/.developer-tools
	$(BIN)/pytest -n auto $(ARGS)

lint: .venv/.developer-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

flash: .venv/.tools
	$(BIN)/tinyfix flash $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.tools: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.developer-tools: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@ .venv/.tools
