.PHONY: reference

# Writes docs/reference/ from the docstrings and the commands' options. `make test` fails if it is out of date.
reference: ext
	PYTHONPATH=.:tests $(PY) tests/reference/reference_pages.py
