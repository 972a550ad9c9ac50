PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
FOLDERS := baselines cli core envs evaluation training

.PHONY: install demo test test-clients lint typecheck format benchmark

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[train,cluster,dev]"
	touch $@

demo: $(INSTALLED)
	$(BIN)/flexmarket demo

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist worksteal

test-clients:
	$(PYTHON) tests/clients/run.py

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setuptools' package-dir table, so it reads a copy laid out as installed.
typecheck: $(INSTALLED)
	rm -rf build/typecheck && mkdir -p build/typecheck
	cp -Rp api build/typecheck/flexmarket && cp -Rp $(FOLDERS) build/typecheck/flexmarket/
	$(BIN)/mypy -p flexmarket

format: $(INSTALLED)
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

benchmark: $(INSTALLED)
	$(BIN)/python benchmarks/run.py
