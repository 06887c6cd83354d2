.PHONY: prove

# `prove` for every stop rule and order at d = 3 to 9, and for other codes. ONLY=WORD keeps the runs with it.
# WORKERS=1 uses one core, and RESUME=1 skips the runs that have passed on this very build.
prove: ext
	PYTHONPATH=.:tests/support $(PY) tests/long/proof_matrix.py \
	  $(if $(WORKERS),--workers $(WORKERS)) $(if $(filter-out 0,$(RESUME)),--resume) -- $(ONLY)
