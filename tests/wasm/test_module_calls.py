"""The WebAssembly module's calls, compiled natively. tests/integrations runs the real module."""

import ctypes
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from module_calls import calls_for, record, wrong_answers

from decoder_rt import Decoder, Image, Settings
from decoder_rt._engine import ffi, lib
from decoder_rt._wasm.sources import contents_source, include_flags, source_folder

SETTINGS = Settings(max_blocks=3, order="xz", history_limit=2000)
X, Z, TRACKED = lib.DRT_X, lib.DRT_Z, lib.DRT_TRACKED

# To compile the engine again would take seconds, so the calls reach the extension's through pointers.
ENGINE_FUNCTIONS = ("drt_engine_init", "drt_engine_execute", "drt_engine_shape")


@pytest.fixture(scope="module")
def image():
    return Image.build("color:7")  # Its vectors have two words.


@pytest.fixture(scope="module")
def library(image, tmp_path_factory):
    folder = tmp_path_factory.mktemp("module")
    lines = [contents_source(image, SETTINGS)]
    for name in ENGINE_FUNCTIONS:
        address = int(ffi.cast("uintptr_t", ffi.addressof(lib, name)))
        lines += [f"__typeof__({name}) *own_{name} = (void *){address}u;", f"#define {name} own_{name}"]
    (folder / "all.c").write_text("\n".join([*lines, f'#include "{source_folder()}/wasm/module.c"\n']))
    compiler = shlex.split(os.environ.get("CC", "cc"))
    subprocess.run([*compiler, "-shared", "-fPIC", *include_flags(), "all.c"], cwd=folder, check=True)
    return folder / "a.out"


@pytest.fixture
def call(library, tmp_path):
    """A module that has had no call yet."""
    module = ctypes.CDLL(shutil.copy(library, tmp_path))
    return lambda name, *arguments: getattr(module, name)(*arguments)


def test_it_gives_the_native_replies_to_every_kind_of_request(image, call):
    calls = calls_for(record(image, SETTINGS, 2e-3, shots=2), image.extraction)
    assert any(each.name == "decoder_recovery" and each.arguments[2] and each.answer for each in calls)
    call("init")
    assert wrong_answers(call, calls) == []


def test_no_block_is_open_before_the_first_shot_which_needs_no_init(call):
    assert call("decoder_version") == 2
    assert call("decoder_round", 0, 0, 0) == 0
    assert call("decoder_prepare", 0, Z) == lib.DRT_ERROR_UNKNOWN_BLOCK
    assert call("decoder_start_shot", TRACKED) == lib.DRT_OK
    assert call("decoder_prepare", 0, Z) == lib.DRT_OK


def test_a_new_shot_forgets_a_cut_cycle_a_loaded_word_and_a_refusal(image, call):
    call("decoder_start_shot", TRACKED)
    for block in range(3):
        call("decoder_load", block, 1, 0, 0)
        assert call("decoder_round", block, 5, 1) == X
        call("decoder_load", block, 1, 3, 3)
    assert call("decoder_gate", 0, lib.DRT_GATE_H) == lib.DRT_ERROR_WRONG_PHASE
    assert wrong_answers(call, calls_for(record(image, SETTINGS, 2e-3, shots=1), image.extraction)) == []


def test_a_settle_gives_the_frame_between_cycles_only(image, call):
    block = Decoder(image, SETTINGS).open(tracked=True)
    call("decoder_start_shot", TRACKED)
    stop = None
    while not stop:
        syndrome = int(block.checks == X)
        stop = block.round(syndrome.to_bytes(5, "little"), bytes(5))
        call("decoder_load", 0, 1, 0, 0)
        call("decoder_round", 0, syndrome, 0)
    call("decoder_gate", 0, lib.DRT_GATE_X)  # The last reply is now no stop.
    assert call("decoder_settle", 0) == lib.DRT_OK
    frame = call("decoder_recovery", 0, Z, 0) | call("decoder_recovery", 0, Z, 1) << 31
    assert frame == int.from_bytes(block.settle().z, "little") != 0
    call("decoder_prepare", 0, Z)
    assert call("decoder_settle", 0) == lib.DRT_ERROR_WRONG_PHASE


LOAD = ("decoder_load", 0, 1, 0, 0)
REFUSALS = {
    "a bad mode": ("BAD_VALUE", [("decoder_start_shot", 2)]),
    "a block past the last": ("UNKNOWN_BLOCK", [("decoder_round", 3, 0, 0)]),
    "a negative target": ("UNKNOWN_BLOCK", [("decoder_cnot", 0, -1)]),
    "a CNOT on one block": ("BAD_VALUE", [("decoder_cnot", 1, 1)]),
    "a round without its second word": ("WRONG_LENGTH", [("decoder_round", 0, 0, 0)]),
    "a word for another block": ("WRONG_LENGTH", [LOAD, ("decoder_readout", 1, Z, 0)]),
    "a word that was used up": ("WRONG_LENGTH", [LOAD, *[("decoder_round", 0, 0, 0)] * 2]),
    "a word loaded twice": ("WRONG_LENGTH", [LOAD, LOAD]),
    "a load of word 0": ("BAD_VALUE", [("decoder_load", 0, 0, 0, 0)]),
    "a load past the longest vector": ("BAD_VALUE", [("decoder_load", 0, 9, 0, 0)]),
    "a bit past the longest vector": ("STRAY_BITS", [("decoder_load", 0, 8, 1 << 8, 0)]),
    "a sign bit": ("STRAY_BITS", [LOAD, ("decoder_readout", 0, Z, -1)]),
    "a bit past the data": ("STRAY_BITS", [("decoder_load", 0, 1, 1 << 6, 0), ("decoder_readout", 0, Z, 0)]),
    "a round after the readout": (
        "WRONG_PHASE",
        [LOAD, ("decoder_readout", 0, Z, 0), ("decoder_round", 0, 0, 0)],
    ),
    "a recovery without a stop": ("WRONG_PHASE", [("decoder_recovery", 0, X, 0)]),
    "a recovery past the longest vector": ("BAD_VALUE", [("decoder_recovery", 0, X, 9)]),
    "an unknown field": ("BAD_VALUE", [("decoder_field", 0, 9)]),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_the_first_refusal_ends_the_shot_and_stays_its_status(call, case):
    error, calls = REFUSALS[case]
    call("decoder_start_shot", TRACKED)
    for each in calls:
        assert call("decoder_status") == lib.DRT_OK
        call(*each)
    assert call("decoder_gate", 2, 99) == getattr(lib, f"DRT_ERROR_{error}")
    assert call("decoder_field", 2, 0) == 0
    assert call("decoder_status") == getattr(lib, f"DRT_ERROR_{error}")


def test_the_released_calls_keep_their_answers(call):
    lines = (Path(__file__).parents[1] / "released" / "wasm" / "calls-2.txt").read_text().splitlines()
    for line in (line for line in lines if not line.startswith("#")):
        name, *arguments, _, answer = line.split()
        assert call(name, *map(int, arguments)) == int(answer), line
