# Builds against the decoder-rt that pkg-config finds. `make examples`, at the root, uses the one in build/lib.
OUTPUT ?= .
CFLAGS ?= -O2 -Wall -Wextra
HAS_ZEROMQ := $(shell pkg-config --exists libzmq && echo yes)

all: $(addprefix $(OUTPUT)/,linked_in shared_memory udp $(if $(HAS_ZEROMQ),zeromq))
	@$(if $(HAS_ZEROMQ),:,echo "The ZeroMQ example is left out. On Debian or Ubuntu: apt-get install libzmq3-dev")

$(OUTPUT)/zeromq: PACKAGES = libzmq

$(OUTPUT)/%: %.c controller.c controller.h
	@mkdir -p $(OUTPUT)
	$(CC) -std=c11 $(CFLAGS) $< controller.c $$(pkg-config --cflags --libs decoder-rt $(PACKAGES)) \
	  -Wl,-rpath,$$(pkg-config --variable=libdir decoder-rt) -o $@

.PHONY: all
