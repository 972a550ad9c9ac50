PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
FOLDERS := baselines cli core envs evaluation training

.PHONY: install demo docs test test-browser test-clients lint typecheck format benchmark

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[train,cluster,dev]"
	touch $@

# An extra that only one target needs. Compiling every module would take longer than installing it.
.venv/.extra-%: pyproject.toml constraints.txt
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile -c constraints.txt -e ".[$*]"
	touch $@

demo: .venv/.extra-train
	$(BIN)/flexmarket demo

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist worksteal

test-browser: $(INSTALLED) .venv/.extra-browser
	$(BIN)/pytest tests/evaluation/report/test_browser.py

test-clients:
	$(PYTHON) tests/clients/run.py

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy and mkdocstrings cannot follow setuptools' package-dir table, so each reads a copy that is
# laid out as installed.
define lay_out
rm -rf $(1) && mkdir -p $(1)
cp -Rp api $(1)/flexmarket && cp -Rp $(FOLDERS) $(1)/flexmarket/
endef

docs: .venv/.extra-docs
	$(call lay_out,build/docs)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "To read and search it: $(BIN)/python -m http.server -b 127.0.0.1 -d build/site"

typecheck: $(INSTALLED)
	$(call lay_out,build/typecheck)
	$(BIN)/mypy -p flexmarket

format: $(INSTALLED)
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

benchmark: $(INSTALLED)
	$(BIN)/python benchmarks/run.py
