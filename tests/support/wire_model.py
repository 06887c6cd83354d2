"""Which requests protocol/README.md refuses, and with which error. The msgpack package reads them."""

import struct
from dataclasses import dataclass, field
from functools import cached_property

import msgpack
import stim

HELLO, OPEN, ROUND, PREPARE, GATE, CNOT, READOUT, CLOSE, RECLAIM, STATS = range(10)
SETTLE = 13
MEASURE, STOP, RESULT, CLOSED, ERROR = 1, 2, 3, 4, 6
X, Z, BOTH = 1, 2, 3
ERRORS = {
    1: "malformed",
    2: "too_large",
    3: "unknown_request",
    4: "unknown_block",
    5: "block_exists",
    6: "too_many_blocks",
    7: "sequence_gap",
    8: "sequence_stale",
    9: "sequence_conflict",
    10: "wrong_phase",
    11: "wrong_length",
    12: "stray_bits",
    13: "bad_value",
    14: "unsupported",
    15: "recording_failed",
    16: "wrong_fingerprint",
}
STREAM_ERRORS = {17: "wrong_content", 18: "too_few_bits", 19: "too_many_bits"}
FIELDS = {OPEN: "u", ROUND: "ubb", PREPARE: "u", GATE: "u", CNOT: "uu", READOUT: "ub"}
OPTIONAL_FIELDS = {OPEN: ["u"], ROUND: ["b", "bb"], READOUT: ["b", "bb"]}


class Refusal(Exception):
    pass


def require(condition, error):
    if not condition:
        raise Refusal(error)


def type_of(value):
    return "u" if type(value) is int and value >= 0 else "b" if type(value) is bytes else "?"


def without_defaults(request):
    while len(request) > 3 + len(FIELDS.get(request[0], "")) and not request[-1]:
        request = request[:-1]
    return request


def start_of(frame):
    """The kind, block and sequence number, or None if they cannot be read."""
    unpacker = msgpack.Unpacker()
    unpacker.feed(frame)
    try:
        start = [unpacker.unpack() for _ in range(min(unpacker.read_array_header(), 3))]
    except (ValueError, TypeError, msgpack.UnpackException):
        return None
    return start if "".join(map(type_of, start)) == "uuu" else None


@dataclass
class BlockState:
    mode: int
    sequence: int = 0
    last: tuple = ()  # The request and its reply.
    checks: int = 0
    phase: str = "idle"
    basis: int = 0  # Of the preparation.


