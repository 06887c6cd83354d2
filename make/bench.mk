# Measures docs/performance.md anew. The peers go into an environment of their own.
BENCH_PARTS ?= engine history transport peer
PEERS_VENV ?= .venv-peers

.PHONY: bench

bench: ext $(if $(filter peer,$(BENCH_PARTS)),$(PEERS_VENV)/.ready)
	$(if $(filter-out peer,$(BENCH_PARTS)),$(PY) -m bench $(filter-out peer,$(BENCH_PARTS)))
	$(if $(filter peer,$(BENCH_PARTS)),QDK_PYTHON_TELEMETRY=none $(PEERS_VENV)/bin/python -m bench peer)

$(PEERS_VENV)/.ready: bench/peers/requirements.txt pyproject.toml | compiler
	$(PYTHON) -m venv $(PEERS_VENV)
	$(PEERS_VENV)/bin/python -m pip install --quiet --disable-pip-version-check -r bench/peers/requirements.txt .
	touch $@
