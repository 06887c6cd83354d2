# Measures the tables of docs/performance.md, and some of docs/results.md, anew. BENCH_PARTS names parts or single
# tables, which `python -m bench --help` lists. The peers go into an environment of their own. So does release 1.0,
# unless BENCH_RELEASE names a checkout of it that is built. Another BENCH_SCALE is a trial, and goes to build/trial.
BENCH_PARTS ?= transport engine history release peer evidence experiment
BENCH_EXPERIMENTS ?= ../shared/experiments
BENCH_SCALE ?= 1
BENCH_RELEASE ?=
PEERS_VENV ?= .venv-peers

PEER_PARTS = $(filter peer peer-% tesseract% evidence experiment,$(BENCH_PARTS))
OWN_PARTS = $(filter-out $(PEER_PARTS),$(BENCH_PARTS))
BENCH_OPTIONS = --scale $(BENCH_SCALE) --experiments '$(BENCH_EXPERIMENTS)' \
  $(if $(BENCH_RELEASE),--release '$(BENCH_RELEASE)')

.PHONY: bench

bench: ext $(if $(PEER_PARTS),$(PEERS_VENV)/.ready)
	$(if $(OWN_PARTS),$(PY) -m bench $(OWN_PARTS) $(BENCH_OPTIONS))
	$(if $(PEER_PARTS),QDK_PYTHON_TELEMETRY=none $(PEERS_VENV)/bin/python -m bench $(PEER_PARTS) $(BENCH_OPTIONS))

$(PEERS_VENV)/.ready: bench/peers/requirements.txt pyproject.toml | compiler
	$(PYTHON) -m venv $(PEERS_VENV)
	$(PEERS_VENV)/bin/python -m pip install --quiet --disable-pip-version-check -r bench/peers/requirements.txt .
	touch $@
