# Tests and figures that need other people's stacks. Those go into an environment of their own.
INTEGRATIONS_VENV ?= .venv-integrations
INTEGRATIONS_PY := $(INTEGRATIONS_VENV)/bin/python

.PHONY: integration-test bench-wasm bench-deq lint-wasm

# Their files are not named test_*.py, so `make test` does not collect them.
integration-test: ext deq-plugin $(INTEGRATIONS_VENV)/.ready
	QDK_PYTHON_TELEMETRY=none $(INTEGRATIONS_PY) -m pytest -q tests/integrations/check_*.py

# Measures the tables of docs/webassembly.md anew.
bench-wasm: ext $(INTEGRATIONS_VENV)/.ready
	PYTHONPATH=tests/support $(INTEGRATIONS_PY) -m bench.webassembly

# Measures the table of docs/deq.md anew.
bench-deq: ext deq-plugin $(INTEGRATIONS_VENV)/.ready
	QDK_PYTHON_TELEMETRY=none $(INTEGRATIONS_PY) -m bench.deq_plugin

$(INTEGRATIONS_VENV)/.ready: tests/integrations/requirements.txt pyproject.toml | compiler python
	$(PYTHON) -m venv $(INTEGRATIONS_VENV)
	$(INTEGRATIONS_PY) -m pip install --quiet --disable-pip-version-check -r $< --editable '.[wasm]'
	touch $@

lint: lint-wasm
lint-wasm:
	$(CC) $(filter-out -I%,$(ENGINE_FLAGS)) -Icsrc/include -fsyntax-only $(wildcard csrc/wasm/*.c)
