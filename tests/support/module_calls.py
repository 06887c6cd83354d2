"""Records a conversation with the native engine, and turns it into the WebAssembly module's calls."""

import math
from pathlib import Path
from typing import NamedTuple

import msgpack
import stim

from decoder_rt import Decoder, Noise
from simulator_bridge import run_circuit

# Three blocks, every kind of gate, and both bases.
EVERY_REQUEST = stim.Circuit.from_file(Path(__file__).parents[2] / "csrc/cross/stream.stim")

OPEN, ROUND, PREPARE, GATE, CNOT, READOUT, CLOSE = range(1, 8)
STOP = 2
WORD_BITS = 31
CHECKS, CONFIDENCE, GUESS, PATH, X_WEIGHT, Z_WEIGHT, X_ROUND, Z_ROUND, ERROR_PPB = range(9)


class Call(NamedTuple):
    name: str
    arguments: tuple[int, ...]
    answer: int


class RecordingDecoder(Decoder):
    def __init__(self, image, settings):
        super().__init__(image, settings)
        self.frames = []

    def exchange(self, frame):
        reply = super().exchange(frame)
        self.frames.append((frame, reply))
        return reply


def record(image, settings, p, shots, circuit=EVERY_REQUEST):
    """Each request and reply of some shots with applied recoveries, and of as many with tracked ones."""
    decoder = RecordingDecoder(image, settings)
    for tracked in (False, True):
        run_circuit(decoder, circuit, Noise.uniform(p), shots=shots, tracked=tracked, seed=1 + tracked)
    return decoder.frames


def calls_for(frames, extraction):
    """The calls that make the same requests and read every field of the replies, with the right answers."""
    calls, blocks = [], {}
    round_words = math.ceil(max(extraction.syndrome_bits, extraction.flag_bits) / WORD_BITS)
    data_words = math.ceil(extraction.code.n / WORD_BITS)
    for request, reply in (map(msgpack.unpackb, pair) for pair in frames):
        kind, number, _, *fields = request
        if kind == OPEN:
            if not blocks:
                calls.append(Call("decoder_start_shot", (fields[0],), 0))
            blocks[number] = len(blocks)
        elif kind == CLOSE:
            del blocks[number]
        elif kind == ROUND:
            calls += _round(blocks[number], *fields[1:], reply, round_words, data_words)
        elif kind == READOUT:
            calls += _readout(blocks[number], *fields, reply, data_words)
        elif kind in (PREPARE, GATE, CNOT):
            name = {PREPARE: "decoder_prepare", GATE: "decoder_gate", CNOT: "decoder_cnot"}[kind]
            calls.append(Call(name, (blocks[number], blocks[fields[0]] if kind == CNOT else fields[0]), 0))
            calls += _fields(blocks[number], {CHECKS: reply[3]})
    return [*calls, Call("decoder_status", (), 0)]


def wrong_answers(call, calls):
    """Makes the calls through ``call(name, *arguments)``, and lists those that get another answer."""
    return [(each, got) for each in calls if (got := call(each.name, *each.arguments)) != each.answer]


def _words(vector, count):
    number = int.from_bytes(vector, "little")
    return [(number >> WORD_BITS * word) % 2**WORD_BITS for word in range(count)]


def _loads(block, bits, flags, count):
    """The calls for the later words, and word 0 of each vector."""
    first, *later = zip(_words(bits, count), _words(flags, count), strict=True)
    return [Call("decoder_load", (block, word, *pair), 0) for word, pair in enumerate(later, 1)], first


def _fields(block, values):
    return [Call("decoder_field", (block, field), int(value)) for field, value in values.items()]


def _round(block, syndrome, flags, reply, round_words, data_words):
    calls, first = _loads(block, syndrome, flags, round_words)
    calls.append(Call("decoder_round", (block, *first), 0 if reply[0] == STOP else reply[3]))
    if reply[0] == STOP:
        for pauli, vector in ((1, reply[4]), (2, reply[5])):
            for word, value in enumerate(_words(vector, data_words)):
                calls.append(Call("decoder_recovery", (block, pauli, word), value))
        names = (X_ROUND, Z_ROUND, X_WEIGHT, Z_WEIGHT, PATH, GUESS)
        calls += _fields(block, {CHECKS: reply[3], **dict(zip(names, reply[6:12], strict=True))})
    return calls


def _readout(block, basis, data, reply, data_words):
    calls, (first, _) = _loads(block, data, b"", data_words)
    calls.append(Call("decoder_readout", (block, basis, first), int.from_bytes(reply[3], "little")))
    return calls + _fields(
        block, dict(zip((CONFIDENCE, X_WEIGHT, PATH, GUESS, ERROR_PPB), reply[4:9], strict=True))
    )
