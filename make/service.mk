# Long tests of the service, on loopback. `make test` runs short forms of both.
KILLS ?= 200
MESSAGES ?= 10000000

.PHONY: crash-test soak

crash-test: ext
	PYTHONPATH=.:tests/support $(PY) tests/long/crashes.py --kills $(KILLS)

soak: ext
	PYTHONPATH=.:tests/support $(PY) tests/long/soak.py --messages $(MESSAGES) --record
