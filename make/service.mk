# Long tests of the service, on loopback. `make test` runs short forms of both.
KILLS ?= 200
MESSAGES ?= 10000000

.PHONY: crash-test soak

crash-test: ext
	PYTHONPATH=. $(PY) tests/crashes.py --kills $(KILLS)

soak: ext
	PYTHONPATH=. $(PY) tests/soak.py --messages $(MESSAGES)
