.PHONY: long-test

# The Python tests that are marked as long. `make test` has a short form of each.
long-test: ext
	$(PY) -m pytest -q -m long
