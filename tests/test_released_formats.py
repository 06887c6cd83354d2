"""The formats that came after release 1.0 keep opening too. No test here needs today's very search."""

import json
import re
import shutil

import msgpack
import pytest
from recordings import resumed
from services import ROOT, run
from test_released_pickles import Unpickler

from decoder_rt import Checks, Decoder, Extraction, Image, Noise, Settings, load_code
from decoder_rt._circuits import gate_order_file
from decoder_rt._engine import lib
from decoder_rt._recording.recording import Recording
from simulator_bridge import Evidence, run_memory
from simulator_bridge._cli import main as simulate
from simulator_bridge._sweep import point

RELEASED = ROOT / "tests" / "released"


def defined(header, name):
    return int(re.search(rf"#define {name} (\d+)", (ROOT / header).read_text())[1])


# Each format's version in the source, and the file that pins that version. A datagram carries no version.
FORMATS = {
    "Wire protocol": (lib.DRT_PROTOCOL_VERSION, "protocol/golden/memory.txt"),
    "Its streams": (lib.DRT_PROTOCOL_VERSION, "protocol/golden/streams.txt"),
    "Shared memory": (
        defined("csrc/host/shm_region.h", "DRT_SHM_VERSION"),
        "tests/service/test_shared_memory.py",
    ),
    "UDP datagrams": (1, "protocol/udp.md"),
    "WebAssembly calls": (
        defined("csrc/wasm/module.h", "DRT_WASM_VERSION"),
        "tests/released/wasm/calls-2.txt",
    ),
    "Decoder image": (lib.DRT_IMAGE_VERSION, "tests/released/images/steane.drt"),
    "Recording": (lib.DRT_RECORDING_VERSION, "tests/released/segments/color-5-mid-cycle.rec"),
    "Sweep results": (point.FORMAT, "tests/released/sweeps/fixed-rounds.csv"),
    "Gate order": (gate_order_file._VERSION, "tests/released/1.0/shor.order"),
}


def test_the_manual_lists_each_format_with_its_version_and_each_is_pinned():
    rows = re.findall(
        r"^\| \[(.+?)\]\(.+?\) \| (\d+) \|", (ROOT / "docs" / "releases.md").read_text(), re.MULTILINE
    )
    assert {name: int(version) for name, version in rows} == {name: each[0] for name, each in FORMATS.items()}
    assert [path for _, path in FORMATS.values() if not (ROOT / path).exists()] == []


def test_the_latest_version_of_the_image_has_a_sample():
    images = [Image.load(path) for path in RELEASED.glob("*/*.drt")]
    assert {image._header.version for image in images} == set(range(1, lib.DRT_IMAGE_VERSION + 1))


def test_a_stored_image_takes_evidence():
    image, noise, erasures = (
        Image.load(RELEASED / "images" / "steane.drt"),
        Noise(gate=5e-3),
        Evidence(erasure=1),
    )
    assert image.extraction.fingerprint == Extraction.one_flag(load_code("steane")).fingerprint
    told, untold = (
        run_memory(
            Decoder(image, noise=evidence.decoder_noise(noise)), noise, shots=4000, evidence=evidence, seed=1
        )
        for evidence in (erasures, Evidence(erasure=1, ignored=True))
    )
    assert told.errors < untold.errors / 2


@pytest.mark.parametrize("basis", ["X", "Z"])
def test_a_stored_image_tracks_its_ancillas_and_keeps_the_distance_that_needs_time(basis):
    image = Image.load(RELEASED / "images" / "mutual-flags-unreset.drt")
    assert (image.guarantee(), image.guarantee(history=False)) == ({"X": 1, "Z": 1}, {"X": 0, "Z": 0})
    assert len(image.extraction.stages[0].unreset) == 2
    with_time, without = (
        run_memory(Decoder(image, history=history), Noise.uniform(3e-4), shots=20_000, basis=basis, seed=1)
        for history in (True, False)
    )
    assert with_time.errors < without.errors / 4


def test_a_stored_recording_of_a_settle_and_of_evidence_resumes(tmp_path, capsys):
    """A tracked block settles, and then sees an X error on qubit 3, with a herald and a doubt."""
    path = shutil.copy(RELEASED / "evidence" / "steane-fixed.rec", tmp_path)
    status, result, _ = run(capsys, "replay", path)
    assert (status, result["records"]) == (0, 6)
    with Recording(path) as recording:
        requests = [msgpack.unpackb(request) for request, _ in recording.records()]
    assert requests[3][0] == lib.DRT_REQUEST_SETTLE
    assert [len(request) for request in requests[4:]] == [7, 8]  # The heralds, and then the doubts too.
    decoder, _ = resumed(path, Decoder("steane", time="fixed", rounds=2, answer_first=True, max_blocks=4))
    readout = [lib.DRT_REQUEST_READOUT, 1, requests[-1][2] + 1, lib.DRT_Z, b"\x77"]
    assert msgpack.unpackb(decoder.exchange(msgpack.packb(readout)))[3] == b"\1"


def test_a_stored_sweep_of_fixed_rounds_plots(tmp_path, capsys):
    sample = RELEASED / "sweeps" / "fixed-rounds.csv"
    assert simulate(["plot", str(sample), "--output", str(tmp_path / "sweep.svg"), "--json"]) == 0
    [curve] = json.loads(capsys.readouterr().out)["curves"]
    assert (curve["metadata"]["rounds"], curve["metadata"]["answer_first"]) == (2, True)
    assert [each["shots"] for each in curve["points"]] == [2000, 2000]


def test_the_later_classes_load_from_their_pickles():
    with (RELEASED / "pickles" / "later-classes.pickle").open("rb") as file:
        stored = Unpickler(file).load()
    assert [type(value).__name__ for value in stored.values()] == list(stored)
    assert stored["ExperimentDecoder"].effort == 2
    flips = stored["ExperimentDecoder"].decode([0, 1]).observables.tolist()
    assert (
        flips == stored["Prediction"].observables.tolist() == stored["Observables"].flips.tolist() == [True]
    )
    steane = Extraction.one_flag(load_code("steane"))
    assert (stored["Site"], stored["SiteEffects"]) == ((Checks.X, 1, 7), steane.site_effects[0])
    assert stored["Evidence"] == Evidence(erasure=0.5, soft=True)
    assert stored["Settings"] == Settings(time="fixed", rounds=2, answer_first=True)
    assert str(stored["Stop"].to_pauli_string()) == "+___X___"
    assert stored["Readout"].error_probability == 0.056423197
    assert stored["Stage"].byproducts[0].pauli == "X2*X3"
    [stage] = stored["Extraction"].stages
    assert (stage.heralds[0].qubit, stage.unreset[0].qubit) == (4, 5)
    assert Decoder(stored["Extraction"]).extraction.fingerprint == stored["Extraction"].fingerprint
