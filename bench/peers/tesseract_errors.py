"""Tesseract, given both sides, on shots of ten cycles.

Its model is Stim's, of the noisy circuit with as many rounds as the shot had. That is the true one for an
adaptive shot too: when to stop depends only on results that Tesseract also sees, so it says nothing more
about the faults.
"""

import sys

import numpy as np
from tesseract_decoder import tesseract

from decoder_rt import Image

from ..pages import Figures
from ..performance.shots import Shots, sample_shots
from ..release.memory_errors import CYCLES, calls_of
from ..release.player import Player
from ..run import Run
from .hard_shots import Comparison, Verdict, compare_on_hard_shots, figures_of, verdict_of

# By distance: p, and shots for about 100 errors or more. Its time for a shot grows steeply with p.
_CASES = {5: (2e-3, 44_000), 7: (2e-3, 270_000)}
_BASIS = "X"
_BEAM = 10
_BATCH = 1024


def tesseract_errors(run: Run) -> Figures:
    rates = {distance: run.p or _CASES[distance][0] for distance in run.among(_CASES)}
    cases = [([d, f"{p:g}"], _compare(d, p, run.scaled(_CASES[d][1]))) for d, p in rates.items()]
    return figures_of("tesseract", ["d", "p"], cases)


def _compare(distance: int, p: float, count: int) -> Comparison:
    code, player = f"color:{distance}", Player()
    shots = sample_shots(Image.build(code), p, _BASIS, count, seed=3, cycles=CYCLES)
    player.set_up(code, p, {})
    parts = (calls_of(shots, slice(start, start + _BATCH)) for start in range(0, count, _BATCH))
    replies = np.concatenate([player.play(calls)[0] for calls in parts])
    return compare_on_hard_shots(replies, lambda given: _verdicts(shots, given))


def _verdicts(shots: Shots, given: np.ndarray) -> dict[int, Verdict]:
    verdicts = {}
    for length in np.unique(shots.rounds[given]).tolist():
        model = shots.error_model(length, "both")
        forwards = list(range(model.num_detectors))
        config = tesseract.TesseractConfig(dem=model, det_beam=_BEAM, det_orders=[forwards, forwards[::-1]])
        decoder = config.compile_decoder()
        chosen = given[shots.rounds[given] == length]
        for shot, detectors, flipped in zip(chosen.tolist(), *shots.detectors(chosen, "both"), strict=True):
            verdicts[shot] = verdict_of(decoder, detectors, flipped)
        print(f"Tesseract has decoded {len(verdicts)} of {len(given)} shots.", file=sys.stderr)
    return verdicts