@dataclass
class WireModel:
    """For a CSS code with the one-flag circuits."""

    info: dict
    blocks: dict = field(default_factory=dict)

    @cached_property
    def sites(self):
        """Those that a round may name, by its checks."""
        x_half, z_half = (
            sum(len(instruction.targets_copy()) for instruction in stim.Circuit(stage["circuit"]))
            for stage in self.info["stages"]
        )
        return {X: range(x_half), Z: range(x_half, x_half + z_half), BOTH: range(x_half + z_half)}

    def bits(self, checks):
        """Those that a round may doubt."""
        x_half, whole = self.info["x_flags"], self.info["syndrome_bits"]
        measured = {X: range(x_half), Z: range(x_half, whole), BOTH: range(whole)}[checks]
        return [*measured, *(whole + bit for bit in measured)]

    def expect(self, frame):
        """The whole reply to a repeat, the error's name, or None if the request is to be carried out."""
        try:
            request = self._parse(frame)
            return self._check(request)
        except Refusal as refusal:
            return refusal.args[0]

    def next_sequence(self, number):
        return self.blocks[number].sequence + 1 if number in self.blocks else 0

    def carry_out(self, frame, reply_frame):
        request, reply = without_defaults(msgpack.unpackb(frame)), msgpack.unpackb(reply_frame)
        kind, number, sequence, *rest = request
        assert reply[1:3] == [number, sequence]
        assert reply[0] in {HELLO: [0], ROUND: [MEASURE, STOP], READOUT: [RESULT], SETTLE: [STOP]}.get(
            kind, [CLOSED if kind >= CLOSE else MEASURE]
        )
        if kind in (CLOSE, RECLAIM):
            self.blocks.pop(number, None)
        elif kind != HELLO:
            block = self.blocks.setdefault(number, BlockState(rest[0] if kind == OPEN else None))
            block.sequence, block.last = sequence, (request, reply_frame)
            block.checks = 0 if kind == READOUT else reply[3]
            if kind == CNOT:
                self.blocks[rest[0]].sequence += 1
            elif kind == PREPARE:
                block.phase, block.basis = "prepared", rest[0]
            elif kind in (ROUND, READOUT):
                block.phase = {MEASURE: "cycling", STOP: "idle", RESULT: "read"}[reply[0]]

    def _parse(self, frame):
        require(len(frame) <= 256, "too_large")
        require(start := start_of(frame), "malformed")
        require(start[0] <= STATS or start[0] == SETTLE, "unknown_request")
        try:
            request = msgpack.unpackb(frame)
        except (ValueError, TypeError):
            raise Refusal("malformed") from None
        types = "".join(map(type_of, request[3:]))
        required = FIELDS.get(start[0], "")
        require(types in [required + more for more in ["", *OPTIONAL_FIELDS.get(start[0], [])]], "malformed")
        sizes = {ROUND: ["syndrome_bits", "flag_bits"], READOUT: ["n"]}.get(start[0], [])
        for bits, size in zip(request[4:], sizes, strict=False):
            require(len(bits) == (self.info[size] + 7) // 8, "wrong_length")
        if sizes:
            heralds, doubts = [*request[4 + len(sizes) :], b"", b""][:2]
            require(len(heralds) % 2 == len(doubts) % 3 == 0, "wrong_length")
            require(len(heralds) // 2 <= 32 and len(doubts) // 3 <= 48, "bad_value")
        return without_defaults(request)

    def _check(self, request):
        kind, number, sequence, *rest = request
        block = self.blocks.get(number)
        require(kind != STATS, "unknown_request")
        if kind in (HELLO, RECLAIM) or (kind == CLOSE and not block):
            return None
        if block and request == block.last[0]:
            return block.last[1]
        if kind == OPEN:
            require(rest[1:] in ([], [int(self.info["fingerprint"], 16)]), "wrong_fingerprint")
            require(not block, "block_exists")
            require(sequence < 2**63, "bad_value")
            require(len(self.blocks) < self.info["max_blocks"], "too_many_blocks")
            require(rest[0] <= 1, "bad_value")
        else:
            self._check_sequence(block, sequence)
            self._check_contents(kind, block, *rest)
        return None

    def _check_sequence(self, block, sequence):
        require(block, "unknown_block")
        require(sequence <= block.sequence + 1, "sequence_gap")
        require(sequence >= block.sequence, "sequence_stale")
        require(sequence != block.sequence, "sequence_conflict")

    def _check_contents(self, kind, block, first=None, *rest):
        if kind == ROUND:
            require(first in (X, Z, BOTH), "bad_value")
            require(first == block.checks, "wrong_phase")
            x_half, whole = (1 << self.info["x_flags"]) - 1, (1 << self.info["flag_bits"]) - 1
            allowed = {X: x_half, Z: whole ^ x_half, BOTH: whole}[first]
            require(not any(int.from_bytes(bits, "little") & ~allowed for bits in rest[:2]), "stray_bits")
            self._check_evidence(self.sites[first], self.bits(first), *rest[2:])
        elif kind == SETTLE:
            require(self.info["takes_settle"], "unsupported")
            require(block.phase == "idle", "wrong_phase")
        elif kind == PREPARE:
            require(first in (X, Z), "bad_value")
            require(block.phase != "cycling", "wrong_phase")
        elif kind == GATE:
            require(1 <= first <= 6, "bad_value")
            require(first <= 3 or self.info["s_dagger_qubits"] is not None, "unsupported")
            require(block.phase == "idle", "wrong_phase")
        elif kind == CNOT:
            target = self.blocks.get(first)
            require(target is not block, "bad_value")
            self._check_sequence(target, rest[0])
            require(target.mode == block.mode, "bad_value")
            require(block.phase == target.phase == "idle", "wrong_phase")
        elif kind == READOUT:
            require(first in (X, Z), "bad_value")
            require(block.phase == "idle" or (block.phase, block.basis) == ("prepared", first), "wrong_phase")
            require(int.from_bytes(rest[0], "little") >> self.info["n"] == 0, "stray_bits")
            self._check_evidence(range(self.info["n"]), range(self.info["n"]), *rest[1:])

    def _check_evidence(self, sites, bits, heralds=b"", doubts=b""):
        require(self.info["takes_evidence"] or not heralds + doubts, "unsupported")
        for entries, layout, allowed in ((heralds, "<H", sites), (doubts, "<HB", bits)):
            numbers = [entry[0] for entry in struct.iter_unpack(layout, entries)]
            require(numbers == sorted(set(numbers).intersection(allowed)), "bad_value")
