"""Inputs of the kinds that `make fuzz` has found to escape a reader with another error than ours."""

from functools import reduce
from operator import getitem
from pathlib import Path

import msgpack
import pytest
import stim
from services import run

from decoder_rt import Decoder, Extraction, InputError, StreamDecoder
from decoder_rt._recording.segment import pack_header
from decoder_rt._recording.subject import subject_of

INPUTS = Path(__file__).parent / "inputs"


@pytest.mark.parametrize("line", ["DETECTOR rec[-0]", "CX rec[-0] 1"])
def test_an_experiment_that_looks_back_by_zero_is_refused(line):
    circuit = stim.Circuit(f"M(0.1) 0\nDETECTOR rec[-1]\n{line}\nM 1")
    with pytest.raises(InputError, match=r"rec\[-0\], which is no measurement"):
        StreamDecoder(circuit)


@pytest.mark.parametrize(
    ("source", "place", "value", "cause"),
    [
        ("steane", ["gate_order"], [[0, 1, 2, 3]], "lists 1 checks"),
        ("steane", ["gate_order", 0, 0], [], "is not valid"),
        ("steane", ["stages", 0, "checks"], 2, "not a whole round"),
        ("steane", ["stages", 0, "syndrome", 0, 0], b"X", "syndrome bit b'X' is out of range"),
        ("steane", ["stages", 0, "circuit"], "H[tag", "A tag wasn"),
        ("no_reset.stim", ["stages", 0, "unreset", 0, 0], [], "ancilla [] is out of range"),
        ("no_reset.stim", ["stages", 0, "unreset", 0, 1], "W", "basis of an ancilla"),
        ("no_reset.stim", ["stages", 0, "unreset", 0, 2], 99, "measurement 99 is out of range"),
        ("no_reset.stim", ["stages", 0, "unreset", 0, 2], 1, "does not do what its description says"),
        ("bell_pair_byproduct.stim", ["stages", 0, "byproducts", 0, 0], "X99", "data qubit 99"),
    ],
)
def test_a_header_that_describes_no_round_is_refused(tmp_path, capsys, source, place, value, cause):
    decoder = Decoder(source if source == "steane" else Extraction.from_stim(INPUTS / source))
    subject = msgpack.unpackb(msgpack.packb(subject_of(decoder)))
    reduce(getitem, place[:-1], subject["description"])[place[-1]] = value
    (tmp_path / "run.rec").write_bytes(pack_header(subject, decoder._engine, 1, 0, has_start=False))
    status, _, error = run(capsys, "replay", tmp_path / "run.rec")
    assert status == 2
    assert cause in error
