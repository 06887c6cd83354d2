# Measures docs/performance.md anew. The peers go into an environment of their own.
# So does release 1.0, unless BENCH_RELEASE names a checkout of it that is built.
BENCH_PARTS ?= engine history transport release peer experiment evidence
BENCH_EXPERIMENTS ?= ../shared/experiments
BENCH_SCALE ?= 1
BENCH_RELEASE ?=
PEERS_VENV ?= .venv-peers

PEER_PARTS = $(filter peer experiment evidence,$(BENCH_PARTS))
OWN_PARTS = $(filter-out $(PEER_PARTS) release,$(BENCH_PARTS))
RELEASE_PART = $(filter release,$(BENCH_PARTS))

.PHONY: bench

bench: ext $(if $(PEER_PARTS)$(RELEASE_PART),$(PEERS_VENV)/.ready)
	$(if $(OWN_PARTS),$(PY) -m bench $(OWN_PARTS))
	$(if $(RELEASE_PART),$(PY) -m bench release --scale $(BENCH_SCALE) --peers-python $(PEERS_VENV)/bin/python \
	  $(if $(BENCH_RELEASE),--release '$(BENCH_RELEASE)'))
	$(if $(PEER_PARTS),QDK_PYTHON_TELEMETRY=none $(PEERS_VENV)/bin/python -m bench $(PEER_PARTS) \
	  --experiments '$(BENCH_EXPERIMENTS)' --scale $(BENCH_SCALE))

$(PEERS_VENV)/.ready: bench/peers/requirements.txt pyproject.toml | compiler
	$(PYTHON) -m venv $(PEERS_VENV)
	$(PEERS_VENV)/bin/python -m pip install --quiet --disable-pip-version-check -r bench/peers/requirements.txt .
	touch $@
