"""Native memory under Python's collector."""

import subprocess
import sys

from services import ROOT

PROGRAM = """
import gc, stim
from decoder_rt import Decoder, ExperimentDecoder, Image, StreamDecoder

model = stim.DetectorErrorModel("error(0.1) D0 L0")
cycle = [Image.build("steane"), Decoder("steane"), ExperimentDecoder(model), StreamDecoder(model)]
cycle.append(cycle)
del cycle
gc.collect()
"""


def test_decoders_in_a_reference_cycle_are_collected_safely():
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=ROOT, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
