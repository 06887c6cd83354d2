# The C tests, optimised as the library is and under AddressSanitizer and UBSan. Both check the core's invariants.
TEST_SOURCES := $(wildcard csrc/tests/*.c) csrc/host/graph/graph_builder.c
TEST_IMAGES := $(patsubst %,$(IMAGES)/%.drt,color-11 color-5 dependent hamming golay five-qubit tracked)

# One script writes all the experiments, and this stands for them.
$(IMAGES)/surface.experiment: csrc/tests/write_experiments.py tests/support/stream_experiments.py $(EXTENSION) \
    $(wildcard decoder_rt/_experiment/*.py)
	@mkdir -p $(@D)
	PYTHONPATH=.:tests/support $(PY) $< $(@D)

.PHONY: c-test
test: c-test

c-test: ext
	@mkdir -p build/c-tests
	@$(call require,echo 'int main(void) {}' | $(CC) $(SANITIZE) -x c - -o build/c-tests/probe,gcc (for clang: libclang-rt-dev))
	@$(BUILD) $(TEST_IMAGES) $(IMAGES)/surface.experiment build/c-tests/sanitized build/c-tests/plain
	build/c-tests/plain $(IMAGES)
	build/c-tests/sanitized $(IMAGES)
	@# A build that checks no invariant lacks this test, and fails here.
	@for build in plain sanitized; do build/c-tests/$$build $(IMAGES) broken_invariants >/dev/null || exit 1; done

$(eval $(call variant,checked,$$(CC) $$(PLAIN_FLAGS) $$(CHECK_INVARIANTS) $$(CFLAGS)))
$(eval $(call variant,sanitized,$$(CC) $$(SANITIZED_FLAGS) -g1 $$(GUARD_ARENA)))

build/c-tests/plain: $(call objects,checked,$(CORE_SOURCES) $(TEST_SOURCES))
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $^ -o $@

build/c-tests/sanitized: $(call objects,sanitized,$(CORE_SOURCES) $(TEST_SOURCES))
	@mkdir -p $(@D)
	$(CC) $(SANITIZE) $^ -o $@
