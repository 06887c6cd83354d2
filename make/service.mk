# Long tests of the service, on loopback. `make test` runs short forms of each, but kills only a service of blocks.
KILLS ?= 200
MESSAGES ?= 10000000

.PHONY: crash-test soak sycamore-stream

# After each SIGKILL, a retrying client must get the replies of an uninterrupted run. The recording must hold
# each request once and keep to its cap, and memory must stay flat.
crash-test: ext
	PYTHONPATH=.:tests/support $(PY) tests/long/crashes.py --kills $(KILLS)

# The clients that read must lose no reply, and memory and the capped recording must stay flat.
soak: ext
	PYTHONPATH=.:tests/support $(PY) tests/long/soak.py --messages $(MESSAGES) --record

# Needs Google's data: see docs/streams.md.
sycamore-stream: ext
	PYTHONPATH=.:tests/support $(PY) tests/long/sycamore_stream.py $(SYCAMORE)
