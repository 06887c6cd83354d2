# The decoder plugin for Microsoft's deq. It is part of `make lib` and `make install`, and needs no Python.
DEQ_PLUGIN := build/lib/libdecoder_rt_deq.so
DEQ_SOURCES := $(wildcard csrc/deq/*.c)
DEQ_NEEDS := $(wildcard csrc/core/search/*.c csrc/host/graph/*.c)

.PHONY: deq-plugin install-deq-plugin lint-deq

deq-plugin: compiler
	@$(BUILD) $(DEQ_PLUGIN)

$(call objects,plain,$(DEQ_SOURCES)): $(wildcard csrc/deq/*.h)

$(DEQ_PLUGIN): $(call objects,plain,$(DEQ_SOURCES) $(DEQ_NEEDS)) csrc/deq/exports.map
	@mkdir -p $(@D)
	$(CC) -shared $(CFLAGS) $(LDFLAGS) -Wl,--version-script,csrc/deq/exports.map \
	  -Wl,--gc-sections,--no-undefined $(filter %.o,$^) -lm -o $@

lib: deq-plugin

install: install-deq-plugin
install-deq-plugin: deq-plugin
	install -d "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(DEQ_PLUGIN) "$(DESTDIR)$(LIBDIR)"

lint: lint-deq
lint-deq:
	$(CC) $(ENGINE_FLAGS) -fsyntax-only $(DEQ_SOURCES)
