"""The two promises: released programs keep working, and released files keep opening."""

import json
import shutil

import msgpack
import pytest
import surface
from services import ANY_PORT, ROOT, Service, run

from decoder_rt import Client, Decoder, Extraction, Image, Noise, Settings, load_code
from simulator_bridge import run_memory
from simulator_bridge._cli import main as simulate

SAMPLES = ROOT / "tests" / "released" / "1.0"
RECORDINGS = ["color-5-history.rec", "color-5-no-history.rec"]


def test_nothing_that_was_released_is_gone():
    assert sorted(surface.pinned() - surface.current()) == []


def test_nothing_became_public_by_accident():
    assert sorted(surface.current() - surface.pinned()) == [], "If these are meant, run tests/surface.py."


@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize(
    ("name", "code", "space"),
    [("steane-exact.drt", "steane", "exact"), ("five-qubit-table.drt", "five-qubit", "mim")],
)
def test_a_stored_image_decodes_as_a_new_one_does(name, code, space, history):
    stored, settings = Image.load(SAMPLES / name), Settings(space=space, history=history)
    assert stored.extraction.fingerprint == Extraction.one_flag(load_code(code)).fingerprint
    old, new = (
        run_memory(Decoder(source, settings), Noise.uniform(5e-3), shots=4000, seed=1)
        for source in (stored, code)
    )
    assert old.mean_rounds == new.mean_rounds
    # An image of version 1 lacks the correlation between the two sides of a CSS code.
    assert old.errors > new.errors if history and code == "steane" else old.errors == new.errors
    assert 0 < old.errors < 200


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_stored_recording_replays(name, capsys):
    status, result, _ = run(capsys, "replay", SAMPLES / name)
    assert (status, result["records"], result["torn"]) == (0, 119, False)
    assert result["differences"] == (0 if "no-history" in name else result["findings"])


def test_a_stored_recording_resumes_and_grows(tmp_path, capsys):
    path = shutil.copy(SAMPLES / RECORDINGS[0], tmp_path)
    with Service("--resume", path, "--bind", ANY_PORT) as service, Client(service.endpoint) as client:
        assert client.info["name"] == "color:5"
        assert msgpack.unpackb(client.exchange(msgpack.packb([1, 1, 0, 0]))) == [1, 1, 0, 3]
    assert run(capsys, "replay", path)[1]["records"] == 120


def test_a_stored_sweep_plots_and_is_kept_apart_from_a_later_revision(tmp_path, capsys):
    path = shutil.copy(SAMPLES / "sweep.csv", tmp_path)
    assert simulate(["plot", path, "--output", str(tmp_path / "sweep.png"), "--json"]) == 0
    [curve] = json.loads(capsys.readouterr().out)["curves"]
    assert [(point["shots"], point["errors"]) for point in curve["points"]] == [(2000, 3), (2000, 12)]
    assert simulate(["sweep", "--code=steane", "-p", "2e-3", "4e-3", "--shots=2000", "--output", path]) == 0
    assert (tmp_path / "sweep.csv").read_bytes().startswith((SAMPLES / "sweep.csv").read_bytes())
    capsys.readouterr()
    assert simulate(["plot", path, "--output", str(tmp_path / "sweep.png"), "--json"]) == 0
    curves = json.loads(capsys.readouterr().out)["curves"]
    old, new = sorted(curves, key=lambda curve: curve["metadata"]["revision"])
    assert old["points"] == curve["points"]
    assert [point["shots"] for point in new["points"]] == [2000, 2000]


def test_a_stored_gate_order_keeps_its_distance():
    extraction = Extraction.one_flag(load_code("shor"), gate_order=SAMPLES / "shor.order")
    assert extraction.gate_order[0] == (4, 1, 0, 3, 2, 5)
    assert Image.build(extraction).effective_distance == {"X": 3, "Z": 3}
