# Coverage-guided fuzzing under sanitizers. Corpora grow in build/fuzz/corpus, and findings land in build/fuzz.
FUZZ_SECONDS ?= 600
FUZZ_TARGETS ?= frames image recording states envelopes datagrams streams deq $(FUZZ_READERS)
# These are in Python. Their fuzzer, atheris, goes into an environment of its own.
FUZZ_READERS := shots sweeps codes qasm rounds experiments segments headers
FUZZ_VENV ?= .venv-fuzz
FUZZ_IN_C = $(filter-out $(FUZZ_READERS),$(FUZZ_TARGETS))
FUZZ_CC ?= clang
FUZZ_SUPPORT := $(CORE_SOURCES) $(wildcard csrc/host/server/*.c) csrc/host/recording.c csrc/host/system.c \
  $(addprefix csrc/host/transport/,zeromq_server.c udp_responder.c udp_call.c) \
  csrc/tests/fixture.c csrc/tests/traffic.c csrc/host/graph/graph_builder.c csrc/tests/experiment_fixture.c
FUZZ_IMAGES := $(patsubst %,$(IMAGES)/%.drt,color-5 dependent hamming five-qubit tracked) $(IMAGES)/surface.experiment

.PHONY: fuzz

fuzz: ext
	@mkdir -p build/fuzz
	@$(call require,echo 'int LLVMFuzzerTestOneInput;' | \
	  $(FUZZ_CC) $(SANITIZE) -fsanitize=fuzzer -x c - -o build/fuzz/probe,clang libclang-rt-dev)
	@$(BUILD) $(if $(FUZZ_IN_C),build/fuzz/seeds) $(addprefix build/fuzz/fuzz-,$(FUZZ_TARGETS))
	@for target in $(FUZZ_TARGETS); do \
	  echo "Fuzzing $$target for $(FUZZ_SECONDS) s"; \
	  mkdir -p build/fuzz/corpus/$$target build/fuzz/seeds/$$target; \
	  build/fuzz/fuzz-$$target -max_total_time=$(FUZZ_SECONDS) -timeout=20 -artifact_prefix=build/fuzz/$$target- \
	    build/fuzz/corpus/$$target build/fuzz/seeds/$$target 2>build/fuzz/$$target.log \
	    || { tail -n 60 build/fuzz/$$target.log; exit 1; }; \
	  grep -E '^Done|DONE' build/fuzz/$$target.log; \
	done

# Only the parsers trace their comparisons: in the decoders' loops that costs much and tells the fuzzer nothing.
FUZZ_PARSERS := %/frame.c %/msgpack.c %/engine.c %/image.c %/recording.c %/engine_states.c %/resume.c %/zeromq_server.c \
  %/udp_responder.c %/udp_call.c %/stream_frame.c %/stream.c %/saved_stream.c %/doubts.c %/evidence.c %/saved_history.c %/episode.c
FUZZ_COVERAGE = -fsanitize=fuzzer-no-link $(if $(filter $(FUZZ_PARSERS),$<),,-fno-sanitize-coverage=trace-cmp)
$(eval $(call variant,fuzz,$$(FUZZ_CC) $$(SANITIZED_FLAGS) -O2 -Icsrc/tests $$(FUZZ_COVERAGE) $$(GUARD_ARENA)))

$(addprefix build/fuzz/fuzz-,$(FUZZ_IN_C)): build/fuzz/fuzz-%: $(call objects,fuzz,csrc/fuzz/%.c $(FUZZ_SUPPORT))
	$(FUZZ_CC) $(SANITIZE) -fsanitize=fuzzer $^ -o $@

build/fuzz/write_seeds: $(call objects,fuzz,csrc/fuzz/write_seeds.c $(FUZZ_SUPPORT))
	$(FUZZ_CC) $(SANITIZE) $^ -o $@

build/fuzz/seeds: build/fuzz/write_seeds $(FUZZ_IMAGES)
	rm -rf $@
	mkdir -p $@/frames $@/image $@/recording $@/states $@/envelopes $@/datagrams $@/streams
	$< $@ || { rm -rf $@; exit 1; }

build/fuzz/fuzz-deq: $(call objects,fuzz,$(DEQ_SOURCES)) | build/fuzz/corpus/deq
$(call objects,fuzz,csrc/fuzz/deq.c $(DEQ_SOURCES)): $(wildcard csrc/deq/*.h)

build/fuzz/corpus/deq:
	mkdir -p $@
	printf '{ "effort": 2 }\0\3\1\1\0\41\2\0\1\2\2\1\2\5\1\2' >$@/chain
	printf 'null\0\2\41\2\0\1' >$@/edge

# Each takes the same arguments as a target in C.
$(FUZZ_READERS:%=build/fuzz/fuzz-%): build/fuzz/fuzz-%: $(wildcard tests/fuzz/*.py) $(FUZZ_VENV)/.ready
	mkdir -p build/fuzz/corpus/$*
	printf '#!/bin/sh\nexec $(FUZZ_VENV)/bin/python tests/fuzz/readers.py $* "$$@"\n' >$@
	chmod +x $@
	$@ --seeds build/fuzz/corpus/$* 2>build/fuzz/$*.log || { tail build/fuzz/$*.log; exit 1; }

$(FUZZ_VENV)/.ready: pyproject.toml | compiler python
	$(PYTHON) -m venv $(FUZZ_VENV)
	$(FUZZ_VENV)/bin/python -m pip install --quiet --disable-pip-version-check 'atheris>=3' --editable '.[qasm]'
	touch $@
