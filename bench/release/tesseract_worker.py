"""A program for the peers' Python: it decodes the shots in one pickle with Tesseract, and writes another."""

import pickle
import sys
from pathlib import Path

import stim
from tesseract_decoder import tesseract

if __name__ == "__main__":
    outcomes = []
    for model, options, shots in pickle.loads(Path(sys.argv[1]).read_bytes()):
        decoder = tesseract.TesseractConfig(dem=stim.DetectorErrorModel(model), **options).compile_decoder()
        outcomes.append([(any(decoder.decode(shot)), decoder.low_confidence_flag) for shot in shots])
    Path(sys.argv[2]).write_bytes(pickle.dumps(outcomes))
