# Each target sets up what it needs in .venv. ARGS goes to the program: make run ARGS="embryo --window".
PYTHON ?= python3
BIN := .venv/bin
comma := ,
# The CuPy extra that fits the NVIDIA driver and GPU, if there is one. CUDA=cuda12 or CUDA= overrides it.
CUDA ?= $(shell $(PYTHON) scripts/cuda_extra.py)

# uv is many times quicker than pip. pip takes over where only it can reach an index, as uv reads no pip.conf.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python --system-certs --compile-bytecode --editable $(1) \
	|| $(BIN)/pip install --quiet --editable $(1)

.PHONY: run test lint bench pictures aarch64 graphics test-programs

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

# The vector kernels on an emulated ARM processor. It takes some minutes, and is not part of CI.
aarch64: | $(BIN)/uv
	sh scripts/aarch64.sh $(ARGS)

graphics:
	@sh scripts/system_packages.sh run

test-programs:
	@sh scripts/system_packages.sh test

$(BIN)/pip:
	$(PYTHON) -m venv .venv

$(BIN)/uv: | $(BIN)/pip
	$(BIN)/pip install --quiet 'uv>=0.11'

.venv/for-run: pyproject.toml | $(BIN)/uv
	@echo "Installing into .venv."
	@extra=$(CUDA); $(call install,".$${extra:+[$$extra]}")
	@$(BIN)/python -m compileall -q -j 0 gpuvis
	@touch $@

.venv/for-%: pyproject.toml | $(BIN)/uv
	@echo "Installing into .venv."
	@extra=$(CUDA); $(call install,".[$*$(comma)$${extra:-nvrtc}]")
	@$(BIN)/python -m compileall -q -j 0 gpuvis
	@touch $@
