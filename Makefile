# Each target sets up what it needs in .venv. ARGS goes to the program: make run ARGS="embryo --window".
PYTHON ?= python3
BIN := .venv/bin
# The CuPy extra that fits the NVIDIA driver, if there is one.
CUDA ?= $(shell nvidia-smi 2>/dev/null | sed -nE 's/.*CUDA Version: (1[23]).*/cuda\1/p')

.PHONY: run test lint bench pictures graphics test-programs

run: .venv/for-run graphics
	$(BIN)/gpuvis $(ARGS)

test: .venv/for-test test-programs
	$(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist loadfile $(ARGS)

lint: .venv/for-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports
	$(BIN)/mypy

bench: .venv/for-bench test-programs
	$(BIN)/python -m benchmarks $(ARGS)

pictures: .venv/for-test test-programs
	$(BIN)/python -m scripts.pictures $(ARGS)

graphics:
	@sh scripts/system_packages.sh run

test-programs:
	@sh scripts/system_packages.sh test

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/for-run: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv, which takes a minute or two."
	$(BIN)/pip install --quiet --editable '.$(if $(CUDA),[$(CUDA)])'
	touch $@

.venv/for-%: pyproject.toml | $(BIN)/pip
	@echo "Installing into .venv, which takes a few minutes."
	$(BIN)/pip install --quiet --editable '.[$*,$(or $(CUDA),nvrtc)]'
	touch $@
