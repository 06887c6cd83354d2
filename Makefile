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
# Another VENV than ours is taken to have all that it needs.
OWN_VENV := $(filter .venv,$(VENV))

.PHONY: demo test ext lint format clean compiler python
.DELETE_ON_ERROR:

# The only target that needs no development tool.
demo: $(EXTENSION)
	@$(PY) examples/demo.py

# The C tests and then the Python tests. Those of the C library skip without pkg-config, libzmq3-dev and g++.
# The tests start many processes. Where Python may not write bytecode, each would compile the packages again.
test: ext
	$(PY) -m compileall -q decoder_rt simulator_bridge
	$(PY) -m pytest -q -n 2

# The extension, compiled in place if it is out of date, and the development tools.
ext: $(EXTENSION) $(if $(OWN_VENV),$(VENV)/.ready)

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

PIP_INSTALL = $(PY) -m pip install --quiet --disable-pip-version-check --no-compile

# $(call install_list,EXPRESSION) installs requirements that pyproject.toml lists. To ask pip for an extra would compile
# the engine again.
install_list = $(PY) -c 'import tomllib; toml = tomllib.load(open("pyproject.toml", "rb")); print(*$1, sep="\n")' \
  >$(VENV)/.wanted && $(PIP_INSTALL) --requirement $(VENV)/.wanted

# The package, as a user has it.
$(VENV)/.installed: pyproject.toml | compiler python
	@echo "Installing decoder-rt into $(VENV), and compiling its engine"
	@$(PYTHON) -m venv $(VENV)
	@$(call install_list,toml["build-system"]["requires"] + toml["project"]["dependencies"])
	@$(PIP_INSTALL) --no-deps --no-build-isolation --editable .
	@touch $@

# The development tools too. Bytecode for every library is worth its time only now, and a file that has none still runs.
$(VENV)/.ready: $(VENV)/.installed
	@echo "Installing the development tools into $(VENV)"
	@$(call install_list,toml["project"]["optional-dependencies"]["dev"])
	@$(PY) -m compileall -qq -j 0 $(VENV)/lib || true
	@touch $@

# In a fresh clone pip has just built it, after make saw that it was missing.
$(EXTENSION): $(CORE_SOURCES) $(HOST_SOURCES) $(HEADERS) setup.py | $(if $(OWN_VENV),$(VENV)/.installed)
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

# Fuzzing corpora go too. The environments stay.
clean:
	rm -rf build dist *.egg-info $(EXTENSION)

-include make/*.mk
