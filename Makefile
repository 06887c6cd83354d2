# `make demo` and `make test` do all their own set-up. Longer jobs have their own targets, in make/.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PY := $(BIN)/python

CORE_SOURCES := $(wildcard csrc/core/*.c csrc/core/*/*.c)
HOST_SOURCES := $(wildcard csrc/host/*.c csrc/host/*/*.c)
HEADERS := $(wildcard csrc/include/*.h csrc/core/*.h csrc/core/*/*.h csrc/host/*.h csrc/host/*/*.h)
INCLUDES := -Icsrc/include -Icsrc/core -Icsrc/host
WARNINGS := -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wstrict-prototypes -Werror
MACHINE_FLAGS := $(if $(filter x86_64,$(shell uname -m)),-mpopcnt)
ENGINE_FLAGS := -std=c11 -O2 $(MACHINE_FLAGS) $(WARNINGS) $(INCLUDES)
EXTENSION := decoder_rt/_engine.abi3.so

.PHONY: demo test ext lint format clean compiler python
.DELETE_ON_ERROR:

demo: ext
	$(PY) -m simulator_bridge run --code color:5 -p 2e-3 --shots 10000 --seed 1

# The tests start many processes. Where Python may not write bytecode, each would compile the packages again.
test: ext
	$(PY) -m compileall -q decoder_rt simulator_bridge
	$(PY) -m pytest -q -n 2

ext: $(EXTENSION)

compiler:
	@command -v $(firstword $(CC)) >/dev/null || { echo "decoder-rt needs a C compiler, and '$(CC)' was not found." \
	  "Install one (Debian or Ubuntu: apt-get install build-essential python3-dev), or name yours in CC." >&2; exit 1; }

# $(call python_needs,EXPRESSION,WHAT,DEBIAN PACKAGE)
python_needs = $(PYTHON) -c 'import os, sys, sysconfig; sys.exit(not ($1))' 2>/dev/null || { echo \
  "decoder-rt needs $2, which '$(PYTHON)' lacks. Install that (Debian or Ubuntu: apt-get install $3)," \
  "or name another Python in PYTHON." >&2; exit 1; }

python:
	@$(call python_needs,sys.hexversion >= 0x030B0000,Python 3.11 or later,python3)
	@$(call python_needs,os.path.exists(sysconfig.get_path("include") + "/Python.h"),Python's C headers,python3-dev)
	@$(call python_needs,__import__("ensurepip"),the venv module,python3-venv)

$(VENV)/.ready: pyproject.toml | compiler python
	$(PYTHON) -m venv $(VENV)
	$(PY) -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

# In a fresh clone pip has just built it, after make saw that it was missing.
$(EXTENSION): $(CORE_SOURCES) $(HOST_SOURCES) $(HEADERS) setup.py | $(if $(filter .venv,$(VENV)),$(VENV)/.ready)
	@if [ ! -e $@ ] || [ -n "$$(find $^ -newer $@)" ]; then \
	  echo "Compiling $@"; $(PY) setup.py --quiet build_ext --inplace --force >/dev/null && touch $@; \
	fi

C_FILES = $(shell git ls-files --cached --others --exclude-standard '*.c' '*.h' '*.cc')

lint: ext
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(CC) $(ENGINE_FLAGS) -fsyntax-only $(CORE_SOURCES) $(HOST_SOURCES)

format: ext
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .
	$(BIN)/clang-format -i $(C_FILES)

clean:
	rm -rf build dist *.egg-info $(EXTENSION)

-include make/*.mk
