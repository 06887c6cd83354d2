.PHONY: prove

# `prove` for every stop rule and order at d = 3 to 9, and for other codes. ONLY=WORD keeps the runs with it.
prove: ext
	PYTHONPATH=.:tests/support $(PY) tests/long/proof_matrix.py $(ONLY)
