PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
PYTEST := $(BIN)/pytest --numprocesses auto --dist worksteal --durations 15

.PHONY: setup demo test test-all lint types docs benchmarks

setup: $(READY)

$(READY): pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.txt --editable '.[fpga,dask,litex,dev]'
	touch $@

demo: $(READY)
	mkdir -p build/demo
	$(BIN)/gridbar generate uniform --network crossbar:4 -o build/demo/trace.csv
	$(BIN)/gridbar run build/demo/trace.csv --network crossbar:4 --backend cocotb \
		--outcomes build/demo/outcomes.csv --report build/demo/report.html

test: $(READY)
	$(PYTEST) -m 'not slow'

test-all: test
	$(PYTEST) -m slow

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy and editors do not follow the package-dir mapping, so they get a folder of links.
types: $(READY)
	mkdir -p build/types/gridbar
	for package in cli constraints controller hdl sim; do ln -sfn ../../../$$package build/types/gridbar/$$package; done
	$(BIN)/mypy -p gridbar

# The site goes to build/site. Its search needs a server: .venv/bin/mkdocs serve
docs: $(READY)
	$(BIN)/mkdocs build --strict

benchmarks: $(READY)
	$(BIN)/python benchmarks/run.py
