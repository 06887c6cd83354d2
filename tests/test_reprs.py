"""Every public class shows what it is in one short line."""

import inspect

import pytest
import stim
import surface

import decoder_rt
from decoder_rt import Checks, Client, Decoder, ExperimentDecoder, Noise, StreamDecoder
from decoder_rt.command_line import Progress
from decoder_rt.timing import Timer
from simulator_bridge import Evidence, PauliFault, TableauQpu, run_memory

PUBLIC = {
    name: value
    for module in surface.MODULES
    for name in module.__all__
    if inspect.isclass(value := getattr(module, name)) and not inspect.isabstract(value)
}
LONGEST = 330


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """For each class an instance, and something that its repr must tell."""
    decoder = Decoder("steane", time="fixed", rounds=1, max_blocks=64)
    extraction, block, qpu = decoder.extraction, decoder.open(block_id=17), TableauQpu(decoder.extraction)
    qpu.round(0, Checks.X)
    model = stim.DetectorErrorModel("error(0.1) D0 D1\nerror(0.1) D1 L0")
    stream = StreamDecoder(model).open_stream()
    stream.send_detectors([0, 1])
    observables = stream.observables()
    stream.send_detectors([0])
    timer = Timer(bytes.upper)
    endpoint = f"ipc://{tmp_path_factory.mktemp('reprs')}/unbound"
    told = [
        (decoder, "steane [[7,1]], time='fixed', rounds=1, max_blocks=64>"),
        (decoder.settings, "time='fixed'"),
        (decoder.image, "steane: t=1"),
        (decoder.open_batch(3, tracked=True), "3 tracked blocks"),
        (block, "17: 7 qubits, next checks BOTH"),
        (block.round(b"\0", b"\0"), "accepted_rounds=(1, 1)"),
        (block.readout("Z", b"\x7f"), "guess=False, error_probability="),
        (Checks.X, "X"),
        (decoder_rt.DecodePath.MIM, "MIM"),
        (Client(endpoint), endpoint),
        (extraction, "steane [[7,1]]: 6 syndrome bits, 6 flags"),
        (extraction.code, "[[7,1]]"),
        (extraction.stages[1], "Z: 3 syndrome bits, 3 flags, 9 qubits"),
        (extraction.stages[0].flags[0], "measurements=(1,)"),
        (extraction.faults(Checks.X)[0], "left_logical="),
        (extraction.fault_sites(Checks.X)[0], "after="),
        (extraction.sites[0], "qubit=7"),
        (extraction.site_effects[0], "operation='R'"),
        (Noise(idle=0.25), "idle=0.25"),
        (ExperimentDecoder(model), "2 detectors"),
        (ExperimentDecoder(model).decode([0, 1]), "observables=array([ True])"),
        (StreamDecoder(model, effort=1), "2 detectors, 1 observables, effort 1"),
        (stream, "1 detectors sent"),
        (observables, "outcome='decoded'"),
        (decoder_rt.DecoderError("Why."), "Why."),
        (decoder_rt.InputError("Why."), "Why."),
        (decoder_rt.NoReplyError("Why."), "Why."),
        (decoder_rt.RefusedError("wrong_phase", "Why."), "wrong_phase"),
        (Progress("Decoding", total=5), "'Decoding', total=5"),
        (timer, "upper"),
        (timer.replay([b"a"] * 1000), "1,000 requests"),
        (Evidence(soft=True), "soft=True"),
        (PauliFault(1, 5, "X3"), "X3"),
        (run_memory(decoder, Noise(), shots=10), "shots=10"),
        (qpu, "steane: blocks=1"),
        (qpu.steps[0], "X checks"),
    ]
    return {type(value): (value, text) for value, text in told}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_repr_names_its_class_and_its_content(name, examples):
    value, text = examples[PUBLIC[name]]
    shown = repr(value)
    assert name in shown and text in shown
    assert " at 0x" not in shown and "\n" not in shown and len(shown) <= LONGEST
