# Recordings of an emulator run, for the firmware and the cross-check. color-5.plain has no history.
STREAMS := build/streams
ALL_STREAMS := color-5.plain color-5.history color-9.plain color-9.history
image_of = $(IMAGES)/$(basename $1).drt
mode_of = $(subst .,,$(suffix $1))
STREAMS_SCRIPT = PYTHONPATH=. $(PY) csrc/cross/streams.py

define stream_rule
$(STREAMS)/%.$1.rec: $(IMAGES)/%.drt csrc/cross/streams.py csrc/cross/stream.stim
	@mkdir -p $$(@D)
	$$(STREAMS_SCRIPT) record $$< $$@ $1 2>$$@.log || { cat $$@.log; exit 1; }
endef
$(foreach mode,plain history,$(eval $(call stream_rule,$(mode))))
