"""With a timed guard for several faults, a CNOT waits for t + 1 cycles of each block."""

import pytest
from habits import MUTUAL_FLAGS, REPETITION_5, circuit

from decoder_rt import Decoder, Extraction, Image, RefusedError, Settings
from simulator_bridge._experiments.logical_circuit import CircuitRun


def decoder_for(round_, **options):
    return Decoder(
        Image.build(Extraction.from_stim(round_), space="table"), Settings(space="table", **options)
    )


def quiet_cycle(block):
    while not block.round([0] * 4, []):
        pass


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("prepared", [0, 1])
def test_a_cnot_is_refused_until_t_plus_1_cycles(basis, prepared):
    decoder = decoder_for(REPETITION_5)
    assert decoder.info["t"] == 2
    blocks = decoder.open(), decoder.open()
    blocks[0].cnot(blocks[1])
    blocks[prepared].prepare(basis)
    for _ in range(3):
        with pytest.raises(RefusedError, match="wrong_phase"):
            blocks[0].cnot(blocks[1])
        quiet_cycle(blocks[prepared])
    blocks[0].cnot(blocks[1])


@pytest.mark.parametrize(
    ("round_", "history", "text", "cycles"),
    [
        (REPETITION_5, True, "RX 0;CX 0 1;CX 0 1;M 0 1", 6),
        (REPETITION_5, True, "RX 0;I 0;CX 0 1;R 1;CX 0 1;M 0 1", 9),
        (REPETITION_5, True, "R 0;M 0", 1),
        (REPETITION_5, False, "RX 0;CX 0 1;M 0 1", 2),
        (MUTUAL_FLAGS, True, "RX 0;CX 0 1;M 0 1", 2),
    ],
)
def test_a_circuit_runs_only_the_cycles_that_the_engine_needs(round_, history, text, cycles):
    run = CircuitRun(decoder_for(round_, history=history), circuit(text), None, cycles=0)
    assert not run.shot()
    assert run.tally.cycles == cycles


@pytest.mark.parametrize(("basis", "block"), [("M", 0), ("MX", 1)])
def test_one_cycle_is_enough_against_one_fault(basis, block):
    """Every fault in the last round before the CNOT, on the block whose random side the readout sees."""
    run = CircuitRun(decoder_for(MUTUAL_FLAGS), circuit(f"RX 0;R 1;CX 0 1;{basis} 0 1"), None, seed=1)
    assert not run.shot()
    cnot = [step.name for step in run.qpu.steps].index("CNOT")
    index = max(index for index in range(cnot) if run.qpu.steps[index].blocks == (block,))
    for fault in list(run.qpu.steps[index].single_faults(index)):
        run.qpu.reset(faults=[fault])
        assert not run.shot(), fault
