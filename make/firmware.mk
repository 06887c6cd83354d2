# The core on a Cortex-M4 under QEMU, replaying recorded streams from flash.
ARM := arm-none-eabi-
ARM_FLAGS := -std=c11 -Os -mcpu=cortex-m4 -mthumb -ffunction-sections -fdata-sections $(WARNINGS) $(INCLUDES)
FIRMWARE_STREAMS := color-5.plain color-5.history
FIRMWARE_SUPPORT := $(call objects,cortex-m,csrc/firmware/board.c csrc/host/recording.c)

# At d=5 without history, in bytes. The RAM is that of the engine, one block and the stack together.
FLASH_LIMIT := 64000
RAM_LIMIT := 16000

ARM_PACKAGES := gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm
REQUIRE_FIRMWARE_TOOLS = $(call require,command -v qemu-system-arm && echo | $(ARM)gcc -include string.h -E -,$(ARM_PACKAGES))
RUN_FIRMWARE := timeout 300 qemu-system-arm -machine mps2-an386 -display none -monitor none -serial none \
  -chardev file,id=out,path=/dev/stdout,append=on -semihosting-config enable=on,chardev=out -kernel

.PHONY: firmware

firmware: ext
	@$(REQUIRE_FIRMWARE_TOOLS)
	@$(BUILD) $(FIRMWARE_STREAMS:%=build/firmware/%.elf)
	@for stream in $(FIRMWARE_STREAMS); do \
	  echo "$$stream on a Cortex-M4"; $(RUN_FIRMWARE) build/firmware/$$stream.elf || exit 1; \
	done

# The core sees only the compiler's own headers.
FREESTANDING = $(ARM)gcc $(ARM_FLAGS) -ffreestanding -nostdinc -isystem $$($(ARM)gcc -print-file-name=include)
$(eval $(call variant,cortex-m-history,$$(FREESTANDING)))
$(eval $(call variant,cortex-m-plain,$$(FREESTANDING) -DDRT_WITHOUT_HISTORY -DDRT_WITHOUT_LIGHTEST_RECOVERY))
$(eval $(call variant,cortex-m,$$(ARM)gcc $$(ARM_FLAGS)))

# The whole core as one object, which may need nothing but these and must have no writable data.
CORE_MAY_NEED := mem(cpy|move|set|cmp)|__aeabi_[a-z0-9]+|__(popcount|parity|clz|ctz)[sd]i2
build/firmware/core-plain.o build/firmware/core-history.o: build/firmware/core-%.o: \
    $(addprefix $(OBJECTS)/cortex-m-%/,$(CORE_SOURCES:.c=.o))
	@mkdir -p $(@D)
	$(ARM)ld --relocatable --unique $^ -o $@
	! $(ARM)nm --undefined-only $@ | grep -Ev ' ($(CORE_MAY_NEED))$$' || { echo "The core may not need these."; exit 1; }
	$(ARM)size $@ | awk 'END { exit NR != 2 || $$2 + $$3 }' || { echo "The core has writable globals."; exit 1; }

limit = $(if $(filter color-5.plain,$*),$1,0)
define firmware_rule
build/firmware/$1.elf: build/firmware/%.elf: csrc/firmware/main.c $(IMAGES)/$(basename $1)$(if $(filter %.plain,$1),.small).c \
    build/firmware/core-$(call mode_of,$1).o $(FIRMWARE_SUPPORT) $(STREAMS)/$1.rec \
    csrc/firmware/board.ld make/firmware.mk
	$$(ARM)gcc $$(ARM_FLAGS) -DRECORDING='"$(STREAMS)/$1.rec"' -DHISTORY=$(if $(filter %.history,$1),1,0) \
	  -DFLASH_LIMIT=$$(call limit,$$(FLASH_LIMIT)) -DRAM_LIMIT=$$(call limit,$$(RAM_LIMIT)) $$(filter %.c %.o,$$^) \
	  -nostartfiles --specs=nano.specs -T csrc/firmware/board.ld -Wl,--gc-sections -o $$@
endef
$(foreach stream,$(ALL_STREAMS),$(eval $(call firmware_rule,$(stream))))
