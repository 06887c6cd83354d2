# What the library, the C tests, the fuzz targets and the firmware share: objects, images and tool checks.
OBJECTS := build/objects
IMAGES := build/images
TEST_HEADERS := $(wildcard csrc/tests/*.h csrc/fuzz/*.h csrc/firmware/*.h)
SANITIZE := -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
# A new warning from a later compiler must not stop a user. `make lint` and the cross builds allow none.
PLAIN_FLAGS := $(filter-out -Werror,$(ENGINE_FLAGS))
# Makes DRT_ASSERT live. csrc/tests/fixture.c reports a failure.
CHECK_INVARIANTS := -DDRT_CHECK_INVARIANTS
# The checks that sanitizers insert set off false warnings.
SANITIZED_FLAGS := $(filter-out $(WARNINGS),$(ENGINE_FLAGS)) -O1 $(SANITIZE) $(CHECK_INVARIANTS)
GUARD_ARENA = $(if $(filter csrc/core/%,$<),-include csrc/tests/guarded_arena.h)

# Builds files on two cores, unless make was given its own -j.
BUILD = $(MAKE) --no-print-directory --silent $(if $(findstring -j,$(MAKEFLAGS)),,-j2)

# $(call objects,VARIANT,SOURCES) names the objects of some sources, and
# $(eval $(call variant,VARIANT,COMMAND)) says how a variant is compiled.
objects = $(patsubst %.c,$(OBJECTS)/$1/%.o,$2)
define variant
$(OBJECTS)/$1/%.o: %.c $(HEADERS) $(TEST_HEADERS)
	@mkdir -p $$(@D)
	$2 -c $$< -o $$@
endef

# $(call require,SHELL TEST,DEBIAN PACKAGES)
require = { $1; } >/dev/null 2>&1 || { echo "'make $@' needs more tools. On Debian or Ubuntu: apt-get install $2" >&2; exit 1; }

$(eval $(call variant,plain,$$(CC) $$(PLAIN_FLAGS) -fPIC -fno-semantic-interposition -ffunction-sections $$(CFLAGS)))

# color-5.drt is the image of color:5, and color-5.c the same as C source. tracked.drt is of version 2.
source_of = $(if $(filter tracked,$1),--extraction csrc/tests/tracked_round.stim,--code $(call code_of,$1))
code_of = $(if $(filter dependent,$1),csrc/tests/dependent_checks.txt,$(subst color-,color:,$1))
# color:11 is slow to build, so the Python tests get it through their cache.
cache_for = $(if $(filter color-11,$1),,--no-cache)
$(IMAGES)/%.drt $(IMAGES)/%.c: $(EXTENSION) $(wildcard decoder_rt/*.py decoder_rt/*/*.py decoder_rt/*/*/*.py)
	@mkdir -p $(@D)
	DECODER_RT_CACHE=build/test-cache $(PY) -m decoder_rt table $(call source_of,$*) --space exact $(call cache_for,$*) \
	  --output $(IMAGES)/$*.drt --c-array $(IMAGES)/$*.c >/dev/null
.PRECIOUS: $(IMAGES)/%.drt $(IMAGES)/%.c

# color-5.small.c is for firmware without history.
$(IMAGES)/%.small.c: $(EXTENSION) $(wildcard decoder_rt/*.py decoder_rt/*/*.py decoder_rt/*/*/*.py)
	@mkdir -p $(@D)
	$(PY) -m decoder_rt table $(call source_of,$*) --space exact --no-history --c-array $@ >/dev/null
