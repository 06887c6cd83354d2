# The C tests: on the library's own objects, and under AddressSanitizer and UBSan with the core's invariants checked.
TEST_SOURCES := $(wildcard csrc/tests/*.c) csrc/host/graph/graph_builder.c
TEST_IMAGES := $(patsubst %,$(IMAGES)/%.drt,color-11 color-5 dependent hamming golay five-qubit tracked)

# One script writes all the experiments, and this stands for them.
$(IMAGES)/surface.experiment: csrc/tests/write_experiments.py tests/support/stream_experiments.py $(EXTENSION) \
    $(wildcard decoder_rt/_experiment/*.py)
	@mkdir -p $(@D)
	PYTHONPATH=.:tests/support $(PY) $< $(@D)

.PHONY: c-test c-test-plain c-test-sanitized-1 c-test-sanitized-2
test: c-test

c-test: ext
	@mkdir -p build/c-tests
	@$(call require,echo 'int main(void) {}' | $(CC) $(SANITIZE) -x c - -o build/c-tests/probe,gcc (for clang: libclang-rt-dev))
	@$(BUILD) c-test-sanitized-1 c-test-sanitized-2 c-test-plain
	@# A build that checks no invariant lacks this test, and fails here.
	@build/c-tests/sanitized $(IMAGES) broken_invariants >/dev/null

# It is slow, so each of two cores takes half of it.
c-test-sanitized-1 c-test-sanitized-2: c-test-sanitized-%: $(TEST_IMAGES) $(IMAGES)/surface.experiment build/c-tests/sanitized
	build/c-tests/sanitized $(IMAGES) $*/2

c-test-plain: $(TEST_IMAGES) $(IMAGES)/surface.experiment build/c-tests/plain
	build/c-tests/plain $(IMAGES)

$(eval $(call variant,sanitized,$$(CC) $$(SANITIZED_FLAGS) -g1 $$(GUARD_ARENA)))

build/c-tests/plain: $(call objects,plain,$(CORE_SOURCES) $(TEST_SOURCES))
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $^ -o $@

build/c-tests/sanitized: $(call objects,sanitized,$(CORE_SOURCES) $(TEST_SOURCES))
	@mkdir -p $(@D)
	$(CC) $(SANITIZE) $^ -o $@
