"""Decoder images: files, the cache, damage, and builds that cannot finish."""

import random
import signal

import numpy as np
import pytest
from fault_models import extraction_of, image_of

from decoder_rt import Decoder, Extraction, Image, InputError, Settings, load_code
from decoder_rt._engine import ffi, lib
from decoder_rt._image import image as image_module
from decoder_rt._model import lookup_table as lookup_table_module


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DECODER_RT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def saved(tmp_path):
    image_of("steane").save(tmp_path / "steane.drt")
    return tmp_path / "steane.drt"


# From XXH64 of libxxhash 0.8.1.
@pytest.mark.parametrize(
    ("length", "seed", "expected"),
    [
        (0, 0, 0xEF46DB3751D8E999),
        (1, 0, 0x1F25C8D0BC1F4BB6),
        (4, 0, 0xBB199537CF42FA2D),
        (15, 0, 0xCA30955FDCCD4656),
        (31, 0, 0xAB0F2550D70D4AF5),
        (32, 0, 0x6E110801EEEAF7C8),
        (63, 1, 0xD748AD76888D7CCC),
        (1000, 2**64 - 1, 0x81D91D8FA8035687),
    ],
)
def test_the_checksum_is_xxh64(length, seed, expected):
    data = bytes((i * i + 7 * i + 3) % 256 for i in range(length))
    assert lib.drt_checksum(ffi.from_buffer(data), length, seed) == expected


@pytest.mark.parametrize(
    "name", ["steane", "dependent", "tetrahedral", "five-qubit", "two-flags", "no-flags"]
)
def test_a_loaded_image_and_hello_give_back_the_code_and_circuits(name, tmp_path):
    original = extraction_of(name)
    image_of(name).save(tmp_path / "image")
    loaded = Image.load(tmp_path / "image")
    assert bytes(loaded._data) == bytes(image_of(name)._data)
    for extraction in (loaded.extraction, Decoder(loaded).extraction):
        assert extraction is not original
        assert extraction.fingerprint == original.fingerprint
        assert (extraction.stages, extraction.gate_order) == (original.stages, original.gate_order)
        assert np.array_equal(extraction.code.canonical_recoveries, original.code.canonical_recoveries)


def test_a_loaded_image_outlives_its_file(saved):
    decoder = Decoder(Image.load(saved), Settings(history=False))
    image_of("five-qubit").save(saved)
    saved.unlink()
    assert decoder.open().readout("Z", b"\x7e").logical == 1


def test_any_flipped_bit_is_noticed(saved):
    data, generator = saved.read_bytes(), random.Random(1)
    for position in [*range(40), *generator.sample(range(len(data)), 150), len(data) - 1]:
        damaged = bytearray(data)
        damaged[position] ^= 1 << generator.randrange(8)
        saved.write_bytes(damaged)
        cause = "not a decoder image" if position < 8 else "version" if position < 12 else "damaged"
        with pytest.raises(InputError, match=f"steane.drt: .*{cause}"):
            Image.load(saved)


def test_a_file_of_any_other_length_is_refused(saved):
    data = saved.read_bytes()
    for length in (0, 1, 8, 31, 32, 599, 600, len(data) // 2, len(data) - 1, len(data) + 8):
        saved.write_bytes((data + bytes(8))[:length])
        with pytest.raises(
            InputError, match="not a decoder image" if length < 32 else "damaged or cut short"
        ):
            Image.load(saved)


def test_a_later_version_is_named_as_such(saved):
    data = saved.read_bytes()
    saved.write_bytes(data[:8] + (lib.DRT_IMAGE_VERSION + 1).to_bytes(4, "little") + data[12:])
    with pytest.raises(InputError, match="later version"):
        Image.load(saved)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path, cause in ((tmp_path / "none", "No such file"), (tmp_path, "Is a directory")):
        with pytest.raises(InputError, match=f"cannot be read: {cause}"):
            Image.load(path)


def test_an_image_is_built_from_a_path_but_not_from_a_matrix(tmp_path, cache):
    (tmp_path / "code.txt").write_text("XXXX\nZZZZ\n")
    assert Decoder(tmp_path / "code.txt").info["k"] == 2
    with pytest.raises(InputError, match=r"type ndarray\. For matrices use Code\.css"):
        Decoder(np.eye(3))


def test_the_cache_is_used_and_tells_circuits_and_decoders_apart(cache, monkeypatch):
    code = load_code("surface:2")
    order = [qubits[::-1] for qubits in Extraction.one_flag(code).gate_order]
    first = Image.build(code)
    Image.build(code, space="table")
    Image.build(Extraction.one_flag(code, gate_order=order))
    Image.build(code, space="exact", cache=False)
    assert len(list(cache.iterdir())) == 3
    monkeypatch.delattr(image_module, "build_image")
    assert bytes(Image.build("surface:2")._data) == bytes(first._data)
    assert Decoder(code, Settings(space="mim")).info["space"] == lib.DRT_SPACE_MIM


def test_a_damaged_cache_file_is_built_again_with_a_warning(cache, caplog):
    Image.build("surface:2")
    (path,) = cache.iterdir()
    whole = path.read_bytes()
    path.write_bytes(whole[:-8])
    Image.build("surface:2")
    assert "damaged or cut short. It is built again" in caplog.text
    assert path.read_bytes() == whole


def test_a_cache_that_cannot_be_written_only_warns(cache, caplog):
    cache.write_text("A file in the folder's place.")
    assert Image.build("surface:2").distance == {"X": 2, "Z": 2}
    assert "cannot be cached" in caplog.text


def test_a_table_that_would_not_fit_is_refused_before_any_of_it_is_built(cache, monkeypatch):
    monkeypatch.setattr(lookup_table_module, "available_memory", lambda: 64 * 10**9)
    fractions = []
    with pytest.raises(InputError, match=r"radius 5 takes up to 2\d\d\.\d GB.* 64.0 GB are available.*exact"):
        Image.build("color:11", space="table", progress=fractions.append)
    assert not fractions
    assert not cache.exists()


def test_ctrl_c_ends_a_build_at_the_next_part_and_leaves_nothing(cache):
    fractions = []

    def interrupt(fraction):
        fractions.append(fraction)
        signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            Image.build("color:7", space="table", progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert fractions == [0.25]
    assert not cache.exists()
