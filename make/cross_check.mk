# The same streams over every transport, on every instruction set. For an x86-64 host.
AARCH64_CC := aarch64-linux-gnu-gcc
CROSS_PROGRAMS := $(foreach machine,host aarch64 simde,build/cross/$(machine)-replay) \
  build/cross/aarch64-tests build/cross/simde-tests
REPLAY_SOURCES := csrc/cross/replay.c csrc/host/recording.c csrc/tests/fixture.c
SIMDE_SOURCES := csrc/core/space/trellis.c csrc/core/space/trellis_avx512.c

.PHONY: cross-check instruction-check

# $(call replay,LABEL,PROGRAM,KERNEL) for $(stream).
replay = printf '  %-24s' '$1' && $2 $(call image_of,$(stream)) $(STREAMS)/$(stream).rec $(call mode_of,$(stream)) $3

define check_stream
	@$(STREAMS_SCRIPT) compare $(call image_of,$(stream)) $(STREAMS)/$(stream).rec $(call mode_of,$(stream)) \
	  2>build/cross/log || { cat build/cross/log; exit 1; }
	@$(call replay,x86-64: portable,build/cross/host-replay,portable)
	@$(call replay,x86-64: AVX2 in QEMU,qemu-x86_64 -cpu max build/cross/host-replay,avx2)
	@$(call replay,x86-64: AVX-512 in SIMDe,build/cross/simde-replay,avx512)
	@$(call replay,aarch64: NEON in QEMU,qemu-aarch64 build/cross/aarch64-replay,neon)
	@printf '  %-24s' 'Cortex-M4 in QEMU'; $(RUN_FIRMWARE) build/firmware/$(stream).elf >build/cross/log \
	  && head -n 1 build/cross/log || { cat build/cross/log; exit 1; }

endef

cross-check: ext
	@test "$$(uname -m)" = x86_64 || { echo "'make cross-check' needs an x86-64 machine." >&2; exit 1; }
	@$(REQUIRE_FIRMWARE_TOOLS)
	@$(call require,command -v qemu-aarch64 && command -v clang && echo | $(AARCH64_CC) -include stdio.h -E - \
	  && echo | $(CC) -include simde/simde-common.h -E -,clang gcc-aarch64-linux-gnu libc6-dev-arm64-cross libsimde-dev qemu-user)
	@$(BUILD) $(ALL_STREAMS:%=build/firmware/%.elf) $(CROSS_PROGRAMS) $(TEST_IMAGES) \
	  $(IMAGES)/surface.experiment instruction-check
	$(foreach stream,$(ALL_STREAMS),$(check_stream))
	build/cross/simde-tests $(IMAGES) kernels
	qemu-aarch64 build/cross/aarch64-tests $(IMAGES)

$(eval $(call variant,aarch64,$$(AARCH64_CC) -std=c11 -O2 $$(WARNINGS) $$(INCLUDES) -Icsrc/tests))
$(eval $(call variant,simde,$$(CC) $$(ENGINE_FLAGS) -Wno-psabi -DDRT_EMULATE_AVX512))
$(eval $(call variant,clang,clang $$(ENGINE_FLAGS)))
$(call objects,plain,csrc/cross/replay.c): PLAIN_FLAGS += -Icsrc/tests

SIMDE_CORE := $(call objects,simde,$(SIMDE_SOURCES)) $(call objects,plain,$(filter-out $(SIMDE_SOURCES),$(CORE_SOURCES)))
build/cross/host-replay: $(call objects,plain,$(CORE_SOURCES) $(REPLAY_SOURCES))
build/cross/simde-replay: $(SIMDE_CORE) $(call objects,plain,$(REPLAY_SOURCES))
build/cross/simde-tests: $(SIMDE_CORE) $(call objects,plain,$(TEST_SOURCES))
build/cross/aarch64-replay: $(call objects,aarch64,$(CORE_SOURCES) $(REPLAY_SOURCES))
build/cross/aarch64-tests: $(call objects,aarch64,$(CORE_SOURCES) $(TEST_SOURCES))
$(CROSS_PROGRAMS):
	@mkdir -p $(@D)
	$(if $(findstring aarch64,$@),$(AARCH64_CC) -static,$(CC)) $^ -o $@

# With either compiler, each kernel has its own registers, and no other file has any AVX instruction.
instruction-check: $(foreach compiler,plain clang,$(call objects,$(compiler),$(CORE_SOURCES) $(HOST_SOURCES)))
	@for object in $^; do \
	  found=$$(objdump -d --no-show-raw-insn $$object | awk '$$2 ~ /^v/ { avx = 1 } /%ymm/ { ymm = 1 } \
	    /%zmm|%k[0-7]/ { zmm = 1 } END { print NR == 0 ? "unknown" : zmm ? "avx512" : ymm ? "avx2" : avx ? "avx" : "none" }'); \
	  case $$found:$$object in avx512:*_avx512.o | avx2:*_avx2.o) ;; none:*_avx*) false ;; none:*) ;; *) false ;; esac \
	    || { echo "$$object has the wrong vector instructions: $$found" >&2; exit 1; }; \
	done
	@echo "Only the AVX kernels have AVX instructions, with $(CC) and with clang."
