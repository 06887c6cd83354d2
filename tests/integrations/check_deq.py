"""deq itself loads the plugin. It runs in this process, and opens no port."""

import math
from dataclasses import replace

import pytest

from bench.deq_plugin import PLUGIN
from bench.peers.peer_deq import decode_with_deq
from bench.performance.shots import sample_shots
from decoder_rt import Image, Noise


@pytest.mark.parametrize("basis", "ZX")
def test_a_flagged_steane_memory_has_no_more_errors_than_with_the_built_in_decoder(basis):
    shots = sample_shots(Image.build("steane"), 1e-2, basis, 600, seed=2)
    ours, theirs = (decode_with_deq(shots, len(shots), plugin)[0] for plugin in (PLUGIN, None))
    only_ours, only_theirs = (ours & ~theirs).sum(), (theirs & ~ours).sum()
    assert 10 < theirs.sum() < 150
    # Were the two as good, each shot on which they differ would be a toss of a coin.
    assert only_ours - only_theirs <= 3 * math.sqrt(only_ours + only_theirs)


def test_a_syndrome_that_the_model_cannot_explain_is_an_error_in_deq():
    shots = sample_shots(Image.build("steane"), 5e-2, "Z", 20, seed=2)
    with pytest.raises(RuntimeError, match="No edges that can happen explain this syndrome"):
        decode_with_deq(replace(shots, noise=Noise(measure=1e-3)), len(shots), PLUGIN)
