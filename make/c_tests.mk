# The C tests, as the library is built and under AddressSanitizer and UBSan.
TEST_SOURCES := $(wildcard csrc/tests/*.c)
TEST_IMAGES := $(patsubst %,$(IMAGES)/%.drt,color-11 color-5 dependent hamming golay five-qubit)

.PHONY: c-test
test: c-test

c-test: ext
	@mkdir -p build/c-tests
	@$(call require,echo 'int main(void) {}' | $(CC) $(SANITIZE) -x c - -o build/c-tests/probe,gcc (for clang: libclang-rt-dev))
	@$(BUILD) $(TEST_IMAGES) build/c-tests/sanitized build/c-tests/plain
	build/c-tests/plain $(IMAGES)
	build/c-tests/sanitized $(IMAGES)

$(eval $(call variant,sanitized,$$(CC) $$(SANITIZED_FLAGS) -g1 $$(GUARD_ARENA)))

build/c-tests/plain: $(call objects,plain,$(CORE_SOURCES) $(TEST_SOURCES))
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $^ -o $@

build/c-tests/sanitized: $(call objects,sanitized,$(CORE_SOURCES) $(TEST_SOURCES))
	@mkdir -p $(@D)
	$(CC) $(SANITIZE) $^ -o $@
