.PHONY: circuit-test

# Logical circuits under every single fault at d=3 and sampled pairs at d=5, in every mode.
circuit-test: ext
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=.:tests/support $(PY) tests/long/circuit_faults.py
