# Samples the results anew, and fills in docs/results.md. PARTS= alone does so from the kept CSV files.
# Another SCALE is a trial, and goes to build/trial. SWEEP holds more options, such as --workers=1.
PARTS ?= paper paper-cycles history
SCALE ?= 1

.PHONY: reproduce

reproduce: ext
	$(PY) -m bench.reproduce --scale $(SCALE) $(SWEEP) --parts $(PARTS)
