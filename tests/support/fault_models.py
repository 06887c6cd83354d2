"""Codes of every shape that the engine must handle, and their fault codes solved by brute force."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import stim
from scipy.linalg import block_diag

from decoder_rt import Checks, Code, Extraction, Image, load_code

ROOT = Path(__file__).resolve().parents[2]
UNREACHABLE = 255


def as_int(bits):
    return sum(int(bit) << index for index, bit in enumerate(bits))


def pack(value, bits):
    return value.to_bytes((bits + 7) // 8, "little")


def direct_sum(*codes):
    return Code.css(block_diag(*(c.hx for c in codes)), block_diag(*(c.hz for c in codes)), name="sum")


@cache
def extraction_of(name):
    steane = load_code("steane")
    if name == "two-flags":
        return Extraction.from_stim(ROOT / "examples" / "steane_two_flags.stim", steane)
    if name == "no-flags":
        return Extraction.from_stim(_bare_round(load_code("surface:3")), load_code("surface:3"))
    if name == "dependent":
        code = Code.css(steane.hx, np.vstack([steane.hz, steane.hz[0] ^ steane.hz[1]]), name=name)
    elif name == "two-steanes":
        code = direct_sum(steane, steane)
    elif name == "distance-1":
        code = direct_sum(steane, Code.css([[1, 1, 1, 1]], [[1, 1, 0, 0]]))
    else:
        code = load_code(name)
    return Extraction.one_flag(code)


@cache
def image_of(name, space=None):
    return Image.build(extraction_of(name), space=space)


def _bare_round(code):
    """One ancilla and no flag. Each kind of check has the gate order whose hook runs across its logical."""
    lines = []
    for gate, checks, order in (("XCX", code.hx, (0, 1, 2, 3)), ("CX", code.hz, (0, 2, 1, 3))):
        for support in map(np.flatnonzero, checks):
            qubits = support[list(order)] if len(support) == 4 else support
            lines += [f"R {code.n}", *(f"{gate} {qubit} {code.n}" for qubit in qubits), f"M {code.n}"]
    return stim.Circuit("\n".join(lines))


@dataclass
class SideModel:
    """One decoding problem, as the positions of its bits in a message and in `Fault.left_logical`."""

    extraction: Extraction
    name: str
    checks: range
    flags: range
    classes: range

    @property
    def key_bits(self):
        return len(self.checks) + len(self.flags)

    def key(self, syndrome, flags):
        return field(syndrome, self.checks) | field(flags, self.flags) << len(self.checks)

    @cached_property
    def columns(self):
        """The distinct (key, class) of the single faults that Stim finds, with no fault among them."""
        faults = self.extraction.faults(Checks.BOTH)
        columns = {(self.key(f.left_syndrome, f.flags), field(f.left_logical, self.classes)) for f in faults}
        return sorted(columns | {(0, 0)})

    @cached_property
    def weights(self):
        """[key, class]: the fewest faults, by breadth-first search."""
        class_bits = len(self.classes)
        weights = np.full(1 << self.key_bits + class_bits, UNREACHABLE, dtype=np.uint8)
        weights[0] = weight = 0
        while len(frontier := np.flatnonzero(weights == weight)):
            weight += 1
            for key, logical_class in self.columns:
                reached = frontier ^ (key << class_bits | logical_class)
                weights[reached] = np.minimum(weights[reached], weight)
        return weights.reshape(-1, 1 << class_bits)

    @property
    def distance(self):
        return int(self.weights[0, 1:].min())


def field(value, positions):
    return value >> positions.start & (1 << len(positions)) - 1


@cache
def sides_of(extraction):
    code, checks, flags = extraction.code, extraction.syndrome_bits, extraction.flag_bits
    if not code.is_css:
        return [SideModel(extraction, "XZ", range(checks), range(flags), range(2 * code.k))]
    x_checks, x_flags = len(code.hx), extraction.x_flags
    return [
        SideModel(extraction, "X", range(x_checks, checks), range(x_flags), range(code.k)),
        SideModel(extraction, "Z", range(x_checks), range(x_flags, flags), range(code.k, 2 * code.k)),
    ]
