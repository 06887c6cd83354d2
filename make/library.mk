# The C library, its installation and its examples. None of this needs Python.
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
LIBRARY := build/lib
VERSION := $(shell cut -d'"' -f2 decoder_rt/_version.py)
# The number rises when a public struct grows, so that a program never loads a library with other sizes.
SONAME := libdecoder_rt.so.2
SHARED_LIBRARY := $(SONAME).$(VERSION)
LIBRARY_OBJECTS := $(call objects,plain,$(CORE_SOURCES) csrc/host/shm_client.c csrc/host/system.c \
  csrc/host/transport/udp_call.c csrc/host/transport/udp_client.c)
LIBRARY_FILES := $(addprefix $(LIBRARY)/,libdecoder_rt.a $(SHARED_LIBRARY) decoder_rt.h decoder-rt.pc)

.PHONY: lib install examples lint-c

lib: compiler
	@$(BUILD) $(LIBRARY_FILES)

$(LIBRARY):
	mkdir -p $@

$(LIBRARY)/decoder_rt.h: csrc/include/decoder_rt.h | $(LIBRARY)
	cp $< $@

$(LIBRARY)/libdecoder_rt.a: $(LIBRARY_OBJECTS) | $(LIBRARY)
	rm -f $@
	$(AR) rcs $@ $^

$(OBJECTS)/exports.map: csrc/include/decoder_rt.h
	@mkdir -p $(@D)
	{ echo 'DECODER_RT_1 { global:'; sed -n 's/^[a-z].*[ *]\(drt_[a-z0-9_]*\)(.*/  \1;/p' $<; echo 'local: *; };'; } >$@

link_names = ln -sf $(SHARED_LIBRARY) "$1/$(SONAME)" && ln -sf $(SONAME) "$1/libdecoder_rt.so"

$(LIBRARY)/$(SHARED_LIBRARY): $(LIBRARY_OBJECTS) $(OBJECTS)/exports.map | $(LIBRARY)
	$(CC) -shared $(CFLAGS) $(LDFLAGS) -Wl,-soname,$(SONAME),--version-script,$(OBJECTS)/exports.map \
	  -Wl,--gc-sections,--no-undefined $(LIBRARY_OBJECTS) -lrt -o $@
	$(call link_names,$(LIBRARY))

# $(call pkg_config_file,LIBRARY FOLDER,HEADER FOLDER)
pkg_config_file = printf '%s\n' 'libdir=$1' 'includedir=$2' '' 'Name: decoder-rt' \
  'Description: A real-time decoder for flag fault-tolerant quantum error correction' 'Version: $(VERSION)' \
  'Cflags: -I$${includedir}' 'Libs: -L$${libdir} -ldecoder_rt' 'Libs.private: -lrt'

$(LIBRARY)/decoder-rt.pc: decoder_rt/_version.py | $(LIBRARY)
	$(call pkg_config_file,$${pcfiledir},$${pcfiledir}) >$@

install: lib
	install -d "$(DESTDIR)$(LIBDIR)/pkgconfig" "$(DESTDIR)$(PREFIX)/include"
	install -m 644 $(LIBRARY)/decoder_rt.h "$(DESTDIR)$(PREFIX)/include"
	install -m 644 $(LIBRARY)/libdecoder_rt.a "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(LIBRARY)/$(SHARED_LIBRARY) "$(DESTDIR)$(LIBDIR)"
	$(call link_names,$(DESTDIR)$(LIBDIR))
	umask 022 && $(call pkg_config_file,$(abspath $(LIBDIR)),$(abspath $(PREFIX))/include) \
	  >"$(DESTDIR)$(LIBDIR)/pkgconfig/decoder-rt.pc"

examples: lib
	@$(call require,command -v pkg-config,pkg-config libzmq3-dev)
	PKG_CONFIG_PATH="$(abspath $(LIBRARY)):$$PKG_CONFIG_PATH" \
	  $(MAKE) --no-print-directory -C examples/c OUTPUT=../../build/examples

lint: lint-c
lint-c:
	$(CC) $(ENGINE_FLAGS) -Icsrc/tests -fsyntax-only $(wildcard csrc/tests/*.c csrc/fuzz/*.c csrc/cross/*.c) \
	  $(filter-out %zeromq.c,$(wildcard examples/c/*.c))
