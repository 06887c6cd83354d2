# Measures docs/performance.md anew. The peers go into an environment of their own.
BENCH_PARTS ?= engine history transport peer experiment
BENCH_EXPERIMENTS ?= ../shared/experiments
BENCH_SCALE ?= 1
PEERS_VENV ?= .venv-peers

PEER_PARTS = $(filter peer experiment,$(BENCH_PARTS))
OWN_PARTS = $(filter-out $(PEER_PARTS),$(BENCH_PARTS))

.PHONY: bench

bench: ext $(if $(PEER_PARTS),$(PEERS_VENV)/.ready)
	$(if $(OWN_PARTS),$(PY) -m bench $(OWN_PARTS))
	$(if $(PEER_PARTS),QDK_PYTHON_TELEMETRY=none $(PEERS_VENV)/bin/python -m bench $(PEER_PARTS) \
	  --experiments '$(BENCH_EXPERIMENTS)' --scale $(BENCH_SCALE))

$(PEERS_VENV)/.ready: bench/peers/requirements.txt pyproject.toml | compiler
	$(PYTHON) -m venv $(PEERS_VENV)
	$(PEERS_VENV)/bin/python -m pip install --quiet --disable-pip-version-check -r bench/peers/requirements.txt .
	touch $@
