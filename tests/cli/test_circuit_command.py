"""`decoder-rt circuit --memory`."""

import pytest
import stim
from fault_models import extraction_of
from services import run

from decoder_rt import Noise


def test_it_prints_the_memory_experiment(capsys):
    _, result, _ = run(
        capsys, "circuit", "--code=steane", "--memory=4", "--basis=X", "-p=2e-3", "--p-idle=1e-4"
    )
    noise = Noise(gate=2e-3, prepare=2e-3, measure=2e-3, idle=1e-4)
    assert stim.Circuit(result["circuit"]) == extraction_of("steane").memory_experiment(
        noise, rounds=4, basis="X"
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-p=1e-3"], "Add --memory"),
        (["--basis=X"], "Add --memory"),
        (["--memory=0"], "from 1 to"),
        (["--memory=3", "--format=qasm"], "for Stim"),
        (["--memory=3", "--checks=x"], "both kinds"),
    ],
)
def test_options_that_would_do_nothing_are_refused(capsys, arguments, cause):
    status, _, message = run(capsys, "circuit", "--code=steane", *arguments)
    assert status == 2
    assert cause in message
