"""The engine beside the plain model, on seeded streams of circuit faults."""

import random
from collections import Counter
from itertools import product

import pytest
from fault_models import extraction_of, image_of, pack
from protocol_model import BlockModel

from decoder_rt import Decoder, Settings

RULES, ORDERS = ("shor", "one-tailed", "two-tailed"), ("joint", "xz", "zx")


class Pair:
    """An engine's block and the model's, which get the same messages and must give the same answers."""

    def __init__(self, decoder, extraction, tracked, generator, seen):
        self.block = decoder.open(tracked=tracked)
        self.twin = BlockModel(extraction, decoder.settings, tracked)
        self.extraction, self.model, self.random, self.seen = extraction, self.twin.model, generator, seen
        self.syndrome = 0  # Of the error on the data.

    def cycle(self):
        model, n = self.model, self.extraction.code.n
        rate = self.random.choice([0.15, 0.4, 0.7])
        while True:
            assert self.block.checks == self.twin.checks
            syndrome, flags = self.syndrome & model.syndrome_mask[self.twin.checks], 0
            while self.random.random() < rate:
                fault = self.random.choice(model.faults[self.twin.checks])
                syndrome, flags = syndrome ^ fault.syndrome, flags ^ fault.flags
                self.syndrome ^= fault.left_syndrome
            expected = self.twin.round(syndrome, flags)
            stop = self.block.round(
                pack(syndrome, self.extraction.syndrome_bits), pack(flags, self.extraction.flag_bits)
            )
            assert (stop is None) == (expected is None)
            if stop:
                break
        recovery = int.from_bytes(stop.x, "little") | int.from_bytes(stop.z, "little") << n
        assert (model.syndrome(recovery ^ expected[0]), stop.accepted_rounds) == (0, expected[1])
        if not self.twin.settings.history:
            assert (model.logical(recovery ^ expected[0]), stop.weights, stop.guess) == (0, *expected[2:])
        if not self.twin.tracked:
            self.syndrome ^= model.syndrome(recovery)
        self.seen.update(logical=model.logical(recovery) != 0, carried=self.twin.carried != 0)

    def prepare(self, basis):
        self.block.prepare(basis)
        self.twin.prepare(basis)
        n = self.extraction.code.n
        self.syndrome = self.model.syndrome(self.random.getrandbits(n) << n * (basis == "Z"))

    def gate(self, gate):
        self.block.gate(gate)
        self.twin.gate(gate)
        self.syndrome = self.model.syndrome(self.twin.frame)

    def cnot(self, target):
        self.block.cnot(target.block)
        self.twin.cnot(target.twin)
        for pair in (self, target):
            pair.syndrome = self.model.syndrome(pair.twin.frame)

    def readout(self, basis):
        n = self.extraction.code.n
        data = self.random.getrandbits(n)
        result = self.block.readout(basis, pack(data, n))
        if not self.twin.settings.history:
            assert (result.logical, result.weight, result.guess) == self.twin.readout(basis, data)


def compare(name, steps, seen, history=False, **choices):
    extraction, generator = extraction_of(name), random.Random(f"{name} {choices}")
    decoder = Decoder(image_of(name, choices["space"]), Settings(history=history, max_blocks=4, **choices))
    gates = ["X", "Y", "Z"] + ["H", "S", "S_DAG"] * 2 * (decoder.info["s_dagger_qubits"] is not None)
    for tracked in (False, True):
        pairs = [Pair(decoder, extraction, tracked, generator, seen) for _ in range(2)]
        assert decoder.image.t == pairs[0].model.t
        for _ in range(steps):
            pair, other = generator.sample(pairs, 2)
            pair.cycle()
            action = generator.random()
            if action < 0.3:
                pair.gate(generator.choice(gates))
            elif action < 0.5 and extraction.code.is_css:
                pair.cnot(other)
            elif action < 0.65 and extraction.code.is_css:
                pair.readout(generator.choice("XZ"))
                pair.prepare(generator.choice("XZ"))
                pair.cycle()


@pytest.mark.parametrize(("time", "order"), list(product(RULES, ORDERS)))
@pytest.mark.parametrize("name", ["steane", "color:5"])
def test_every_protocol_matches_the_model(name, time, order):
    seen = Counter()
    for space, as_published in product(("exact", "table"), (False, True)):
        compare(name, 40, seen, time=time, order=order, space=space, as_published=as_published)
    assert seen["logical"] > 10
    assert seen["carried"] > 10


@pytest.mark.parametrize(
    ("name", "k", "t"),
    [
        pytest.param("tetrahedral", 1, 1, id="X and Z checks differ"),
        pytest.param("two-steanes", 2, 1, id="two logical qubits"),
        pytest.param("dependent", 1, 1, id="dependent checks"),
        pytest.param("surface:4", 1, 1, id="even distance"),
        pytest.param("hamming", 7, 0, id="t = 0"),
        pytest.param("distance-1", 3, 0, id="distance 1"),
        pytest.param("no-flags", 1, 1, id="no flags"),
        pytest.param("two-flags", 1, 1, id="two flags a check"),
        pytest.param("five-qubit", 1, 1, id="not CSS"),
    ],
)
def test_every_shape_of_code_matches_the_model(name, k, t):
    extraction, seen = extraction_of(name), Counter()
    assert (extraction.code.k, image_of(name).t) == (k, t)
    assert (extraction.flag_bits == 0) == (name == "no-flags")
    orders = ORDERS if len(extraction.stages) == 2 else ["joint"]
    for time, order, space in product(RULES, orders, ("exact", "table")):
        compare(name, 15, seen, time=time, order=order, space=space)
    assert seen["logical"] > 3


@pytest.mark.parametrize(
    "name", ["color:5", "tetrahedral", "dependent", "no-flags", "two-flags", "five-qubit"]
)
def test_history_changes_neither_the_rounds_nor_the_syndrome_of_a_recovery(name):
    seen = Counter()
    for order in ORDERS if len(extraction_of(name).stages) == 2 else ["joint"]:
        compare(name, 30, seen, history=True, order=order, space="exact")
    assert seen["logical"] > 3
